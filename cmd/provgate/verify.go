package main

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/text"
)

type verifyFlags struct {
	places
	artifactFlags
	format                tableFormat
	gate, maxAge, summary string
	keys, manifests       []string
	current, pin          bool
}

func verifyCommand() *cobra.Command {
	var f verifyFlags
	cmd := &cobra.Command{
		Use:   "verify (PURL (--file PATH | --digest ALG:HEX) | IMAGE | --manifests FILE) --gate NAME",
		Short: "Ask whether an artifact has a pass that still stands; judge and store nothing",
		Example: `  provgate verify pkg:npm/shop@2.1.0 --file shop-2.1.0.tgz --gate release --max-age 30d
  provgate verify pkg:npm/shop@2.1.0 --file shop-2.1.0.tgz --gate release --summary summary.json --key provgate.pub.pem
  provgate verify registry.example.org/shop/app:1.0 --gate release --key provgate.pub.pem
  helm template shop ./chart | provgate verify --manifests - --gate release --pin > pinned.yaml`,
		RunE: f.run,
	}
	f.places.addFlags(cmd, "policies", "data", "config", "server")
	f.artifactFlags.addFlags(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.gate, "gate", "", "the gate's `NAME`")
	flags.StringVar(&f.maxAge, "max-age", "", "accept no verdict older than this `DURATION`, such as 12h or 30d")
	flags.BoolVar(&f.current, "current", false, "accept only a verdict on today's policies and evidence")
	f.format.addChoices(cmd, "text", "json")
	flags.StringVar(&f.summary, "summary", "", "check this signed summary `FILE` instead, with no store or server")
	flags.StringArrayVar(&f.keys, "key", nil,
		"check --summary, or the verdict beside an image, with this public key `FILE`; repeat it for retired keys")
	flags.StringArrayVar(&f.manifests, "manifests", nil,
		"ask about every image in this `FILE` of rendered Kubernetes manifests, or - for standard input; may be repeated")
	flags.BoolVar(&f.pin, "pin", false, "print the --manifests with digests, and only if every image has a pass")
	// So that a scan's command line works as it is.
	_ = flags.MarkHidden("repository")
	return cmd
}

func (f *verifyFlags) run(cmd *cobra.Command, args []string) error {
	if len(f.manifests) > 0 {
		return f.runOnManifests(cmd, args)
	}
	if f.pin {
		return errors.New("--pin is for --manifests FILE")
	}
	if err := arguments(artifactArgument)(cmd, args); err != nil {
		return err
	}
	t, err := f.target(args[0])
	if err != nil {
		return err
	}
	req, err := f.request(cmd)
	if err != nil {
		return err
	}
	ask, err := f.asker(cmd, t.reference != nil)
	if err != nil {
		return err
	}
	standing, err := ask(t, &req)
	if err != nil {
		return err
	}
	if err := f.print(cmd.OutOrStdout(), req, standing); err != nil {
		return err
	}
	if !standing.Stands {
		return errNegative
	}
	return nil
}

func (f *verifyFlags) request(cmd *cobra.Command) (req engine.VerifyRequest, _ error) {
	req.Gate = f.gate
	req.RequireCurrent = f.current
	// An empty one is an error too, since it is likely a variable that was not set.
	if cmd.Flags().Changed("max-age") {
		var most policy.Duration
		if err := most.UnmarshalText([]byte(f.maxAge)); err != nil {
			return req, fmt.Errorf("--max-age: %w", err)
		}
		req.MaxAge = time.Duration(most)
	}
	if f.gate == "" {
		return req, errors.New("the gate is missing; give --gate NAME")
	}
	return req, nil
}

// asker answers for a target, and sets the request's artifact. It is safe for concurrent use.
type asker func(*target, *engine.VerifyRequest) (engine.Standing, error)

func (f *verifyFlags) asker(cmd *cobra.Command, ofImages bool) (asker, error) {
	if cmd.Flags().Changed("summary") || len(f.keys) > 0 {
		return f.offlineAsker(cmd, ofImages)
	}
	b, err := f.backend(cmd, false)
	if _, isLocal := b.(local); isLocal && err == nil {
		f.noteStarterPack(cmd)
	}
	return func(t *target, req *engine.VerifyRequest) (_ engine.Standing, err error) {
		if req.Artifact, err = t.resolve(cmd, b); err != nil {
			return engine.Standing{}, err
		}
		return b.verify(cmd.Context(), *req)
	}, err
}

func headline(stands bool) string {
	if stands {
		return "STANDS"
	}
	return "DOES NOT STAND"
}

func (f *verifyFlags) print(w io.Writer, req engine.VerifyRequest, s engine.Standing) error {
	if f.format.name == "json" {
		return printJSON(w, s)
	}
	fmt.Fprintf(w, "%s  %s  gate %s", headline(s.Stands), text.ReadablePurl(req.Artifact), report.Plain(req.Gate))
	if s.Result != nil && s.TimeVerified != nil {
		fmt.Fprintf(w, ": %s at %s", report.Plain(*s.Result), s.TimeVerified.UTC().Format(time.RFC3339))
	}
	fmt.Fprintln(w)
	for _, reason := range s.Reasons {
		fmt.Fprintf(w, "  x %s\n", report.Plain(reason))
	}
	// A rebuilt file has another digest, and so no verdict.
	if s.Result == nil && f.file != "" {
		fmt.Fprintf(w, "    The file's digest is %s.\n", req.Artifact.Digest)
	}
	if s.Stands && s.ValidUntil != nil {
		fmt.Fprintf(w, "  ~ It rests on a waiver, and so ends at %s\n", s.ValidUntil.UTC().Format(time.RFC3339))
	}
	if s.Stands && s.Current != nil && !*s.Current {
		fmt.Fprintln(w, "  ! It is not current: the policies, the evidence or another gate's verdict have changed since. --current says which.")
	}
	if s.SummaryURI != nil {
		fmt.Fprintf(w, "\nSigned verdict: %s\n", report.Plain(*s.SummaryURI))
	}
	return nil
}
