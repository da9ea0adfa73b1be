package bundle

import (
	"bytes"
	_ "embed"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"sync"
	"text/template"

	"github.com/provgate/provgate/internal/jsonx"
)

const glueFile = "provgate/checks/checks.rego"

//go:embed checks.rego.tmpl
var glueSource string

var glueTemplate = sync.OnceValue(func() *template.Template { return template.Must(template.New("").Parse(glueSource)) })

// glue is all that the template sees.
type glue struct {
	Imports    []string
	HasWaivers bool
	Checks     []gluedCheck
}

// gluedCheck has no text of a policy's but its name, which goes in a comment.
type gluedCheck struct {
	// N is its position, and Choice that of the first check that wants the same evidence.
	N, Choice          int
	Policy             string
	Kind, Judge, Scope string
	Related, Chains    bool
	Module             *CustomSpec
}

// plainName is what the loader allows. It is checked again here, where a line break would start a rule.
var plainName = regexp.MustCompile(`^\w+/[\w.-]+$`)

// glueFor writes the package that runs a gate's checks, each with only the rules that it needs.
func glueFor(gate Gate) ([]byte, error) {
	var g glue
	imports := map[string]bool{"evidence": true, "gate": true, "judge": true, "row": true}
	choices := map[string]int{}
	for n, check := range gate.Checks {
		glued, err := glueCheck(n, check, gate.Specs[n])
		if err != nil {
			return nil, err
		}
		wants, err := jsonx.Marshal(check.Wants)
		if err != nil {
			return nil, err
		}
		if _, isChosen := choices[string(wants)]; !isChosen {
			choices[string(wants)] = n
		}
		glued.Choice = choices[string(wants)]
		g.Checks = append(g.Checks, glued)
		g.HasWaivers = g.HasWaivers || len(check.Waivers) > 0
		imports["kinds."+check.Kind] = true
		imports["newest"] = imports["newest"] || check.Judge == "newest"
		imports["standing"] = imports["standing"] || check.Chains()
	}
	imports["waivers"] = g.HasWaivers
	maps.DeleteFunc(imports, func(_ string, isNeeded bool) bool { return !isNeeded })
	g.Imports = slices.Sorted(maps.Keys(imports))
	var source bytes.Buffer
	err := glueTemplate().Execute(&source, g)
	return source.Bytes(), err
}

func glueCheck(n int, check Check, spec jsonx.Value) (gluedCheck, error) {
	glued := gluedCheck{
		N:       n,
		Policy:  strings.TrimPrefix(check.Row.URI, "/policies/"),
		Kind:    check.Kind,
		Judge:   check.Judge,
		Scope:   check.Scope,
		Related: len(check.Related) > 0,
		Chains:  check.Chains(),
	}
	if !plainName.MatchString(glued.Policy) {
		return glued, fmt.Errorf("%q is no name of a policy", glued.Policy)
	}
	if check.Kind != KindCustom {
		return glued, nil
	}
	glued.Module = new(CustomSpec)
	return glued, jsonx.Unmarshal(spec, glued.Module)
}
