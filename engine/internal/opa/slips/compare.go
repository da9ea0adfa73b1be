package slips

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/internal/opa/shape"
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
	// Such a test is often there for other policies' params, or out of caution.
	isGuard := func(v, other value) bool {
		return (v.constant == ast.Null{} || v.constant == ast.Boolean(false)) && !isWordForFalse(other)
	}
	switch sharesKind := left.Kind()&right.Kind() != 0; {
	case a.constant != nil && b.constant != nil:
		return []int{max(-1, min(1, a.constant.Compare(b.constant)))}
	case isBelow(a, b, right.term) && (sharesKind || isGuard(b, a)):
		return []int{1}
	case isBelow(b, a, left.term) && (sharesKind || isGuard(a, b)):
		return []int{-1}
	case isCountOf(a, b):
		return []int{0, 1}
	case !sharesKind && isEquality && (isGuard(a, b) || isGuard(b, a)):
		return []int{-1, 0, 1}
	case !sharesKind:
		return c.acrossKinds(expr, left, right)
	}
	c.checkMixed(expr.Location, left, right)
	switch {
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
	case kinds == shape.Number|shape.String:
		mend = mendOfText(left, right)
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

func mendOfText(a, b operand) string {
	if b.Kind() == shape.String {
		a = b
	}
	switch {
	case a.Words != nil:
		return "; it is one of: " + strings.Join(a.Words, ", ")
	case len(a.Literals) > 0 && json.Valid([]byte(a.Literals[0])):
		return "; write the number without quotes"
	case a.Literals != nil:
		return ""
	}
	return "; write text in quotes, or convert it with to_number or time.parse_rfc3339_ns"
}

// checkMixed points out a list or a table in which only some of the numbers have quotes.
func (c *Checker) checkMixed(at *ast.Location, a, b operand) {
	const mixed = shape.Number | shape.String
	if b.Kind() == mixed {
		a, b = b, a
	}
	isNumber := func(literal string) bool { return json.Valid([]byte(literal)) }
	switch {
	case a.Kind() != mixed || a.Literals == nil:
		c.clear(at, "kinds")
	case b.Kind() == shape.String:
		c.doubt(at, "kinds", "%s is text, and some of %s are numbers; put quotes on them", written(b.term), written(a.term))
	case b.Kind() == shape.Number && slices.ContainsFunc(a.Literals, isNumber):
		c.doubt(
			at,
			"kinds",
			"%s is a number, and some of %s are text; write them without quotes",
			written(b.term),
			written(a.term),
		)
	}
}

func (c *Checker) checkOrder(expr *ast.Expr, side operand) {
	if side.Shape != nil && side.Unordered != "" {
		c.doubt(expr.Location, "order", "this orders %s by the alphabet; %s", written(side.term), side.Unordered)
	}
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
	c.checkMixed(expr.Location, item, operand{Shape: elements, term: owner})
	if !c.mayShareWord(expr.Location, item, operand{Shape: elements, term: owner}) {
		return never
	}
	return maybe
}
