package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/text"
)

// questionFlags are those of a question to the index.
type questionFlags struct {
	places
	format     tableFormat
	parameters []fleet.Parameter
}

func (f *questionFlags) addFlags(cmd *cobra.Command, parameters []fleet.Parameter) {
	f.places.addFlags(cmd, "policies", "data", "config", "server")
	f.format.addFlag(cmd)
	f.parameters = parameters
	for _, p := range parameters {
		if p.Switch != nil {
			cmd.Flags().BoolVar(p.Switch, p.Name, false, p.Usage)
		} else if p.Usage != "" {
			cmd.Flags().Var(&givenOnce{value: p.Text}, p.Name, p.Usage)
		}
	}
}

// givenOnce refuses what would silently ask another question: a second value, or the empty one of an unset variable.
type givenOnce struct{ value *string }

func (g *givenOnce) String() string { return *g.value }

func (*givenOnce) Type() string { return "string" }

func (g *givenOnce) Set(value string) error {
	if value == "" || *g.value != "" {
		return errors.New("give it once, with a value")
	}
	*g.value = value
	return nil
}

// open takes the command's argument as the first parameter.
func (f *questionFlags) open(cmd *cobra.Command, args []string) (backend, error) {
	if len(args) > 0 {
		*f.parameters[0].Text = args[0]
	}
	return f.backend(cmd, false)
}

// conclude makes an answer that may lack something an error, after it has been printed.
func conclude[T any](cmd *cobra.Command, answer fleet.Answer[T]) error {
	printLines(cmd.ErrOrStderr(), "Note: ", strings.Join(answer.Notes, "\n"))
	if answer.Incomplete != "" {
		return fmt.Errorf("this answer may be incomplete: %s", answer.Incomplete)
	}
	return nil
}

func searchCommand() *cobra.Command {
	var f questionFlags
	var q fleet.Search
	cmd := &cobra.Command{
		Use:   "search [TEXT]",
		Short: "Find artifacts by name or digest, or by a package, vulnerability or licence in them",
		Example: `  provgate search --contains pkg:maven/org.apache.logging.log4j/log4j-core --range '<2.17.1'
  provgate search --finding CVE-2021-44228 --latest
  provgate search shop --gate release --result FAILED --format csv`,
		Args: optionalArgument,
		RunE: func(cmd *cobra.Command, args []string) error {
			b, err := f.open(cmd, args)
			if err != nil {
				return err
			}
			answer, err := b.search(cmd.Context(), q, progressOf(cmd, indexing))
			if err != nil {
				return err
			}
			if len(answer.Items) == 0 && q.Text != "" {
				answer.Notes = append(answer.Notes, "the text is looked for in artifacts' own names; for a dependency use --contains, "+
					"and for a vulnerability --finding")
			}
			if q.Component != "" {
				answer.Notes = append(answer.Notes, "--component leaves out an SBOM's packages that have a purl; for those, use --contains")
			}
			slices.SortStableFunc(answer.Items, func(a, b fleet.Artifact) int { return fleet.ComparePurls(a.Purl, b.Purl) })
			err = printTable(cmd, f.format, fleet.ArtifactColumns, answer.Items, func(w io.Writer) { printArtifacts(w, answer) })
			return cmp.Or(err, conclude(cmd, answer))
		},
	}
	f.addFlags(cmd, q.Parameters())
	return cmd
}

// findAll is a search of which a part would mislead.
func findAll(ctx context.Context, b backend, q fleet.Search) (_ []attest.Artifact, notes []string, _ error) {
	answer, err := b.search(ctx, q, nil)
	if err == nil && answer.Incomplete != "" {
		err = fmt.Errorf("not every artifact can be listed: %s", answer.Incomplete)
	}
	if err != nil {
		return nil, nil, err
	}
	found := make([]attest.Artifact, len(answer.Items))
	for i, item := range answer.Items {
		if found[i], err = item.Parse(); err != nil {
			return nil, nil, errNotProvgate
		}
	}
	return found, answer.Notes, nil
}

