// Package gate runs compiled policies: evidence goes in, and rows come out. It touches no store.
package gate

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/opa/eval"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/report"
)

// Gate is read back from its bundle, so what is evaluated is what an auditor gets.
type Gate struct {
	*policy.Gate
	// BundleBlob is the bundle, and DocumentsBlob the policies as they were written.
	BundleBlob, DocumentsBlob ledger.Chunk
	Needs                     bundle.Needs
	// Builder makes this gate's input.
	Builder *evidence.Builder

	scan, lookups *eval.Program
	warming       sync.Once
}

// Open reads a gate's bundle. OPA compiles it on first use, and only once.
func Open(definition *policy.Gate, self evidence.Self) (*Gate, error) {
	b, err := bundle.Read(definition.Bundle)
	if err != nil {
		return nil, err
	}
	return newGate(definition, b, self)
}

func newGate(definition *policy.Gate, b bundle.Bundle, self evidence.Self) (*Gate, error) {
	builder, err := evidence.NewBuilder(self, b.Needs)
	if err != nil {
		return nil, err
	}
	g := &Gate{
		Gate:          definition,
		BundleBlob:    ledger.NewBlob(definition.Bundle),
		DocumentsBlob: ledger.NewBlob(b.Documents),
		Needs:         b.Needs,
		Builder:       builder,
		scan:          eval.New(b, bundle.ScanQuery),
		lookups:       eval.New(b, bundle.LookupsQuery),
	}
	builder.CacheKey = g.BundleBlob.Blob
	g.scan.SourceOf = definition.SourceOf
	return g, nil
}

// Warm starts compiling the gate, so that a first scan can read its evidence meanwhile. Judge reports any error.
func (g *Gate) Warm() {
	g.warming.Do(func() { go g.scan.Compile() }) //nolint:errcheck // As above.
}

// Outcome is the value of data.provgate.scan.
type Outcome struct {
	Result string       `json:"result"`
	Rows   []report.Row `json:"rows"`
	// Input is what gave it, or what failed to.
	Input evidence.Input `json:"-"`
}

// Judge evaluates the gate. A policy that gave no row is an error, never a pass. The printer may be nil.
func (g *Gate) Judge(
	ctx context.Context,
	input evidence.Input,
	limit time.Duration,
	printer func(string),
) (Outcome, error) {
	out, err := query[Outcome](ctx, g.scan, input.Value, limit, printer)
	if err != nil && ctx.Err() == nil {
		// What is set aside is judged only to be reported. A module that fails on it must not
		// fail every later scan, and Rego cannot catch an error.
		if skipping, differs := input.SkippingSetAside(g.Needs.Newest); differs {
			input = skipping
			out, err = query[Outcome](ctx, g.scan, input.Value, limit, printer)
		}
	}
	out.Input = input
	if err != nil {
		return out, err
	}
	for _, uri := range g.Needs.Judging {
		if !slices.ContainsFunc(out.Rows, func(row report.Row) bool { return row.PolicyURI == uri }) {
			return out, fmt.Errorf("the policy %s gave no result", uri)
		}
	}
	return out, nil
}

// Verdict is the outcome as callers see it, before it is signed.
func (g *Gate) Verdict(a attest.Artifact, out Outcome) report.Verdict {
	return report.Verdict{Result: out.Result, Gate: g.Metadata.Name, Artifact: a, Rows: out.Rows}
}

// Levels are those that an outcome claims. A pass claims none if it let provenance through that missed its policy.
func (g *Gate) Levels(out Outcome) []string {
	if out.Result != report.Passed {
		return []string{report.Failed}
	}
	for _, row := range out.Rows {
		if slices.Contains(g.Needs.BehindLevels, row.PolicyURI) && row.State() != report.Satisfied {
			return nil
		}
	}
	return g.Needs.VerifiedLevels
}

// ToLookUp returns the URIs of the evidence whose packages must be looked up before the gate can judge.
func (g *Gate) ToLookUp(ctx context.Context, input evidence.Input, limit time.Duration) ([]string, error) {
	if !g.Needs.Lookup {
		return nil, nil
	}
	return query[[]string](ctx, g.lookups, input.Value, limit, nil)
}
