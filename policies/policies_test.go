package policies_test

import (
	"path/filepath"
	"testing"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/policy"
	h "github.com/provgate/provgate/internal/harness"
)

func TestTheStarterPackAndEveryExample(t *testing.T) {
	for _, dir := range append(h.Must(filepath.Glob("examples/*")), "starter") {
		t.Run(dir, func(t *testing.T) {
			set, err := policy.Load(dir, policy.Limits{})
			h.OK(t, err)
			h.Equal(t, set.Warnings(), nil)
			results, err := engine.RunPolicyTests(t.Context(), set, dir)
			h.OK(t, err)
			if len(results) < 2 {
				t.Error("it needs a test that passes its gate and one that fails it")
			}
			for _, result := range results {
				if result.Failure != "" {
					t.Errorf("%s: %s", result.Name, result.Failure)
				}
			}
		})
	}
}
