package facts

import (
	"cmp"
	"errors"
	"regexp"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/provgate/provgate/engine/internal/text"
)

// vulnPredicate is what cosign's and in-toto's vulnerability predicates share.
type vulnPredicate struct {
	Scanner struct {
		URI    string         `json:"uri"`
		Result jsontext.Value `json:"result"`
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
	if err := text.Unmarshal(predicate, &p); err != nil {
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
		err = readResults(r, p.Scanner.Result)
	default:
		err = errors.New("it has no scanner.result")
	}
	// A wrapper made today does not make the report inside it new.
	if wrapped := parseTime(p.Metadata.Finished, p.Metadata.Started); r.Time.IsZero() || !wrapped.IsZero() && wrapped.Before(r.Time) {
		r.Time = wrapped
	}
	for i := range r.Findings {
		r.Findings[i].rateByScore()
		err = lacking(err, r.Findings[i].ID == "", "id for one of its findings")
	}
	return err
}

func readReport(r *Reading, data []byte) error {
	var report struct {
		trivyReport
		grypeReport
	}
	switch err := text.Unmarshal(data, &report); {
	case err != nil:
		return err
	case report.SchemaVersion >= 2 && report.Matches == nil:
		return report.trivyReport.read(r)
	case report.SchemaVersion == 0 && report.Matches != nil:
		report.grypeReport.read(r)
	default:
		return errors.New("its scanner.result is neither a Trivy nor a Grype JSON report")
	}
	return nil
}

type trivyReport struct {
	SchemaVersion int    `json:"SchemaVersion"`
	CreatedAt     string `json:"CreatedAt"`
	ArtifactName  string `json:"ArtifactName"`
	Results       []struct {
		Class           string `json:"Class"`
		Vulnerabilities []struct {
			ID         string `json:"VulnerabilityID"`
			Name       string `json:"PkgName"`
			Version    string `json:"InstalledVersion"`
			Fixed      string `json:"FixedVersion"`
			Severity   string `json:"Severity"`
			Identifier struct {
				Purl string `json:"PURL"`
			} `json:"PkgIdentifier"`
			VendorIDs []string `json:"VendorIDs"`
			CVSS      map[string]struct {
				V2 float64 `json:"V2Score"`
				V3 float64 `json:"V3Score"`
				V4 float64 `json:"V40Score"`
			} `json:"CVSS"`
		} `json:"Vulnerabilities"`
	} `json:"Results"`
}

func (t trivyReport) read(r *Reading) error {
	r.Time, r.Source = parseTime(t.CreatedAt), "trivy "+t.ArtifactName
	// Trivy lists clean targets too. No results means no packages were seen, which answers no earlier finding.
	if len(t.Results) == 0 {
		r.Source = "trivy-empty " + t.ArtifactName
		return nil
	}
	scannedPackages := false
	for _, result := range t.Results {
		scannedPackages = scannedPackages || result.Class == "" || strings.HasSuffix(result.Class, "-pkgs") || len(result.Vulnerabilities) > 0
		for _, v := range result.Vulnerabilities {
			f := Finding{ID: v.ID, Fixable: new(v.Fixed != ""), FixedVersions: strings.Fields(strings.ReplaceAll(v.Fixed, ",", " "))}
			f.setPackage(v.Identifier.Purl, v.Name, v.Version)
			f.rate(v.Severity)
			for _, scores := range v.CVSS {
				f.score(cmp.Or(max(scores.V3, scores.V4), scores.V2))
			}
			// A distribution's advisory covers many vulnerabilities, so it is no alias of this one.
			for _, id := range v.VendorIDs {
				if strings.HasPrefix(id, "GHSA-") {
					f.Aliases = append(f.Aliases, id)
				}
			}
			r.Findings = append(r.Findings, f)
		}
	}
	if !scannedPackages {
		return errors.New("the Trivy report has results, but none for packages; run Trivy with --scanners vuln")
	}
	return nil
}

type grypeVulnerability struct {
	ID       string `json:"id"`
	Severity string `json:"severity"`
	CVSS     []struct {
		Metrics struct {
			BaseScore float64 `json:"baseScore"`
		} `json:"metrics"`
	} `json:"cvss"`
	Fix struct {
		Versions []string `json:"versions"`
		State    string   `json:"state"`
	} `json:"fix"`
}

type grypeReport struct {
	Descriptor struct {
		Timestamp string `json:"timestamp"`
	} `json:"descriptor"`
	Source struct {
		Target jsontext.Value `json:"target"`
	} `json:"source"`
	Matches []struct {
		Vulnerability grypeVulnerability   `json:"vulnerability"`
		Related       []grypeVulnerability `json:"relatedVulnerabilities"`
		Artifact      struct {
			Name    string `json:"name"`
			Version string `json:"version"`
			Purl    string `json:"purl"`
		} `json:"artifact"`
	} `json:"matches"`
}

func (g grypeReport) read(r *Reading) {
	// The target is a path, or an object for an image.
	var target struct {
		Input string `json:"userInput"`
	}
	if text.Unmarshal(g.Source.Target, &target) != nil {
		_ = text.Unmarshal(g.Source.Target, &target.Input)
	}
	r.Time, r.Source = parseTime(g.Descriptor.Timestamp), "grype "+target.Input
	for _, match := range g.Matches {
		v := match.Vulnerability
		f := Finding{ID: v.ID, FixedVersions: v.Fix.Versions}
		if v.Fix.State != "" && v.Fix.State != "unknown" {
			f.Fixable = new(v.Fix.State == "fixed" || len(v.Fix.Versions) > 0)
		}
		f.setPackage(match.Artifact.Purl, match.Artifact.Name, match.Artifact.Version)
		f.rate(v.Severity)
		for _, source := range append(match.Related, v) {
			for _, cvss := range source.CVSS {
				f.score(cvss.Metrics.BaseScore)
			}
		}
		// An advisory related to several vulnerabilities is no alias of any one of them.
		if len(match.Related) == 1 && match.Related[0].ID != v.ID {
			f.Aliases = []string{match.Related[0].ID}
		}
		r.Findings = append(r.Findings, f)
	}
}

// inTotoResult is an entry of in-toto's scanner.result. The specification's text puts the
// fields under "vulnerability", and its example does not.
type inTotoResult struct {
	ID       string `json:"id"`
	Severity []struct {
		Method string         `json:"method"`
		Score  jsontext.Value `json:"score"`
	} `json:"severity"`
	Vulnerability *inTotoResult `json:"vulnerability"`
}

func readResults(r *Reading, data []byte) error {
	var results []inTotoResult
	if err := text.Unmarshal(data, &results); err != nil {
		return err
	}
	for _, result := range results {
		result = *cmp.Or(result.Vulnerability, &result)
		f := Finding{ID: result.ID}
		for _, severity := range result.Severity {
			if strings.Contains(strings.ToLower(severity.Method), "epss") {
				continue // a probability, not a severity
			}
			score := string(severity.Score)
			_ = text.Unmarshal(severity.Score, &score) // A number stays as it is written.
			f.rate(score)
			f.scoreText(score)
		}
		f.raiseToScore()
		r.Findings = append(r.Findings, f)
	}
	return nil
}
