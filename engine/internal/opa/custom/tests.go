package custom

import (
	"maps"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/internal/opa/eval"
)

// TestRuns groups Rego tests with the modules that they run against. All are given as source by file.
//
// That is one run of everything, unless several modules are checks in one package, such as main. Then each test file
// has a run of its own, in which x_test.rego sees x.rego alone of those.
func TestRuns(tests, modules map[string]string) ([]map[string]string, error) {
	parsed := map[string]*ast.Module{}
	all := maps.Clone(modules)
	maps.Copy(all, tests)
	for _, file := range slices.Sorted(maps.Keys(all)) {
		var err error
		if parsed[file], err = eval.ParseModule(file, all[file]); err != nil {
			return nil, err
		}
	}
	others := slices.Collect(maps.Values(parsed))
	for file := range modules {
		all[file] = apply(all[file], unindexed(parsed[file], others))
	}
	rivals := rivalsAmong(modules, parsed)
	if len(rivals) == 0 {
		return []map[string]string{all}, nil
	}
	var runs []map[string]string
	for _, test := range slices.Sorted(maps.Keys(tests)) {
		if !hasTests(parsed[test]) {
			continue
		}
		subject := test[:len(test)-len("_test.rego")] + ".rego"
		run := maps.Clone(all)
		maps.DeleteFunc(run, func(file, _ string) bool {
			if _, isTest := tests[file]; isTest {
				return file != test && hasTests(parsed[file])
			}
			// A test of the package as a whole sees all of it, as in conftest.
			seesAll := !rivals[subject] && parsed[test].Package.Equal(parsed[file].Package)
			return rivals[file] && file != subject && !seesAll
		})
		runs = append(runs, run)
	}
	return runs, nil
}

// rivalsAmong finds the checks that share their package with another.
func rivalsAmong(modules map[string]string, parsed map[string]*ast.Module) map[string]bool {
	byPackage := map[string][]string{}
	for file := range modules {
		isOutput := func(rule *ast.Rule) bool { return slices.Contains(outputs, ruleName(rule)) }
		if module := parsed[file]; slices.ContainsFunc(module.Rules, isOutput) {
			byPackage[module.Package.String()] = append(byPackage[module.Package.String()], file)
		}
	}
	rivals := map[string]bool{}
	for _, files := range byPackage {
		for i := 0; len(files) > 1 && i < len(files); i++ {
			rivals[files[i]] = true
		}
	}
	return rivals
}

func hasTests(module *ast.Module) bool {
	return slices.ContainsFunc(
		module.Rules,
		func(rule *ast.Rule) bool { return strings.HasPrefix(ruleName(rule), "test_") },
	)
}
