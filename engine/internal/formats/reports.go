package formats

import (
	"cmp"
	"errors"
	"fmt"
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
	r.Findings = []Finding{}
	err := p.read(r, predicate, nullIsClean)
	// A wrapper made today does not make the report inside it new.
	wrapped := parseTime(p.Metadata.Finished, p.Metadata.Started)
	if r.Time.IsZero() || !wrapped.IsZero() && wrapped.Before(r.Time) {
		r.Time = wrapped
	}
	for _, finding := range r.Findings {
		err = lacking(err, finding.ID == "", "id for one of its findings")
	}
	return err
}

func (p vulnPredicate) read(r *Reading, predicate []byte, nullIsClean bool) error {
	result := p.Scanner.Result
	// `cosign attest --type vuln` is often given a scanner's own report.
	if result == nil {
		result = predicate
	}
	isKnown, err := readReport(r, result)
	switch kind := p.Scanner.Result.Kind(); {
	case isKnown || err != nil:
		return err
	case kind == '{':
		return errors.New("its scanner.result is not a JSON report of " + scannerNames("or"))
	case kind == '[', kind == 'n' && nullIsClean:
		// A scanner's newer release replaces its older one's report.
		r.Source = scannerRelease.ReplaceAllString(p.Scanner.URI, "$1")
		r.Document = &Document{Kind: "vulnerability report", Tool: r.Source}
		return readResults(r, result)
	case kind == 'n':
		return errors.New("it has no scanner.result, as when `cosign attest --type vuln` drops a scanner's own report; " +
			"attest that with --type " + TypeCosignVuln + ", and withdraw this one")
	}
	return errors.New("it has no scanner.result")
}

// readReport is false if no scanner knows the result.
func readReport(r *Reading, result jsonx.Value) (bool, error) {
	file, err := JSONFile(result)
	if err != nil {
		return false, err
	}
	for _, s := range scanners {
		if isIts, err := s.read(r, file); isIts || err != nil {
			r.Undated = s.undated
			return true, err
		}
	}
	return false, nil
}

func scannerNames(conjunction string) string {
	var names []string
	for _, s := range scanners {
		names = append(names, s.name)
	}
	last := len(names) - 1
	return strings.Join(names[:last], ", ") + " " + conjunction + " " + names[last]
}

// failedRun is the error for a report that records one, which must never be read as clean.
func failedRun(tool, cause string) error {
	return fmt.Errorf("it records a failed run of %.100s: %.300s", tool, cmp.Or(cause, "no cause is given"))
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

// wrapIf is a recogniser's answer for a report that has no time.
func wrapIf(isIts bool, report jsonx.Value, scannerURI string) ([]byte, error) {
	if !isIts {
		return nil, nil
	}
	return wrapReport(report, scannerURI, "", "")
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
