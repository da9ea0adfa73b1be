package eval

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/internal/jsonx"
)

// Parse turns JSON into the value that stock OPA makes of it, with every digit of its numbers.
// Equal strings share one term, which keeps cached inputs small.
func Parse(data []byte) (*ast.Term, error) {
	p := parser{dec: jsonx.NewDecoder(data), strings: map[string]*ast.Term{}}
	return p.term()
}

type parser struct {
	dec     *jsonx.Decoder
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

func (p parser) until(end jsonx.Kind) ([]*ast.Term, error) {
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

// appendJSON writes a value as stock OPA does, without making Go's maps of it first.
func appendJSON(out []byte, value ast.Value) (_ []byte, err error) {
	switch v := value.(type) {
	case ast.String:
		if !strings.ContainsFunc(string(v), mayNeedEscape) {
			return append(append(append(out, '"'), v...), '"'), nil
		}
	case ast.Null, ast.Boolean:
		return append(out, v.String()...), nil
	case *ast.Array:
		out = append(out, '[')
		for i := 0; i < v.Len() && err == nil; i++ {
			out, err = appendJSON(withComma(out, i), v.Elem(i).Value)
		}
		return append(out, ']'), err
	case ast.Object:
		if keys := v.Keys(); !slices.ContainsFunc(keys, isNoString) {
			return appendObject(out, v, keys)
		}
	}
	return appendAsOPA(out, value)
}

func mayNeedEscape(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }

func isNoString(term *ast.Term) bool {
	_, isString := term.Value.(ast.String)
	return !isString
}

func withComma(out []byte, position int) []byte {
	if position == 0 {
		return out
	}
	return append(out, ',')
}

// appendObject takes the keys in order.
func appendObject(out []byte, object ast.Object, keys []*ast.Term) (_ []byte, err error) {
	out = append(out, '{')
	for i := 0; i < len(keys) && err == nil; i++ {
		if out, err = appendJSON(withComma(out, i), keys[i].Value); err == nil {
			out, err = appendJSON(append(out, ':'), object.Get(keys[i]).Value)
		}
	}
	return append(out, '}'), err
}

func appendAsOPA(out []byte, value ast.Value) ([]byte, error) {
	native, err := ast.JSON(value)
	if err != nil {
		return nil, err
	}
	buffer := bytes.NewBuffer(out)
	encoder := json.NewEncoder(buffer)
	encoder.SetEscapeHTML(false)
	err = encoder.Encode(native)
	return bytes.TrimSuffix(buffer.Bytes(), []byte("\n")), err
}
