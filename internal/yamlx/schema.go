package yamlx

import (
	"encoding"
	"encoding/json"
	"reflect"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

type field struct {
	reflect.StructField
	name                        string
	required, prose, mayBeEmpty bool
	empty                       string
	enum                        []string
}

func fieldsOf(t reflect.Type) []field {
	var fields []field
	for _, f := range reflect.VisibleFields(t) {
		name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		if f.Anonymous || !f.IsExported() || name == "" || name == "-" {
			continue
		}
		marks := strings.Split(f.Tag.Get("spec"), ",")
		entry := field{
			StructField: f,
			name:        name,
			required:    slices.Contains(marks, "required"),
			prose:       slices.Contains(marks, "prose"),
			mayBeEmpty:  slices.Contains(marks, "mayBeEmpty"),
			empty:       f.Tag.Get("empty"),
		}
		if options := f.Tag.Get("enum"); options != "" {
			entry.enum = strings.Split(options, ",")
		}
		fields = append(fields, entry)
	}
	return fields
}

// Schema is the part of JSON Schema that describes decoded types.
type Schema struct {
	Dialect     string             `json:"$schema,omitempty"`
	Description string             `json:"description,omitempty"`
	Type        []string           `json:"type,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Properties  map[string]*Schema `json:"properties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	// Additional is false or a *Schema.
	Additional any       `json:"additionalProperties,omitzero"`
	Items      *Schema   `json:"items,omitzero"`
	AllOf      []*Schema `json:"allOf,omitempty"`
	If         *Schema   `json:"if,omitzero"`
	Then       *Schema   `json:"then,omitzero"`
}

// SchemaOf describes the YAML that Decode accepts for a type.
func SchemaOf(t reflect.Type) *Schema {
	scalar := []string{"string", "number", "boolean"}
	switch reflect.New(t).Interface().(type) {
	case *json.RawMessage, *yaml.Node:
		return &Schema{}
	case encoding.TextUnmarshaler:
		return &Schema{Type: scalar}
	case *OneOrMore:
		return &Schema{Type: []string{"string", "array"}, Items: &Schema{Type: scalar}}
	case Shorthand:
		schema := objectSchema(t)
		schema.Type = append(schema.Type, "string")
		return schema
	}
	switch t.Kind() {
	case reflect.Pointer:
		return SchemaOf(t.Elem())
	case reflect.Struct:
		return objectSchema(t)
	case reflect.Map:
		return &Schema{Type: []string{"object"}, Additional: SchemaOf(t.Elem())}
	case reflect.Slice:
		return &Schema{Type: []string{"array"}, Items: SchemaOf(t.Elem())}
	case reflect.Bool:
		return &Schema{Type: []string{"boolean"}}
	case reflect.Int:
		return &Schema{Type: []string{"integer"}}
	case reflect.Float64:
		return &Schema{Type: []string{"number"}}
	default:
		return &Schema{Type: scalar}
	}
}

func objectSchema(t reflect.Type) *Schema {
	schema := &Schema{Type: []string{"object"}, Properties: map[string]*Schema{}, Additional: false}
	for _, f := range fieldsOf(t) {
		property := SchemaOf(f.Type)
		property.Description = f.Tag.Get("doc")
		if f.empty != "" {
			property.Description = strings.TrimSpace(property.Description + " If it is empty, " + f.empty + ".")
		}
		if property.Items != nil {
			property.Items.Enum = f.enum
		} else {
			property.Enum = f.enum
		}
		if f.required {
			schema.Required = append(schema.Required, f.name)
		}
		schema.Properties[f.name] = property
	}
	return schema
}
