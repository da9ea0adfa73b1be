package eval

import (
	"bytes"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/topdown"
)

func TestTheMemoAnswersAsOPAsOwnCacheDoes(t *testing.T) {
	var terms []*ast.Term
	for _, source := range []string{`1`, `1.0`, `"1"`, `[1]`, `{1}`, `{"a": 1}`, `[1, 2]`, `[2, 1]`, `null`, `data.a`, `"a"`, `2`, `3`} {
		terms = append(terms, ast.MustParseTerm(source))
	}
	for seed := range uint64(4) {
		random := rand.New(rand.NewPCG(seed, 0))
		ours := newMemo()
		theirs := topdown.NewVirtualCache()
		ref := make(ast.Ref, 4)
		// In the last run frames are few, so that the table grows.
		oneIn := []int{5, 50, 500, 20_000}[seed]
		for depth, step := 0, 0; step < 50_000; step++ {
			ref = ref[:1+random.IntN(4)]
			for i := range ref {
				ref[i] = terms[random.IntN(len(terms))]
			}
			value, isUndefined := ours.Get(ref)
			if want, wantUndefined := theirs.Get(ref); value != want || isUndefined != wantUndefined {
				t.Fatalf("seed %d, step %d: %v is %v, %v; want %v, %v", seed, step, ref, value, isUndefined, want, wantUndefined)
			}
			switch choice := random.IntN(oneIn); {
			case choice == 0:
				depth++
				ours.Push()
				theirs.Push()
			case choice == 1 && depth > 0:
				depth--
				ours.Pop()
				theirs.Pop()
			default:
				value = append(terms, nil)[random.IntN(len(terms)+1)]
				ours.Put(ref, value)
				theirs.Put(ref, value)
			}
		}
		if len(ours.Keys()) != len(theirs.Keys()) {
			t.Errorf("seed %d: it has %d keys, want %d", seed, len(ours.Keys()), len(theirs.Keys()))
		}
		ours.release()
	}
}

func TestAValueIsWrittenAsStockOPAWritesIt(t *testing.T) {
	for _, source := range []string{
		`{"b": [1, 1.50, 1e400, 9007199254740993, null, true], "a": {3, "x", [1]}, "": set(), "é": {}, "Z": []}`,
		`["<a&b>", "\u2028\u2029\u007f\u001b\b\f\n\t\"\\", "😀"]`,
		`{"k": {1: "one", "1.5": 2, [1]: 3}}`,
	} {
		term := ast.MustParseTerm(source)
		native, err := ast.JSON(term.Value)
		var want bytes.Buffer
		encoder := json.NewEncoder(&want)
		encoder.SetEscapeHTML(false)
		if err := errors.Join(err, encoder.Encode(native)); err != nil {
			t.Fatal(source, err)
		}
		if got, err := appendJSON(nil, term.Value); err != nil || string(got)+"\n" != want.String() {
			t.Errorf("\n got: %s, %v\nwant: %s", got, err, &want)
		}
	}
}
