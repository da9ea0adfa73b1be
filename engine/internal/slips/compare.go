package slips

import (
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/internal/shape"
	"github.com/provgate/provgate/engine/internal/text"
)

// operand is a shape, with the term that has it.
type operand struct {
	*shape.Shape
	term *ast.Term
}

// comparisons says which outcomes of ordering two values each operator accepts.
var comparisons = map[string][]int{
	ast.Equal.Name:         {0},
	ast.NotEqual.Name:      {-1, 1},
	ast.LessThan.Name:      {-1},
	ast.LessThanEq.Name:    {-1, 0},
	ast.GreaterThan.Name:   {1},
	ast.GreaterThanEq.Name: {0, 1},
}

// compare follows a comparison of two values that are defined.
func (c *Checker) compare(expr *ast.Expr, operator string, a, b value) truth {
	accepted := comparisons[operator]
	outcomes := c.outcomes(expr, operator, a, b)
	holding := slices.DeleteFunc(slices.Clone(outcomes), func(o int) bool { return !slices.Contains(accepted, o) })
	switch len(holding) {
	case 0:
		c.checkEmptiness(expr, a, b)
		return never
	case len(outcomes):
		return always
	}
	c.clear(expr.Location, "empty")
	return maybe
}

// outcomes returns how a may be ordered against b.
func (c *Checker) outcomes(expr *ast.Expr, operator string, a, b value) []int {
	left := operand{Shape: a.shape, term: expr.Operand(0)}
	right := operand{Shape: b.shape, term: expr.Operand(1)}
	isEquality := operator == ast.Equal.Name || operator == ast.NotEqual.Name
	isGuard := func(v value) bool { return v.constant == ast.Null{} || v.constant == ast.Boolean(false) }
	switch {
	case a.constant != nil && b.constant != nil:
		return []int{max(-1, min(1, a.constant.Compare(b.constant)))}
	case left.Kind()&right.Kind() == 0 && isEquality && (isGuard(a) || isGuard(b)):
		return []int{-1, 0, 1}
	case left.Kind()&right.Kind() == 0:
		return c.acrossKinds(expr, left, right)
	}
	c.clear(expr.Location, "kinds")
	switch {
	case isNeverEmpty(a) && isEmpty(b, right.term):
		return []int{1}
	case isNeverEmpty(b) && isEmpty(a, left.term):
		return []int{-1}
	case !isEquality:
		c.checkOrder(expr, left)
		c.checkOrder(expr, right)
	case !c.mayShareWord(expr.Location, left, right):
		return []int{-1, 1}
	}
	return []int{-1, 0, 1}
}

func (c *Checker) acrossKinds(expr *ast.Expr, left, right operand) []int {
	mend := ""
	switch kinds := left.Kind() | right.Kind(); {
	case kinds == shape.Number|shape.String && (left.Literals != nil || right.Literals != nil):
		mend = "; write the number without quotes"
	case kinds == shape.Number|shape.String:
		mend = "; write text in quotes, or convert with to_number"
	case kinds == shape.Boolean|shape.String:
		mend = "; write true and false without quotes"
	case kinds&shape.Collection != 0 && kinds&shape.Number != 0:
		mend = "; did you mean to count it?"
	case kinds&(shape.Array|shape.Set) != 0 && kinds&shape.String != 0:
		mend = "; test for a member with `in`"
	}
	c.slip(expr.Location, "kinds", "%s is %s and %s is %s, so comparing them gives the same for all evidence%s",
		written(left.term), left.Kind(), written(right.term), right.Kind(), mend)
	// Rego orders every number before all text.
	if left.Kind() == shape.Number && right.Kind() == shape.String {
		return []int{-1}
	}
	if left.Kind() == shape.String && right.Kind() == shape.Number {
		return []int{1}
	}
	return []int{-1, 1}
}

func isNeverEmpty(v value) bool { return v.counted != nil || v.shape != nil && v.shape.NonEmpty }

func isEmpty(v value, term *ast.Term) bool {
	if list, isList := term.Value.(*ast.Array); isList {
		return list.Len() == 0
	}
	return v.constant == ast.String("") || v.constant == ast.Boolean(false) || v.constant == ast.Number("0")
}

// checkEmptiness explains a test for emptiness that is never true.
func (c *Checker) checkEmptiness(expr *ast.Expr, a, b value) {
	values := []value{a, b}
	for i, v := range values {
		if !isNeverEmpty(v) || !isEmpty(values[1-i], expr.Operand(1-i)) {
			continue
		}
		field := expr.Operand(i)
		if v.counted != nil {
			field = v.counted
		}
		c.slip(expr.Location, "empty", "%s is left out rather than empty or false, so this is never true; "+
			"write `not %[1]s`", written(field))
	}
}

func (c *Checker) checkOrder(expr *ast.Expr, side operand) {
	if side.Shape != nil && side.Unordered != "" {
		c.doubt(expr.Location, "order", "this orders %s by the alphabet; %s", written(side.term), side.Unordered)
	}
}

// mayShareWord checks an author's texts against the few that the other side can be, and is false if none is among them.
func (c *Checker) mayShareWord(at *ast.Location, a, b operand) bool {
	if b.Kind() == shape.String && b.Words != nil {
		a, b = b, a
	}
	if a.Kind() != shape.String || b.Kind() != shape.String || a.Words == nil || b.Literals == nil {
		c.clear(at, "words")
		return true
	}
	strangers := slices.DeleteFunc(
		slices.Clone(b.Literals),
		func(word string) bool { return slices.Contains(a.Words, word) },
	)
	if len(strangers) == 0 {
		c.clear(at, "words")
		return true
	}
	hint := text.Suggest(strangers[0], a.Words)
	if hint == "" {
		hint = "; it is one of: " + strings.Join(a.Words, ", ")
	}
	if len(strangers) < len(b.Literals) {
		c.doubt(at, "words", "%s is never %q%s", written(a.term), strangers[0], hint)
		return true
	}
	c.slip(at, "words", "%s is never %q%s", written(a.term), strangers[0], hint)
	return false
}

// member follows `x in collection`.
func (c *Checker) member(expr *ast.Expr, x, collection value) truth {
	item := operand{Shape: x.shape, term: expr.Operand(0)}
	owner := expr.Operand(1)
	elements := collection.shape.Elements()
	switch kind := collection.shape.Kind(); {
	case kind == shape.Null:
		c.doubt(expr.Location, "member", "%s is null, so nothing is in it; write [] for an empty list", written(owner))
		return maybe
	case kind&shape.Collection == 0:
		c.slip(expr.Location, "member", "%s is %s, not a list, so nothing is in it; make it a list, or use == or contains()",
			written(owner), kind)
		return never
	case elements.Kind() == 0:
		return never
	case elements.Kind()&item.Kind() == 0:
		mend := ""
		if kind == shape.Object {
			mend = "; `in` looks at an object's values, so test for a key with " + written(owner) + "[key]"
		}
		c.slip(expr.Location, "member", "%s is %s, and so is never in %s, where each is %s%s",
			written(item.term), item.Kind(), written(owner), elements.Kind(), mend)
		return never
	}
	c.clear(expr.Location, "member")
	if !c.mayShareWord(expr.Location, item, operand{Shape: elements, term: owner}) {
		return never
	}
	return maybe
}
