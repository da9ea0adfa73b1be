package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

// judgeFlags are those that say what to judge, and where.
type judgeFlags struct {
	places
	artifactFlags
	evidenceFlags
	pullFlags
	gate, at string
	// subject is set by request.
	subject *target
}

func (f *judgeFlags) addFlags(cmd *cobra.Command, gateUsage string) {
	f.places.addFlags(cmd, "policies", "data", "config", "server")
	f.artifactFlags.addFlags(cmd)
	cmd.Flags().StringVar(&f.gate, "gate", "", gateUsage)
	f.evidenceFlags.addFlags(cmd)
	f.pullFlags.addFlags(cmd)
	cmd.Flags().StringVar(&f.at, "at", "", "in a dry run, judge as of this date or RFC 3339 `TIME`")
}

func (f *judgeFlags) request(argument string) (req engine.ScanRequest, err error) {
	req.Gate = f.gate
	if f.subject, err = f.target(argument); err != nil {
		return req, err
	}
	if err := f.checkPull(f.subject); err != nil {
		return req, err
	}
	req.At, err = parseAt(f.at)
	return req, err
}

// parseAt gives the zero time for no text.
func parseAt(written string) (time.Time, error) {
	if written == "" {
		return time.Time{}, nil
	}
	at, _, err := text.ParseMoment(written)
	if err != nil {
		return at, fmt.Errorf("--at must be a date or a time: %w", err)
	}
	return at, nil
}

// open adds the files to the request, and returns where to send it.
func (f *judgeFlags) open(cmd *cobra.Command, req *engine.ScanRequest) (backend, error) {
	b, err := f.backend(cmd, !req.DryRun)
	if err != nil {
		return nil, err
	}
	if l, isLocal := b.(local); isLocal {
		warnOfPolicies(cmd, l.engine.Policies())
	}
	req.Attachments, req.Documents, err = f.read(b.attachmentLimit())
	return b, err
}

// locate adds the artifact to the request, and an image's evidence.
func (f *judgeFlags) locate(cmd *cobra.Command, b backend, req *engine.ScanRequest) (err error) {
	req.Repositories = f.subject.repositories
	if req.Artifact, err = f.subject.resolve(cmd, b); err != nil {
		return err
	}
	req.Attachments, err = f.pull(cmd, f.subject, b, req.Attachments)
	return err
}

type scanFlags struct {
	judgeFlags
	pushFlags
	format, pack string
	dryRun       bool
	outputs      []string
	reports      []reportFile
}

