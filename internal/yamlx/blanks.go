package yamlx

import (
	"encoding/json"
	"reflect"

	"go.yaml.in/yaml/v3"

	"github.com/provgate/provgate/internal/text"
)

// blank handles an optional field that is written with nothing in it, as when its last entry was commented out.
// It reports whether the field is thereby dealt with.
func (d *Decoder) blank(p pair, v reflect.Value, f field) bool {
	node := resolve(p.value)
	isEmpty := node.Kind != yaml.ScalarNode && len(node.Content) == 0
	switch {
	case isList(f.Type) && isNull(node):
		v.Set(reflect.MakeSlice(f.Type, 0, 0))
		d.nodes[v.Addr().Interface()] = p.key
		d.warnEmpty(p.key, f)
	case isEmpty && !f.mayBeEmpty:
		d.warnEmpty(p.key, f)
	case f.prose:
	case isNull(node):
		d.warn(p.key, "%s has no value, so it counts as left out; give it one, or take it out", f.name)
	case node.Kind == yaml.ScalarNode && node.Value == "" && f.Type.Kind() == reflect.String:
		d.warn(p.key, "%s is empty, so it counts as left out; give it a value, or take it out", f.name)
	}
	return isNull(node)
}

func (d *Decoder) warnEmpty(key *yaml.Node, f field) {
	if f.empty != "" {
		d.warn(key, "%s is empty, so %s; give it an entry, or take it out", f.name, f.empty)
	}
}

func isList(t reflect.Type) bool {
	return t.Kind() == reflect.Slice && t != reflect.TypeFor[json.RawMessage]()
}

// warnUnseen points out characters that make a name differ from the one that it looks like.
func (d *Decoder) warnUnseen(node *yaml.Node) {
	node = resolve(node)
	if name := text.Unseen(node.Value); name != "" {
		d.warn(node, "%+.100q holds %s; retype it", node.Value, name)
	}
	for _, child := range node.Content {
		d.warnUnseen(child)
	}
}

// hasFields reports whether values of the type are decoded field by field, each under its own tags.
func hasFields(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Map:
		return hasFields(t.Elem())
	default:
		return t.Kind() == reflect.Struct
	}
}
