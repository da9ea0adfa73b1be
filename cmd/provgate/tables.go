package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

// What the commands that span artifacts have in common.

// tableFormat is a --format that is checked as it is parsed.
type tableFormat struct {
	name    string
	choices []string
}

func (f *tableFormat) addFlag(cmd *cobra.Command, more ...string) {
	f.addChoices(cmd, append([]string{"text", "json", "csv"}, more...)...)
}

// addChoices takes the default first.
func (f *tableFormat) addChoices(cmd *cobra.Command, choices ...string) {
	f.name = choices[0]
	f.choices = choices
	cmd.Flags().Var(f, "format", strings.Join(f.choices, ", "))
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(f.choices, cobra.ShellCompDirectiveNoFileComp))
}

func (f *tableFormat) String() string { return f.name }

func (*tableFormat) Type() string { return "string" }

func (f *tableFormat) Set(name string) error {
	if f.name = strings.ToLower(name); !slices.Contains(f.choices, f.name) {
		return errors.New("it must be one of " + strings.Join(f.choices, ", "))
	}
	return nil
}

// printTable calls forPeople unless the format is JSON or CSV.
func printTable[T any](cmd *cobra.Command, f tableFormat, columns []fleet.Column[T], items []T, forPeople func(io.Writer)) error {
	switch stdout := cmd.OutOrStdout(); f.name {
	case "csv":
		return fleet.WriteCSV(stdout, columns, items)
	case "json":
		return printJSON(stdout, items)
	default:
		table := tabwriter.NewWriter(stdout, 0, 0, 2, ' ', 0)
		forPeople(table)
		return table.Flush()
	}
}

func printJSON(w io.Writer, value any) error {
	encoded, err := jsonx.MarshalForTerminal(value)
	if err == nil {
		_, err = w.Write(encoded)
	}
	return err
}

// printCells writes a line of a table.
func printCells(w io.Writer, indent string, cells ...string) {
	for i := range cells {
		cells[i] = report.Plain(cells[i])
	}
	fmt.Fprintln(w, indent+strings.TrimRight(strings.Join(cells, "\t"), "\t"))
}

type purlText string

func (p purlText) String() string { return string(p) }

func readable(purl string) string { return text.ReadablePurl(purlText(purl)) }

func shortDigest(digest string) string { return fmt.Sprintf("%.19s", digest) }

const indexing = "Comparing the index with the store"

// progressOf shows nothing for quick work, or if stderr is no terminal.
func progressOf(cmd *cobra.Command, doing string) fleet.Progress {
	stderr := cmd.ErrOrStderr()
	if !isTerminal(stderr) {
		return nil
	}
	var mu sync.Mutex
	due := time.Now().Add(time.Second / 2)
	return func(done, total int) {
		mu.Lock()
		defer mu.Unlock()
		if done == total {
			fmt.Fprint(stderr, clearLine)
		} else if time.Now().After(due) {
			fmt.Fprintf(stderr, "%s%s: %d of %d", clearLine, doing, done, total)
			due = time.Now().Add(time.Second / 10)
		}
	}
}
