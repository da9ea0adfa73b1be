package yamlx

import (
	"bytes"
	"fmt"
	"slices"

	"go.yaml.in/yaml/v3"
)

// ToJSON converts a file of one document. Every scalar stays the text that was written, as 1.10 and no do,
// but for null and for the values of typedKeys.
func ToJSON(data []byte, limits Limits, typedKeys []string) ([]byte, error) {
	roots, fault := Parse("", data, limits)
	if fault != nil {
		return nil, fault.byLine()
	}
	if len(roots) != 1 {
		return nil, fmt.Errorf("it holds %d documents; attach each as its own file", len(roots))
	}
	w := jsonWriter{Decoder: NewDecoder("", roots[0]), typedKeys: typedKeys}
	w.write(roots[0], false)
	if len(w.Errors) > 0 {
		return nil, w.Errors[0].byLine()
	}
	return w.out.Bytes(), nil
}

func (e *Error) byLine() error { return fmt.Errorf("line %d: %s", e.Line, e.Message) }

type jsonWriter struct {
	*Decoder
	typedKeys []string
	out       bytes.Buffer
}

func (w *jsonWriter) write(node *yaml.Node, isTyped bool) {
	switch node = resolve(node); {
	case node.Kind == yaml.SequenceNode:
		w.out.WriteByte('[')
		for i, item := range node.Content {
			w.separate(i)
			w.write(item, false)
		}
		w.out.WriteByte(']')
	case node.Kind == yaml.MappingNode:
		w.out.WriteByte('{')
		for i, p := range w.pairs(node) {
			w.separate(i)
			w.out.WriteString(quote(p.key.Value) + ":")
			w.write(p.value, slices.Contains(w.typedKeys, p.key.Value))
		}
		w.out.WriteByte('}')
	case isTyped || isNull(node):
		w.out.WriteString(scalarJSON(node))
	default:
		w.out.WriteString(quote(node.Value))
	}
}

func (w *jsonWriter) separate(position int) {
	if position > 0 {
		w.out.WriteByte(',')
	}
}
