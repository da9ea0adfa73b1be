package policy

import (
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/internal/yamlx"
)

type vulnerabilitiesSpec struct {
	leaf
	scopes
	FailOn          string   `json:"failOn,omitempty" enum:"critical,high,medium,low" doc:"Fail on this severity and above."`
	MaxCVSS         *float64 `json:"maxCvss,omitzero" doc:"Fail on a CVSS score above this."`
	UnknownSeverity string   `json:"unknownSeverity,omitempty" enum:"deny,warn,allow"`
	OnlyFixable     bool     `json:"onlyFixable,omitzero" doc:"Leave out findings that are known to have no fix."`
	MaxAge          Duration `json:"maxAge,omitzero" doc:"The oldest that a report may be, such as 7d."`
	VEX             *struct {
		SignedBy yamlx.OneOrMore `json:"signedBy" spec:"required"`
	} `json:"vex,omitzero" doc:"Whose VEX statements clear findings. Without it, none do."`
	Lookup bool `json:"lookup,omitzero" doc:"Ask OSV about the artifact's packages. This tells OSV their names."`
}

type vulnerabilitiesData struct {
	coverage
	FailOn       string        `json:"failOn,omitempty"`
	MaxCVSS      *float64      `json:"maxCvss,omitzero"`
	AllowUnknown bool          `json:"allowUnknown"`
	WarnUnknown  bool          `json:"warnUnknown,omitzero"`
	OnlyFixable  bool          `json:"onlyFixable"`
	MaxAge       bundle.MaxAge `json:"maxAge,omitzero"`
	Lookup       bool          `json:"lookup,omitzero"`
	VEXSigners   []string      `json:"vexSigners,omitempty"`
}

func (s *vulnerabilitiesSpec) compile(d *document) {
	if (s.FailOn == "") == (s.MaxCVSS == nil) {
		d.Errorf(s, "Vulnerabilities needs exactly one of failOn and maxCvss")
	}
	if s.MaxCVSS != nil && (*s.MaxCVSS < 0 || *s.MaxCVSS >= 10) {
		d.Errorf(s.MaxCVSS, "maxCvss must be at least 0 and below 10, since no score is above 10")
	}
	data := vulnerabilitiesData{FailOn: s.FailOn, MaxCVSS: s.MaxCVSS, OnlyFixable: s.OnlyFixable}
	data.WarnUnknown = s.UnknownSeverity == "warn"
	data.AllowUnknown = data.WarnUnknown || s.UnknownSeverity == "allow"
	data.coverage = s.coverage(s.scopes)
	data.MaxAge = s.MaxAge.asMaxAge()
	related := map[string]bundle.Wants{}
	if s.VEX != nil {
		data.VEXSigners = s.VEX.SignedBy
		related["vex"] = bundle.Wants{
			Types:    pattern.Compile(formats.TypeOpenVEX, formats.TypeCycloneDX, formats.TypeCSAF),
			SignedBy: d.signerNames(s.VEX.SignedBy),
		}
	}
	reports := check{
		kind: "vulnerabilities", spec: data, counts: true,
		types: []string{formats.TypeCosignVuln, formats.TypeInTotoVulns}, role: formats.RoleReport,
		required: true, judge: "newest", related: related, remedy: "Upgrade the affected packages to a fixed version.",
	}
	if !s.Lookup {
		s.add(d, reports)
		return
	}
	// With a look-up, the packages are the evidence that is required, and reports are judged if there are any.
	lookup := reports
	reports.absent = bundle.AbsentSilent
	data.Lookup = true
	d.needs.Lookup = true
	d.needs.LookupMaxAge = int64(s.MaxAge)
	related["insights"] = bundle.Wants{Types: pattern.Compile(attest.TypeInsights), SignedBy: []string{"self"}}
	lookup.spec = data
	lookup.types = packageTypes
	lookup.role = formats.RoleSBOM
	lookup.scope = scopeArtifact
	lookup.judgeAll = true // The field is about reports.
	s.add(d, reports)
	s.add(d, lookup)
}
