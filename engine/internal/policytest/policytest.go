// Package policytest runs the tests that lie beside policies.
package policytest

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/opa/custom"
	"github.com/provgate/provgate/engine/internal/opa/eval"
	"github.com/provgate/provgate/engine/internal/support/files"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/internal/yamlx"
)

// Result is the outcome of one YAML case or one Rego test.
type Result struct {
	File, Name string
	Failure    string
	Printed    []string
}

// Limits bound the files of tests, and each test's run.
type Limits struct {
	Intake     intake.Limits
	Evaluation time.Duration
}

// Run runs the *_test.yaml and *_test.rego files below root against a set.
// A test that cannot be read is an error, not a result.
func Run(ctx context.Context, set *policy.Set, root string, limits Limits) ([]Result, error) {
	names, err := files.Find(root, func(name string) bool { return files.IsTest(name) || isRegoTest(name) })
	if err != nil {
		return nil, err
	}
	var results []Result
	regoTests := map[string]string{}
	for _, name := range names {
		data, err := files.Read(name, limits.Intake.Bytes)
		if err == nil {
			data, err = text.DecodeLines(data)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		if isRegoTest(name) {
			regoTests[name] = string(data)
			continue
		}
		ran, err := runCases(ctx, set, name, data, limits)
		if err != nil {
			return nil, err
		}
		results = append(results, ran...)
	}
	if len(regoTests) == 0 {
		return results, nil
	}
	ran, err := runRegoTests(ctx, regoTests, set.Modules(), limits)
	return append(results, ran...), err
}

func runRegoTests(
	ctx context.Context,
	tests, modules map[string]string,
	limits Limits,
) (results []Result, _ error) {
	runs, err := custom.TestRuns(tests, modules)
	if err != nil {
		return nil, err
	}
	for _, sources := range runs {
		ran, err := eval.RunTests(ctx, sources, limits.Evaluation)
		if err != nil {
			return results, err
		}
		for _, result := range ran {
			// A test inside a module is in each run that has the module.
			isRepeat := func(r Result) bool { return r.File == result.File && r.Name == result.Name }
			if len(runs) == 1 || !slices.ContainsFunc(results, isRepeat) {
				results = append(results, Result(result))
			}
		}
	}
	return results, nil
}

func isRegoTest(name string) bool { return strings.HasSuffix(strings.ToLower(name), "_test.rego") }

func runCases(ctx context.Context, set *policy.Set, file string, data []byte, limits Limits) ([]Result, error) {
	roots, fault := yamlx.Parse(file, data, yamlx.Limits{Bytes: limits.Intake.Bytes, Depth: limits.Intake.Depth})
	if fault != nil {
		return nil, cmp.Or(yamlx.Join(yamlx.MisplacedSpaces(file, data, []*yamlx.Error{fault})), error(fault))
	}
	var results []Result
	for _, root := range roots {
		var document struct {
			Tests []testCase `json:"tests" spec:"required"`
		}
		d := yamlx.NewDecoder(file, root)
		d.Decode(root, &document, "a test file")
		for i := 0; i < len(document.Tests) && len(d.Errors) == 0; i++ {
			run := caseRun{testCase: &document.Tests[i], Decoder: d, file: file, limits: limits}
			results = append(results, run.run(ctx, set))
		}
		if err := yamlx.Join(d.Errors); err != nil {
			return nil, cmp.Or(yamlx.Join(yamlx.MisplacedSpaces(file, data, d.Errors)), err)
		}
	}
	return results, nil
}
