package engine

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/opa/eval"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/jsonx"
)

// compiled is a policy set as OPA runs it. Each part is made when it is first needed.
type compiled struct {
	gates  map[*policy.Gate]func() (*gate, error)
	routes func() (*eval.Program, error)
	// trust knows the signers of every gate, for showing who signed what.
	trust func() (*evidence.Trust, error)
}

func compile(set *policy.Set, self evidence.Self) *compiled {
	c := &compiled{gates: map[*policy.Gate]func() (*gate, error){}}
	for _, g := range set.Gates() {
		c.gates[g] = sync.OnceValues(func() (*gate, error) { return openGate(g, self) })
	}
	c.routes = sync.OnceValues(func() (*eval.Program, error) {
		b, err := bundle.Read(set.ConnectorBundle())
		return eval.New(b, bundle.ConnectorsQuery), err
	})
	c.trust = sync.OnceValues(func() (*evidence.Trust, error) {
		var needs []bundle.Needs
		for _, definition := range set.Gates() {
			g, err := c.gates[definition]()
			if err != nil {
				return nil, err
			}
			needs = append(needs, g.needs)
		}
		return evidence.NewTrust(self, needs...)
	})
	return c
}

func (c *compiled) check() error {
	for definition, open := range c.gates {
		g, err := open()
		if err == nil {
			err = g.scan.Compile()
		}
		if err != nil {
			return fmt.Errorf("gate %s: %w", definition.Metadata.Name, err)
		}
	}
	return nil
}

// gate is read back from its bundle, so what is evaluated is what an auditor gets.
type gate struct {
	*policy.Gate
	bundle, documents ledger.Piece
	needs             bundle.Needs
	builder           *evidence.Builder
	scan, lookups     *eval.Program
	// cacheKey is the same for gates whose builders make the same entries.
	cacheKey string
}

func openGate(definition *policy.Gate, self evidence.Self) (*gate, error) {
	b, err := bundle.Read(definition.Bundle)
	if err != nil {
		return nil, err
	}
	return newGate(definition, b, self)
}

func newGate(definition *policy.Gate, b bundle.Bundle, self evidence.Self) (*gate, error) {
	builder, err := evidence.NewBuilder(self, b.Needs)
	g := &gate{
		Gate:      definition,
		bundle:    ledger.NewBlob(definition.Bundle),
		documents: ledger.NewBlob(b.Documents),
		needs:     b.Needs,
		builder:   builder,
		scan:      eval.New(b, bundle.ScanQuery),
		lookups:   eval.New(b, bundle.LookupsQuery),
	}
	g.cacheKey = g.bundle.Blob
	g.scan.SourceOf = definition.SourceOf
	return g, err
}

func (e *Engine) gate(name string) (*gate, error) {
	definition, err := e.config.Policies.Gate(name)
	if err != nil {
		return nil, Errorf(ErrNotFound, "%v", err)
	}
	return e.compiled.gates[definition]()
}

// outcome is the value of data.provgate.scan.
type outcome struct {
	Result string       `json:"result"`
	Rows   []report.Row `json:"rows"`
}

// query evaluates a program within a time limit, and decodes its value.
func query[T any](ctx context.Context, program *eval.Program, input ast.Value, limit time.Duration, printer func(string)) (T, error) {
	var value T
	ctx, cancel := context.WithTimeoutCause(ctx, limit, timeLimit(limit))
	defer cancel()
	encoded, err := program.Run(ctx, input, printer)
	if err == nil {
		err = jsonx.Unmarshal(encoded, &value)
	}
	return value, err
}

type timeLimit time.Duration

func (t timeLimit) Error() string {
	return fmt.Sprintf("it ran past the limit of %s", time.Duration(t))
}

// judge evaluates the gate, and leaves in input what gave the outcome. A policy that gave no row
// is an error, never a pass.
func (g *gate) judge(ctx context.Context, input *evidence.Input, limit time.Duration, printer func(string)) (outcome, error) {
	out, err := query[outcome](ctx, g.scan, input.Value, limit, printer)
	if err != nil && g.needs.Newest && ctx.Err() == nil {
		// Replaced evidence is judged only to be reported. A module that fails on it must not
		// fail every later scan, and Rego cannot catch an error.
		if skipping, differs := input.SkippingReplaced(); differs {
			*input = skipping
			out, err = query[outcome](ctx, g.scan, input.Value, limit, printer)
		}
	}
	if err != nil {
		return out, err
	}
	for _, p := range g.Policies {
		uri := p.URI()
		if p.Kind != "Signer" && p.Kind != "Waiver" && !slices.ContainsFunc(out.Rows, func(row report.Row) bool { return row.PolicyURI == uri }) {
			return out, fmt.Errorf("the policy %s gave no result", uri)
		}
	}
	return out, nil
}

// entriesOf verifies and normalises evidence that is all in memory.
func (g *gate) entriesOf(artifact attest.Artifact, held *holding) ([]*evidence.Entry, error) {
	var entries []*evidence.Entry
	for _, group := range evidence.Merge(held.copies) {
		contents := make([]evidence.Content, len(group.Copies))
		for i, c := range group.Copies {
			contents[i] = held.contents[c]
		}
		entry, err := g.builder.Entry(g.builder.Verify(artifact, group, contents))
		if err != nil {
			return nil, err
		}
		entries = append(entries, entry)
	}
	return entries, nil
}
