package gate

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/fault"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/opa/eval"
	"github.com/provgate/provgate/engine/policy"
)

// Set is a policy set as OPA runs it. Each part is made when it is first needed.
type Set struct {
	policies *policy.Set
	self     evidence.Self
	gates    map[*policy.Gate]func() (*Gate, error)
	routes   func() (*eval.Program, error)
	terms    func() (map[string]*Terms, error)
	// Trust knows the signers of every gate, for showing who signed what.
	Trust func() (*evidence.Trust, error)
}

// NewSet compiles nothing yet.
func NewSet(policies *policy.Set, self evidence.Self) *Set {
	s := &Set{policies: policies, self: self, gates: map[*policy.Gate]func() (*Gate, error){}}
	for _, definition := range policies.Gates() {
		s.gates[definition] = sync.OnceValues(func() (*Gate, error) { return Open(definition, self) })
	}
	s.routes = sync.OnceValues(func() (*eval.Program, error) {
		b, err := bundle.Read(policies.ConnectorBundle())
		return eval.New(b, bundle.ConnectorsQuery), err
	})
	s.terms = sync.OnceValues(s.readTerms)
	s.Trust = sync.OnceValues(s.newTrust)
	return s
}

func (s *Set) newTrust() (*evidence.Trust, error) {
	var needs []bundle.Needs
	for _, definition := range s.policies.Gates() {
		g, err := s.gates[definition]()
		if err != nil {
			return nil, err
		}
		needs = append(needs, g.Needs)
	}
	return evidence.NewTrust(s.self, needs...)
}

// Compile compiles every gate now.
func (s *Set) Compile() error {
	for definition, open := range s.gates {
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

// Gate finds a gate by its name in any case.
func (s *Set) Gate(name string) (*Gate, error) {
	definition, err := s.policies.Gate(name)
	if err != nil {
		return nil, fault.Errorf(fault.ErrNotFound, "%w", err)
	}
	return s.gates[definition]()
}

// Route returns the connectors that fire for a request's variables.
func (s *Set) Route(
	ctx context.Context,
	variables map[string]string,
	limit time.Duration,
) ([]*policy.Connector, error) {
	connectors := s.policies.Connectors()
	if len(connectors) == 0 {
		return nil, nil
	}
	input := map[string]map[string]string{"variables": variables}
	matched, err := queryWith[[]string](ctx, s.routes, input, limit)
	return slices.DeleteFunc(connectors, func(c *policy.Connector) bool { return !slices.Contains(matched, c.Name) }), err
}
