package yamlx

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Leaf is a value that is no mapping, under the keys that lead to it.
type Leaf struct {
	Position
	// Key is those keys joined by dots. It is empty if the document itself is no mapping.
	Key string
	// Value is as it was written. It is empty for a list.
	Value  string
	IsList bool
}

// Flatten returns the leaves of all of a file's documents, but for the null ones. Of two with one key, the later wins.
func Flatten(file string, data []byte, limits Limits) ([]Leaf, error) {
	roots, fault := Parse(file, data, limits)
	if fault != nil {
		return nil, fault
	}
	var leaves []Leaf
	for _, root := range roots {
		d := NewDecoder(file, root)
		leaves = d.appendLeaves(leaves, root, "")
		if len(d.Errors) > 0 {
			return nil, d.Errors[0]
		}
	}
	return leaves, nil
}

func (d *Decoder) appendLeaves(leaves []Leaf, node *yaml.Node, key string) []Leaf {
	node = resolve(node)
	if isNull(node) {
		return leaves
	}
	if node.Kind != yaml.MappingNode {
		at := Position{File: d.root.File, Line: node.Line, Column: node.Column}
		return append(leaves, Leaf{Position: at, Key: key, Value: node.Value, IsList: node.Kind == yaml.SequenceNode})
	}
	own, sources := d.split(node)
	for _, source := range slices.Backward(sources) {
		leaves = d.appendLeaves(leaves, source, key)
	}
	for _, p := range own {
		leaves = d.appendLeaves(leaves, p.value, strings.TrimPrefix(key+"."+p.key.Value, "."))
	}
	return leaves
}
