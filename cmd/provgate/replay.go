package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/internal/memfs"
	"github.com/provgate/provgate/internal/text"
)

// errRowsChange is for a pack that reproduces, and that other policies judge otherwise.
var errRowsChange = fmt.Errorf("rows would change: %w", errNegative)

// replayer has what each pack is checked with.
type replayer struct {
	cmd  *cobra.Command
	keys []signer.PublicKey
	// other is nil unless the rows are to be compared.
	other *policy.Set
}

func replayCommand() *cobra.Command {
	var keyFiles []string
	var otherPolicies string
	cmd := &cobra.Command{
		Use: "replay PACK --key PUBLIC.pem", Short: "Check an audit pack's signatures and digests, and reproduce its verdict",
		Example: `  provgate replay audit-pack --key provgate.pub.pem
  provgate replay audit-pack.tar.gz --key provgate.pub.pem --policies new-policies
  provgate replay folder-of-packs --key provgate.pub.pem`,
		Args: arguments("the audit pack's folder"),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			r := replayer{cmd: cmd}
			if r.keys, err = readPublicKeys(keyFiles); err != nil {
				return err
			}
			if otherPolicies != "" {
				if r.other, err = policy.Load(otherPolicies, policy.Limits{}); err != nil {
					return err
				}
				warnOfPolicies(cmd, r.other)
			}
			if packs := packsIn(args[0]); len(packs) > 0 {
				return r.replayEach(packs)
			}
			return r.replay(args[0], true)
		},
	}
	cmd.Flags().StringArrayVar(&keyFiles, "key", nil, "the public key `FILE`, from 'provgate key public' or GET /public-key; repeat it for retired keys")
	cmd.Flags().StringVar(&otherPolicies, "policies", "", "also show which rows would change under the policies at this `PATH`")
	return cmd
}

// packsIn returns every folder and archive in a folder, unless that has a file of a pack itself.
func packsIn(dir string) (packs []string) {
	entries, _ := os.ReadDir(dir) // Then it is taken for one pack, which gives the error.
	for _, entry := range entries {
		name := strings.ToLower(entry.Name())
		info, err := os.Stat(filepath.Join(dir, entry.Name()))
		switch {
		case name != "readme.txt" && slices.Contains(signedEntries, name):
			return nil
		case strings.HasPrefix(name, "."):
		case err != nil, info.IsDir(), strings.HasSuffix(name, ".tar.gz"), strings.HasSuffix(name, ".tgz"):
			packs = append(packs, filepath.Join(dir, entry.Name()))
		}
	}
	return packs
}

// replayEach goes on past a pack that fails, and ends as the worst of them does.
func (r replayer) replayEach(packs []string) error {
	var changed, differing, unreadable int
	for _, pack := range packs {
		switch err := r.replay(pack, false); {
		case errors.Is(err, errRowsChange):
			changed++
		case errors.Is(err, errNegative):
			differing++
		case err != nil:
			unreadable++
			printLines(r.cmd.OutOrStdout(), "NOT READ  ", pack+": "+err.Error())
		}
		if err := r.cmd.Context().Err(); err != nil {
			return err
		}
	}
	outcome := "reproduced"
	if r.other != nil {
		outcome = fmt.Sprintf("reproduced; rows would change in %d", changed)
	}
	fmt.Fprintf(r.cmd.OutOrStdout(), "\n%d of %s %s.\n", len(packs)-differing-unreadable, text.Counted(len(packs), "pack"), outcome)
	switch {
	case unreadable > 0:
		return fmt.Errorf("%s could not be read", text.Counted(unreadable, "pack"))
	case differing+changed > 0:
		return errNegative
	}
	return nil
}

func openPack(path string) (fs.FS, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return os.DirFS(path), nil
	}
	var pack engine.Pack
	data, err := readAtMost(path, largestTransfer)
	if err == nil {
		pack, err = engine.ReadPack(data)
	}
	if err != nil {
		return nil, fmt.Errorf("%s is not a folder that --pack wrote, or a pack's .tar.gz: %w", path, err)
	}
	// People archive a pack's folder more often than its content.
	var folders []string
	for name := range pack {
		if folder, isSummary := strings.CutSuffix("./"+name, "/"+summaryFile); isSummary {
			folders = append(folders, strings.TrimPrefix(folder, "./"))
		}
	}
	if len(folders) > 1 {
		return nil, fmt.Errorf("%s holds several packs; unpack it, and give the folder", path)
	}
	return fs.Sub(memfs.Of(pack), append(folders, ".")[0])
}

func (r replayer) replay(path string, isAlone bool) error {
	pack, err := openPack(path)
	if err != nil {
		return err
	}
	stdout := r.cmd.OutOrStdout()
	replayed, err := engine.Replay(r.cmd.Context(), pack, r.keys...)
	if link := new(*engine.BrokenLinkError); errors.As(err, link) {
		if !isAlone {
			err = fmt.Errorf("%s: %w", path, err)
		}
		printLines(stdout, "NOT REPRODUCED  ", err.Error())
		return errNegative
	} else if err != nil {
		return err
	}
	v := replayed.Verdict
	fmt.Fprintf(stdout, "REPRODUCED  %s  %s  gate %s: %s\n", v.Result, text.ReadablePurl(v.Artifact), report.Plain(v.Gate), v.Tally())
	if isAlone {
		fmt.Fprintf(stdout, "The artifact is %s. Both signatures and every digest hold.\n", v.Artifact.Digest)
	}
	if isAlone && v.Result == report.Passed {
		fmt.Fprintln(stdout, "That proves a past verdict. To see whether the pass still stands, use `provgate verify`.")
	}
	if r.other == nil {
		return nil
	}
	other, err := replayed.Under(r.cmd.Context(), r.other)
	if err != nil {
		return err
	}
	fmt.Fprintln(stdout)
	if changes, err := report.WriteChanges(stdout, v, other); err != nil || changes == 0 {
		return err
	}
	return errRowsChange
}
