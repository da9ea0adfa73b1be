package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
)

const summaryFile = "summary.dsse.json"

// The entries of a pack's folder, in order.
var (
	unsignedEntries = []string{"README.txt", "bundle.tar.gz", "input.json"}
	signedEntries   = []string{
		"README.txt",
		"attestations",
		"bundle.tar.gz",
		"input.json",
		"policy-scan.dsse.json",
		summaryFile,
	}
)

// checkPackFolder lets a pack replace an earlier pack, and nothing else. A dry run's does not replace a signed one.
func checkPackFolder(dir string, signed bool) error {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(entries) == 0 {
		return nil
	}
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	isForeign := func(name string) bool { return !slices.Contains(signedEntries, name) }
	isSigned := slices.Contains(names, summaryFile) && slices.Contains(names, "policy-scan.dsse.json")
	switch {
	case slices.Equal(names, unsignedEntries):
		return nil
	case !isSigned || slices.ContainsFunc(names, isForeign):
		return fmt.Errorf("%s holds something other than an audit pack; name a new folder", dir)
	case !signed:
		return fmt.Errorf("%s holds a signed audit pack, which a dry run does not replace; name a new folder", dir)
	}
	return nil
}

func exportTo(cmd *cobra.Command, b backend, summary attest.Location, dir string) error {
	if err := checkPackFolder(dir, true); err != nil {
		return err
	}
	if err := savePack(cmd.Context(), b, summary, dir); err != nil {
		return err
	}
	printLines(cmd.ErrOrStderr(), "Audit pack: ", dir)
	return nil
}

func savePack(ctx context.Context, b backend, summary attest.Location, dir string) error {
	pack, err := b.export(ctx, summary)
	if err != nil {
		return err
	}
	attestations := filepath.Join(dir, "attestations")
	if err := errors.Join(os.RemoveAll(attestations), os.MkdirAll(attestations, 0o750)); err != nil {
		return err
	}
	return writePack(pack, dir)
}

func writePack(pack engine.Pack, dir string) error {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	for name, data := range pack {
		local, err := filepath.Localize(name)
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, local), data, 0o644) //nolint:gosec // A pack is made to be handed on.
		}
		if err != nil {
			return err
		}
	}
	return nil
}
