package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/text"
)

func storeCommand() *cobra.Command {
	var where places
	var format tableFormat
	check := &cobra.Command{
		Use: "check", Short: "Read every object, replay every verdict, and name what is damaged",
		Example: "  provgate store check --config /etc/provgate", Args: arguments(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			found, err := checkStore(cmd, where)
			if err != nil {
				return err
			}
			err = printTable(cmd, format, fleet.DamageColumns, found.Damage, func(w io.Writer) { printCheck(w, found) })
			if err == nil && len(found.Damage) > 0 {
				return errNegative
			}
			return err
		},
	}
	where.addFlags(check, "data", "config")
	format.addFlag(check)
	return group(&cobra.Command{Use: "store", Short: "Check the stores for damage", Example: check.Example}, check)
}

func checkStore(cmd *cobra.Command, where places) (none fleet.Check, _ error) {
	l, err := where.localOnly(cmd)
	if err == nil {
		err = l.wiring.needKeys()
	}
	if err != nil {
		return none, err
	}
	service, err := l.engine.Fleet(engine.Caller{})
	if err != nil {
		return none, err
	}
	found, err := service.CheckStore(cmd.Context(), progressOf(cmd, "Checking"))
	if err == nil && found.Objects == 0 {
		err = errors.New("the store is empty, so nothing was checked; is --data or --config right?")
	}
	return found, err
}

func printCheck(w io.Writer, found fleet.Check) {
	counts := text.Counted(found.Objects, "object") + " and " + text.Counted(found.Verdicts, "verdict")
	if len(found.Damage) == 0 {
		fmt.Fprintf(w, "SOUND  %s: each object is whole, and each verdict replays\n", counts)
		return
	}
	fmt.Fprintf(w, "DAMAGED  %s among %s\n\n", text.Counted(len(found.Damage), "problem"), counts)
	for _, damage := range found.Damage {
		printCells(w, "  x ", damage.Object)
		printCells(w, "      ", damage.Problem)
	}
}
