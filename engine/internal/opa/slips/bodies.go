package slips

import (
	"maps"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/internal/opa/shape"
)

// truth is whether an expression holds, over all evidence.
type truth int

const (
	never truth = iota
	maybe
	always
)

func (t truth) negated() truth { return always - t }

// scope holds the variables that are bound.
type scope map[ast.Var]value

// body follows a compiled body, in which each variable is bound before it is used.
func (c *Checker) body(body ast.Body, vars scope) truth {
	all := always
	for _, expr := range body {
		found := c.found
		t := c.expr(expr, vars)
		all = min(all, t)
		// What follows a guard such as is_string is not for this value. After a slip, there may be more to find.
		if t == never && c.found == found {
			break
		}
		if !expr.Negated {
			vars.bindRest(expr)
		}
	}
	return all
}

// bindRest takes the variables that were bound in some way that was not followed to be anything.
func (s scope) bindRest(expr *ast.Expr) {
	for v := range expr.Vars(ast.VarVisitorParams{SkipClosures: true, SkipRefCallHead: true}) {
		if _, bound := s[v]; !bound {
			s[v] = value{}
		}
	}
}

func (c *Checker) expr(expr *ast.Expr, vars scope) truth {
	c.steps--
	defer func(outer purpose) { c.asking = outer }(c.asking)
	c.asking = forValue
	switch {
	case c.steps <= 0, len(expr.With) > 0: // `with` may replace anything that is known.
		return maybe
	case expr.Negated:
		return c.positive(expr, maps.Clone(vars)).negated()
	}
	return c.positive(expr, vars)
}

func (c *Checker) positive(expr *ast.Expr, vars scope) truth {
	switch terms := expr.Terms.(type) {
	case *ast.Term:
		return c.test(expr, terms, vars)
	case *ast.Every:
		return c.every(terms, vars)
	case *ast.Not:
		return c.body(terms.Body, maps.Clone(vars)).negated()
	case *ast.LogicalAnd:
		return min(c.body(terms.Lhs, maps.Clone(vars)), c.body(terms.Rhs, maps.Clone(vars)))
	case *ast.LogicalOr:
		return max(c.body(terms.Lhs, maps.Clone(vars)), c.body(terms.Rhs, maps.Clone(vars)))
	case []*ast.Term:
		if expr.IsEquality() {
			return c.unify(expr, vars)
		}
		return c.callExpr(expr, vars)
	}
	return maybe
}

// test follows a term that is an expression by itself.
func (c *Checker) test(expr *ast.Expr, term *ast.Term, vars scope) truth {
	c.asking = ifGiven
	if expr.Negated {
		c.asking = ifAbsent
	}
	v := c.term(term, vars)
	c.asking = forValue
	c.checkTest(expr, term, v)
	return v.holds()
}

func (c *Checker) every(every *ast.Every, vars scope) truth {
	domain := c.term(every.Domain, vars)
	if domain.shape.Kind()&shape.Collection == 0 {
		return maybe
	}
	elements := domain.shape.Elements()
	if elements.Kind() == 0 {
		return domain.defined()
	}
	inner := maps.Clone(vars)
	if every.Key != nil {
		c.bind(every.Key, value{shape: domain.shape.Indexes(), sure: true}, inner)
	}
	c.bind(every.Value, value{shape: elements, sure: true}, inner)
	if c.body(every.Body, inner) == always {
		return domain.defined()
	}
	return maybe
}

// unify follows =, which the compiler also makes of := and ==.
func (c *Checker) unify(expr *ast.Expr, vars scope) truth {
	left := expr.Operand(0)
	right := expr.Operand(1)
	switch {
	case isPattern(left, vars) && isPattern(right, vars):
		return maybe
	case isPattern(left, vars):
		if c.providesFor(c.current, expr) {
			c.asking = withFallback
		}
		v := c.term(right, vars)
		c.asking = forValue
		// An author's own := is often the test that a field is there.
		v.mayBeAbsent = v.mayBeAbsent && expr.Generated
		return c.bind(left, v, vars)
	case isPattern(right, vars):
		return c.bind(right, c.term(left, vars), vars)
	}
	a := c.term(left, vars)
	b := c.term(right, vars)
	if defined := min(a.defined(), b.defined()); defined != never {
		return min(defined, c.compare(expr, ast.Equal.Name, a, b))
	}
	return never
}

// isPattern reports whether the term has a variable that matching it would bind.
func isPattern(term *ast.Term, vars scope) bool {
	holdsOne := func(inner *ast.Term) bool { return isPattern(inner, vars) }
	switch v := term.Value.(type) {
	case ast.Var:
		_, bound := vars[v]
		return !bound && !ast.RootDocumentNames.Contains(term)
	case *ast.Array:
		return v.Until(holdsOne)
	case ast.Object:
		return v.Until(func(_, inner *ast.Term) bool { return holdsOne(inner) })
	}
	return false
}

// bind matches a pattern with a value.
func (c *Checker) bind(pattern *ast.Term, v value, vars scope) truth {
	defined := v.defined()
	if defined == never {
		v = value{} // One slip is enough: what uses the variable is not blamed too.
	}
	switch p := pattern.Value.(type) {
	case ast.Var:
		if _, bound := vars[p]; !bound {
			v.sure = true
			vars[p] = v
			return defined
		}
	case *ast.Array:
		p.Foreach(func(element *ast.Term) { c.bind(element, value{shape: v.shape.Elements()}, vars) })
	case ast.Object:
		p.Foreach(func(key, element *ast.Term) { c.bind(element, c.index(v, key, pattern, vars), vars) })
	}
	return min(defined, maybe)
}

// callExpr follows a call, whose last operand is its result if it has one more than the function takes.
func (c *Checker) callExpr(expr *ast.Expr, vars scope) truth {
	operands := expr.Operands()
	definitions := c.compiler.GetRulesExact(expr.Operator())
	builtin := ast.BuiltinMap[expr.Operator().String()]
	arity := c.compiler.GetArity(expr.Operator())
	if builtin == nil && len(definitions) == 0 || arity < 0 || arity > len(operands) {
		return maybe
	}
	defined := always
	args := make([]value, arity)
	for i := range args {
		args[i] = c.term(operands[i], vars)
		defined = min(defined, args[i].defined())
	}
	c.checkArguments(expr, args)
	var out value
	switch {
	case defined == never:
		return never
	case builtin != nil:
		out = c.builtin(builtin, expr, args)
	default:
		out = c.call(definitions, args)
	}
	if len(operands) == arity {
		return min(defined, out.holds())
	}
	return min(defined, c.bind(operands[arity], out, vars))
}
