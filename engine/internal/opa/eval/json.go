package eval

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"unicode/utf8"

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
	dec *jsonx.Decoder
	// strings is by what stands between the quotes.
	strings map[string]*ast.Term
	// open holds the items of every list and object that has not ended, and pairs is scratch space.
	open  []*ast.Term
	pairs [][2]*ast.Term
}

func (p *parser) term() (*ast.Term, error) {
	switch p.dec.PeekKind() {
	case '[':
		items, err := p.items(']')
		return ast.ArrayTerm(slices.Clone(items)...), err
	case '{':
		items, err := p.items('}')
		p.pairs = p.pairs[:0]
		for pair := range slices.Chunk(items, 2) {
			p.pairs = append(p.pairs, [2]*ast.Term(pair))
		}
		return ast.ObjectTerm(p.pairs...), err
	}
	written, err := p.dec.ReadValue()
	if err != nil {
		return nil, err
	}
	switch written.Kind() {
	case '"':
		return p.text(written), nil
	case '0':
		return ast.NewTerm(ast.Number(written)), nil
	case 't', 'f':
		return ast.InternedTerm(written.Kind() == 't'), nil
	default:
		return ast.NullTerm(), nil
	}
}

func (p *parser) text(quoted jsonx.Value) *ast.Term {
	inner := quoted[1 : len(quoted)-1]
	if term, ok := p.strings[string(inner)]; ok {
		return term
	}
	spelling := string(inner)
	value := spelling
	if strings.Contains(spelling, `\`) || !utf8.ValidString(spelling) {
		value = string(jsonx.Unquote(quoted))
	}
	term := ast.StringTerm(value)
	p.strings[spelling] = term
	return term
}

// items reads a list or an object. The result is good until the next read.
func (p *parser) items(end jsonx.Kind) ([]*ast.Term, error) {
	if _, err := p.dec.ReadToken(); err != nil {
		return nil, err
	}
	start := len(p.open)
	for p.dec.PeekKind() != end {
		item, err := p.term()
		if err != nil {
			return nil, err
		}
		p.open = append(p.open, item)
	}
	if _, err := p.dec.ReadToken(); err != nil {
		return nil, err
	}
	items := p.open[start:]
	p.open = p.open[:start]
	return items, nil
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
