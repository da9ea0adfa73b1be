// Package custom checks an author's Rego, and lays it out in a bundle.
package custom

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/internal/opa/shape"
	"github.com/provgate/provgate/internal/text"
)

// outputs are the rules of a custom module that provgate reads.
var outputs = []string{"allow", "deny", "violation", "warn"}

// Check is an author's module with its libraries, checked and ready for a bundle.
type Check struct {
	// Name is its key under data.provgate.modules. It follows from the sources alone.
	Name                                     string
	DefinesAllow, ReadsPredicate, ReadsFacts bool
	// Facts holds the name of each fact that is read through input.facts, and "" for any other way.
	Facts []string

	sources []string
	// modules are the sources as they were parsed, with the places in them.
	modules []*ast.Module
	outputs []string
}

// Compile checks a module, the first source, with its libraries. The check is nil unless all findings are warnings.
func Compile(sources []string, params []byte, input *shape.Shape) (*Check, []Finding) {
	modules, findings := parseAll(sources)
	if findings != nil {
		return nil, findings
	}
	c := &Check{sources: sources, modules: modules}
	for i, module := range modules {
		findings = append(findings, refusals(i, module, params)...)
	}
	if findings = append(findings, c.findOutputs()...); findings != nil {
		return nil, findings
	}
	compiler, findings := compileAll(modules)
	if findings != nil {
		return nil, findings
	}
	c.DefinesAllow = slices.Contains(c.outputs, "allow")
	c.Name = fmt.Sprintf(
		"m%.8x",
		sha256.Sum256(fmt.Appendf(nil, "%q %q", sources[0], slices.Sorted(slices.Values(sources[1:])))),
	)
	findings = slices.Concat(c.readReferences(compiler), c.findSlips(compiler, input), c.unreadRules(compiler))
	if slices.ContainsFunc(findings, func(f Finding) bool { return !f.Warning }) {
		return nil, findings
	}
	return c, findings
}

func (c *Check) packagePath() ast.Ref { return c.modules[0].Package.Path }

func ruleName(rule *ast.Rule) string { return rule.Head.Ref()[0].String() }

// ownRules returns the rules of the module's package, to which libraries may add.
func (c *Check) ownRules(modules []*ast.Module) (rules []*ast.Rule) {
	for _, module := range modules {
		if module.Package.Path.Equal(c.packagePath()) {
			rules = append(rules, module.Rules...)
		}
	}
	return rules
}

func (c *Check) findOutputs() (findings []Finding) {
	hint := ""
	at := c.modules[0].Package.Location
	for _, rule := range c.ownRules(c.modules) {
		switch name := ruleName(rule); {
		case !slices.Contains(outputs, name):
			if suggestion := suggestOutput(name); suggestion != "" && hint == "" {
				hint = fmt.Sprintf(". It defines %q%s", name, suggestion)
				at = rule.Location
			}
		case len(rule.Head.Args) > 0:
			findings = append(findings, faultAt(0, rule.Location, "%s must be a rule, not a function", name))
		case !slices.Contains(c.outputs, name):
			c.outputs = append(c.outputs, name)
		}
	}
	slices.Sort(c.outputs)
	if len(c.outputs) == 0 && findings == nil {
		findings = append(
			findings,
			faultAt(0, at, "the module defines none of allow, deny and warn, so it could never fail%s", hint),
		)
	}
	return findings
}

func suggestOutput(name string) string {
	start, _, _ := strings.Cut(name, "_")
	return cmp.Or(text.Suggest(name, outputs), text.Suggest(start, outputs))
}

// readReferences notes what the modules read of the input, and refuses references to data that
// is not there: those would be undefined, and leave a deny rule silent.
func (c *Check) readReferences(compiler *ast.Compiler) (findings []Finding) {
	for i, module := range c.compiled(compiler) {
		for _, rule := range module.Rules {
			ast.WalkRefs(rule, func(ref ast.Ref) bool {
				switch {
				case ref[0].Equal(ast.InputRootDocument):
					c.noteReading(ref)
				case ref[0].Equal(ast.DefaultRootDocument) && len(compiler.GetRules(ref.GroundPrefix())) == 0:
					findings = append(findings, faultAt(i, cmp.Or(ref[0].Location, rule.Location),
						"%s is defined neither in this module nor in its libraries; pass values in params", ref.GroundPrefix()))
				}
				return false
			})
		}
	}
	return findings
}

func (c *Check) compiled(compiler *ast.Compiler) (modules []*ast.Module) {
	for i := range c.sources {
		modules = append(modules, compiler.Modules[sourceName(i)])
	}
	return modules
}

func (c *Check) noteReading(ref ast.Ref) {
	field := ast.String("attestations") // anything may be read through these
	if len(ref) > 1 && ref[1].IsGround() {
		field, _ = ref[1].Value.(ast.String)
	}
	c.ReadsPredicate = c.ReadsPredicate || field == "predicate" || field == "attestations"
	if field == "facts" || field == "attestations" {
		c.ReadsFacts = true
		c.Facts = append(c.Facts, factOf(ref))
	}
}

func factOf(ref ast.Ref) string {
	if len(ref) < 3 || !ref[1].Equal(ast.StringTerm("facts")) {
		return ""
	}
	name, _ := ref[2].Value.(ast.String)
	return string(name)
}
