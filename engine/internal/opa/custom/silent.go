package custom

import (
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/internal/opa/shape"
	"github.com/provgate/provgate/engine/internal/opa/slips"
)

// findSlips gives warnings, or errors if the slips leave the module no way to fail. For a module that has only warn,
// that is no way to warn.
func (c *Check) findSlips(compiler *ast.Compiler, input *shape.Shape) (findings []Finding) {
	checker := slips.New(compiler, input)
	onlyWarns := slices.Equal(c.outputs, []string{"warn"})
	mayObject := false
	var allows []*ast.Rule
	for _, rule := range c.ownRules(c.compiled(compiler)) {
		switch name := ruleName(rule); {
		case name == "allow":
			allows = append(allows, rule)
		case slices.Contains(outputs, name):
			mayObject = checker.MayObject(rule) && (name != "warn" || onlyWarns) || mayObject
		}
	}
	alwaysAllows := !c.DefinesAllow || checker.AlwaysAllows(allows)
	for _, slip := range checker.Slips() {
		finding := faultAt(0, slip.At, "%s", slip.Message)
		finding.Warning = !slip.Decides || mayObject || !alwaysAllows
		if !finding.Warning {
			finding.Message = "the module can never fail: " + finding.Message
		}
		findings = append(findings, finding)
	}
	if findings == nil && alwaysAllows && !mayObject && len(allows) > 1 && slices.ContainsFunc(allows, isDefault) {
		finding := faultAt(0, allows[slices.IndexFunc(allows, isDefault)].Location,
			"nothing makes allow false, so the module can never fail; did you mean `default allow := false`?")
		finding.Warning = true
		findings = append(findings, finding)
	}
	return findings
}

func isDefault(rule *ast.Rule) bool { return rule.Default }

// unreadRules finds the rules that nothing reads. A library's are left alone, unless they look like checks.
func (c *Check) unreadRules(compiler *ast.Compiler) (findings []Finding) {
	reported := map[string]bool{}
	for i, module := range c.compiled(compiler) {
		isOwn := module.Package.Path.Equal(c.packagePath())
		for _, rule := range module.Rules {
			name := ruleName(rule)
			isOutput := slices.Contains(outputs, name)
			isTest := strings.HasPrefix(name, "test_") || strings.HasPrefix(name, "todo_test_")
			// Conftest reads these, so their authors count on them.
			isConftests := isOwn && (strings.HasPrefix(name, "deny_") || strings.HasPrefix(name, "violation_"))
			isRead := len(compiler.Graph.Dependents(rule)) > 0
			if isConftests {
				isRead = feedsOutput(compiler.Graph, rule, map[*ast.Rule]bool{})
			}
			path := rule.Ref().GroundPrefix().String()
			if isOwn && isOutput || isTest || reported[path] || isRead {
				continue
			}
			reported[path] = true
			finding := faultAt(i, rule.Location, "nothing reads the rule %s", name)
			finding.Warning = true
			switch {
			case isConftests:
				finding.Message += "; name it deny"
				finding.Warning = false
			case isOutput:
				finding.Message += ", since it is not in the package of the policy's module; use it there"
			case i > 0:
				continue
			case suggestOutput(name) != "":
				finding.Message += suggestOutput(name)
				finding.Warning = !slices.Equal(c.outputs, []string{"warn"}) || strings.Contains(suggestOutput(name), "warn")
			default:
				finding.Message += "; use it in allow, deny or warn, or take it out"
				finding.Unread = true
			}
			findings = append(findings, finding)
		}
	}
	return findings
}

// feedsOutput is false of a rule that only tests read.
func feedsOutput(graph *ast.Graph, rule *ast.Rule, seen map[*ast.Rule]bool) bool {
	seen[rule] = true
	for dependent := range graph.Dependents(rule) {
		reader, _ := dependent.(*ast.Rule)
		if !seen[reader] && (slices.Contains(outputs, ruleName(reader)) || feedsOutput(graph, reader, seen)) {
			return true
		}
	}
	return false
}

// MentionsText reports whether the modules have this text, as a key or otherwise.
func (c *Check) MentionsText(key string) bool {
	return slices.ContainsFunc(c.sources, func(source string) bool { return strings.Contains(source, key) })
}

// MayReadParam reports whether the modules may read this key of params.
func (c *Check) MayReadParam(param string) (reads bool) {
	params := ast.InputRootRef.Append(ast.StringTerm("params"))
	for _, module := range c.modules {
		ast.WalkTerms(module, func(term *ast.Term) bool {
			ref, isRef := term.Value.(ast.Ref)
			// Whatever takes all of params, or of the input, may read any key.
			takesAll := isRef && params.HasPrefix(ref.ConstantPrefix())
			reads = reads || takesAll || term.Value == ast.String(param)
			return false
		})
	}
	return reads
}
