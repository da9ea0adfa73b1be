package engine_test

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/policy"
	h "github.com/provgate/provgate/internal/harness"
)

const ownEvidence = "predicateTypes: [urn:t], signedBy: anyone"

func TestAScanADryRunAndStockOPAAgree(t *testing.T) {
	const fails = "error"
	for _, c := range []struct{ rules, result, printed string }{
		{`allow if { print("ratio", 1 / input.predicate.zero); true }`, passed, "ratio <undefined>"},
		{`allow if print(lower(input.predicate.list))`, passed, "<undefined>"},
		{"deny contains 1 if {\n\tprint(\"a\",\n\t\tinput.predicate.list[0]); input.predicate.zero == 0\n}", failed, "a pkg:a"},
		{`deny contains x if some x in [y | some y in input.predicate.list; print(to_number(y), startswith(y, "p"))]`, failed, "<undefined> true"},
		{`allow if { every y in input.predicate.list { print("é", to_number(y)) } }`, passed, "é <undefined>"},
		{"allow if {\n\tx := input.predicate.list\n\t(print(1 / 0)) # why\n\tprint(x) with input as 1\n}", passed, `["pkg:a"]`},
		{`deny contains "print(1)" if startswith(input.predicate.list[0], "pkg:")`, failed, ""},
		{`deny contains 1 if (endswith(input.predicate.list[0], "b"))`, passed, ""},
		{"startswith(a, _) := a\ndeny contains 1 if startswith(input.predicate.list, 1)", failed, ""},
		{`deny contains 1 if { print("before"); 1 / input.predicate.zero }`, fails, "before"},
		{`deny contains 1 if startswith(input.predicate.list, "pkg:")`, fails, ""},
		{`deny contains 1 if { x := input.predicate.zero; endswith(x, "0") }`, fails, ""},
		{`deny contains 1 if glob.match("pkg:*", [":"], input.predicate.list)`, fails, ""},
		{`deny contains 1 if strings.any_prefix_match(input.predicate.zero, ["0"])`, fails, ""},
		{`deny contains 1 if strings.any_suffix_match(input.predicate.zero, ["0"])`, fails, ""},
		{"deny contains 1 if bad(input.predicate.zero)\nbad(x) if startswith(x, `0`)", fails, ""},
	} {
		t.Run(c.rules, func(t *testing.T) {
			t.Parallel()
			r := h.New(t, h.Gate("release")+h.Rego("r", ownEvidence, c.rules))
			r.Attach(h.Statement(h.Shop, "urn:t", `{"zero":0,"list":["pkg:a"]}`))
			var printed []string
			var pack engine.Pack
			dry, dryErr := r.Scan(t.Context(), engine.ScanRequest{
				Artifact: h.Shop, Gate: "release", DryRun: true,
				Print:  func(line string) { printed = append(printed, line) },
				OnPack: func(p engine.Pack) { pack = p },
			})
			h.Contains(t, strings.Join(printed, "\n"), c.printed)
			if c.result != fails {
				h.SameJSON(t, h.JSON(dry.Rows), h.JSON(r.Expect(c.result).Rows))
				h.StockReplay(t, h.Unpack(t, pack), c.result, h.JSON(dry.Rows))
				return
			}
			_, err := r.TryScan("release")
			h.Contains(t, err, "Rego/r", "policies.yaml:")
			h.Equal(t, fmt.Sprint(dryErr), err.Error())
			stock := exec.CommandContext(t.Context(), h.Tool(t, "opa"), strings.Fields(engine.ReplayCommand)[1:]...)
			stock.Dir = h.Unpack(t, pack)
			out, _ := stock.Output()
			h.Contains(t, out, `"errors"`, "eval_")
		})
	}
}

func TestChecksThatShareAPackageStayApart(t *testing.T) {
	check := func(name, files string) string { return h.Doc("Rego", name, "{"+ownEvidence+", "+files+"}") }
	dir := h.Write(
		t,
		t.TempDir(),
		"p.yaml",
		h.Gate("release")+check("a", "file: a.rego, libraries: [lib_a.rego]")+
			check("b", "file: b.rego, libraries: [lib_b.rego, more.rego]")+check("c", "file: c.rego")+check("d", "file: d.rego"),
		"a.rego",
		"package main\nimport data.lib\ndefault mine := `a`\ndeny contains $\"{data.main.mine} {lib.name}\" if true",
		"b.rego",
		"package main\ndefault mine := `b`\ndeny contains concat(` `, [mine, data[\"lib\"].name]) if print(data.lib.name)",
		"more.rego",
		"package main\nviolation contains `more` if mine == `b`",
		"c.rego",
		"package main\nwarn contains `only c` if true",
		"d.rego",
		"package main.mine\n\nallow if 1 / input.predicate.n > 0",
		"lib_a.rego",
		"package lib\nname := `one`",
		"lib_b.rego",
		"package lib\nname := `two`",
	)
	r := h.New(t, h.Deny("pkg:npm/a")).Attach(h.Statement(h.Shop, "urn:t", `{"n":1}`))
	r.Engine = h.Must(r.WithPolicies(h.Must(policy.Load(dir, policy.Limits{}))))
	var got []string
	for _, row := range r.Expect(failed).Rows {
		found := row.Findings()
		got = append(got, fmt.Sprint(row.Policy(), " ", row.State(), found.Violations, found.Warnings))
	}
	h.Equal(t, got, []string{
		"Rego/a unsatisfied[{ a one}] []",
		"Rego/b unsatisfied[{ b two} { more}] []",
		"Rego/c warned[] [{ only c}]",
		"Rego/d satisfied[] []",
	})
	_, err := r.Attach(h.Statement(h.Shop, "urn:t", `{"n":0}`)).TryScan("release")
	h.Contains(t, err, "in policy Rego/d: ", "d.rego:3: ", "divide by zero")
}

func TestATestSeesItsOwnOfSeveralMainModules(t *testing.T) {
	files := []string{"p.yaml", h.Gate("release")}
	for _, name := range []string{"a", "b"} {
		files[1] += h.Doc("Rego", name, "{"+ownEvidence+", file: "+name+".rego}")
		files = append(files,
			name+".rego", "package main\nname := `"+name+"`\ndeny contains name if input.predicate.bad",
			name+"_test.rego", "package main\ntest_it if deny == {`"+name+"`} with input as data.fixtures.bad")
	}
	dir := h.Write(
		t,
		t.TempDir(),
		append(files, "fixtures_test.rego", "package fixtures\nbad := {`predicate`: {`bad`: true}}")...)
	results := h.Must(engine.RunPolicyTests(t.Context(), h.Must(policy.Load(dir, policy.Limits{})), dir))
	h.Equal(t, len(results), 2)
	h.Equal(t, results[0].Failure+results[1].Failure, "")
}
