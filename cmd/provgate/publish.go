package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/report"
)

type publishFlags struct {
	places
	artifactFlags
	evidenceFlags
	pullFlags
	annotations []string
	request     engine.PublishRequest
}

func publishCommand() *cobra.Command {
	var f publishFlags
	cmd := &cobra.Command{
		Use:   "publish " + artifactUsage,
		Short: "Store evidence about an artifact, and gather facts from other systems",
		Example: `  provgate publish pkg:npm/shop@2.1.0 --file shop-2.1.0.tgz --attach sbom.cdx.json --attach trivy.json
  provgate publish pkg:npm/shop@2.1.0 --file shop-2.1.0.tgz --annotation sonar.project=shop --dry-run`,
		Args: arguments(artifactArgument), RunE: f.run,
	}
	f.places.addFlags(cmd, "policies", "data", "config", "server")
	f.artifactFlags.addFlags(cmd)
	flags := cmd.Flags()
	f.evidenceFlags.addFlags(cmd)
	f.pullFlags.addFlags(cmd)
	flags.StringArrayVar(&f.annotations, "annotation", nil, "a `KEY=VALUE` that is recorded, and that Fact Connectors match; may be repeated")
	flags.StringArrayVar(&f.request.BuildScanIDs, "build-scan", nil, "a Develocity Build Scan's `ID`; may be repeated")
	flags.StringArrayVar(&f.request.BuildScanQueries, "build-scan-query", nil, "a Develocity search `QUERY` for Build Scans; may be repeated")
	flags.BoolVar(&f.request.Provenance, "provenance", false, "also make SLSA provenance v0.2")
	flags.BoolVar(&f.request.DryRun, "dry-run", false, "show the connector calls that would be made; call and store nothing")
	return cmd
}

// open makes the request, and returns where to send it.
func (f *publishFlags) open(cmd *cobra.Command, argument string) (req engine.PublishRequest, _ backend, _ error) {
	req = f.request
	t, err := f.target(argument)
	if err == nil {
		err = f.checkPull(t)
	}
	if err != nil {
		return req, nil, err
	}
	req.Annotations = map[string]string{}
	for _, annotation := range f.annotations {
		key, value, ok := strings.Cut(annotation, "=")
		if _, repeated := req.Annotations[key]; !ok || repeated {
			return req, nil, fmt.Errorf("--annotation %q: write each as KEY=VALUE, and each key once", annotation)
		}
		req.Annotations[key] = value
	}
	b, err := f.backend(cmd, !req.DryRun)
	if err != nil {
		return req, nil, err
	}
	if req.Attachments, req.Documents, err = f.read(b.attachmentLimit()); err != nil {
		return req, nil, err
	}
	req.Repositories = t.repositories
	if req.Artifact, err = t.resolve(cmd, b); err != nil {
		return req, nil, err
	}
	req.Attachments, err = f.pull(cmd, t, b, req.Attachments)
	return req, b, err
}

func (f *publishFlags) run(cmd *cobra.Command, args []string) error {
	req, b, err := f.open(cmd, args[0])
	if err != nil {
		return err
	}
	var provenance *bool
	if cmd.Flags().Changed("provenance") {
		provenance = &req.Provenance
	}
	out, err := b.publish(cmd.Context(), req, provenance)
	switch {
	case req.DryRun && err == nil:
		printCalls(cmd.OutOrStdout(), out.Connectors)
	case len(out.Successes) == 0 && err == nil:
		return errors.New("there was nothing to publish; give --attach FILE, --document NAME=FILE, " +
			"--repository URL, --build-scan ID, or annotations that a connector matches")
	}
	slices.SortFunc(out.Successes, func(a, b listed) int {
		return cmp.Or(cmp.Compare(a.PredicateType, b.PredicateType), cmp.Compare(a.URI, b.URI))
	})
	printWarnings(cmd.ErrOrStderr(), out.warnings)
	return cmp.Or(err, printAttestations(cmd.OutOrStdout(), out.Successes))
}

func printWarnings(w io.Writer, warnings []string) {
	for _, warning := range warnings {
		printLines(w, "warning: ", report.Plain(warning))
	}
}

func printCalls(w io.Writer, calls []connectorCall) {
	for _, call := range calls {
		fmt.Fprintf(w, "%s\n  %s %s\n", report.Plain(call.Name), report.Plain(call.Method), report.Plain(call.URI))
		if call.CredentialRef != "" {
			fmt.Fprintf(w, "  with the credential %s: ***\n", report.Plain(call.CredentialRef))
		}
		printLines(w, "  ", call.Body)
	}
	fmt.Fprintf(w, "Dry run: nothing was called or stored. Connector calls that would be made: %d\n", len(calls))
}

func printAttestations(w io.Writer, items []listed) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, item := range items {
		fmt.Fprintf(table, "%s\t%s\n", report.Plain(item.PredicateType), report.Plain(item.URI))
	}
	return table.Flush()
}
