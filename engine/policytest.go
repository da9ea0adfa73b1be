package engine

import (
	"context"

	"github.com/provgate/provgate/engine/internal/policytest"
	"github.com/provgate/provgate/engine/policy"
)

// RunPolicyTests runs the *_test.yaml and *_test.rego files below root against a set.
// A test that cannot be read is an error, not a result.
func RunPolicyTests(ctx context.Context, set *policy.Set, root string) ([]TestResult, error) {
	return policytest.Run(ctx, set, root)
}
