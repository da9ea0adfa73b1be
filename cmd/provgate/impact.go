package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/text"
)

// rejudgeFlags are those of impact and rescan.
type rejudgeFlags struct {
	places
	fleet.Rejudging
	format tableFormat
	at     string
}

func (f *rejudgeFlags) addFlags(cmd *cobra.Command) {
	f.places.addFlags(cmd, "policies", "data", "config", "server")
	f.format.addFlag(cmd, "markdown")
	cmd.Flags().Var(&givenOnce{value: &f.Gate}, "gate", "the gate's `NAME`")
	cmd.Flags().BoolVar(&f.Latest, "latest", false, "only each package's latest version at that gate")
}

func impactCommand() *cobra.Command {
	var f rejudgeFlags
	cmd := &cobra.Command{
		Use:   "impact [PURL-PATTERN] --policies DIR --gate NAME",
		Short: "Show which verdicts would change if these policies were in force",
		Example: `  provgate impact --policies policies --gate release
  provgate impact --policies policies --gate release --server https://provgate.example.org --format markdown
  provgate impact 'pkg:npm/@shop/*' --policies policies --gate release --latest --at 2027-04-01`,
		Args: optionalArgument, RunE: f.impact,
	}
	f.addFlags(cmd)
	cmd.Flags().Lookup("policies").Usage = "the `PATH` of the policies to try"
	cmd.Flags().StringVar(&f.at, "at", "", "judge as of this `DATE` or time")
	return cmd
}

func rescanCommand() *cobra.Command {
	var f rejudgeFlags
	cmd := &cobra.Command{
		Use:     "rescan [PURL-PATTERN] --gate NAME",
		Short:   "Scan again, with fresh look-ups, every artifact whose newest verdict is a pass",
		Example: "  provgate rescan --gate release --server https://provgate.example.org",
		Args:    optionalArgument, RunE: f.rescan,
	}
	f.addFlags(cmd)
	return cmd
}

func (f *rejudgeFlags) impact(cmd *cobra.Command, args []string) error {
	at, err := parseAt(f.at)
	if err != nil {
		return err
	}
	w, set, err := f.open(cmd, false)
	if err != nil {
		return err
	}
	if f.policies == "" {
		return errors.New("the policies to try are missing; give --policies DIR")
	}
	warnOfPolicies(cmd, set)
	e, err := f.engineFor(cmd.Context(), w, set)
	if err != nil {
		return err
	}
	f.Judge = func(ctx context.Context, a attest.Artifact, repositories []string) (report.Verdict, error) {
		return e.Scan(ctx, engine.ScanRequest{Artifact: a, Repositories: repositories, Gate: f.Gate, DryRun: true, At: at})
	}
	return f.run(cmd, args, w, e, changesReport{at: at, isDryRun: true})
}

func (f *rejudgeFlags) rescan(cmd *cobra.Command, args []string) error {
	var b backend
	if f.server != "" {
		r, err := f.remote(cmd)
		if b = r; err != nil {
			return err
		}
	}
	w, set, err := f.open(cmd, true)
	if err != nil {
		return err
	}
	e, err := f.engineFor(cmd.Context(), w, set)
	if err != nil {
		return err
	}
	if b == nil {
		f.noteStarterPack(cmd)
		warnOfPolicies(cmd, set)
		b = local{engine: e, wiring: w}
		// Or a forgotten --policies would sign every pass anew, under rules that nobody chose.
		f.SamePolicies = f.policies == ""
	}
	f.OnlyPasses = true
	f.Judge = func(ctx context.Context, a attest.Artifact, repositories []string) (report.Verdict, error) {
		return b.scan(ctx, engine.ScanRequest{Artifact: a, Repositories: repositories, Gate: f.Gate, FreshLookups: true})
	}
	return f.run(cmd, args, w, e, changesReport{})
}

func (f *rejudgeFlags) open(cmd *cobra.Command, signs bool) (*wiring, *policy.Set, error) {
	if f.Gate == "" {
		return nil, nil, errors.New("the gate is missing; give --gate NAME")
	}
	settings, err := f.loadConfig(cmd)
	if err != nil {
		return nil, nil, err
	}
	// Each artifact is judged once, so a cache of evidence would only take memory.
	settings.EngineLimits.CacheSize = 1
	w := &wiring{places: &f.places, config: settings, signs: signs}
	if f.server != "" {
		r, err := f.remote(cmd, "policies", "config")
		if w.mirrored = &r; err != nil {
			return nil, nil, err
		}
	}
	set, err := f.loadPolicies(settings)
	return w, set, err
}

// engineFor finds a fault in the gate once, and not for each artifact.
func (f *rejudgeFlags) engineFor(ctx context.Context, w *wiring, set *policy.Set) (*engine.Engine, error) {
	if serverJudges := w.signs && w.mirrored != nil; !serverJudges {
		gate, err := set.Gate(f.Gate)
		if err != nil {
			return nil, err
		}
		f.Gate = gate.Metadata.Name
	}
	if err := w.needKeys(); err != nil && w.mirrored == nil {
		return nil, err
	}
	return w.engine(ctx, set)
}

func (f *rejudgeFlags) run(cmd *cobra.Command, args []string, w *wiring, e *engine.Engine, r changesReport) (err error) {
	f.Purl = append(args, "")[0]
	// The spare ones wait for the store or the server.
	f.Workers = runtime.GOMAXPROCS(0) + spareThreads
	f.Progress = progressOf(cmd, "Judging")
	if w.mirrored != nil {
		var notes []string
		if f.Among, notes, err = findAll(cmd.Context(), w.mirrored, fleet.Search{Purl: f.Purl, Gate: f.Gate}); err != nil {
			return err
		}
		printLines(cmd.ErrOrStderr(), "Note: ", strings.Join(notes, "\n"))
		r.isWithinGrant = slices.Contains(notes, fleet.NarrowGrant)
	}
	service, err := e.Fleet(engine.Caller{})
	if err != nil {
		return err
	}
	r.Changes, err = service.Rejudge(cmd.Context(), f.Rejudging)
	switch {
	case errors.Is(err, fleet.ErrOtherPolicies):
		return fmt.Errorf("%w, so nothing was scanned; give --policies DIR, or --server URL. "+
			"`provgate policy init DIR` writes the starter pack out", err)
	case err != nil:
		return err
	case r.Found == 0 && f.Purl != "":
		return fmt.Errorf("no artifact that fits %s has a verdict at the gate %s, so nothing was judged", f.Purl, f.Gate)
	case r.Found == 0:
		return fmt.Errorf("no artifact has a verdict at the gate %s, so nothing was judged", f.Gate)
	}
	r.gate = f.Gate
	return f.conclude(cmd, r)
}

func (f *rejudgeFlags) conclude(cmd *cobra.Command, r changesReport) error {
	slices.SortStableFunc(r.Items, func(a, b fleet.Change) int { return fleet.ComparePurls(a.Purl, b.Purl) })
	forPeople := r.printText
	if f.format.name == "markdown" {
		forPeople = r.printMarkdown
	}
	if err := printTable(cmd, f.format, fleet.ChangeColumns, r.Items, forPeople); err != nil {
		return err
	}
	if failed := r.endingIn(""); len(failed) > 0 {
		return fmt.Errorf("%s could not be judged, first %s: %s", text.Counted(len(failed), "artifact"), readable(failed[0].Purl), failed[0].Error)
	}
	if len(r.endingIn(report.Failed)) > 0 {
		return errNegative
	}
	return nil
}
