package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// An optimisation is measured against a build in which edits have undone it, so that the product needs no switch.
type optimisation struct {
	name  string
	trial trial
	edits []edit
}

type edit struct{ file, old, plain string }

func (b *bench) withoutEach(ctx context.Context, w *workload, names string) error {
	chosen, err := choose(names)
	if err != nil {
		return err
	}
	with, err := b.build(ctx, optimisation{name: "provgate"})
	if err != nil {
		return err
	}
	fmt.Println("| Optimisation | Measure | With it | Without it, times that |\n|---|---|---|---|")
	for _, o := range chosen {
		without, err := b.build(ctx, o)
		var figure, ratio float64
		if err == nil {
			figure, ratio, err = o.trial.run(ctx, w, [2]*bench{with, without})
		}
		if err != nil {
			return fmt.Errorf("%s: %w", o.name, err)
		}
		fmt.Printf("| %s | %s | %.1f | %.2f |\n", o.name, o.trial.what, figure, ratio)
	}
	return nil
}

func choose(names string) (chosen []optimisation, _ error) {
	if names == "all" {
		return optimisations, nil
	}
	for name := range strings.SplitSeq(names, ",") {
		i := slices.IndexFunc(optimisations, func(o optimisation) bool { return o.name == name })
		if i < 0 {
			return nil, fmt.Errorf("there is no optimisation %q; docs/performance.md lists them", name)
		}
		chosen = append(chosen, optimisations[i])
	}
	return chosen, nil
}

// build compiles the source in the working folder without an optimisation, and returns the bench for that program.
func (b *bench) build(ctx context.Context, o optimisation) (*bench, error) {
	variant := *b
	variant.provgate = filepath.Join(b.dir, o.name)
	overlay, err := writeOverlay(".", b.dir, o.edits)
	if err == nil {
		_, err = output(ctx, 0, "go", "build", "-ldflags", "-s -w", "-overlay", overlay, "-o", variant.provgate, "./cmd/provgate")
	}
	return &variant, err
}

// writeOverlay puts edited copies of the source under root in dir, and returns the file for go build's -overlay.
func writeOverlay(root, dir string, edits []edit) (string, error) {
	dir, err := os.MkdirTemp(dir, "overlay")
	if err != nil {
		return "", err
	}
	overlay := struct{ Replace map[string]string }{map[string]string{}}
	for i, e := range edits {
		original := filepath.Join(root, e.file)
		source, err := os.ReadFile(cmp.Or(overlay.Replace[original], original))
		if err != nil {
			return "", err
		}
		if n := strings.Count(string(source), e.old); n != 1 {
			return "", fmt.Errorf("%s holds %q %d times, not once; update the edit in cmd/bench/optimisations.go", e.file, e.old, n)
		}
		overlay.Replace[original] = filepath.Join(dir, fmt.Sprint(i))
		if err := os.WriteFile(overlay.Replace[original], []byte(strings.Replace(string(source), e.old, e.plain, 1)), 0o600); err != nil {
			return "", err
		}
	}
	file := filepath.Join(dir, "overlay.json")
	encoded, err := json.Marshal(overlay)
	return file, errors.Join(err, os.WriteFile(file, encoded, 0o600))
}