func printArtifacts(w io.Writer, answer fleet.Answer[fleet.Artifact]) {
	for _, a := range answer.Items {
		var matches []string
		for _, match := range a.Matches {
			matches = append(matches, readable(match))
		}
		name := readable(a.Purl)
		if len(a.Also) > 0 {
			name += " (also " + strings.Join(a.Also, ", ") + ")"
		}
		printCells(w, "", name, shortDigest(a.Digest), cmp.Or(strings.Join(a.Results(), ", "), "no verdict"), strings.Join(matches, ", "))
	}
	printCount(w, answer, "artifact")
}

func printCount[T any](w io.Writer, answer fleet.Answer[T], noun string) {
	count := text.Counted(len(answer.Items), noun)
	if answer.Incomplete != "" {
		count += " so far, and there may be more"
	}
	fmt.Fprintf(w, "Found %s.\n", count)
}

func verdictsCommand() *cobra.Command {
	var f questionFlags
	var q fleet.History
	var export string
	cmd := &cobra.Command{
		Use:   "verdicts [PURL-PATTERN]",
		Short: "List past verdicts, newest first, and export their audit packs",
		Example: `  provgate verdicts --gate production --since 2026-10-01 --until 2026-12-31 --export q4
  provgate verdicts --waiver invoice-pdf --newest
  provgate verdicts 'pkg:maven/org.example/*' --policy Licenses/permissive-only --state warned --newest`,
		Args: optionalArgument,
		RunE: func(cmd *cobra.Command, args []string) error {
			b, err := f.open(cmd, args)
			if err != nil {
				return err
			}
			answer, err := b.verdicts(cmd.Context(), q, progressOf(cmd, indexing))
			if err == nil && export != "" && answer.Incomplete == "" {
				err = exportAll(cmd, b, answer.Items, export)
			}
			if err != nil {
				return err
			}
			if q.Newest && strings.Contains(path.Base(q.Purl), "@") {
				answer.Notes = append(answer.Notes, "a digest's newest verdict decides, even if it names another version")
			}
			err = printTable(cmd, f.format, fleet.VerdictColumns, answer.Items, func(w io.Writer) { printVerdicts(w, answer) })
			if export != "" && answer.Incomplete != "" {
				answer.Incomplete += "; nothing was exported"
			}
			return cmp.Or(err, conclude(cmd, answer))
		},
	}
	f.addFlags(cmd, q.Parameters())
	cmd.Flags().StringVar(&export, "export", "", "write each verdict's audit pack to a folder of its own in this new `DIR`")
	return cmd
}

func printVerdicts(w io.Writer, answer fleet.Answer[fleet.Verdict]) {
	for _, v := range answer.Items {
		result := v.Result
		if len(v.Waivers) > 0 {
			result += " with waiver " + strings.Join(v.Waivers, ", ")
		}
		printCells(w, "", v.Time.Format(time.RFC3339), readable(v.Purl), v.Gate, result, v.RequestedBy, v.SummaryURI)
	}
	printCount(w, answer, "verdict")
}

// exportAll wants a new folder, so that an auditor gets no pack of an earlier question's.
func exportAll(cmd *cobra.Command, b backend, verdicts []fleet.Verdict, dir string) error {
	if entries, err := os.ReadDir(dir); len(entries) > 0 || err != nil && !errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("--export %s is not an empty folder; name a new one", dir)
	}
	if len(verdicts) == 0 {
		printLines(cmd.ErrOrStderr(), "", "There is no audit pack to export.")
		return nil
	}
	progress := progressOf(cmd, "Exporting")
	for i, v := range verdicts {
		summary, err := attest.ParseLocation(v.SummaryURI)
		if err == nil {
			err = savePack(cmd.Context(), b, summary, filepath.Join(dir, v.Time.Format("20060102T150405Z_")+url.PathEscape(summary.ID)))
		}
		if progress.Tell(i+1, len(verdicts)); err != nil {
			return fmt.Errorf("%s holds only %d of %d audit packs, since %s cannot be exported: %w", dir, i, len(verdicts), v.SummaryURI, err)
		}
	}
	printLines(cmd.ErrOrStderr(), "", fmt.Sprintf("Exported %s to %s.", text.Counted(len(verdicts), "audit pack"), dir))
	return nil
}
