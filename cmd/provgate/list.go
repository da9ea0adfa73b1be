package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/fleet"
)

var listColumns = []fleet.Column[listed]{
	{Name: "attestationUri", Cell: func(l listed) string { return l.URI }},
	{Name: "predicateType", Cell: func(l listed) string { return l.PredicateType }},
	{Name: "receivedAt", Cell: func(l listed) string { return l.ReceivedAt.UTC().Format(time.RFC3339) }},
	{Name: "gate", Cell: func(l listed) string { return l.Gate }},
	{Name: "result", Cell: func(l listed) string { return l.Result }},
	{Name: "withdrawn", Cell: func(l listed) string { return strconv.FormatBool(l.Withdrawn) }},
}

type listFlags struct {
	places
	artifactFlags
	format tableFormat
}

func listCommand() *cobra.Command {
	var f listFlags
	cmd := &cobra.Command{
		Use: "list PURL|IMAGE", Short: "List an artifact's evidence and verdicts",
		Example: "  provgate list pkg:npm/shop@2.1.0\n  provgate list pkg:npm/shop@2.1.0 --file shop-2.1.0.tgz --format json",
		Args:    arguments(artifactArgument), RunE: f.run,
	}
	f.places.addFlags(cmd, "policies", "data", "config", "server")
	f.artifactFlags.addFlags(cmd)
	f.format.addFlag(cmd)
	return cmd
}

func (f *listFlags) run(cmd *cobra.Command, args []string) error {
	t, err := f.target(args[0])
	hasNoDigest := errors.Is(err, errNoDigest)
	if err != nil && !hasNoDigest {
		return err
	}
	b, err := f.backend(cmd, false)
	if err != nil {
		return err
	}
	var items []listed
	what := args[0]
	if hasNoDigest {
		items, err = listEveryDigest(cmd.Context(), b, args[0])
	} else if t.artifact, err = t.resolve(cmd, b); err == nil {
		items, err = b.list(cmd.Context(), t.artifact)
		what = fmt.Sprintf("%s with the digest %s", t.artifact.Package, t.artifact.Digest)
	}
	if err != nil {
		return err
	}
	// A server answers for a package that is not granted as for one that it does not have.
	if hasNoDigest && f.server != "" {
		what += " that the caller may read"
	}
	if len(items) == 0 {
		printLines(cmd.ErrOrStderr(), "", "Nothing is stored for "+what+".")
	}
	return printTable(cmd, f.format, listColumns, items, func(w io.Writer) { printListed(w, items) })
}

// printListed ends each line with the type and the URI, where scripts find them.
func printListed(w io.Writer, items []listed) {
	for _, item := range items {
		state := item.Gate + " " + item.Result
		if item.Withdrawn && item.Gate != "" {
			state += ", recalled"
		} else if item.Withdrawn {
			state = "withdrawn"
		}
		printCells(w, "", item.ReceivedAt.UTC().Format(time.RFC3339), state, item.PredicateType, item.URI)
	}
}

// listEveryDigest lists each artifact that has something stored under the purl's version, or under any if it has none.
func listEveryDigest(ctx context.Context, b backend, purl string) (all []listed, _ error) {
	p, err := attest.ParsePackage(purl)
	if err != nil {
		return nil, err
	}
	artifacts, err := b.artifactsOf(ctx, p)
	if err != nil {
		return nil, err
	}
	var others bool
	for _, a := range artifacts {
		items, err := b.list(ctx, a)
		if err != nil {
			return nil, err
		}
		asked, noVersion := attest.ParseArtifact(purl, a.Digest)
		hasVersion := func(item listed) bool { return strings.HasPrefix(item.URI, asked.AttestationsPath()) }
		if noVersion != nil || slices.ContainsFunc(items, hasVersion) {
			all = append(all, items...)
		} else {
			others = true
		}
	}
	if len(all) > 0 || !others {
		return all, nil
	}
	// A digest may have been scanned under a further version, which only the index knows.
	found, _, err := findAll(ctx, b, fleet.Search{Purl: purl})
	for i := 0; i < len(found) && err == nil; i++ {
		var items []listed
		items, err = b.list(ctx, found[i])
		all = append(all, items...)
	}
	return all, err
}
