package jsonx_test

import (
	"strings"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/jsonx"
)

func TestTheCanonicalFormIsThatOfRFC8785(t *testing.T) {
	for name, c := range map[string]struct{ written, want string }{
		"order and spacing":     {written: `{ "b": [ {"y": 1, "x": null} ], "a": "\u0041" }`, want: `{"a":"A","b":[{"x":null,"y":1}]}`},
		"the RFC's own numbers": {written: `[333333333.33333329, 1E30, 4.50, 2e-3]`, want: `[333333333.3333333,1e+30,4.5,0.002]`},
		"longer than written":   {written: "[" + strings.Repeat("1e20,", 5000) + "0]", want: "[" + strings.Repeat("100000000000000000000,", 5000) + "0]"},
	} {
		t.Run(name, func(t *testing.T) {
			var got strings.Builder
			h.OK(t, jsonx.WriteCanonical(&got, []byte(c.written)))
			h.Equal(t, got.String(), c.want)
		})
	}
}

func TestInvalidJSONHasNoCanonicalForm(t *testing.T) {
	for _, written := range []string{``, `{"a":1`, `{} {}`} {
		var got strings.Builder
		h.Equal(t, jsonx.WriteCanonical(&got, []byte(written)) != nil, true)
		h.Equal(t, got.String(), "")
	}
}

func TestOnlyBracketsOutsideStringsCountAsDepth(t *testing.T) {
	for written, isTooDeep := range map[string]bool{
		`["[[["]`:      false,
		`["\"[[["]`:    false,
		`["\\\"[[["]`:  false,
		`["\\",[[0]]]`: true,
		`["",[[0]]]`:   true,
		`["[[[\`:       false,
	} {
		t.Run(written, func(t *testing.T) { h.Equal(t, jsonx.CheckShape([]byte(written), 2) != nil, isTooDeep) })
	}
}