func scanCommand() *cobra.Command {
	var f scanFlags
	cmd := &cobra.Command{
		Use:   "scan " + artifactUsage + " --gate NAME",
		Short: "Judge an artifact at a gate, and sign the verdict",
		Example: `  provgate scan pkg:npm/shop@2.1.0 --file shop-2.1.0.tgz --attach sbom.cdx.json --gate release
  provgate scan registry.example.org/shop/app:1.0 --gate release --push
  provgate scan pkg:npm/shop@2.1.0 --file shop-2.1.0.tgz --gate release --output sarif=gate.sarif --output junit=gate.xml
  provgate scan pkg:npm/shop@2.1.0 --file shop-2.1.0.tgz --gate release --policies policies --dry-run --at 2027-04-01`,
		Args: arguments(artifactArgument), RunE: f.run,
	}
	f.judgeFlags.addFlags(cmd, "the gate's `NAME`; the starter pack has release")
	f.pushFlags.addFlags(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.format, "format", "text", strings.Join(report.Formats(), ", "))
	flags.StringArrayVar(&f.outputs, "output", nil, "also write a report to a file, as `FORMAT=FILE`; may be repeated")
	flags.StringVar(&f.pack, "pack", "", "write the audit pack to this `DIR`; in a dry run, its bundle and input, unsigned")
	flags.BoolVar(&f.dryRun, "dry-run", false, "judge, but sign and store nothing; print() in custom Rego shows")
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(report.Formats(), cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

func (f *scanFlags) run(cmd *cobra.Command, args []string) error {
	req, err := f.request(args[0])
	if err != nil {
		return err
	}
	if err := createReports(f.reports); err != nil {
		return err
	}
	b, err := f.open(cmd, &req)
	if err != nil {
		return err
	}
	// Before locate, which under --no-pull reads the platforms only of an image that is open.
	if f.push {
		if _, err := f.subject.open(cmd); err != nil {
			return err
		}
	}
	if err := f.locate(cmd, b, &req); err != nil {
		return err
	}
	var packErr error
	if f.pack != "" {
		req.OnPack = func(pack engine.Pack) {
			if packErr = writePack(pack, f.pack); packErr == nil {
				printLines(cmd.ErrOrStderr(), "Unsigned bundle and input: ", f.pack)
			}
		}
	}
	stderr := cmd.ErrOrStderr()
	req.OnPublished = func(result engine.Published) { printWarnings(stderr, result.Warnings) }
	req.Print = func(line string) { printLines(stderr, "print: ", line) }
	if isTerminal(stderr) {
		req.Progress = func(done, total int) {
			if fmt.Fprint(stderr, clearLine); done < total {
				fmt.Fprintf(stderr, "Looking up vulnerabilities: %d of %d calls", done, total)
			}
		}
	}
	verdict, err := b.scan(cmd.Context(), req)
	if err = errors.Join(err, packErr); err != nil {
		return err
	}
	// A report that cannot be written must not leave an earlier pass in the registry.
	outcome := f.conclude(cmd, b, verdict)
	return cmp.Or(f.send(cmd, f.subject, b, verdict), outcome)
}

// request finds every fault in the flags before anything is stored.
func (f *scanFlags) request(argument string) (req engine.ScanRequest, err error) {
	if req, err = f.judgeFlags.request(argument); err != nil {
		return req, err
	}
	if err := f.checkPush(f.subject, f.dryRun); err != nil {
		return req, err
	}
	req.DryRun = f.dryRun
	if f.reports, err = parseOutputs(f.outputs, append(f.paths(), f.file, f.policies, f.config)); err != nil {
		return req, err
	}
	if err := checkFormat(f.format); err != nil {
		return req, err
	}
	switch {
	case f.gate == "":
		return req, errors.New("the gate is missing; give --gate NAME, such as the starter pack's --gate release")
	case f.pack != "" && f.dryRun && f.server != "":
		return req, errors.New("a server keeps nothing of a dry run, so it has no pack; leave out --pack, --dry-run or --server")
	case f.at != "" && !f.dryRun:
		return req, errors.New("only a dry run may set the clock; add --dry-run")
	case f.pack != "":
		return req, checkPackFolder(f.pack, !f.dryRun)
	}
	return req, nil
}

func (f *scanFlags) conclude(cmd *cobra.Command, b backend, verdict report.Verdict) error {
	if _, isLocal := b.(local); isLocal {
		f.noteStarterPack(cmd)
	}
	stdout := cmd.OutOrStdout()
	options := report.Options{File: f.sarifFile(), Sources: os.DirFS("."), Version: currentVersion()}
	unwritten := writeReports(f.reports, verdict, options)
	options.Format = f.format
	options.Color = isTerminal(stdout) && os.Getenv("NO_COLOR") == ""
	if err := errors.Join(report.Write(stdout, verdict, options), unwritten); err != nil {
		return err
	}
	if name := dividedPolicy(verdict.Rows); name != "" {
		printLines(cmd.ErrOrStderr(), "Note: ", name+" accepts some of this artifact's evidence, but the rest counts too. "+
			"Under `judge: newest`, a source's later evidence replaces its earlier, if it comes in a request of its own.")
	}
	// The other formats have the command in the row.
	if remedy := withdrawalRemedy(verdict.Rows); remedy != "" && (f.format == "json" || f.format == "sarif") {
		printLines(cmd.ErrOrStderr(), "Fix: ", remedy)
	}
	if verdict.Link != "" && f.format != "text" {
		printLines(cmd.ErrOrStderr(), "Page: ", verdict.Link)
	}
	if f.pack != "" && !f.dryRun {
		summary, err := attest.ParseLocation(verdict.SummaryURI)
		if err == nil {
			err = exportTo(cmd, b, summary, f.pack)
		}
		if err != nil {
			return err
		}
	}
	if verdict.Result != report.Passed {
		return errNegative
	}
	return nil
}

// dividedPolicy names a policy that one attestation satisfies and another fails, as after a corrected SBOM.
func dividedPolicy(rows []report.Row) string {
	for i := 1; i < len(rows); i++ {
		a, b := rows[i-1], rows[i]
		// Reports are judged by the newest already, and their rows say why one was not replaced.
		kind, _, _ := strings.Cut(a.Policy(), "/")
		isDivided := a.PolicyURI == b.PolicyURI && a.Status != b.Status && platformOf(a) == platformOf(b)
		if isDivided && kind != "TrustedPublicKeys" && kind != "Vulnerabilities" {
			return a.Policy()
		}
	}
	return ""
}

func platformOf(row report.Row) string {
	details, _ := jsonx.Members(row.Details) // Then it has none.
	return details.Text("platform")
}

func withdrawalRemedy(rows []report.Row) string {
	for _, row := range rows {
		if remedy := row.Remedy(); strings.Contains(remedy, "provgate withdraw ") {
			return remedy
		}
	}
	return ""
}

// sarifFile is the first of the scan's files that lies in the working folder, which in CI is the repository.
func (f *scanFlags) sarifFile() string {
	here, _ := os.Getwd()
	for _, file := range append(f.paths(), f.file) {
		if relative, err := filepath.Rel(here, file); err == nil {
			file = relative
		}
		if filepath.IsLocal(file) {
			return filepath.ToSlash(filepath.Clean(file))
		}
	}
	return ""
}
