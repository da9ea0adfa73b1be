package formats

import (
	"cmp"
	"errors"
	"regexp"
	"strings"

	"github.com/provgate/provgate/internal/jsonx"
)

// vulnPredicate is what cosign's and in-toto's vulnerability predicates share.
type vulnPredicate struct {
	Scanner struct {
		URI    string      `json:"uri"`
		Result jsonx.Value `json:"result"`
	} `json:"scanner"`
	Metadata struct {
		Started  string `json:"scanStartedOn"`
		Finished string `json:"scanFinishedOn"`
	} `json:"metadata"`
}

// An @ after a slash is an npm scope.
var scannerRelease = regexp.MustCompile(`([^/])(@|/releases/).*`)

func readCosignVuln(r *Reading, predicate []byte) error  { return readVuln(r, predicate, false) }
func readInTotoVulns(r *Reading, predicate []byte) error { return readVuln(r, predicate, true) }

func readVuln(r *Reading, predicate []byte, nullIsClean bool) error {
	var p vulnPredicate
	if err := jsonx.Unmarshal(predicate, &p); err != nil {
		return err
	}
	var err error
	r.Findings = []Finding{}
	switch kind := p.Scanner.Result.Kind(); {
	case kind == '{':
		err = readReport(r, p.Scanner.Result)
	case kind == '[', kind == 'n' && nullIsClean:
		// A scanner's newer release replaces its older one's report.
		r.Source = scannerRelease.ReplaceAllString(p.Scanner.URI, "$1")
		r.Document = &Document{Kind: "vulnerability report", Tool: r.Source}
		err = readResults(r, p.Scanner.Result)
	default:
		err = errors.New("it has no scanner.result")
	}
	// A wrapper made today does not make the report inside it new.
	if wrapped := parseTime(
		p.Metadata.Finished,
		p.Metadata.Started,
	); r.Time.IsZero() ||
		!wrapped.IsZero() && wrapped.Before(r.Time) {
		r.Time = wrapped
	}
	for _, finding := range r.Findings {
		err = lacking(err, finding.ID == "", "id for one of its findings")
	}
	return err
}

func readReport(r *Reading, result []byte) error {
	for _, s := range scanners {
		if isIts, err := s.read(r, result); isIts || err != nil {
			return err
		}
	}
	return errors.New("its scanner.result is neither a " + strings.Join(scannerNames(), " nor a ") + " JSON report")
}

func scannerNames() (names []string) {
	for _, s := range scanners {
		names = append(names, s.name)
	}
	return names
}

func recogniseReport(file File) ([]byte, error) {
	for _, s := range scanners {
		if predicate, err := s.recognise(file); predicate != nil || err != nil {
			return predicate, err
		}
	}
	if file.Object.Has("scanner", "invocation") { // what `trivy --format cosign-vuln` writes
		return file.Data, nil
	}
	return nil, nil
}

// wrapReport makes cosign's predicate of a scanner's own report.
func wrapReport(report jsonx.Value, scannerURI, version, scanned string) ([]byte, error) {
	var predicate struct {
		Invocation struct{} `json:"invocation"`
		Scanner    struct {
			URI     string      `json:"uri"`
			Version string      `json:"version"`
			Result  jsonx.Value `json:"result"`
		} `json:"scanner"`
		Metadata struct {
			Started  string `json:"scanStartedOn,omitempty"`
			Finished string `json:"scanFinishedOn,omitempty"`
		} `json:"metadata"`
	}
	predicate.Scanner.URI = scannerURI
	predicate.Scanner.Version = version
	predicate.Scanner.Result = report
	predicate.Metadata.Started = scanned
	predicate.Metadata.Finished = scanned
	return jsonx.Marshal(predicate)
}

// inTotoResult is an entry of in-toto's scanner.result. The specification's text puts the
// fields under "vulnerability", and its example does not.
type inTotoResult struct {
	ID       string `json:"id"`
	Severity []struct {
		Method string `json:"method"`
		Score  scalar `json:"score"`
	} `json:"severity"`
	Vulnerability *inTotoResult `json:"vulnerability"`
}

func readResults(r *Reading, data []byte) error {
	var results []inTotoResult
	if err := jsonx.UnmarshalAnyCase(data, &results); err != nil {
		return err
	}
	for _, result := range results {
		result = *cmp.Or(result.Vulnerability, &result)
		var rated rating
		for _, severity := range result.Severity {
			if strings.Contains(strings.ToLower(severity.Method), "epss") {
				continue // a probability, not a severity
			}
			rated.addWord(string(severity.Score))
			rated.addScoreText(string(severity.Score), severity.Method)
		}
		f := Finding{ID: result.ID}
		f.rate(rated)
		r.Findings = append(r.Findings, f)
	}
	return nil
}
