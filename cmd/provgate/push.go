package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/cmd/provgate/internal/images"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
)

// pushFlags say whether and how a verdict goes back to the image's registry.
type pushFlags struct {
	push       bool
	pushFormat string
}

func (f *pushFlags) addFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.push, "push", false,
		"put a PASSED verdict beside the image, in place of the gate's earlier ones; a failure removes those")
	cmd.Flags().StringVar(&f.pushFormat, "push-format", "",
		"bundle or legacy (default: legacy if the image has only cosign's legacy tags)")
	formats := cobra.FixedCompletions([]string{images.FormatBundle, images.FormatLegacy}, cobra.ShellCompDirectiveNoFileComp)
	_ = cmd.RegisterFlagCompletionFunc("push-format", formats)
}

func (f *pushFlags) checkPush(t *target, dryRun bool) error {
	switch {
	case f.pushFormat != "" && f.pushFormat != images.FormatBundle && f.pushFormat != images.FormatLegacy:
		return fmt.Errorf("there is no --push-format %q; use bundle or legacy", f.pushFormat)
	case f.pushFormat != "" && !f.push:
		return errors.New("--push-format has no effect without --push; add that")
	case f.push && t.reference == nil:
		return errors.New("--push is for an image's name, such as registry.example.org/shop/app:1.0")
	case f.push && dryRun:
		return errors.New("a dry run signs no verdict to push; leave out --push or --dry-run")
	}
	return nil
}

// send never pushes a failure, since `cosign verify` accepts any bundle from the key, whatever it says.
func (f *pushFlags) send(cmd *cobra.Command, t *target, b backend, verdict report.Verdict) error {
	if !f.push {
		return nil
	}
	var summary []byte
	if verdict.Result == report.Passed {
		location, err := attest.ParseLocation(verdict.SummaryURI)
		if err == nil {
			summary, err = b.envelope(cmd.Context(), location)
		}
		if err != nil {
			return fmt.Errorf("the verdict is stored, but cannot be read for --push: %w", err)
		}
	}
	change, err := t.image.Replace(cmd.Context(), verdict.Gate, summary, f.pushFormat)
	stderr := cmd.ErrOrStderr()
	printLines(stderr, "warning: ", strings.Join(change.Warnings, "\n"))
	switch {
	case err != nil:
		return fmt.Errorf("the verdict is stored, but --push failed: %w", err)
	case summary != nil:
		fmt.Fprintf(stderr, "Pushed the verdict beside the image, in the %s format. ", change.Format)
	default:
		fmt.Fprint(stderr, "A failure is not pushed. ")
	}
	fmt.Fprintf(stderr, "Earlier verdicts of this gate removed: %d\n", change.Removed)
	return nil
}
