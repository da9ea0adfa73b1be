package policy

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/internal/yamlx"
)

const (
	mustMatch     = "must-match"
	noneMatch     = "none-match"
	scopeArtifact = bundle.ScopeArtifact
)

// signerEmbedded is the name of what an image's own digest covers.
const signerEmbedded = "image:embedded"

var builtInSigners = []string{"self", "publisher", "anyone", signerEmbedded}

// leafSpec is the spec of a policy that a gate can select.
type leafSpec interface{ isLeaf() }

// leaf holds the fields that all such policies share. Rego applies them, once for every kind.
type leaf struct {
	Description     string            `json:"description,omitempty" spec:"prose" doc:"Shown in each row."`
	Remediation     string            `json:"remediation,omitempty" spec:"prose" doc:"What to do about a failure; shown in its row."`
	ResultsLabels   map[string]string `json:"resultsLabels" spec:"prose" doc:"Added to the labels of each row."`
	SignedBy        yamlx.OneOrMore   `json:"signedBy,omitzero" empty:"no evidence is trusted" doc:"Whose evidence counts. The default is every known signer."`
	RequireEvidence *bool             `json:"requireEvidence,omitzero" doc:"Fail, rather than not apply, when there is no evidence."`
	Judge           string            `json:"judge,omitempty" enum:"all,any,newest" doc:"Which of several attestations must satisfy."`
	Enforcement     string            `json:"enforcement,omitempty" enum:"enforce,warn"`
	Unjudged        string            `json:"unjudged,omitempty" enum:"allow,warn,deny" doc:"What to do about packages and findings that could not be judged."`
	EffectiveFrom   moment            `json:"effectiveFrom,omitzero" doc:"A date or time before which the policy only warns."`
}

func (leaf) isLeaf() {}

func (l *leaf) trustsAll() bool { return l.SignedBy == nil || slices.Contains(l.SignedBy, "anyone") }

func (l *leaf) trustsSelf() bool { return l.trustsAll() || slices.Contains(l.SignedBy, "self") }

// strategy is the field of the kinds that compare what they observe with a list.
type strategy struct {
	Strategy string `json:"matchingStrategy" spec:"required" enum:"must-match,none-match" doc:"Everything observed must fit an entry, or nothing may."`
}

// scopes is the field of the kinds that report their coverage.
type scopes struct {
	SkipScopes []string `json:"skipScopes,omitempty" enum:"development" empty:"no package is left out" doc:"Leave out the packages of these scopes."`
}

// coverage is what rego/provgate/lib/coverage and lib/sbom read of a kind's data.
type coverage struct {
	Unjudged   string   `json:"unjudged,omitempty"`
	SkipScopes []string `json:"skipScopes,omitempty"`
}

func (l *leaf) coverage(s scopes) coverage {
	if l.Unjudged == "allow" {
		return coverage{SkipScopes: s.SkipScopes}
	}
	return coverage{Unjudged: l.Unjudged, SkipScopes: s.SkipScopes}
}

// check is what a kind says of itself; leaf.add does the rest.
type check struct {
	// kind names the folder under rego/provgate/kinds, and spec is the data that it reads.
	kind string
	spec any
	// types are patterns over predicate types.
	types []string
	// role is which CycloneDX documents count, if not all do. A built-in kind's reports count without being among
	// the types. Under needsRole all count, once one has that role.
	role, needsRole string
	// counts is set for a kind that reports its coverage.
	counts bool
	remedy string
	scope  string
	// required is the default of requireEvidence, and absent, if set, overrides that field.
	required bool
	absent   string
	// judge is the default of that field, and judgeAll overrides the field.
	judge      string
	judgeAll   bool
	everything bool
	warn       bool
	related    map[string]bundle.Wants
	// embedded is set if a field of the kind's own names that signer.
	embedded bool
}

func (l *leaf) add(d *document, c check) {
	labels := map[string]string{}
	maps.Copy(labels, d.Metadata.Labels)
	maps.Copy(labels, l.ResultsLabels)
	compiled := bundle.Check{
		Kind: c.kind, Scope: c.scope, Related: c.related,
		Wants:       bundle.Wants{Types: pattern.Compile(c.types...), SignedBy: d.signerNames(l.SignedBy), Everything: c.everything, Role: c.role},
		Wanted:      strings.Join(c.types, " or "),
		Supply:      howToSupply(c.types...),
		Absent:      cmp.Or(c.absent, l.absence(c.required)),
		Judge:       cmp.Or(l.Judge, c.judge, "all"),
		Warn:        c.warn || l.Enforcement == "warn",
		Row:         bundle.RowHead{Labels: labels, URI: d.URI(), Description: l.Description},
		Remediation: l.Remediation, DefaultRemediation: c.remedy,
	}
	compiled.Wants.Embedded = c.embedded
	compiled.Wants.Documents = documentsAmong(c.types)
	compiled.Wants.NeedsRole = c.needsRole
	if c.role == formats.RoleReport && c.kind != bundle.KindCustom {
		compiled.Wants.Types = pattern.Compile(append(c.types, formats.TypeCycloneDX)...)
	}
	if c.judgeAll {
		compiled.Judge = "all"
	}
	d.needs.Newest = d.needs.Newest || compiled.Judge == "newest"
	l.warnOfIdleFields(d, c)
	if !l.EffectiveFrom.IsZero() {
		compiled.EffectiveFrom = text.Time(l.EffectiveFrom.start)
	}
	spec, err := jsonx.Marshal(c.spec)
	if err != nil {
		d.Errorf(l, "%v", err)
	}
	d.checks = append(d.checks, compiled)
	d.specs = append(d.specs, spec)
}

// documentsAmong is nil unless a pattern could fit the name that a publisher gives a document without meaning to.
func documentsAmong(types []string) *pattern.Matcher {
	meant := slices.DeleteFunc(slices.Clone(types), func(written string) bool { return !formats.MeansDocuments(written) })
	mayFit := func(written string) bool { return strings.Contains(written, "*") && !formats.MeansDocuments(written) }
	if !slices.ContainsFunc(types, mayFit) {
		return nil
	}
	return new(pattern.Compile(meant...))
}

// warnOfIdleFields points out the common fields that say something which this check will not do.
func (l *leaf) warnOfIdleFields(d *document, c check) {
	if !c.counts && l.Unjudged != "" {
		d.Warnf(&l.Unjudged, "unjudged has no effect on %s; only PackageUrl, Licenses and Vulnerabilities count what they judge", d.Kind)
	}
	if !l.EffectiveFrom.IsZero() && (c.warn || l.Enforcement == "warn") {
		d.Warnf(&l.EffectiveFrom, "this policy only warns, even after effectiveFrom; to enforce it from then, give that field alone")
	}
	if c.absent == bundle.AbsentJudged && l.RequireEvidence != nil && !*l.RequireEvidence {
		d.Warnf(l.RequireEvidence, "requireEvidence: false has no effect on this policy, which fails without evidence")
	}
	if c.scope == scopeArtifact && !c.judgeAll && l.Judge == "any" {
		d.Warnf(&l.Judge, "judge: any has no effect on this policy, which judges all its evidence together")
	}
}

func (l *leaf) absence(requiredByDefault bool) string {
	if *cmp.Or(l.RequireEvidence, &requiredByDefault) {
		return bundle.AbsentUnsatisfied
	}
	return bundle.AbsentNotApplicable
}

// signerNames notes the names, to be checked once every document is loaded.
func (d *document) signerNames(names []string) []string {
	for i := range names {
		d.signers = append(d.signers, &names[i])
	}
	return names
}
