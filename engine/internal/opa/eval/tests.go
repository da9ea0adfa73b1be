package eval

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/storage/inmem"
	"github.com/open-policy-agent/opa/v1/tester"
)

// TestResult is the outcome of one test_ rule.
type TestResult struct {
	File, Name string
	// Failure is empty for a test that passed.
	Failure string
	Printed []string
}

// RunTests runs the test_ rules in modules, given as source by file, under a scan's restrictions.
func RunTests(ctx context.Context, sources map[string]string, timeout time.Duration) ([]TestResult, error) {
	modules := map[string]*ast.Module{}
	for file, source := range sources {
		module, err := parse(file, source, true)
		if err != nil {
			return nil, err
		}
		modules[file] = module
	}
	finished, err := tester.NewRunner().SetCompiler(NewCompiler()).SetStore(inmem.New()).SetModules(modules).
		RaiseBuiltinErrors(true).CapturePrintOutput(true).SetTimeout(timeout).RunTests(ctx, nil)
	if err != nil {
		return nil, err
	}
	var results []TestResult
	for r := range finished {
		result := TestResult{File: r.Location.File, Name: r.Name}
		switch {
		case r.Skip:
			continue
		case r.Error != nil:
			result.Failure = r.Error.Error()
		case r.Fail:
			result.Failure = fmt.Sprintf("the rule on line %d is not true", r.Location.Row)
		}
		for line := range strings.Lines(string(r.Output)) {
			result.Printed = append(result.Printed, strings.TrimSuffix(line, "\n"))
		}
		results = append(results, result)
	}
	return results, nil
}
