package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/signer"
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
