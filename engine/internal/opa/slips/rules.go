package slips

import (
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/internal/opa/shape"
)

// result is what one definition of a rule or a function gives.
type result struct {
	value
	truth truth
	// key is what a rule adds to a set, or the key that it adds to an object.
	key value
}

func (c *Checker) rule(rule *ast.Rule) result {
	r, known := c.results[rule]
	if !known {
		r = c.apply(rule, nil)
		c.results[rule] = r
	}
	return r
}

// apply follows a definition and its else branches, given a function's arguments.
func (c *Checker) apply(rule *ast.Rule, args []value) result {
	defer func(outer *ast.Rule) { c.current = outer }(c.current)
	c.current = rule
	vars := scope{}
	truth := always
	for i, arg := range args {
		arg.reading = reading{}
		truth = min(truth, c.bind(rule.Head.Args[i], arg, vars))
	}
	r := result{value: undefined, truth: min(truth, c.body(rule.Body, vars)), key: undefined}
	if r.truth != never {
		head := rule.Head.Ref()
		if rule.Head.Value != nil {
			r.value = c.term(rule.Head.Value, vars)
			r.key = c.term(head[len(head)-1], vars)
		} else {
			r.key = c.term(rule.Head.Key, vars)
		}
	}
	if rule.Else == nil {
		return r
	}
	otherwise := c.apply(rule.Else, args)
	switch {
	case r.truth == never:
		return otherwise
	case r.truth == always || otherwise.truth == never:
		return r
	}
	return result{value: value{shape: shape.Union(r.shape, otherwise.shape)}, truth: maybe, key: r.key}
}

// call follows a function of the modules.
func (c *Checker) call(definitions []*ast.Rule, args []value) value {
	var shapes []*shape.Shape
	for _, rule := range definitions {
		shapes = append(shapes, c.apply(rule, args).shape)
	}
	return value{shape: shape.Union(shapes...)}
}

// document follows a reference into data, and returns the rule's value with the rest of the reference.
func (c *Checker) document(ref ast.Ref) (value, ast.Ref) {
	rules := slices.DeleteFunc(c.compiler.GetRules(ref.GroundPrefix()), isFunction)
	// Checked in the order of their sources, so that the same modules get the same findings.
	slices.SortFunc(rules, func(a, b *ast.Rule) int { return a.Location.Compare(b.Location) })
	var keys, values []*shape.Shape
	for _, rule := range rules {
		r := c.rule(rule)
		keys = append(keys, r.key.shape)
		values = append(values, r.shape)
	}
	if len(rules) == 0 {
		return value{}, ref[1:]
	}
	first := rules[0].Ref()
	path := first.GroundPrefix()
	isOneRule := !slices.ContainsFunc(rules, func(r *ast.Rule) bool {
		return len(r.Ref()) != len(first) || r.Head.RuleKind() != rules[0].Head.RuleKind()
	}) && len(c.compiler.GetRulesWithPrefix(path)) == len(rules)
	isSet := rules[0].Head.RuleKind() == ast.MultiValue
	switch {
	case !isOneRule || !ref.HasPrefix(path):
	case len(path) == len(first) && isSet:
		return value{shape: &shape.Shape{Kinds: shape.Set, Values: shape.Union(keys...)}, sure: true}, ref[len(path):]
	case len(path) == len(first):
		return value{shape: shape.Union(values...)}, ref[len(path):]
	case len(path) == len(first)-1 && !isSet:
		object := &shape.Shape{Kinds: shape.Object, Keys: shape.Union(keys...), Values: shape.Union(values...)}
		return value{shape: object, sure: true}, ref[len(path):]
	}
	return value{}, ref[1:]
}

func isFunction(rule *ast.Rule) bool { return len(rule.Head.Args) > 0 }
