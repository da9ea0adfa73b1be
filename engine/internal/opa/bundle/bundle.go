// Package bundle writes and reads the OPA bundles that gates compile to.
package bundle

import (
	"errors"
	"fmt"
	"maps"
	"path"

	"github.com/provgate/provgate/engine/internal/support/archive"
	"github.com/provgate/provgate/internal/jsonx"
)

// The queries that bundles answer.
const (
	ScanQuery       = "data.provgate.scan"
	LookupsQuery    = "data.provgate.lookups"
	ConnectorsQuery = "data.provgate.connectors"
	// The bundle of ForStanding answers these two.
	StandingQuery    = "data.provgate.standing.answer"
	WithdrawalsQuery = "data.provgate.withdrawals.in_force"
	// ModuleInputsQuery needs WithModuleInputs.
	ModuleInputsQuery = "data.provgate.inputs.by_policy"
)

// OPA reads only the manifest, data.json and .rego files, so the other two ride along, and the
// bundle's digest covers them.
const (
	manifestFile  = ".manifest"
	dataFile      = "data.json"
	documentsFile = "policies.json"
	needsFile     = "needs.json"
	manifest      = `{"rego_version":1,"roots":[""],"metadata":{"provgate":{"format":1}}}`
	largestBundle = 1 << 30
)

// Bundle is the content of a bundle.tar.gz.
type Bundle struct {
	// Modules holds Rego source by path.
	Modules map[string]string
	Data    []byte
	// Documents is a JSON object of the policies as they were written, by URI.
	Documents []byte
	Needs     Needs
}

// ForGate writes a gate's bundle: its glue, as much of the library as that needs, and its custom modules.
func ForGate(gate Gate, needs Needs, documents []byte, custom map[string]string) ([]byte, error) {
	glue, err := glueFor(gate)
	if err != nil {
		return nil, err
	}
	files, libraryErr := library(map[string][]byte{glueFile: glue}, "scan.rego")
	data, dataErr := jsonx.Marshal(map[string]map[string]Gate{"provgate": {"gate": gate}})
	encodedNeeds, needsErr := jsonx.Marshal(needs)
	if err := errors.Join(libraryErr, dataErr, needsErr); err != nil {
		return nil, err
	}
	for file, source := range custom {
		files[file] = []byte(source)
	}
	maps.Copy(files, map[string][]byte{dataFile: data, needsFile: encodedNeeds, documentsFile: documents})
	return archive.WriteQuickly(files)
}

// ForRoutes writes the bundle that matches Fact Connectors, given their conditions by name.
func ForRoutes(routes map[string][]Condition) ([]byte, error) {
	files, libraryErr := library(nil, "connectors.rego")
	data, dataErr := jsonx.Marshal(map[string]map[string]map[string][]Condition{"provgate": {"routes": routes}})
	if err := errors.Join(libraryErr, dataErr); err != nil {
		return nil, err
	}
	files[dataFile] = data
	return archive.WriteQuickly(files)
}

// ForStanding returns the Rego that says whether a pass stands, which needs no gate.
func ForStanding() (Bundle, error) {
	files, err := library(nil, "standing")
	return Bundle{Modules: modulesOf(files), Data: []byte("{}")}, err
}

// WithModuleInputs returns a gate's bundle with the rules that answer ModuleInputsQuery.
func (b Bundle) WithModuleInputs() (Bundle, error) {
	files, err := library(nil, "inputs")
	modules := modulesOf(files)
	maps.Copy(modules, b.Modules)
	b.Modules = modules
	return b, err
}

func modulesOf(files map[string][]byte) map[string]string {
	modules := map[string]string{}
	for file, content := range files {
		if path.Ext(file) == ".rego" {
			modules[file] = string(content)
		}
	}
	return modules
}

// Read opens a bundle.tar.gz.
func Read(data []byte) (Bundle, error) {
	files, err := archive.Read(data, largestBundle)
	if err != nil {
		return Bundle{}, fmt.Errorf("reading the bundle: %w", err)
	}
	b := Bundle{Modules: modulesOf(files), Data: files[dataFile], Documents: files[documentsFile]}
	if needs := files[needsFile]; needs != nil {
		err = jsonx.Unmarshal(needs, &b.Needs)
	}
	return b, err
}
