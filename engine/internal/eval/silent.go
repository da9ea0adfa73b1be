package eval

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/internal/facts"
	"github.com/provgate/provgate/engine/internal/text"
)

var (
	sharedInput      = []string{"artifact", "now", "params"}
	attestationInput = []string{"facts", "predicate", "predicateType", "signers", "subject", "time", "uri"}
)

// silentRules finds what would keep a deny rule of the author's own module from ever firing.
func silentRules(compiler *ast.Compiler, params []byte, artifactScope bool) (faults []Fault) {
	module := compiler.Modules[sourceName(0)]
	members, _ := text.Members(params) // Params need not be an object.
	replacesInput := false
	ast.WalkWiths(module, func(*ast.With) bool {
		replacesInput = true
		return true
	})
	// A missing field makes allow fail, so only a module without it must keep to the known ones.
	strict := !slices.ContainsFunc(module.Rules, func(rule *ast.Rule) bool { return rule.Head.Ref()[0].String() == "allow" })
	for _, rule := range module.Rules {
		name := rule.Head.Ref()[0].String()
		if (strings.HasPrefix(name, "deny_") || strings.HasPrefix(name, "violation_")) && len(compiler.Graph.Dependents(rule)) == 0 {
			faults = append(faults, faultAt(0, rule.Location, "nothing reads the rule %s; name it deny", name))
		}
		ast.WalkRefs(rule, func(ref ast.Ref) bool {
			if ref[0].Equal(ast.InputRootDocument) && !replacesInput {
				if cause := absence(ref, slices.Sorted(maps.Keys(members)), artifactScope, strict); cause != "" {
					faults = append(faults, faultAt(0, cmp.Or(ref[0].Location, rule.Location), "%s is never defined%s", ref.GroundPrefix(), cause))
				}
			}
			return false
		})
	}
	return faults
}

// absence says why a reference into the input is surely a mistake, or nothing. A param that is
// unlike all others may be optional.
func absence(ref ast.Ref, params []string, artifactScope, strict bool) string {
	var path [2]string
	for i, term := range ref[1:min(len(ref), 3)] {
		name, _ := term.Value.(ast.String)
		path[i] = string(name)
	}
	fields := slices.Concat(sharedInput, attestationInput, []string{"attestations"})
	switch field := path[0]; {
	case artifactScope && slices.Contains(attestationInput, field):
		return " under scope: artifact; loop over input.attestations"
	case !artifactScope && field == "attestations":
		return " without scope: artifact"
	case field == "params" && path[1] != "" && !slices.Contains(params, path[1]):
		return text.Suggest(path[1], params)
	case field != "" && !slices.Contains(fields, field):
		return unknown(field, fields, strict)
	case field == "facts" && path[1] != "" && !slices.Contains(facts.Names(), path[1]):
		return unknown(path[1], facts.Names(), strict)
	}
	return ""
}

func unknown(name string, known []string, strict bool) string {
	if suggestion := text.Suggest(name, known); suggestion != "" || !strict {
		return suggestion
	}
	return "; use one of: " + strings.Join(known, ", ")
}
