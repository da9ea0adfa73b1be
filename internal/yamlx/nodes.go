package yamlx

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

type pair struct{ key, value *yaml.Node }

// pairs lists a mapping's entries, with merged ones after those that override them.
func (d *Decoder) pairs(node *yaml.Node) []pair {
	all, sources := d.split(node)
	seen := map[string]bool{}
	for _, p := range all {
		seen[p.key.Value] = true
	}
	for _, source := range sources {
		for _, p := range d.pairs(source) {
			if !seen[p.key.Value] {
				seen[p.key.Value] = true
				all = append(all, p)
			}
		}
	}
	return all
}

// split returns a mapping's own entries, and the mappings that it merges, of which the first wins.
func (d *Decoder) split(node *yaml.Node) (own []pair, sources []*yaml.Node) {
	seen := map[string]*yaml.Node{}
	for i := 0; i+1 < len(node.Content); i += 2 {
		key := resolve(node.Content[i])
		value := node.Content[i+1]
		switch first := seen[key.Value]; {
		case !d.expect(key, yaml.ScalarNode, "a key"):
		case key.ShortTag() == "!!merge":
			sources = append(sources, d.merged(resolve(value))...)
		case first != nil:
			d.fail(key, "duplicate key %q; it is also on line %d", key.Value, first.Line)
		default:
			seen[key.Value] = key
			own = append(own, pair{key: key, value: value})
		}
	}
	return own, sources
}

func (d *Decoder) merged(node *yaml.Node) (sources []*yaml.Node) {
	written := []*yaml.Node{node}
	if node.Kind == yaml.SequenceNode {
		written = node.Content
	}
	for _, source := range written {
		if source = resolve(source); !isNull(source) && d.expect(source, yaml.MappingNode, "what << merges") {
			sources = append(sources, source)
		}
	}
	return sources
}

// toJSON converts free-form YAML. Keys are sorted, and numbers keep every digit.
func (d *Decoder) toJSON(node *yaml.Node) json.RawMessage {
	var parts []string
	switch node = resolve(node); node.Kind {
	case yaml.SequenceNode:
		for _, item := range node.Content {
			parts = append(parts, string(d.toJSON(item)))
		}
		return json.RawMessage("[" + strings.Join(parts, ",") + "]")
	case yaml.MappingNode:
		values := map[string]*yaml.Node{}
		for _, p := range d.pairs(node) {
			values[p.key.Value] = p.value
		}
		for _, key := range slices.Sorted(maps.Keys(values)) {
			parts = append(parts, quote(key)+":"+string(d.toJSON(values[key])))
		}
		return json.RawMessage("{" + strings.Join(parts, ",") + "}")
	default:
		return json.RawMessage(scalarJSON(node))
	}
}

func scalarJSON(node *yaml.Node) string {
	switch node.ShortTag() {
	case "!!null":
		return "null"
	case "!!bool":
		if value := strings.ToLower(node.Value); value == "true" || value == "false" {
			return value
		}
	case "!!int", "!!float":
		if json.Valid([]byte(node.Value)) {
			return node.Value
		}
		// Left as text, .5 or 1_000 would compare above every number in Rego.
		var number float64
		if node.Decode(&number) == nil {
			if encoded, err := json.Marshal(number); err == nil {
				return string(encoded)
			}
		}
	}
	return quote(node.Value)
}

func quote(s string) string {
	encoded, _ := json.Marshal(s) //nolint:errchkjson // A string always encodes.
	return string(encoded)
}

// TextPosition is where a line and column of the multi-line string at this address are in the file.
func (d *Decoder) TextPosition(address any, line, column int) Position {
	at := d.Position(address)
	if node := d.nodes[address]; node != nil && node.Style&yaml.LiteralStyle != 0 {
		at.Line += line
		at.Column = column
	}
	return at
}
