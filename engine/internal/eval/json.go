package eval

import (
	"bytes"
	"fmt"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/internal/text"
)

// Parse turns JSON into the value that stock OPA makes of it, with every digit of its numbers.
// Equal strings share one term, which keeps cached inputs small.
func Parse(data []byte) (*ast.Term, error) {
	p := parser{jsontext.NewDecoder(bytes.NewBuffer(data), text.Lenient), map[string]*ast.Term{}}
	return p.term()
}

type parser struct {
	dec     *jsontext.Decoder
	strings map[string]*ast.Term
}

func (p parser) term() (*ast.Term, error) {
	token, err := p.dec.ReadToken()
	if err != nil {
		return nil, err
	}
	switch token.Kind() {
	case '"':
		s := token.String()
		if p.strings[s] == nil {
			p.strings[s] = ast.StringTerm(s)
		}
		return p.strings[s], nil
	case '0':
		return ast.NewTerm(ast.Number(token.String())), nil
	case 't', 'f':
		return ast.InternedTerm(token.Bool()), nil
	case '[':
		items, err := p.until(']')
		return ast.ArrayTerm(items...), err
	case '{':
		items, err := p.until('}')
		pairs := make([][2]*ast.Term, len(items)/2)
		for i := range pairs {
			pairs[i] = [2]*ast.Term{items[2*i], items[2*i+1]}
		}
		return ast.ObjectTerm(pairs...), err
	default:
		return ast.NullTerm(), nil
	}
}

func (p parser) until(end jsontext.Kind) ([]*ast.Term, error) {
	var items []*ast.Term
	for p.dec.PeekKind() != end {
		item, err := p.term()
		if err != nil {
			return nil, err
		}
		items = append(items, item)
	}
	_, err := p.dec.ReadToken()
	return items, err
}

// appendJSON writes a value as stock OPA does, with keys and sets in order.
func appendJSON(out []byte, value ast.Value) (_ []byte, err error) {
	var items []*ast.Term
	switch v := value.(type) {
	case ast.String:
		// The only error is for invalid UTF-8, which has been replaced.
		out, _ = jsontext.AppendQuote(out, string(v))
		return out, nil
	case ast.Number, ast.Boolean, ast.Null:
		return append(out, v.String()...), nil
	case ast.Object:
		return appendObject(out, v)
	case ast.Set:
		items = v.Slice()
	case *ast.Array:
		v.Foreach(func(item *ast.Term) { items = append(items, item) })
	default:
		return nil, fmt.Errorf("the result holds a %s, which is not JSON", ast.ValueName(value))
	}
	out = append(out, '[')
	for i := 0; i < len(items) && err == nil; i++ {
		if i > 0 {
			out = append(out, ',')
		}
		out, err = appendJSON(out, items[i].Value)
	}
	return append(out, ']'), err
}

func appendObject(out []byte, object ast.Object) ([]byte, error) {
	out = append(out, '{')
	err := object.Iter(func(key, value *ast.Term) (err error) {
		name, ok := key.Value.(ast.String)
		if !ok {
			return fmt.Errorf("the result has the key %s, which is not a string", key)
		}
		if out[len(out)-1] != '{' {
			out = append(out, ',')
		}
		out, _ = jsontext.AppendQuote(out, string(name))
		out, err = appendJSON(append(out, ':'), value.Value)
		return err
	})
	return append(out, '}'), err
}
