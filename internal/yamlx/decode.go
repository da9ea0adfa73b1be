package yamlx

import (
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/provgate/provgate/internal/text"
)

// Shorthand is a struct that may be written as one scalar, which then fills the field it returns.
type Shorthand interface{ Shorthand() *string }

// OneOrMore is a list that may be written as its only item.
type OneOrMore []string

// Decoder decodes the nodes of one document and gathers every fault.
type Decoder struct {
	Errors []*Error
	// Warnings are about what decodes, but is probably not meant.
	Warnings []*Error

	root  Position
	nodes map[any]*yaml.Node // by the address of the decoded value
}

// NewDecoder starts on the document at root.
func NewDecoder(file string, root *yaml.Node) *Decoder {
	return &Decoder{root: Position{file, root.Line, root.Column}, nodes: map[any]*yaml.Node{}}
}

// Decode fills the struct that into points to. Errors call it what.
func (d *Decoder) Decode(node *yaml.Node, into any, what string) {
	d.value(node, reflect.ValueOf(into).Elem(), what)
}

// Position is where the value at this address was written, or else where its document starts.
func (d *Decoder) Position(address any) Position {
	if node, ok := d.nodes[address]; ok {
		return Position{d.root.File, node.Line, node.Column}
	}
	return d.root
}

// Errorf records a fault in the value at this address.
func (d *Decoder) Errorf(address any, format string, args ...any) {
	d.Errors = append(d.Errors, &Error{d.Position(address), fmt.Sprintf(format, args...)})
}

// Warnf records a doubt about the value at this address.
func (d *Decoder) Warnf(address any, format string, args ...any) {
	d.Warnings = append(d.Warnings, &Error{Position: d.Position(address), Message: fmt.Sprintf(format, args...)})
}

func (d *Decoder) warn(node *yaml.Node, format string, args ...any) {
	at := Position{File: d.root.File, Line: node.Line, Column: node.Column}
	d.Warnings = append(d.Warnings, &Error{Position: at, Message: fmt.Sprintf(format, args...)})
}

func (d *Decoder) fail(node *yaml.Node, format string, args ...any) {
	d.Errors = append(d.Errors, &Error{Position{d.root.File, node.Line, node.Column}, fmt.Sprintf(format, args...)})
}

func (d *Decoder) value(node *yaml.Node, v reflect.Value, what string) {
	node = resolve(node)
	address := v.Addr().Interface()
	d.nodes[address] = node
	switch target := address.(type) {
	case *yaml.Node:
		*target = *node
		return
	case *json.RawMessage:
		*target = d.toJSON(node)
		return
	case Shorthand:
		if node.Kind == yaml.ScalarNode {
			d.value(node, reflect.ValueOf(target.Shorthand()).Elem(), what)
			return
		}
	case *OneOrMore:
		if node.Kind == yaml.ScalarNode {
			node = &yaml.Node{Kind: yaml.SequenceNode, Content: []*yaml.Node{node}}
		}
	case encoding.TextUnmarshaler:
		if d.expect(node, yaml.ScalarNode, what) {
			if err := target.UnmarshalText([]byte(node.Value)); err != nil {
				d.fail(node, "%s: %v", what, err)
			}
		}
		return
	}
	switch v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		d.value(node, v.Elem(), what)
	case reflect.Struct:
		d.object(node, v, what)
	case reflect.Map:
		d.mapping(node, v, what)
	case reflect.Slice:
		d.list(node, v, what)
	default:
		d.scalar(node, v, what)
	}
}

func (d *Decoder) expect(node *yaml.Node, kind yaml.Kind, what string) bool {
	if node.Kind != kind {
		names := map[yaml.Kind]string{yaml.ScalarNode: "a single value", yaml.SequenceNode: "a list", yaml.MappingNode: "a mapping"}
		d.fail(node, "%s must be %s, not %s", what, names[kind], names[node.Kind])
	}
	return node.Kind == kind
}

