package eval

import (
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
