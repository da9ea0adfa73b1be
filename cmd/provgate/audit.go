package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/internal/text"
)

func exportCommand() *cobra.Command {
	var where places
	var out string
	cmd := &cobra.Command{
		Use: "export SUMMARY-URI --out DIR", Short: "Write the audit pack of a past verdict",
		Example: "  provgate export /packages/npm/shop/2.1.0/sha256:HEX/attestations/fs:local/ID --out audit-pack",
		Args:    arguments("the summary's URI, which scan and list print,"),
		RunE: func(cmd *cobra.Command, args []string) error {
			summary, err := attest.ParseLocation(args[0])
			if err != nil {
				return err
			}
			if out == "" {
				return errors.New("the pack needs a folder; give --out DIR")
			}
			b, err := where.backend(cmd, false)
			if err != nil {
				return err
			}
			return exportTo(cmd, b, summary, out)
		},
	}
	where.addFlags(cmd, "policies", "data", "config", "server")
	cmd.Flags().StringVar(&out, "out", "", "the `DIR` to write to: new, empty, or holding an earlier pack")
	return cmd
}

func replayCommand() *cobra.Command {
	var keyFiles []string
	var otherPolicies string
	cmd := &cobra.Command{
		Use: "replay DIR --key PUBLIC.pem", Short: "Check an audit pack's signatures and digests, and reproduce its verdict",
		Example: `  provgate replay audit-pack --key provgate.pub.pem
  provgate replay audit-pack --key provgate.pub.pem --policies new-policies`,
		Args: arguments("the audit pack's folder"),
		RunE: func(cmd *cobra.Command, args []string) error { return replay(cmd, args[0], keyFiles, otherPolicies) },
	}
	cmd.Flags().StringArrayVar(&keyFiles, "key", nil, "the public key `FILE`, from 'provgate key public' or GET /public-key; repeat it for retired keys")
	cmd.Flags().StringVar(&otherPolicies, "policies", "", "also show which rows would change under the policies at this `PATH`")
	return cmd
}

func replay(cmd *cobra.Command, dir string, keyFiles []string, otherPolicies string) error {
	keys, err := readPublicKeys(keyFiles)
	if err != nil {
		return err
	}
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return fmt.Errorf("%s is not a folder; give the one that --pack wrote, or unpack a downloaded pack with tar -xzf", dir)
	}
	stdout := cmd.OutOrStdout()
	replayed, err := engine.Replay(cmd.Context(), os.DirFS(dir), keys...)
	if link := new(*engine.BrokenLinkError); errors.As(err, link) {
		printLines(stdout, "NOT REPRODUCED  ", err.Error())
		return errNegative
	} else if err != nil {
		return err
	}
	v := replayed.Verdict
	fmt.Fprintf(stdout, "REPRODUCED  %s  %s  gate %s: %s\n",
		v.Result, text.ReadablePurl(v.Artifact), report.Plain(v.Gate), v.Tally())
	fmt.Fprintf(stdout, "The artifact is %s. Both signatures and every digest hold.\n", v.Artifact.Digest)
	if v.Result == report.Passed {
		fmt.Fprintln(stdout, "That proves a past verdict. To see whether the pass still stands, use `provgate verify`.")
	}
	if otherPolicies == "" {
		return nil
	}
	set, err := policy.Load(otherPolicies, policy.Limits{})
	if err != nil {
		return err
	}
	warnOfPolicies(cmd, set)
	other, err := replayed.Under(cmd.Context(), set)
	if err != nil {
		return err
	}
	fmt.Fprintln(stdout)
	if changes, err := report.WriteChanges(stdout, v, other); err != nil || changes == 0 {
		return err
	}
	return errNegative
}

func readPublicKeys(files []string) (keys []signer.PublicKey, _ error) {
	if len(files) == 0 {
		return nil, errors.New("the public key is missing; give --key FILE, as written by `provgate key public` or GET /public-key")
	}
	for _, file := range files {
		data, err := os.ReadFile(file)
		if err != nil {
			return nil, unreadable("--key", file, err)
		}
		key, err := signer.ParsePublicKey(data)
		if err != nil {
			return nil, fmt.Errorf("--key %s: %w", file, err)
		}
		keys = append(keys, key)
	}
	return keys, nil
}
