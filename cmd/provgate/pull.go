package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/cmd/provgate/internal/images"
	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/oci"
)

const parallelPlatforms = 8

// pullFlags say what to take from an image's registry.
type pullFlags struct{ noPull, trustUnsigned bool }

func (f *pullFlags) addFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.noPull, "no-pull", false, "for an image, take no evidence from its registry")
	cmd.Flags().BoolVar(&f.trustUnsigned, "trust-unsigned", false,
		"for an image, attach the unsigned SBOMs and reports that lie beside it as your own")
}

func (f *pullFlags) checkPull(t *target) error {
	switch {
	case f.trustUnsigned && f.noPull:
		return errors.New("--trust-unsigned has no effect with --no-pull; leave out one of them")
	case f.trustUnsigned && t.reference == nil:
		return errors.New("--trust-unsigned is for an image's name, such as registry.example.org/shop/app:1.0")
	}
	return nil
}

// pull adds to the files the evidence in a resolved image's registry that is not stored yet, and lists what it skips.
func (f *pullFlags) pull(cmd *cobra.Command, t *target, b backend, files []engine.Attachment) ([]engine.Attachment, error) {
	if t.reference == nil {
		return files, nil
	}
	if f.noPull && t.image == nil {
		printLines(cmd.ErrOrStderr(), "Note: ", "the registry was not asked, so the image's platforms are told apart "+
			"only if an earlier scan or publish stored them.")
		return files, nil
	}
	image, err := t.open(cmd)
	if err != nil {
		return nil, err
	}
	stored, err := b.evidenceIDs(cmd.Context(), t.artifact)
	if err != nil {
		return nil, err
	}
	pulled, err := image.Pull(cmd.Context(), images.PullOptions{
		TrustUnsigned: f.trustUnsigned,
		Stored:        stored,
		LargestBlob:   b.attachmentLimit(),
		NeedsIndex:    len(files) > 0,
		OnlyIndex:     f.noPull,
	})
	if err != nil {
		return nil, err
	}
	for _, skipped := range pulled.Skipped {
		printLines(cmd.ErrOrStderr(), "Skipped ", strings.Join(strings.Fields(skipped), " "))
	}
	if !f.noPull {
		fmt.Fprintf(cmd.ErrOrStderr(), "From the registry: %d new, %d stored before, %d skipped\n",
			len(pulled.New), pulled.Known, len(pulled.Skipped))
	}
	return slices.Concat(files, pulled.Index, pulled.New), warnOfPlatformsOwn(cmd, b, t.artifact, pulled.Platforms)
}

// warnOfPlatformsOwn points out evidence that was published for a platform's digest, which a scan of the index never sees.
func warnOfPlatformsOwn(cmd *cobra.Command, b backend, index attest.Artifact, platforms []oci.Platform) error {
	counts := make([]int, len(platforms))
	var calls errgroup.Group
	calls.SetLimit(parallelPlatforms)
	for i, platform := range platforms {
		calls.Go(func() (err error) {
			own := index
			// The index's version may be its digest, which no other digest can have.
			own.Version = platform.Digest.String()
			if own.Digest, err = attest.ParseDigest(platform.Digest.String()); err != nil {
				return err
			}
			ids, err := b.evidenceIDs(cmd.Context(), own)
			counts[i] = len(ids)
			return err
		})
	}
	err := calls.Wait()
	for i, platform := range platforms {
		if counts[i] > 0 {
			printLines(cmd.ErrOrStderr(), "warning: ", fmt.Sprintf(
				"%s has evidence stored under its own digest, %s, which does not count here; scan that digest too",
				report.Plain(platform.Name), platform.Digest))
		}
	}
	return err
}
