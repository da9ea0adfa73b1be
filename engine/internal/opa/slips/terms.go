package slips

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/internal/opa/shape"
	"github.com/provgate/provgate/internal/text"
)

// value is what is known of a term. The zero value can be anything, or undefined.
type value struct {
	shape *shape.Shape
	// sure is set if it is defined whatever the evidence.
	sure bool
	// constant is set for a scalar that does not depend on the input, params included.
	constant ast.Value
	reading
	// counted is the term that it is the count of, if that is never empty.
	counted *ast.Term
}

func constant(v ast.Value) value {
	return value{shape: shape.OfJSON(ast.NewTerm(v)), sure: true, constant: v}
}

var undefined = value{shape: shape.Never}

func (v value) defined() truth {
	switch {
	case v.shape.Kind() == 0:
		return never
	case v.sure:
		return always
	}
	return maybe
}

// holds is the truth of the value as an expression of its own.
func (v value) holds() truth {
	switch {
	case v.constant == ast.Boolean(false):
		return never
	case v.constant == nil && v.shape.Kind()&shape.Boolean != 0:
		return min(v.defined(), maybe)
	}
	return v.defined()
}

func (c *Checker) term(term *ast.Term, vars scope) value {
	switch v := term.Value.(type) {
	case ast.Null, ast.Boolean, ast.Number, ast.String:
		return constant(v)
	case ast.Var:
		if term.Equal(ast.InputRootDocument) {
			return value{shape: c.input, sure: true}
		}
		return vars[v]
	case ast.Ref:
		return c.ref(term, v, vars)
	case *ast.ArrayComprehension:
		return c.comprehension(shape.Array, v.Term, v.Body, vars)
	case *ast.SetComprehension:
		return c.comprehension(shape.Set, v.Term, v.Body, vars)
	case *ast.ObjectComprehension:
		return c.comprehension(shape.Object, v.Value, v.Body, vars)
	case *ast.Array, ast.Set, ast.Object:
		whole := value{sure: true}
		whole.shape = shape.OfLiteral(term, func(inner *ast.Term) *shape.Shape {
			part := c.term(inner, vars)
			whole.sure = whole.sure && part.sure
			if part.mayBeAbsent {
				whole.reading = reading{term: part.term, mayBeAbsent: true}
			}
			return part.shape
		})
		return whole
	}
	return value{}
}

func (c *Checker) comprehension(kind shape.Kind, element *ast.Term, body ast.Body, vars scope) value {
	collection := &shape.Shape{Kinds: kind, Values: shape.Never}
	if inner := maps.Clone(vars); c.body(body, inner) != never {
		collection.Values = c.term(element, inner).shape
	}
	return value{shape: collection, sure: true}
}

func (c *Checker) ref(term *ast.Term, ref ast.Ref, vars scope) value {
	v := c.term(ref[0], vars)
	keys := ref[1:]
	if ref[0].Equal(ast.DefaultRootDocument) {
		v, keys = c.document(ref)
	}
	for i, key := range keys {
		if v.defined() == never {
			return undefined
		}
		v = c.index(v, key, upTo(term, ref, len(ref)-len(keys)+i), vars)
	}
	v.term = term
	return v
}

// upTo returns the start of a reference, before the key at position n, with its text as it was written.
func upTo(term *ast.Term, ref ast.Ref, n int) *ast.Term {
	start := ast.NewTerm(ref[:n])
	head := ref[0].Location
	if head == nil {
		return start
	}
	spelt := written(ref[0])
	for _, key := range ref[1:n] {
		switch name, isText := key.Value.(ast.String); {
		case key.Location == nil || key.Location.Offset == head.Offset: // It came from an import or the package.
		case isText && ast.IsVarCompatibleString(string(name)):
			spelt += "." + string(name)
		default:
			spelt += "[" + written(key) + "]"
		}
	}
	at := *cmp.Or(term.Location, head)
	at.Text = []byte(spelt)
	return start.SetLocation(&at)
}

