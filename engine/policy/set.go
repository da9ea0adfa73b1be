// Package policy loads YAML policies, checks them, and compiles each gate to an OPA bundle.
package policy

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/internal/yamlx"
)

// Set is a whole, checked set of policies. It never changes, and is safe for concurrent use.
type Set struct {
	documents []*document // by URI
	gates     []*Gate
	routes    []byte
	files     []string
	// warnings holds those that are about no document.
	warnings []*yamlx.Error
}

// Document is a loaded policy, as it is shown and as verdicts record it.
type Document struct {
	APIVersion string   `json:"apiVersion"`
	Kind       string   `json:"kind"`
	Metadata   Metadata `json:"metadata"`
	// Spec has the content of any file that it names in place of the name.
	Spec json.RawMessage `json:"spec"`
}

// Metadata names and labels a policy.
type Metadata struct {
	Name        string            `json:"name" spec:"required" doc:"Unique within the kind."`
	Labels      map[string]string `json:"labels" doc:"Gates select policies by these."`
	Annotations map[string]string `json:"annotations" spec:"prose"`
}

// URI is /policies/<Kind>/<name>.
func (d Document) URI() string { return "/policies/" + d.Kind + "/" + d.Metadata.Name }

// Gate is a PolicyScanDefinition, compiled.
type Gate struct {
	Document
	// Policies holds the policies that the gate selects, with its signers and waivers, by URI.
	Policies []Document
	// Bundle is the gate's bundle.tar.gz. The same policies give the same bytes.
	Bundle []byte

	// modules holds the custom modules by their paths in the bundle.
	modules map[string]module
}

// Documents returns every policy but AccessControl and FactConnector, which may hold what a reader
// of verdicts should not see.
func (s *Set) Documents() []Document {
	var documents []Document
	for _, d := range s.documents {
		if d.Kind != kindAccessControl && d.Kind != kindConnector {
			documents = append(documents, d.Document)
		}
	}
	return documents
}

// Gates returns the gates, by name.
func (s *Set) Gates() []*Gate { return slices.Clone(s.gates) }

// Gate finds a gate by its name in any case. The error lists the gates that there are.
func (s *Set) Gate(name string) (*Gate, error) {
	var names []string
	for _, gate := range s.gates {
		if strings.EqualFold(gate.Metadata.Name, name) {
			return gate, nil
		}
		names = append(names, gate.Metadata.Name)
	}
	hint := text.Suggest(name, names)
	if len(names) == 0 {
		hint = "; the policies define no PolicyScanDefinition"
	} else if hint == "" {
		hint = "; the gates are: " + strings.Join(names, ", ")
	}
	return nil, fmt.Errorf("gate %.200q not found%s", name, hint)
}

// Alone compiles a gate that selects only one policy, given as "Kind/name", for testing it.
// The keys of TrustedPublicKeys policies are not signers in it.
func (s *Set) Alone(reference string) (*Gate, error) {
	leaves := s.leaves()
	leaf := leaves[reference]
	if leaf == nil {
		return nil, fmt.Errorf("there is no policy %q%s", reference, text.Suggest(reference, slices.Sorted(maps.Keys(leaves))))
	}
	gate := &document{Document: Document{apiVersion, kindGate, Metadata{Name: "test"}, json.RawMessage("{}")}, spec: &gateSpec{AllowEmpty: true}}
	return s.compileGate(gate, []*document{leaf})
}

// Warnings returns what loads but is probably not meant, each as "file:line:column: message".
// Those about a waiver's end are as of the time of loading.
func (s *Set) Warnings() []string {
	all := slices.Clone(s.warnings)
	for _, d := range s.documents {
		all = append(all, d.Warnings...)
	}
	var warnings []string
	for _, warning := range yamlx.InOrder(all) {
		warnings = append(warnings, warning.Error())
	}
	return warnings
}

// leaves returns the policies that gates can select, by "Kind/name".
func (s *Set) leaves() map[string]*document {
	leaves := map[string]*document{}
	for _, d := range s.documents {
		if _, ok := d.spec.(leafSpec); ok {
			leaves[d.reference()] = d
		}
	}
	return leaves
}

func specsOf[T spec](s *Set) func(yield func(*document, T) bool) {
	return func(yield func(*document, T) bool) {
		for _, d := range s.documents {
			if typed, ok := d.spec.(T); ok && !yield(d, typed) {
				return
			}
		}
	}
}
