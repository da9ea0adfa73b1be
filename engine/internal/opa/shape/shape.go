// Package shape describes what a Rego value can be, so that a module can be checked before it runs.
package shape

import (
	"maps"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
)

// Kind is a set of Rego's types.
type Kind uint8

// The kinds.
const (
	Null Kind = 1 << iota
	Boolean
	Number
	String
	Array
	Object
	Set

	Collection = Array | Object | Set
	anyKind    = Null | Boolean | Number | String | Collection
)

func (k Kind) String() string {
	var names []string
	for i, name := range []string{"null", "true or false", "a number", "text", "a list", "an object", "a set"} {
		if k&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, " or ")
}

// Shape is all that a value can be. A nil Shape can be anything, and one with no Kinds is never defined.
// Shapes are shared, and do not change once they are made.
type Shape struct {
	Kinds Kind
	// Fields is set for an object that has no other keys.
	Fields map[string]Field
	// Source is where those come from.
	Source Source
	// Values is what an array, a set or any other object holds. Keys is such an object's.
	Keys, Values *Shape
	// Words is set for text that is always one of a fixed few, and Literals for text that an author wrote.
	Words, Literals []string
	// NonEmpty is set where an empty list, empty text or false is left out instead.
	NonEmpty bool
	// Unordered says how to compare text whose alphabetical order means nothing.
	Unordered string
	// Absences says why some keys are not among Fields, and Remedy what to do about any other.
	Absences map[string]string
	Remedy   string
}

// Source is who decides an object's keys. Of several, a union has the last.
type Source int

// The sources.
const (
	Types  Source = iota // provgate's own
	Params               // the policy, which may leave some out
	Module               // the module, whose author knows which keys it lacks
)

// Field is one key of an object.
type Field struct {
	*Shape
	Optional bool
}

// Never is the shape of what is never defined, such as an element of an empty list.
var Never = &Shape{}

// Kind returns the kinds that the value may have.
func (s *Shape) Kind() Kind {
	if s == nil {
		return anyKind
	}
	return s.Kinds
}

// Elements is what a loop over the value gives.
func (s *Shape) Elements() *Shape {
	if s == nil {
		return nil
	}
	var all []*Shape
	for _, name := range s.Names() {
		all = append(all, s.Fields[name].Shape)
	}
	if s.hasValues() {
		all = append(all, s.Values)
	}
	return Union(all...)
}

func (s *Shape) hasValues() bool {
	return s.Kinds&(Array|Set) != 0 || s.Kinds&Object != 0 && s.Fields == nil
}

// Indexes is what the value can be indexed by.
func (s *Shape) Indexes() *Shape {
	switch {
	case s.Kind() == Array:
		return &Shape{Kinds: Number}
	case s.Kind() == Set:
		return s.Values
	case s.Kind() != Object:
		return nil
	case s.Fields != nil:
		return &Shape{Kinds: String, Literals: s.Names()}
	}
	return s.Keys
}

// Names returns the keys of Fields, in order.
func (s *Shape) Names() []string { return slices.Sorted(maps.Keys(s.Fields)) }

// Union is the shape of a value that has any of these.
func Union(shapes ...*Shape) *Shape {
	if slices.Contains(shapes, nil) {
		return nil
	}
	shapes = ofKind(shapes, anyKind)
	switch len(shapes) {
	case 0:
		return Never
	case 1:
		return shapes[0]
	}
	union := &Shape{}
	for _, s := range shapes {
		union.Kinds |= s.Kinds
		union.Source = max(union.Source, s.Source)
	}
	texts := ofKind(shapes, String)
	union.Words = joined(texts, func(s *Shape) []string { return s.Words })
	union.Literals = joined(texts, func(s *Shape) []string { return s.Literals })
	union.Fields = unionOfFields(ofKind(shapes, Object))
	var values []*Shape
	for _, s := range ofKind(shapes, Collection) {
		if union.Fields == nil {
			values = append(values, s.Elements())
		} else if s.hasValues() {
			values = append(values, s.Values)
		}
	}
	union.Values = Union(values...)
	return union
}

// ofKind returns the distinct shapes that may have one of these kinds.
func ofKind(shapes []*Shape, kinds Kind) (kept []*Shape) {
	seen := map[*Shape]bool{}
	for _, s := range shapes {
		if s.Kinds&kinds != 0 && !seen[s] {
			seen[s] = true
			kept = append(kept, s)
		}
	}
	return kept
}

// joined is nil unless every shape has such a list.
func joined(shapes []*Shape, list func(*Shape) []string) (all []string) {
	for _, s := range shapes {
		if list(s) == nil {
			return nil
		}
		all = append(all, list(s)...)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// unionOfFields is nil unless the keys of every object are known.
func unionOfFields(objects []*Shape) map[string]Field {
	if len(objects) == 0 || slices.ContainsFunc(objects, func(s *Shape) bool { return s.Fields == nil }) {
		return nil
	}
	byName := map[string][]*Shape{}
	required := map[string]int{}
	for _, object := range objects {
		for name, field := range object.Fields {
			byName[name] = append(byName[name], field.Shape)
			if !field.Optional {
				required[name]++
			}
		}
	}
	fields := map[string]Field{}
	for name, shapes := range byName {
		fields[name] = Field{Shape: Union(shapes...), Optional: required[name] < len(objects)}
	}
	return fields
}

// OfJSON is the shape of a value that is given to a module.
func OfJSON(term *ast.Term) *Shape { return ofTerm(term, Params, nil) }

// OfLiteral is the shape of a collection that a module writes out. inner gives the shapes of what else it holds.
func OfLiteral(term *ast.Term, inner func(*ast.Term) *Shape) *Shape {
	return ofTerm(term, Module, inner)
}

func ofTerm(term *ast.Term, source Source, inner func(*ast.Term) *Shape) *Shape {
	var values []*Shape
	collect := func(element *ast.Term) { values = append(values, ofTerm(element, source, inner)) }
	switch v := term.Value.(type) {
	case ast.Null:
		return &Shape{Kinds: Null}
	case ast.Boolean:
		return &Shape{Kinds: Boolean}
	case ast.Number:
		return &Shape{Kinds: Number}
	case ast.String:
		return &Shape{Kinds: String, Literals: []string{string(v)}}
	case *ast.Array:
		v.Foreach(collect)
		return &Shape{Kinds: Array, Values: Union(values...)}
	case ast.Set:
		v.Foreach(collect)
		return &Shape{Kinds: Set, Values: Union(values...)}
	case ast.Object:
		fields := map[string]Field{}
		v.Foreach(func(key, value *ast.Term) {
			collect(value)
			if name, isText := key.Value.(ast.String); isText {
				fields[string(name)] = Field{Shape: values[len(values)-1]}
			}
		})
		if len(fields) < v.Len() {
			return &Shape{Kinds: Object, Values: Union(values...)}
		}
		return &Shape{Kinds: Object, Fields: fields, Source: source}
	}
	return inner(term)
}
