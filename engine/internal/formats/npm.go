package formats

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/provgate/provgate/internal/jsonx"
)

type npmAudit struct {
	Version  scalar              `json:"auditReportVersion"`
	Packages map[string]npmEntry `json:"vulnerabilities"`
	Metadata struct {
		Vulnerabilities struct {
			Total int `json:"total"`
		} `json:"vulnerabilities"`
		Dependencies hint[struct {
			Total scalar `json:"total"`
		}] `json:"dependencies"`
	} `json:"metadata"`
}

type npmEntry struct {
	Severity string   `json:"severity"`
	Via      []npmVia `json:"via"`
	// Fix is false, true, or the release of a direct dependency that brings the fix.
	Fix jsonx.Value `json:"fixAvailable"`
}

// npmVia is an advisory about the package, or the name of a vulnerable package that it depends on.
type npmVia struct {
	through  string
	advisory struct {
		Source   scalar `json:"source"`
		URL      string `json:"url"`
		Severity string `json:"severity"`
		CVSS     hint[struct {
			Score  scalar `json:"score"`
			Vector scalar `json:"vectorString"`
		}] `json:"cvss"`
	}
}

func (v *npmVia) UnmarshalJSONFrom(dec *jsonx.Decoder) error {
	if dec.PeekKind() == '"' {
		return jsonx.Decode(dec, &v.through)
	}
	return jsonx.Decode(dec, &v.advisory)
}

func isNPMAudit(file File) bool {
	o := file.Object
	isFailure := o.Has("error") && (o.Text("error", "code") != "" && len(o) == 1 || o.Has("message")) || o.Has("message", "uri")
	return o.Has("auditReportVersion") || o.Has("advisories", "metadata") || isFailure
}

func recogniseNPMAudit(file File) ([]byte, error) {
	return wrapIf(isNPMAudit(file), file.Data, "pkg:npm/npm")
}

func readNPMAudit(r *Reading, file File) (bool, error) {
	if !isNPMAudit(file) {
		return false, nil
	}
	report, err := parseNPMAudit(file)
	if err != nil {
		return true, err
	}
	r.Source = "npm audit"
	r.Document = &Document{Kind: "npm audit report"}
	if report.Metadata.Dependencies.value.Total == "0" {
		r.Document.Doubt = "it lists no packages"
	}
	for _, name := range slices.Sorted(maps.Keys(report.Packages)) {
		report.readEntry(r, name)
	}
	if len(r.Findings) == 0 && len(report.Packages)+report.Metadata.Vulnerabilities.Total > 0 {
		return true, errors.New("the npm audit report counts vulnerabilities, but lists no advisory")
	}
	return true, nil
}

func parseNPMAudit(file File) (report npmAudit, _ error) {
	o := file.Object
	switch {
	case o.Has("error") || o.Has("message"):
		cause := cmp.Or(o.Text("message"), o.Text("error", "summary"), o.Text("error", "code"))
		return report, failedRun("npm audit", cause)
	case !o.Has("auditReportVersion"):
		return report, errors.New("it is an audit report of version 1, as npm 6 and pnpm write; use npm 7 or later")
	}
	if err := jsonx.Unmarshal(file.Data, &report); err != nil {
		return report, err
	}
	if report.Version != "2" {
		return report, fmt.Errorf("its auditReportVersion is %.20q, and only 2 is known", report.Version)
	}
	return report, lacking(nil, report.Packages == nil, "vulnerabilities")
}

// readEntry gives a finding for each advisory. npm does not say which version is installed.
func (a npmAudit) readEntry(r *Reading, name string) {
	// npm audit works only from the lock file.
	const lockFile = "package-lock.json"
	entry := a.Packages[name]
	var base Finding
	base.setParts("npm", name, "")
	if entry.Fix != nil {
		base.Fixable = new(entry.Fix.Kind() != 'f')
	}
	isExplained := len(entry.Via) > 0
	for _, via := range entry.Via {
		if via.through == "" {
			r.addFinding(via.finding(base, entry.Severity), lockFile)
		} else if _, isListed := a.Packages[via.through]; !isListed {
			isExplained = false
		}
	}
	// Its advisories have been taken out of the report, and its severity is all that is left.
	if !isExplained {
		r.addFinding(npmVia{}.finding(base, entry.Severity), lockFile)
	}
}

func (v npmVia) finding(f Finding, otherwise string) Finding {
	advisory := v.advisory
	f.ID = cmp.Or(string(advisory.Source), "(unnamed)")
	if id := path.Base(advisory.URL); strings.HasPrefix(id, "GHSA-") {
		f.ID = id
	}
	var rated rating
	rated.addWord(cmp.Or(advisory.Severity, otherwise))
	rated.addScoreText(string(advisory.CVSS.value.Score), string(advisory.CVSS.value.Vector))
	f.rate(rated)
	return f
}
