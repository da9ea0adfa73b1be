package eval_test

import (
	"strings"
	"testing"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/util"
	"pgregory.net/rapid"

	"github.com/provgate/provgate/engine/internal/opa/eval"
	h "github.com/provgate/provgate/internal/harness"
)

// anyJSON draws a valid document with awkward spellings, and no repeated key.
func anyJSON(t *rapid.T, depth int) string {
	scalars := []string{
		`null`, `true`, `false`, `0`, `-1.50`, `12345678901234567890123`, `1e3`,
		`""`, `"a"`, `"\u0061"`, `"\\u0061"`, `"é"`, `"\ud800"`, "\"\xff\"", `"\"\\"`,
	}
	shape := rapid.SampledFrom([]string{"scalar", "list", "object"}).Draw(t, "shape")
	if shape == "scalar" || depth == 0 {
		return rapid.SampledFrom(scalars).Draw(t, "scalar")
	}
	keys := []string{`"a"`, `"a "`, `"ab"`, `"B"`, `""`, `"z"`, `"\u0063"`, `"é"`}
	var items, members []string
	for _, key := range rapid.SliceOfNDistinct(rapid.SampledFrom(keys), 0, 4, rapid.ID).Draw(t, "keys") {
		value := anyJSON(t, depth-1)
		items = append(items, value)
		members = append(members, key+": "+value)
	}
	if shape == "list" {
		return "[" + strings.Join(items, ",") + "]"
	}
	return "{" + strings.Join(members, ",\n") + "}"
}

func TestParseGivesWhatStockOPAReads(t *testing.T) {
	h.Property(t, func(t *rapid.T) {
		document := []byte(anyJSON(t, 4))
		var native any
		if err := util.UnmarshalJSON(document, &native); err != nil {
			t.Fatal(err)
		}
		want := ast.MustInterfaceToValue(native).String()
		if got := h.Must(eval.Parse(document)).String(); got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
		if _, err := eval.Parse(document[:len(document)-1]); err == nil && strings.ContainsAny(string(document[:1]), `[{"`) {
			t.Fatal("it took a document that is cut short")
		}
	})
}
