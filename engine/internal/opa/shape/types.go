package shape

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
)

// Of is the shape of a Go type's JSON. Beside the json tag, a field may have:
//
//	words:"a,b"    the text is always one of these
//	keys:"a,b"     the map has no other keys
//	unordered:"…"  how to compare the text, since the alphabet's order means nothing for it
//
// A type that holds itself is taken to do so only one level deep.
func Of(t reflect.Type) *Shape { return of(t, nil) }

func of(t reflect.Type, within []reflect.Type) *Shape {
	if t == reflect.TypeFor[json.RawMessage]() {
		return nil
	}
	switch t.Kind() {
	case reflect.Pointer:
		return of(t.Elem(), within)
	case reflect.Struct:
		return ofStruct(t, within)
	case reflect.Map:
		return &Shape{Kinds: Object, Keys: &Shape{Kinds: String}, Values: of(t.Elem(), within)}
	case reflect.Slice:
		return &Shape{Kinds: Array, Values: of(t.Elem(), within)}
	case reflect.String:
		return &Shape{Kinds: String}
	case reflect.Bool:
		return &Shape{Kinds: Boolean}
	case reflect.Int, reflect.Int64, reflect.Float64:
		return &Shape{Kinds: Number}
	default:
		return nil
	}
}

func ofStruct(t reflect.Type, within []reflect.Type) *Shape {
	object := &Shape{Kinds: Object, Fields: map[string]Field{}}
	isNested := slices.Contains(within, t)
	for _, f := range reflect.VisibleFields(t) {
		name, option, _ := strings.Cut(f.Tag.Get("json"), ",")
		if name == "" || name == "-" || isNested && f.Type == reflect.PointerTo(t) {
			continue
		}
		field := Field{Shape: of(f.Type, append(slices.Clone(within), t)), Optional: option != ""}
		if field.Shape != nil {
			field.narrow(f, option)
		}
		object.Fields[name] = field
	}
	return object
}

// narrow applies a field's tags to the shape that was just made for it.
func (s *Shape) narrow(f reflect.StructField, option string) {
	switch kind := f.Type.Kind(); {
	case kind == reflect.Pointer && option == "":
		s.Kinds |= Null
	case kind == reflect.Bool:
		s.NonEmpty = option == "omitzero"
	case kind == reflect.String || kind == reflect.Slice || kind == reflect.Map:
		s.NonEmpty = option == "omitempty"
	}
	s.Unordered = f.Tag.Get("unordered")
	if words := f.Tag.Get("words"); words != "" {
		s.Words = strings.Split(words, ",")
	}
	if keys := f.Tag.Get("keys"); keys != "" {
		s.Fields = map[string]Field{}
		for key := range strings.SplitSeq(keys, ",") {
			s.Fields[key] = Field{Shape: s.Values, Optional: true}
		}
	}
}

// Schema is a JSON Schema.
type Schema struct {
	Dialect string `json:"$schema,omitempty"`
	// Type is a name, or a list of them.
	Type       any                `json:"type,omitzero"`
	Enum       []string           `json:"enum,omitempty"`
	Properties map[string]*Schema `json:"properties,omitzero"`
	Required   []string           `json:"required,omitempty"`
	// Additional is false or a *Schema.
	Additional any     `json:"additionalProperties,omitzero"`
	Items      *Schema `json:"items,omitzero"`
	MinItems   int     `json:"minItems,omitzero"`
	MinLength  int     `json:"minLength,omitzero"`
}

// Schema describes the JSON values that have the shape.
func (s *Shape) Schema() *Schema {
	if s == nil {
		return &Schema{}
	}
	var types []string
	for i, name := range []string{"null", "boolean", "number", "string", "array", "object"} {
		if s.Kinds&(1<<i) != 0 {
			types = append(types, name)
		}
	}
	schema := &Schema{Type: types, Enum: s.Words}
	if len(types) == 1 {
		schema.Type = types[0]
	}
	switch {
	case s.NonEmpty && s.Kinds == Array:
		schema.MinItems = 1
	case s.NonEmpty && s.Kinds == String:
		schema.MinLength = 1
	}
	switch {
	case s.Fields != nil:
		schema.describeFields(s)
	case s.Kinds&Object != 0:
		schema.Additional = s.Values.Schema()
	case s.Kinds&Array != 0:
		schema.Items = s.Values.Schema()
	}
	return schema
}

func (schema *Schema) describeFields(s *Shape) {
	schema.Properties = map[string]*Schema{}
	schema.Additional = false
	for _, name := range s.Names() {
		schema.Properties[name] = s.Fields[name].Schema()
		if !s.Fields[name].Optional {
			schema.Required = append(schema.Required, name)
		}
	}
}
