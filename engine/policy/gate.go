package policy

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

type gateSpec struct {
	Description    string   `json:"description,omitempty" spec:"prose"`
	Selector       selector `json:"policySelector" spec:"required" doc:"Chooses policies by their metadata.labels."`
	VerifiedLevels []string `json:"verifiedLevels,omitempty" empty:"a pass claims no level" doc:"Claimed in the summary of a scan that passes."`
	AllowEmpty     bool     `json:"allowEmpty,omitzero" doc:"Pass even when no policy found anything to judge."`
}

type selector struct {
	Labels      map[string]string `json:"matchLabels,omitempty" empty:"it narrows nothing"`
	Expressions []struct {
		Key      string   `json:"key" spec:"required"`
		Operator string   `json:"operator" spec:"required" enum:"In,NotIn,Exists,DoesNotExist"`
		Values   []string `json:"values,omitempty" spec:"mayBeEmpty" empty:"only Exists and DoesNotExist can do without it"`
	} `json:"matchExpressions,omitempty" empty:"it narrows nothing"`
}

func (s *gateSpec) compile(d *document) {
	for i, e := range s.Selector.Expressions {
		if needsValues := strings.HasSuffix(e.Operator, "In"); needsValues != (len(e.Values) > 0) {
			d.Errorf(&s.Selector.Expressions[i], "In and NotIn need values, and Exists and DoesNotExist take none")
		}
	}
	if i := slices.Index(s.VerifiedLevels, "FAILED"); i >= 0 {
		d.Errorf(&s.VerifiedLevels[i], "FAILED is what a failed scan claims; it cannot be a level")
	}
	for i, level := range s.VerifiedLevels {
		if strings.HasPrefix(strings.ToUpper(level), "SLSA") && !slsaLevel.MatchString(level) {
			d.Warnf(&s.VerifiedLevels[i], "%q is not one of SLSA's levels, which are spelt as SLSA_BUILD_LEVEL_3 is", level)
		}
	}
}

var slsaLevel = regexp.MustCompile(`^SLSA_([A-Z]+_)?LEVEL_(\d|UNEVALUATED)$`)

// warnOfBareLevels points out a build level that no policy of the gate can stand behind.
func (s *gateSpec) warnOfBareLevels(d *document, leaves []*document) {
	mayBack := func(leaf *document) bool {
		switch leaf.spec.(type) {
		case *provenanceSpec, *summarySpec, *regoSpec:
			return true
		}
		return false
	}
	for i, level := range s.VerifiedLevels {
		if strings.HasPrefix(level, "SLSA_BUILD_LEVEL_") && level != "SLSA_BUILD_LEVEL_0" &&
			!slices.ContainsFunc(leaves, mayBack) {
			d.Warnf(
				&s.VerifiedLevels[i],
				"a pass claims %s, but the gate checks no provenance; add a SlsaProvenance policy",
				level,
			)
		}
	}
}

// warnOfNearMisses points out a value that no policy has, if one has nearly that.
func (s *selector) warnOfNearMisses(d *document, leaves map[string]*document) {
	for _, e := range s.Expressions {
		var had []string
		for _, leaf := range leaves {
			if value, ok := leaf.Metadata.Labels[e.Key]; ok {
				had = append(had, value)
			}
		}
		slices.Sort(had)
		for i, value := range e.Values {
			others := slices.DeleteFunc(slices.Clone(had), func(v string) bool { return slices.Contains(e.Values, v) })
			if hint := text.Suggest(value, others); hint != "" && !slices.Contains(had, value) {
				d.Warnf(&e.Values[i], "no policy has the label %s: %s%s", e.Key, value, hint)
			}
		}
	}
}

func (s selector) selects(labels map[string]string) bool {
	for key, want := range s.Labels {
		if value, ok := labels[key]; !ok || value != want {
			return false
		}
	}
	for _, e := range s.Expressions {
		value, exists := labels[e.Key]
		in := exists && slices.Contains(e.Values, value)
		var fits bool
		switch e.Operator {
		case "In":
			fits = in
		case "NotIn":
			fits = !in
		case "Exists":
			fits = exists
		case "DoesNotExist":
			fits = !exists
		}
		if !fits {
			return false
		}
	}
	return true
}