func (d *Decoder) scalar(node *yaml.Node, v reflect.Value, what string) {
	if !d.expect(node, yaml.ScalarNode, what) {
		return
	}
	switch v.Kind() {
	case reflect.Bool:
		if !strings.EqualFold(node.Value, "true") && !strings.EqualFold(node.Value, "false") {
			d.fail(node, "%s must be true or false, not %q", what, node.Value)
		}
		v.SetBool(strings.EqualFold(node.Value, "true"))
	case reflect.Int:
		n, err := strconv.ParseInt(node.Value, 10, 32)
		if err != nil {
			d.fail(node, "%s must be a whole number, not %q", what, node.Value)
		}
		v.SetInt(n)
	case reflect.Float64:
		n, err := strconv.ParseFloat(node.Value, 64)
		if err != nil || !json.Valid([]byte(node.Value)) {
			d.fail(node, "%s must be a number, not %q", what, node.Value)
		}
		v.SetFloat(n)
	default:
		v.SetString(node.Value)
	}
}

func (d *Decoder) list(node *yaml.Node, v reflect.Value, what string) {
	if !d.expect(node, yaml.SequenceNode, what) {
		return
	}
	v.Set(reflect.MakeSlice(v.Type(), len(node.Content), len(node.Content)))
	for i, item := range node.Content {
		if isNull(resolve(item)) {
			d.fail(item, "%s has an empty entry", what)
			d.nodes[v.Index(i).Addr().Interface()] = item
			continue
		}
		d.value(item, v.Index(i), "an entry of "+what)
	}
}

func (d *Decoder) mapping(node *yaml.Node, v reflect.Value, what string) {
	if !d.expect(node, yaml.MappingNode, what) {
		return
	}
	v.Set(reflect.MakeMap(v.Type()))
	for _, pair := range d.pairs(node) {
		item := reflect.New(v.Type().Elem()).Elem()
		d.value(pair.value, item, what+"."+pair.key.Value)
		v.SetMapIndex(reflect.ValueOf(pair.key.Value), item)
	}
}

func (d *Decoder) object(node *yaml.Node, v reflect.Value, what string) {
	if !d.expect(node, yaml.MappingNode, what) {
		return
	}
	fields := fieldsOf(v.Type())
	names := make([]string, len(fields))
	for i, f := range fields {
		names[i] = f.name
	}
	given := map[string]bool{}
	for _, pair := range d.pairs(node) {
		i := slices.Index(names, pair.key.Value)
		if i < 0 {
			suggestion := text.Suggest(pair.key.Value, names)
			d.fail(pair.key, "unknown field %q in %s%s", pair.key.Value, what, suggestion)
			// A misspelt field is one fault, not also a missing one.
			if quoted := strings.Split(suggestion, `"`); len(quoted) > 1 {
				given[quoted[1]] = true
			}
			continue
		}
		given[names[i]] = true
		d.field(pair, v.FieldByIndex(fields[i].Index), fields[i])
	}
	for _, f := range fields {
		if f.required && !given[f.name] {
			d.fail(node, "%s needs the field %q%s", what, f.name, choices(f))
		}
	}
}

func (d *Decoder) field(p pair, v reflect.Value, f field) {
	node := p.value
	if f.required && isNull(resolve(node)) {
		d.fail(p.key, "%s must not be empty%s", f.name, choices(f))
		return
	}
	if !f.required && d.blank(p, v, f) {
		return
	}
	if !f.prose && !hasFields(f.Type) {
		d.warnUnseen(node)
	}
	before := len(d.Errors)
	d.value(node, v, f.name)
	switch {
	case len(d.Errors) > before:
	case f.required && (v.Kind() == reflect.String || v.Kind() == reflect.Slice) && v.Len() == 0:
		d.fail(node, "%s must not be empty", f.name)
	case f.enum != nil && v.Kind() == reflect.Slice:
		for i := range v.Len() {
			d.choice(v.Index(i), f)
		}
	case f.enum != nil:
		d.choice(v, f)
	}
}

func (d *Decoder) choice(v reflect.Value, f field) {
	i := slices.IndexFunc(f.enum, func(option string) bool { return strings.EqualFold(option, v.String()) })
	if i < 0 {
		d.Errorf(v.Addr().Interface(), "%s cannot be %q%s", f.name, v.String(), choices(f))
		return
	}
	v.SetString(f.enum[i])
}

func choices(f field) string {
	if f.enum == nil {
		return ""
	}
	return "; use one of: " + strings.Join(f.enum, ", ")
}
