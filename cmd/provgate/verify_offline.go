package main

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/internal/oci"
)

// offlineAsker answers from the summary in a file or beside an image, with no store.
func (f *verifyFlags) offlineAsker(cmd *cobra.Command, ofImages bool) (asker, error) {
	fromFile := cmd.Flags().Changed("summary")
	switch {
	case !fromFile && !ofImages:
		return nil, errors.New("--key is for --summary FILE, or an image; a store or a server goes by its own keys")
	case cmd.Flags().Changed("server") && fromFile:
		return nil, errors.New("--summary asks no server; leave out one of them")
	case cmd.Flags().Changed("server"):
		return nil, errors.New("--key checks the verdict in the registry, and asks no server; leave out one of them")
	case f.current:
		return nil, errors.New("a summary alone cannot tell whether it is current; leave out --current, or ask the server")
	}
	keys, err := readPublicKeys(f.keys)
	note := sync.OnceFunc(func() {
		printLines(cmd.ErrOrStderr(), "Note: ",
			"a summary alone cannot show a later failure, a withdrawal or a recall. To see those, ask the server.")
	})
	return func(t *target, req *engine.VerifyRequest) (engine.Standing, error) {
		standing, err := f.askOffline(cmd, t, req, keys)
		if err == nil {
			note()
		}
		return standing, err
	}, err
}

func (f *verifyFlags) askOffline(
	cmd *cobra.Command,
	t *target,
	req *engine.VerifyRequest,
	keys []signer.PublicKey,
) (none engine.Standing, _ error) {
	fromFile := cmd.Flags().Changed("summary")
	summaries, err := f.summaries(cmd, t, fromFile)
	if err != nil {
		return none, err
	}
	names, err := namesOf(cmd, t)
	if err != nil {
		return none, err
	}
	standing, err := bestAnswer(cmd, req, names, summaries, keys)
	if err != nil && fromFile {
		return none, fmt.Errorf("--summary %s: %w", f.summary, err)
	} else if err != nil {
		return none, fmt.Errorf("the verdict beside %s: %w", t.reference, err)
	}
	return standing, nil
}

func (f *verifyFlags) summaries(cmd *cobra.Command, t *target, fromFile bool) ([][]byte, error) {
	if !fromFile {
		image, err := t.open(cmd)
		if err != nil {
			return nil, err
		}
		return image.Verdicts(cmd.Context(), f.gate)
	}
	summary, err := readAtMost(f.summary, engine.Limits{}.WithDefaults().AttachmentSize+1)
	if err != nil {
		return nil, unreadable("--summary", f.summary, err)
	}
	return [][]byte{summary}, nil
}

// namesOf gives an image both of its names, since nobody is there to say which the verdict's server uses.
func namesOf(cmd *cobra.Command, t *target) (names []attest.Artifact, _ error) {
	if t.reference == nil {
		return []attest.Artifact{t.artifact}, nil
	}
	for _, naming := range []oci.Naming{oci.NamedOCI, oci.NamedDocker} {
		name, err := t.named(cmd, naming)
		if err != nil {
			return nil, err
		}
		names = append(names, name)
	}
	return names, nil
}

// bestAnswer is that of the newest verdict that the keys signed for the artifact. A file that is no summary counts
// only if there is none, so that a stranger's cannot hide it.
func bestAnswer(
	cmd *cobra.Command,
	req *engine.VerifyRequest,
	names []attest.Artifact,
	summaries [][]byte,
	keys []signer.PublicKey,
) (best engine.Standing, bestErr error) {
	req.Artifact = names[0]
	var misfits []string
	var noSummary error
	for _, summary := range summaries {
		for i, name := range names {
			asked := *req
			asked.Artifact = name
			answer, err := engine.VerifySummary(cmd.Context(), asked, summary, keys...)
			switch {
			case answer.TimeVerified != nil:
				if best.TimeVerified == nil || answer.TimeVerified.After(*best.TimeVerified) {
					best = answer
					bestErr = err
					req.Artifact = name
				}
			case errors.Is(err, engine.ErrInvalid):
				noSummary = err
			case err != nil:
				return engine.Standing{}, err
			case i == 0:
				misfits = append(misfits, answer.Reasons...)
			}
		}
	}
	switch {
	case best.TimeVerified != nil:
		return best, bestErr
	case len(summaries) == 0:
		misfits = []string{"The registry has no verdict of this gate for the image; a scan with --push puts a pass there"}
	}
	return engine.Standing{Reasons: slices.Compact(slices.Sorted(slices.Values(misfits)))}, noSummary
}