func (s *Set) compile(selected map[*document][]*document) error {
	for d := range specsOf[*gateSpec](s) {
		gate, err := s.compileGate(d, selected[d])
		if err != nil {
			return err
		}
		s.gates = append(s.gates, gate)
	}
	return s.compileRoutes()
}

func (s *Set) compileGate(d *document, leaves []*document) (*Gate, error) {
	spec, _ := d.spec.(*gateSpec)
	data := bundle.Gate{
		Row:        bundle.RowHead{Labels: d.Metadata.Labels, URI: d.URI(), Description: spec.Description},
		AllowEmpty: spec.AllowEmpty,
	}
	members := slices.Concat(leaves, s.signersOf(leaves))
	for _, leaf := range leaves {
		var waivers []bundle.Waiver
		for w, waiver := range specsOf[*waiverSpec](s) {
			if waiver.Policy == leaf.reference() {
				waivers = append(waivers, waiver.compiled)
				members = append(members, w)
			}
		}
		for i, check := range leaf.checks {
			check.Waivers = waivers
			if _, backsLevels := leaf.spec.(*provenanceSpec); backsLevels {
				check.Levels = spec.VerifiedLevels
			}
			data.Checks = append(data.Checks, check)
			data.Specs = append(data.Specs, leaf.specs[i])
		}
	}
	slices.SortFunc(members, func(a, b *document) int { return cmp.Compare(a.URI(), b.URI()) })

	gate := &Gate{Document: d.Document}
	documents := map[string]Document{d.URI(): d.Document}
	for _, member := range members {
		gate.Policies = append(gate.Policies, member.Document)
		documents[member.URI()] = member.Document
	}
	encoded, err := jsonx.Marshal(documents)
	if err != nil {
		return nil, err
	}
	needs := gather(members)
	modules := gate.layModules(members, &needs)
	needs.VerifiedLevels = spec.VerifiedLevels
	for _, check := range data.Checks {
		needs.Judging = append(needs.Judging, check.Row.URI)
		if len(check.Levels) > 0 {
			needs.BehindLevels = append(needs.BehindLevels, check.Row.URI)
		}
	}
	gate.Bundle, err = bundle.ForGate(data, needs, encoded, modules)
	return gate, err
}

// signersOf returns the Signers that these policies name, or all if one of them trusts by default.
// A revoked one is in every gate, where its key may have another name.
func (s *Set) signersOf(leaves []*document) []*document {
	var signers []*document
	for signer, spec := range specsOf[*signerSpec](s) {
		if spec.Revoked || slices.ContainsFunc(leaves, func(leaf *document) bool {
			return slices.ContainsFunc(leaf.checks, func(c bundle.Check) bool { return c.Wants.SignedBy == nil }) ||
				slices.ContainsFunc(leaf.signers, func(name *string) bool { return *name == signer.Metadata.Name })
		}) {
			signers = append(signers, signer)
		}
	}
	return signers
}

func gather(members []*document) bundle.Needs {
	needs := bundle.Needs{Roots: map[string]string{}}
	for _, d := range members {
		needs.Anchors = append(needs.Anchors, d.needs.Anchors...)
		needs.Ranges = append(needs.Ranges, d.needs.Ranges...)
		needs.Predicates = append(needs.Predicates, d.needs.Predicates...)
		needs.Lookup = needs.Lookup || d.needs.Lookup
		needs.Standing = needs.Standing || d.needs.Standing
		needs.Newest = needs.Newest || d.needs.Newest
		if age := d.needs.LookupMaxAge; age > 0 {
			needs.LookupMaxAge = min(age, cmp.Or(needs.LookupMaxAge, age))
		}
		maps.Copy(needs.Roots, d.needs.Roots)
	}
	return needs
}