// index looks a key up in a value, which was written as owner. A key that is not bound yet loops over it.
func (c *Checker) index(v value, key, owner *ast.Term, vars scope) value {
	s := v.shape
	at := cmp.Or(key.Location, owner.Location)
	switch {
	case s.Kind() == shape.Null:
		// This is what an emptied list in params becomes, and it may well be meant.
		c.doubt(at, "kind", "%s is null, so there is nothing in it; write [] for an empty list", written(owner))
		s = nil
	case s.Kind()&shape.Collection == 0:
		c.slip(at, "kind", "%s is %s, so there is nothing in it to read or loop over", written(owner), s.Kind())
		return undefined
	default:
		c.clear(at, "kind")
	}
	if isPattern(key, vars) {
		c.bind(key, value{shape: s.Indexes()}, vars)
		return value{shape: s.Elements()}
	}
	if name, isText := key.Value.(ast.String); isText && s.Kind() == shape.Object && s.Fields != nil {
		found := c.field(v, string(name), owner, at)
		if found.defined() != never {
			found.reading = c.readOf(s, string(name), vars)
		}
		return found
	}
	if !c.mayIndex(s, c.term(key, vars), key, owner) {
		return undefined
	}
	// A list of texts, such as fixedVersions, may well have no first.
	_, isPosition := key.Value.(ast.Number)
	mayBeAbsent := isPosition && v.isFirst && s.Elements().Kind() == shape.String
	return value{shape: s.Elements(), reading: reading{mayBeAbsent: mayBeAbsent}}
}

func (c *Checker) field(v value, name string, owner *ast.Term, at *ast.Location) value {
	field, has := v.shape.Fields[name]
	if has {
		c.clear(at, "field")
		return value{shape: field.Shape, sure: v.sure && !field.Optional}
	}
	const message = "%s.%s is never defined%s"
	why := whyAbsent(v.shape, name, written(owner))
	isParam := v.shape.Source == shape.Params
	switch {
	case text.Suggest(name, v.shape.Names()) != "":
		c.slip(at, "field", message, written(owner), name, why)
	case v.shape.Source == shape.Module, isParam && (c.asking == ifAbsent || c.asking == withFallback):
	case isParam && c.asking == ifGiven:
		c.doubt(at, "field", message, written(owner), name, why) // It may be a switch that this policy leaves off.
	default:
		c.slip(at, "field", message, written(owner), name, why)
	}
	return undefined
}

func whyAbsent(object *shape.Shape, name, owner string) string {
	if why := object.Absences[name]; why != "" {
		return why
	}
	if hint := text.Suggest(name, object.Names()); hint != "" {
		return hint
	}
	if path := deeperPath(object, name); path != "" {
		return `; did you mean "` + owner + "." + path + `"?`
	}
	if object.Remedy != "" {
		return "; " + object.Remedy
	}
	const mostListed = 30
	names := object.Names()
	return "; use one of: " + strings.Join(names[:min(len(names), mostListed)], ", ")
}

// deeperPath finds a name one level further down, as packages is in facts.
func deeperPath(object *shape.Shape, name string) string {
	for _, outer := range object.Names() {
		if inner := object.Fields[outer].Shape; inner != nil && slices.Contains(inner.Names(), name) {
			return outer + "." + name
		}
	}
	return ""
}

// mayIndex checks a key that is known against what the collection is indexed by.
func (c *Checker) mayIndex(s *shape.Shape, key value, keyTerm, owner *ast.Term) bool {
	indexes := s.Indexes()
	switch {
	case key.defined() == never || indexes.Kind() == 0:
		return false
	case indexes.Kind()&key.shape.Kind() != 0:
		c.clear(keyTerm.Location, "index")
		return c.mayBeKey(operand{Shape: key.shape, term: keyTerm}, operand{Shape: indexes, term: owner})
	case s.Kind() == shape.Array:
		c.slip(keyTerm.Location, "index", "%s is a list, so %s is no key of it; loop with `some x in %[1]s`, "+
			"or test with `x in %[1]s`", written(owner), written(keyTerm))
	default:
		c.slip(keyTerm.Location, "index", "%s is indexed by %s, and %s is %s; loop with `some x in %[1]s`",
			written(owner), indexes.Kind(), written(keyTerm), key.shape.Kind())
	}
	return false
}
