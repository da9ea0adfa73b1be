package engine

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/opa/eval"
	"github.com/provgate/provgate/engine/policy"
)

// ModuleInputs returns what the module of a Rego policy, given as "Rego/name", gets in a dry run of the request: one
// JSON document for each run that gives a row. The module itself does not run. If the request names no gate, the
// policy is taken as the first gate that selects it has it, or else by itself.
func (e *Engine) ModuleInputs(ctx context.Context, req ScanRequest, reference string) ([]json.RawMessage, error) {
	req.DryRun = true
	if err := e.admit(&req); err != nil {
		return nil, err
	}
	definition, err := e.gateWith(reference, req.Gate)
	if err != nil {
		return nil, err
	}
	b, err := bundle.Read(definition.Bundle)
	if err != nil {
		return nil, err
	}
	// A module that does not read the predicate cannot tell that it is there, and its author may want to see it.
	b.Needs.Predicates = []string{"**"}
	g, err := newGate(definition, b, e.self)
	if err != nil {
		return nil, err
	}
	g.cacheKey += " with every predicate"
	held, err := e.attach(ctx, req)
	if err != nil {
		return nil, err
	}
	input, err := e.input(ctx, g, req, held, e.config.Now())
	if err != nil {
		return nil, err
	}
	program := eval.New(b, bundle.ModuleInputsQuery)
	inputs, err := query[map[string][]json.RawMessage](ctx, program, input.Value, e.config.Limits.Evaluation, nil)
	return inputs["/policies/"+reference], err
}

func (e *Engine) gateWith(reference, name string) (*policy.Gate, error) {
	alone, err := e.config.Policies.Alone(reference)
	if err != nil {
		return nil, Errorf(ErrNotFound, "%v", err)
	}
	selects := func(g *policy.Gate) bool {
		return slices.ContainsFunc(g.Policies, func(d policy.Document) bool {
			return d.Kind == "Rego" && d.URI() == "/policies/"+reference
		})
	}
	if !selects(alone) {
		return nil, Errorf(ErrInvalid, "%s has no module; name a policy of the kind Rego", reference)
	}
	if name == "" {
		gates := append(e.config.Policies.Gates(), alone)
		return gates[slices.IndexFunc(gates, selects)], nil
	}
	named, err := e.config.Policies.Gate(name)
	if err != nil {
		return nil, Errorf(ErrNotFound, "%v", err)
	}
	if !selects(named) {
		return nil, Errorf(ErrInvalid, "the gate %s does not select %s", named.Metadata.Name, reference)
	}
	return named, nil
}

const dryRunReadme = `Dry run

These are the bundle and the input of a dry run. Nothing here is signed, so it proves nothing.
Evaluate them with stock OPA (provgate has %s, and runs it with TZ=UTC):

  %s
`

// unsignedPack is the part of an audit pack that a dry run has.
func (g *gate) unsignedPack(input evidence.Input) Pack {
	pack := Pack{bundleFile: g.Bundle, readmeFile: fmt.Appendf(nil, dryRunReadme, eval.OPAVersion(), ReplayCommand)}
	for _, piece := range input.Pieces {
		pack[inputFile] = append(pack[inputFile], piece.Bytes()...)
	}
	return pack
}
