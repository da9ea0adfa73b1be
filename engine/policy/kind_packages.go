package policy

import (
	"sync"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/vers"
)

var (
	sbomTypes    = []string{formats.TypeCycloneDX, formats.TypeSPDX, formats.TypeSyft}
	packageTypes = []string{formats.TypeCycloneDX, formats.TypeSPDX, formats.TypeSyft, attest.TypeDependencies}
)

type packageURLSpec struct {
	leaf
	strategy
	scopes
	Purls []purlEntry `json:"purls" spec:"required" doc:"Purl patterns, such as pkg:maven/org.example/*."`
}

type purlEntry struct {
	Purl  string `json:"purl" spec:"required"`
	Range string `json:"range,omitempty" doc:"vers constraints, such as >=2.0|<2.17.1."`
}

func (e *purlEntry) Shorthand() *string { return &e.Purl }

func (e purlEntry) MarshalJSON() ([]byte, error) {
	if e.Range == "" {
		return jsonx.Marshal(e.Purl)
	}
	type plain purlEntry
	return jsonx.Marshal(plain(e))
}

func (s *packageURLSpec) compile(d *document) {
	var rules []pattern.Rule
	parsed := map[*purlEntry]pattern.Purl{}
	for i := range s.Purls {
		if p, ok := d.packagePattern(&s.Purls[i].Purl); ok {
			rules = append(rules, s.rule(d, &s.Purls[i], p))
			parsed[&s.Purls[i]] = p
		}
	}
	if s.Strategy == noneMatch {
		warnOfNarrowEntries(d, parsed)
	}
	s.add(d, check{
		kind: "package_url", types: packageTypes, role: formats.RoleSBOM, counts: true,
		remedy: "Remove, replace or upgrade these packages.",
		spec: struct {
			coverage
			Strategy string        `json:"strategy"`
			Index    pattern.Index `json:"index"`
		}{coverage: s.coverage(s.scopes), Strategy: s.Strategy, Index: pattern.NewIndex(rules)},
	})
}

func warnOfNarrowEntries(d *document, entries map[*purlEntry]pattern.Purl) {
	// A long list takes a while to compile, and few have an entry that asks.
	keys := sync.OnceValue(func() func(string) bool {
		var keys []string
		for _, p := range entries {
			keys = append(keys, p.Key())
		}
		return pattern.Compile(keys...).Func()
	})
	for entry, p := range entries {
		if why := p.Narrowness(func(key string) bool { return keys()(key) }); why != "" {
			d.Warnf(&entry.Purl, "%q denies less than it seems to: %s", entry.Purl, why)
		}
	}
}

// rule compiles an entry, and asks Go for the comparisons of versions that Rego cannot make.
func (s *packageURLSpec) rule(d *document, entry *purlEntry, p pattern.Purl) pattern.Rule {
	need := bundle.Range{Type: p.Type}
	switch {
	case entry.Range != "" && p.Version != "":
		d.Errorf(&entry.Range, "give a version in the purl or a range, not both")
	case entry.Range != "":
		parsed, err := vers.Parse(p.Type, entry.Range)
		if err != nil {
			d.Errorf(&entry.Range, "bad range: %v", err)
		} else if doubt := parsed.Doubt(); doubt != "" {
			d.Warnf(&entry.Range, "in this range, %s", doubt)
		}
		need.Range = parsed.String()
	case p.Version != "" && s.Strategy == noneMatch:
		// A denied release is denied in every spelling.
		need.Range = "release:" + p.Type + "/" + p.Version
		need.Version = p.Version
	}
	rule := p.Rule(entry.Purl, need.Range)
	if need.Range != "" {
		need.Key = rule.Key
		d.needs.Ranges = append(d.needs.Ranges, need)
	}
	return rule
}
