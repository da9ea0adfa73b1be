package engine

import (
	"context"

	"github.com/provgate/provgate/engine/internal/policytest"
	"github.com/provgate/provgate/engine/internal/support/heap"
	"github.com/provgate/provgate/engine/policy"
)

// TestResult is the outcome of one YAML case or one Rego test.
type TestResult struct {
	File, Name string
	// Failure is empty for a test that passed.
	Failure string
	// Printed holds the lines of print() calls.
	Printed []string
}

// RunPolicyTests runs the *_test.yaml and *_test.rego files below root against a set.
// A test that cannot be read is an error, not a result.
func RunPolicyTests(ctx context.Context, set *policy.Set, root string) ([]TestResult, error) {
	defaults := Limits{}.WithDefaults()
	ctx, end := heap.WithLimit(ctx, defaults.EvaluationMemory)
	defer end()
	results, err := policytest.Run(
		ctx,
		set,
		root,
		policytest.Limits{Intake: defaults.intake(), Evaluation: defaults.Evaluation},
	)
	return each(results, func(r policytest.Result) TestResult { return TestResult(r) }), err
}
