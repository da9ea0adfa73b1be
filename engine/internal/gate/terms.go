package gate

import (
	"bytes"
	"encoding/json"
	"strings"

	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/internal/jsonx"
)

// Terms is what a bundle of any release demands, without its Rego.
type Terms struct {
	bundle.Gate
	// Policies is a digest of what its policies say.
	Policies string
}

// ReadTerms reads a bundle.tar.gz.
func ReadTerms(stored []byte) (*Terms, error) {
	b, err := bundle.Read(stored)
	if err != nil {
		return nil, err
	}
	var data struct {
		Provgate struct {
			Gate bundle.Gate `json:"gate"`
		} `json:"provgate"`
	}
	if err := jsonx.Unmarshal(b.Data, &data); err != nil {
		return nil, err
	}
	policies, err := digestOfPolicies(b.Documents)
	return &Terms{Gate: data.Provgate.Gate, Policies: policies}, err
}

// digestOfPolicies does not depend on the order of keys, or on the spelling of apiVersion. So a new
// field of a spec must be left out of its JSON when it is not set, or an upgrade would outdate every verdict.
func digestOfPolicies(documents []byte) (string, error) {
	var byURI map[string]struct {
		Metadata any `json:"metadata"`
		Spec     any `json:"spec"`
	}
	decoder := json.NewDecoder(bytes.NewReader(documents))
	decoder.UseNumber()
	if err := decoder.Decode(&byURI); err != nil {
		return "", err
	}
	sorted, err := json.Marshal(byURI)
	return ledger.SHA256(sorted), err
}

// TermsInForce returns those of each gate, by its name in lower case.
func (s *Set) TermsInForce() (map[string]*Terms, error) { return s.terms() }

func (s *Set) readTerms() (map[string]*Terms, error) {
	byName := map[string]*Terms{}
	for _, definition := range s.policies.Gates() {
		terms, err := ReadTerms(definition.Bundle)
		if err != nil {
			return nil, err
		}
		byName[strings.ToLower(definition.Metadata.Name)] = terms
	}
	return byName, nil
}
