package main

import (
	"context"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"testing"
)

func TestEveryOptimisationCanBeUndoneAndHasItsFigure(t *testing.T) {
	root := must(filepath.Abs("../.."))
	page := string(must(os.ReadFile(filepath.Join(root, "docs/performance.md"))))
	for _, o := range optimisations {
		if !strings.Contains(page, "| `"+o.name+"` |") {
			t.Errorf("docs/performance.md has no row for %s", o.name)
		}
		overlay, err := writeOverlay(root, t.TempDir(), o.edits)
		if err != nil {
			t.Errorf("%s: %v", o.name, err)
			continue
		}
		for _, e := range o.edits {
			if path.Ext(e.file) != ".go" {
				continue
			}
			// Unlike go build, this compiles a main package without linking it.
			compile := exec.CommandContext(t.Context(), "go", "list", "-export", "-overlay", overlay, "./"+path.Dir(e.file))
			compile.Dir, compile.Env = root, append(os.Environ(), "CGO_ENABLED=0")
			if out, err := compile.CombinedOutput(); err != nil {
				t.Errorf("without %s: %v\n%s", o.name, err, out)
			}
		}
	}
}

func TestTheRatioIsTheMedianOfPairedRounds(t *testing.T) {
	figures := map[string][]float64{"with": {10, 40, 20}, "without": {20, 120, 10}}
	scripted := trial{rounds: 3, start: func(_ context.Context, _ *workload, b *bench) (round, func(), error) {
		return func() (float64, error) {
			figure := figures[b.provgate][0]
			figures[b.provgate] = figures[b.provgate][1:]
			return figure, nil
		}, func() {}, nil
	}}
	figure, ratio, err := scripted.run(t.Context(), nil, [2]*bench{{provgate: "with"}, {provgate: "without"}})
	if figure != 20 || ratio != 2 || err != nil {
		t.Errorf("got %g, %g and %v, want 20 and 2", figure, ratio, err)
	}
}
