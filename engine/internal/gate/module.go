package gate

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/fault"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/opa/eval"
	"github.com/provgate/provgate/engine/policy"
)

// Module is a Rego policy in a gate, for showing what its module gets.
type Module struct {
	*Gate
	uri    string
	inputs *eval.Program
}

// Module finds a policy, given as "Rego/name", in the named gate. Without a name, that is the first gate that selects
// it, or else one that has it alone.
func (s *Set) Module(reference, gateName string) (Module, error) {
	definition, err := s.gateWith(reference, gateName)
	if err != nil {
		return Module{}, err
	}
	b, err := bundle.Read(definition.Bundle)
	if err != nil {
		return Module{}, err
	}
	hasModule := false
	for _, owners := range b.Needs.Owners {
		hasModule = hasModule || slices.Contains(owners, reference)
	}
	if !hasModule {
		return Module{}, fault.Errorf(fault.ErrInvalid, "%s has no module; name a policy of the kind Rego", reference)
	}
	// A module that does not read the predicate cannot tell that it is there, and its author may want to see it.
	b.Needs.Predicates = []string{"**"}
	g, err := newGate(definition, b, s.self)
	if err != nil {
		return Module{}, err
	}
	g.Builder.CacheKey += " with every predicate"
	b, err = b.WithModuleInputs()
	return Module{Gate: g, uri: "/policies/" + reference, inputs: eval.New(b, bundle.ModuleInputsQuery)}, err
}

func (s *Set) gateWith(reference, name string) (*policy.Gate, error) {
	alone, err := s.policies.Alone(reference)
	if err != nil {
		return nil, fault.Errorf(fault.ErrNotFound, "%w", err)
	}
	selects := func(g *policy.Gate) bool {
		return slices.ContainsFunc(g.Policies, func(d policy.Document) bool { return d.URI() == "/policies/"+reference })
	}
	if name == "" {
		gates := append(s.policies.Gates(), alone)
		return gates[slices.IndexFunc(gates, selects)], nil
	}
	named, err := s.policies.Gate(name)
	if err != nil {
		return nil, fault.Errorf(fault.ErrNotFound, "%w", err)
	}
	if !selects(named) {
		return nil, fault.Errorf(fault.ErrInvalid, "the gate %s does not select %s", named.Metadata.Name, reference)
	}
	return named, nil
}

// Inputs returns one document for each run of the module that gives a row. The module itself does not run.
func (m Module) Inputs(ctx context.Context, input evidence.Input, limit time.Duration) ([]json.RawMessage, error) {
	byPolicy, err := query[map[string][]json.RawMessage](ctx, m.inputs, input.Value, limit, nil)
	return byPolicy[m.uri], err
}
