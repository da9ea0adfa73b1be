package policies_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/policy"
	h "github.com/provgate/provgate/internal/harness"
)

var expectation = regexp.MustCompile(`\bresult: (PASSED|FAILED)`)

// expectedResults returns the results that a folder's tests expect of their gates.
func expectedResults(t *testing.T, dir string) (results []string) {
	for _, file := range h.Files(t, dir) {
		if strings.HasSuffix(file, "_test.yaml") {
			for _, match := range expectation.FindAllSubmatch(h.Must(os.ReadFile(file)), -1) {
				results = append(results, string(match[1]))
			}
		}
	}
	slices.Sort(results)
	return slices.Compact(results)
}

func TestTheStarterPackAndEveryExample(t *testing.T) {
	for _, dir := range append(h.Must(filepath.Glob("examples/*")), "starter") {
		t.Run(dir, func(t *testing.T) {
			set, err := policy.Load(dir, policy.Limits{})
			h.OK(t, err)
			h.Equal(t, set.Warnings(), nil)
			results, err := engine.RunPolicyTests(t.Context(), set, dir)
			h.OK(t, err)
			h.Equal(t, expectedResults(t, dir), []string{"FAILED", "PASSED"})
			h.Equal(t, len(results) >= 2, true)
			for _, result := range results {
				if result.Failure != "" {
					t.Errorf("%s: %s", result.Name, result.Failure)
				}
			}
		})
	}
}
