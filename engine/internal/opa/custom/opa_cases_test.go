package custom

import (
	"context"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/rego"
	"go.yaml.in/yaml/v3"

	"github.com/provgate/provgate/engine/internal/opa/shape"
	"github.com/provgate/provgate/engine/internal/opa/slips"
)

// opaCase is one of OPA's own conformance cases, which between them use every part of the language.
type opaCase struct {
	Note    string   `yaml:"note"`
	Modules []string `yaml:"modules"`
	Input   any      `yaml:"input"`
	Data    any      `yaml:"data"`
}

func opaCases(t *testing.T) (cases []opaCase) {
	dir, err := exec.CommandContext(t.Context(), "go", "list", "-m", "-f", "{{.Dir}}", "github.com/open-policy-agent/opa").
		Output()
	if err != nil {
		t.Fatal(err)
	}
	files, _ := filepath.Glob(filepath.Join(strings.TrimSpace(string(dir)), "v1/test/cases/testdata/v1/*/*.yaml"))
	for _, file := range files {
		var document struct {
			Cases []opaCase `yaml:"cases"`
		}
		if data, err := os.ReadFile(file); err == nil && yaml.Unmarshal(data, &document) == nil {
			cases = append(cases, document.Cases...)
		}
	}
	return cases
}

// evaluate returns a rule's value by OPA, "undefined" or "error".
func evaluate(ctx context.Context, compiler *ast.Compiler, path string, input ast.Value) string {
	results, err := rego.New(rego.Compiler(compiler), rego.Query(path), rego.ParsedInput(input)).Eval(ctx)
	switch {
	case err != nil:
		return "error"
	case len(results) == 0:
		return "undefined"
	}
	return ast.MustInterfaceToValue(results[0].Expressions[0].Value).String()
}

// Calling a rule silent that is not would keep a working policy from loading, and a rewrite must change no value.
func TestOPAsOwnCasesKeepTheirMeaning(t *testing.T) {
	checked := 0
	for _, c := range opaCases(t) {
		modules, faults := parseAll(c.Modules)
		input, err := ast.InterfaceToValue(c.Input)
		if faults != nil || err != nil || len(modules) == 0 {
			continue
		}
		compiler, faults := compileAll(modules)
		check := &Check{Name: "m", sources: c.Modules, modules: modules}
		if faults != nil || check.readReferences(compiler) != nil {
			continue
		}
		checked++
		t.Run(c.Note, func(t *testing.T) {
			checkRules(t, check, compiler, input)
		})
	}
	if checked < 1000 {
		t.Errorf("only %d cases were checked", checked)
	}
}

func checkRules(t *testing.T, check *Check, compiler *ast.Compiler, input ast.Value) {
	var moved []string
	for _, file := range check.Files(true)[1:] {
		moved = append(moved, file.Source)
	}
	modules, faults := parseAll(moved)
	if faults != nil {
		t.Fatal(faults, moved)
	}
	rewritten, faults := compileAll(modules)
	if faults != nil {
		t.Fatal(faults, moved)
	}
	checker := slips.New(compiler, shape.OfJSON(ast.NewTerm(input)))
	mayObject := map[string]bool{}
	alwaysAllows := map[string]bool{}
	for _, module := range check.compiled(compiler) {
		for _, rule := range module.Rules {
			if path := rule.Ref().GroundPrefix().String(); len(rule.Head.Args) == 0 && len(rule.Head.Ref()) == 1 {
				mayObject[path] = checker.MayObject(rule) || mayObject[path]
				alwaysAllows[path] = checker.AlwaysAllows(compiler.GetRulesExact(rule.Ref().GroundPrefix()))
			}
		}
	}
	for _, path := range slices.Sorted(maps.Keys(mayObject)) {
		want := evaluate(t.Context(), compiler, path, input)
		isSilent := slices.Contains([]string{"undefined", "error", "false", "[]", "{}"}, want)
		if alwaysAllows[path] && want != "true" && want != "error" {
			t.Errorf("%s is taken for true, and is %v:\n%s", path, want, check.sources)
		}
		if !mayObject[path] && !isSilent {
			t.Errorf("%s is taken for silent, and is %v:\n%s", path, want, check.sources)
		}
		got := evaluate(t.Context(), rewritten, "data.provgate.custom.m"+strings.TrimPrefix(path, "data"), input)
		if got != want && !strings.Contains(fmt.Sprint(check.sources), "rego.metadata.chain") {
			t.Errorf("%s is %v, and once rewritten %v:\n%s", path, want, got, moved)
		}
	}
}
