package slips

import (
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/internal/opa/shape"
)

// Some fields are left out when they are empty, and others are always there. Mistaking either for the other leaves a
// rule undefined, and so silent, for just the evidence that it was written for.

// reading is how a value came straight from a field of the input's types.
type reading struct {
	// term is the reference, as it was written.
	term *ast.Term
	// mayBeAbsent is set if nothing before it in the body has shown that it is there.
	mayBeAbsent bool
	alwaysThere bool
	isFirst     bool
}

// readOf notes a field in the scope, under a name that no variable can have.
func (c *Checker) readOf(object *shape.Shape, name string, vars scope) reading {
	if object.Source != shape.Types {
		return reading{}
	}
	field := object.Fields[name]
	key := ast.Var("." + name)
	_, wasRead := vars[key]
	vars[key] = value{}
	isLeftOut := field.Shape != nil && (field.NonEmpty || field.Kinds == shape.Number || field.Kinds == shape.Boolean)
	return reading{
		isFirst:     !wasRead,
		mayBeAbsent: field.Optional && isLeftOut && !wasRead && !c.tested[name],
		alwaysThere: !field.Optional && field.Kind()&(shape.Boolean|shape.Null) == 0,
	}
}

// testedFields finds the names in expressions such as `not p.licenses`, by which an author sees to their absence.
func testedFields(compiler *ast.Compiler) map[string]bool {
	tested := map[string]bool{}
	for _, module := range compiler.Modules {
		ast.WalkExprs(module, func(expr *ast.Expr) bool {
			if term, isTerm := expr.Terms.(*ast.Term); isTerm && expr.Negated {
				if ref, isRef := term.Value.(ast.Ref); isRef {
					name, _ := ref[len(ref)-1].Value.(ast.String)
					tested[string(name)] = true
				}
			}
			return false
		})
	}
	return tested
}

func (c *Checker) checkAbsence(v value, mend string) {
	if v.mayBeAbsent {
		c.doubt(v.term.Location, "absence", "%s is absent when there is none, and then the whole rule is skipped; %s",
			written(v.term), mend)
	}
}

const useDefault = "read it with object.get and a default"

// checkArguments looks at the calls that are meant to hold, or not to matter, when a field is absent.
// Rego reads the arguments first, even under `not`.
func (c *Checker) checkArguments(expr *ast.Expr, args []value) {
	name := expr.Operator().String()
	for i, arg := range args {
		switch {
		case expr.Negated, name == ast.Sprintf.Name, name == ast.Concat.Name, name == ast.Plus.Name:
			c.checkAbsence(arg, useDefault)
		case name == ast.NotEqual.Name && !isEmpty(args[1-i], expr.Operand(1-i)) && args[1-i].constant != ast.Null{}:
			c.checkAbsence(arg, "write `not "+written(expr.Operand(0))+" == "+written(expr.Operand(1))+"`")
		}
	}
}

// checkTest looks at a value that is an expression by itself. Only false and undefined are not true.
func (c *Checker) checkTest(expr *ast.Expr, term *ast.Term, v value) {
	switch {
	case isWordForFalse(v):
		c.slip(term.Location, "test", "%s is the text %q, which counts as true; write false, without quotes",
			written(term), v.shape.Literals[0])
	case v.sure && v.shape.Kind() == shape.Set, ast.IsComprehension(term.Value):
		c.slip(term.Location, "test", "%s counts as true even when it is empty; compare count(%[1]s) with 0",
			written(term))
	case v.alwaysThere && expr.Negated && v.shape.Kind() == shape.String:
		c.slip(term.Location, "test", "%s is there even when it is empty; write `%[1]s == \"\"`", written(term))
	case v.alwaysThere && expr.Negated && v.shape.Kind() == shape.Array:
		c.slip(term.Location, "test", "%s is there even when it is empty; write `count(%[1]s) == 0`", written(term))
	default:
		c.clear(term.Location, "test")
	}
}

func isWordForFalse(v value) bool {
	return v.shape.Kind() == shape.String && v.constant == nil && len(v.shape.Literals) == 1 &&
		slices.Contains([]string{"false", "no", "off"}, strings.ToLower(v.shape.Literals[0]))
}

func isNeverEmpty(v value) bool { return v.counted != nil || v.shape != nil && v.shape.NonEmpty }

func isEmpty(v value, term *ast.Term) bool {
	if list, isList := term.Value.(*ast.Array); isList {
		return list.Len() == 0
	}
	return v.constant == ast.String("") || v.constant == ast.Boolean(false) || v.constant == ast.Number("0")
}

// isBelow reports whether b is something that a, which is never empty, cannot even equal.
func isBelow(a, b value, term *ast.Term) bool {
	return isNeverEmpty(a) && (isEmpty(b, term) || b.constant == ast.Null{})
}

func isCountOf(a, b value) bool { return a.counted != nil && b.constant == ast.Number("1") }

// checkEmptiness explains a test for emptiness that is never true.
func (c *Checker) checkEmptiness(expr *ast.Expr, a, b value) {
	values := []value{a, b}
	for i, v := range values {
		if !isBelow(v, values[1-i], expr.Operand(1-i)) && !isCountOf(v, values[1-i]) {
			continue
		}
		field := expr.Operand(i)
		if v.counted != nil {
			field = v.counted
		}
		c.slip(expr.Location, "empty", "%s is left out rather than empty, false or null, so this is never true; "+
			"write `not %[1]s`", written(field))
	}
}

// providesFor reports whether a rule has another value for when this expression, which gives it one, is undefined.
func (c *Checker) providesFor(rule *ast.Rule, expr *ast.Expr) bool {
	if rule == nil || rule.Head.Value == nil || !expr.IsEquality() || !expr.Operand(0).Equal(rule.Head.Value) {
		return false
	}
	isDefault := func(other *ast.Rule) bool { return other.Default }
	return rule.Else != nil || slices.ContainsFunc(c.compiler.GetRulesExact(rule.Ref().GroundPrefix()), isDefault)
}
