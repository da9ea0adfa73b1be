package formats

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/osvrecord"
)

// govulncheckMessage has one of its fields set.
type govulncheckMessage struct {
	Config *struct {
		Mode string `json:"scan_mode"`
	} `json:"config"`
	Progress *struct {
		Message string `json:"message"`
	} `json:"progress"`
	SBOM *struct {
		Roots []string `json:"roots"`
	} `json:"SBOM"`
	OSV     *osvrecord.Record   `json:"osv"`
	Finding *govulncheckFinding `json:"finding"`
	// Early is how versions before 1.0 wrote a finding.
	Early jsonx.Value `json:"vulnerability"`
}

type govulncheckFinding struct {
	OSV   string `json:"osv"`
	Fixed string `json:"fixed_version"`
	// Trace starts at the vulnerable module.
	Trace []govulncheckModule `json:"trace"`
}

type govulncheckModule struct {
	Path    string `json:"module"`
	Version string `json:"version"`
}

var errEarlyGovulncheck = errors.New("it is from a govulncheck before 1.0; use a later one")

func isGovulncheck(file File) bool {
	first := file.first()
	return len(first) == 1 && cmp.Or(first.Text("config", "protocol_version"), first.Text("config", "scanner_name")) != ""
}

// recogniseGovulncheck makes a list of the stream, since a predicate is one JSON value.
func recogniseGovulncheck(file File) ([]byte, error) {
	if file.Object.Has("Calls", "Imports", "Vulns") {
		return nil, errEarlyGovulncheck
	}
	if !isGovulncheck(file) {
		return nil, nil
	}
	messages := [][]byte{file.Data}
	if file.Items != nil {
		messages = nil
		for _, item := range file.Items {
			messages = append(messages, item)
		}
	}
	list := slices.Concat([]byte("["), bytes.Join(messages, []byte(",")), []byte("]"))
	return wrapReport(list, "pkg:golang/golang.org/x/vuln", file.first().Text("config", "scanner_version"), "")
}

func readGovulncheck(r *Reading, file File) (bool, error) {
	if !isGovulncheck(file) {
		return false, nil
	}
	var messages list[govulncheckMessage]
	if err := jsonx.Unmarshal(file.Data, &messages); err != nil {
		return true, err
	}
	if err := checkGovulncheckRuns(messages); err != nil {
		return true, err
	}
	r.Source = "govulncheck"
	r.Document = &Document{Kind: "govulncheck report"}
	advisories := map[string]attest.Advisory{}
	for _, m := range messages {
		if m.OSV != nil {
			advisories[m.OSV.ID] = m.OSV.Advisory(osvrecord.Package{})
		}
		if m.SBOM != nil {
			r.Document.Targets = append(r.Document.Targets, m.SBOM.Roots...)
		}
	}
	r.Document.Targets = distinct(r.Document.Targets)
	return true, readGovulncheckFindings(r, messages, advisories)
}

// readGovulncheckFindings gives one for each advisory and module, whether or not its code is called.
func readGovulncheckFindings(r *Reading, messages []govulncheckMessage, advisories map[string]attest.Advisory) error {
	seen := map[[2]string]bool{}
	for _, m := range messages {
		if m.Finding == nil {
			continue
		}
		var f Finding
		if trace := m.Finding.Trace; len(trace) > 0 {
			f.setParts("golang", trace[0].Path, trace[0].Version)
		}
		pair := [2]string{m.Finding.OSV, f.Package}
		if seen[pair] {
			continue
		}
		seen[pair] = true
		advisory := advisories[m.Finding.OSV]
		advisory.ID = m.Finding.OSV
		advisory.FixedVersions = strings.Fields(m.Finding.Fixed)
		r.addFinding(f.withAdvisories([]attest.Advisory{advisory}), "go.mod")
		if err := r.spend(len(advisory.Aliases) + len(advisory.Severity)); err != nil {
			return err
		}
	}
	return nil
}

// checkGovulncheckRuns looks for a run that stopped early. govulncheck writes its errors elsewhere, and marks no end.
func checkGovulncheckRuns(messages []govulncheckMessage) error {
	stopped := ""
	for _, m := range messages {
		switch {
		case m.Early != nil:
			return errEarlyGovulncheck
		case m.Config != nil && slices.Contains([]string{"query", "extract"}, m.Config.Mode):
			return fmt.Errorf("govulncheck ran with -mode %s, which reports no findings", m.Config.Mode)
		case m.Config != nil && stopped != "":
			return failedRun("govulncheck", stopped)
		case m.Config != nil:
			stopped = "it stopped before it had loaded the code"
		case m.SBOM != nil, m.Progress != nil && strings.HasPrefix(m.Progress.Message, "Fetching"):
			stopped = "it stopped before it had read the vulnerability database"
		case m.Progress != nil, m.Finding != nil:
			stopped = ""
		case m.OSV != nil && !slices.ContainsFunc(messages[:min(len(messages), 4)], isProgress):
			// The stream is valid without its progress messages too.
			stopped = ""
		}
	}
	if stopped != "" {
		return failedRun("govulncheck", stopped)
	}
	return nil
}

func isProgress(m govulncheckMessage) bool { return m.Progress != nil }
