package main

import (
	"cmp"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/fleet"
)

func diffCommand() *cobra.Command {
	var where places
	var format tableFormat
	cmd := &cobra.Command{
		Use:     "diff SUMMARY-URI SUMMARY-URI",
		Short:   "Show the rows, packages, licences and findings in which two verdicts differ",
		Example: "  provgate diff /packages/npm/shop/2.0.0/sha256:HEX/attestations/fs:local/ID /packages/npm/shop/2.1.0/sha256:HEX/attestations/fs:local/ID",
		Args:    arguments("the earlier summary's URI, which verdicts prints,", "the later summary's URI"),
		RunE: func(cmd *cobra.Command, args []string) error {
			b, err := where.backend(cmd, false)
			if err != nil {
				return err
			}
			var packs [2]engine.Pack
			for i, uri := range args {
				summary, err := attest.ParseLocation(uri)
				if err == nil {
					packs[i], err = b.export(cmd.Context(), summary)
				}
				if err != nil {
					return err
				}
			}
			differences, err := fleet.Diff(packs[0], packs[1])
			if err != nil {
				return err
			}
			return printTable(cmd, format, fleet.DifferenceColumns, differences, func(w io.Writer) { printDifferences(w, differences) })
		},
	}
	where.addFlags(cmd, "policies", "data", "config", "server")
	format.addFlag(cmd)
	return cmd
}

func printDifferences(w io.Writer, differences []fleet.Difference) {
	if len(differences) == 0 {
		fmt.Fprintln(w, "They have the same rows, packages, licences and findings.")
	}
	for i, d := range differences {
		if i > 0 && d.Kind != differences[i-1].Kind {
			fmt.Fprintln(w)
		}
		mark := "~"
		what := d.Before + " -> " + d.After
		if d.Before == "" {
			mark = "+"
		} else if d.After == "" {
			mark = "-"
		}
		if mark != "~" {
			what = cmp.Or(d.Before, d.After)
		}
		printCells(w, "", mark+" "+d.Kind, readable(d.Name), what)
	}
}
