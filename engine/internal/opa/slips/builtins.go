package slips

import (
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/types"

	"github.com/provgate/provgate/engine/internal/opa/shape"
)

// kindNames is how type_name and the is_ functions name the kinds.
var kindNames = map[shape.Kind]string{
	shape.Null: "null", shape.Boolean: "boolean", shape.Number: "number", shape.String: "string",
	shape.Array: "array", shape.Object: "object", shape.Set: "set",
}

// builtin follows a call of a built-in function whose arguments are defined.
func (c *Checker) builtin(builtin *ast.Builtin, expr *ast.Expr, args []value) value {
	if !c.accepts(builtin, expr, args) {
		return undefined
	}
	switch name := builtin.Name; {
	case comparisons[name] != nil:
		return boolean(c.compare(expr, name, args[0], args[1]))
	case name == ast.Member.Name:
		return boolean(c.member(expr, args[0], args[1]))
	case name == ast.Count.Name:
		return count(expr.Operand(0), args[0])
	case name == ast.ObjectGet.Name:
		return c.objectGet(expr, args)
	case name == ast.TypeNameBuiltin.Name && kindNames[args[0].shape.Kind()] != "":
		return constant(ast.String(kindNames[args[0].shape.Kind()]))
	case strings.HasPrefix(name, "is_") && kindNames[args[0].shape.Kind()] != "":
		return constant(ast.Boolean(name == "is_"+kindNames[args[0].shape.Kind()]))
	}
	return value{shape: resultOf(builtin, args)}
}

func boolean(t truth) value {
	if t == maybe {
		return value{shape: &shape.Shape{Kinds: shape.Boolean}, sure: true}
	}
	return constant(ast.Boolean(t == always))
}

// accepts checks the arguments' kinds. A wrong one ends the scan with an error, wherever the call is reached.
func (c *Checker) accepts(builtin *ast.Builtin, expr *ast.Expr, args []value) bool {
	declared := builtin.Decl.FuncArgs()
	for i, arg := range args {
		term := expr.Operand(i)
		wanted := shapeOf(declared.Arg(i)).Kind()
		if wanted&arg.shape.Kind() == 0 {
			name := builtin.Name
			if builtin.Infix != "" {
				name = builtin.Infix
			}
			c.slip(term.Location, "argument", "%s needs %s here, and %s is %s", name, wanted, written(term), arg.shape.Kind())
			return false
		}
		c.clear(term.Location, "argument")
	}
	return true
}

func count(term *ast.Term, of value) value {
	if of.shape.Kind()&^shape.Collection == 0 && of.shape.Elements().Kind() == 0 {
		return constant(ast.Number("0"))
	}
	counted := value{shape: &shape.Shape{Kinds: shape.Number}, sure: of.shape != nil}
	if of.shape != nil && of.shape.NonEmpty {
		counted.counted = term
		counted.reading = of.reading
	}
	return counted
}

// objectGet lets a param be absent, since that is what it is for. A field that no evidence has is still pointed out.
func (c *Checker) objectGet(expr *ast.Expr, args []value) value {
	keys := []*ast.Term{expr.Operand(1)}
	if path, isPath := expr.Operand(1).Value.(*ast.Array); isPath {
		keys = nil
		path.Foreach(func(key *ast.Term) { keys = append(keys, key) })
	}
	found := args[0].shape
	owner := written(expr.Operand(0))
	var possible []*shape.Shape
	for _, key := range keys {
		name, isText := key.Value.(ast.String)
		if !isText || found.Kind() != shape.Object || found.Fields == nil {
			return value{}
		}
		field, has := found.Fields[string(name)]
		if !has && found.Source == shape.Types {
			c.doubt(
				key.Location,
				"field",
				"%s.%s is never defined%s",
				owner,
				string(name),
				whyAbsent(found, string(name), owner),
			)
		}
		if !has {
			return value{}
		}
		c.clear(key.Location, "field")
		if field.Optional {
			possible = append(possible, args[2].shape)
		}
		found = field.Shape
		owner += "." + string(name)
	}
	return value{shape: shape.Union(append(possible, found)...), sure: true}
}

// resultOf keeps the shape of the elements through the functions that only choose or rearrange them.
func resultOf(builtin *ast.Builtin, args []value) *shape.Shape {
	switch builtin.Name {
	case ast.Sort.Name, ast.ArrayReverse.Name, ast.ArraySlice.Name:
		return &shape.Shape{Kinds: shape.Array, Values: args[0].shape.Elements()}
	case ast.Split.Name, ast.RegexSplit.Name:
		return &shape.Shape{Kinds: shape.Array, Values: &shape.Shape{Kinds: shape.String}}
	case ast.Lower.Name, ast.Upper.Name:
		return inCase(builtin.Name, args[0].shape)
	case ast.ArrayConcat.Name:
		return &shape.Shape{Kinds: shape.Array, Values: shape.Union(args[0].shape.Elements(), args[1].shape.Elements())}
	case ast.Or.Name:
		return &shape.Shape{Kinds: shape.Set, Values: shape.Union(args[0].shape.Elements(), args[1].shape.Elements())}
	case ast.And.Name, ast.Minus.Name:
		if args[0].shape.Kind() == shape.Set {
			return args[0].shape
		}
	}
	// Some functions give more than they declare inside a collection, so only the kind is taken.
	return shapeOf(builtin.Decl.Result())
}

func inCase(builtin string, of *shape.Shape) *shape.Shape {
	changed := &shape.Shape{Kinds: shape.String}
	for i := 0; of != nil && i < len(of.Words); i++ {
		word := strings.ToLower(of.Words[i])
		if builtin == ast.Upper.Name {
			word = strings.ToUpper(word)
		}
		changed.Words = append(changed.Words, word)
	}
	return changed
}

func shapeOf(t types.Type) *shape.Shape {
	switch t := t.(type) {
	case *types.NamedType:
		return shapeOf(t.Type)
	case types.Null:
		return &shape.Shape{Kinds: shape.Null}
	case types.Boolean:
		return &shape.Shape{Kinds: shape.Boolean}
	case types.Number:
		return &shape.Shape{Kinds: shape.Number}
	case types.String:
		return &shape.Shape{Kinds: shape.String}
	case *types.Array:
		return &shape.Shape{Kinds: shape.Array}
	case *types.Object:
		return &shape.Shape{Kinds: shape.Object}
	case *types.Set:
		return &shape.Shape{Kinds: shape.Set}
	case types.Any:
		var options []*shape.Shape
		for _, option := range t {
			options = append(options, shapeOf(option))
		}
		if len(options) > 0 {
			return shape.Union(options...)
		}
	}
	return nil
}
