package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/text"
)

type withdrawFlags struct {
	places
	request engine.WithdrawRequest
}

func withdrawCommand() *cobra.Command {
	var f withdrawFlags
	cmd := &cobra.Command{
		Use:   "withdraw URI --reason TEXT [--undo]",
		Short: "Set wrong evidence aside, or recall a pass; nothing is deleted",
		Example: "  provgate withdraw /packages/npm/shop/2.1.0/sha256:HEX/attestations/fs:local/ID " +
			"--reason 'the SBOM of another service'",
		Args: arguments("the URI of the evidence or the verdict, which list prints,"),
		RunE: f.run,
	}
	f.addFlags(cmd, "policies", "data", "config", "server")
	cmd.Flags().StringVar(&f.request.Reason, "reason", "", "the `TEXT` that is signed, and shown with later verdicts")
	cmd.Flags().BoolVar(&f.request.Undo, "undo", false, "bring the evidence back, or lift the recall")
	return cmd
}

func (f *withdrawFlags) run(cmd *cobra.Command, args []string) (err error) {
	req := f.request
	if req.Target, err = attest.ParseLocation(strings.TrimSpace(args[0])); err != nil {
		return err
	}
	if strings.TrimSpace(req.Reason) == "" {
		return errors.New("the reason is missing; give --reason TEXT, which is signed and shown with later verdicts")
	}
	b, err := f.backend(cmd, true)
	if err != nil {
		return err
	}
	done, err := b.withdraw(cmd.Context(), req)
	if err == nil {
		printWithdrawal(cmd.OutOrStdout(), req, done)
	}
	return err
}

func printWithdrawal(w io.Writer, req engine.WithdrawRequest, done withdrawn) {
	a := text.ReadablePurl(req.Target.Artifact)
	var outcome string
	switch {
	case done.Gate == "" && req.Undo:
		outcome = fmt.Sprintf("RESTORED  The evidence about %s counts again, from the next scan.", a)
	case done.Gate == "":
		outcome = fmt.Sprintf("WITHDRAWN  No policy reads this evidence about %s, or any copy of it. "+
			"If a pass judged it, that no longer stands. Scan again.", a)
	case req.Undo && len(done.OtherRecalls) == 0:
		outcome = fmt.Sprintf("RESTORED  The recall of %s at gate %s is lifted. If it was scanned meanwhile, scan again.",
			a, done.Gate)
	case req.Undo:
		outcome = fmt.Sprintf("RESTORED  This recall is lifted, but %s still fails gate %s.", a, done.Gate)
	default:
		outcome = fmt.Sprintf("RECALLED  %s fails gate %s, and no pass that relied on that stands, until this is undone.",
			a, done.Gate)
		outcome += "\nThat is only for this package and " + req.Target.Artifact.Digest.String() + "."
		if fleet.IsImage(a) {
			outcome += "\nA pass that was pushed stays in the registry until the next `provgate scan IMAGE --push` at that gate."
		}
	}
	printLines(w, "", outcome)
	printLines(w, "Also under recall: ", strings.Join(done.OtherRecalls, "\n"))
	if done.Gate == "" {
		printLines(w, "Its type: ", report.Plain(done.TargetType))
	}
	printLines(w, "Signed record: ", done.URI)
	if !req.Undo {
		printLines(w, "", "To take this back, run the command again with --undo.")
	}
}
