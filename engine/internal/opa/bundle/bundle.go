// Package bundle writes and reads the OPA bundles that gates compile to.
package bundle

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/support/archive"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/rego"
)

// The queries that bundles answer.
const (
	ScanQuery       = "data.provgate.scan"
	LookupsQuery    = "data.provgate.lookups"
	ConnectorsQuery = "data.provgate.connectors"
	// The bundle of ForStanding answers these two.
	StandingQuery    = "data.provgate.standing.answer"
	WithdrawalsQuery = "data.provgate.withdrawals.in_force"
	// ModuleInputsQuery is answered only by a gate that has custom Rego.
	ModuleInputsQuery = "data.provgate.kinds.custom.inputs"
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

// ForGate writes a gate's bundle: the shared Rego, the kinds that it uses, and its custom modules.
func ForGate(gate Gate, needs Needs, documents []byte, custom map[string]string) ([]byte, error) {
	used := func(file string) bool {
		if kind, isKind := strings.CutPrefix(path.Dir(file), "provgate/kinds/"); isKind {
			return slices.ContainsFunc(gate.Checks, func(c Check) bool { return c.Kind == kind })
		}
		if path.Dir(file) == "provgate/standing" {
			return needs.Standing
		}
		return file != "provgate/connectors.rego"
	}
	files, libraryErr := library(used)
	data, dataErr := jsonx.Marshal(map[string]map[string]Gate{"provgate": {"gate": gate}})
	encodedNeeds, needsErr := jsonx.Marshal(needs)
	if err := errors.Join(libraryErr, dataErr, needsErr); err != nil {
		return nil, err
	}
	for file, source := range custom {
		files[file] = []byte(source)
	}
	maps.Copy(files, map[string][]byte{dataFile: data, needsFile: encodedNeeds, documentsFile: documents})
	return archive.Write(files)
}

// ForRoutes writes the bundle that matches Fact Connectors, given their conditions by name.
func ForRoutes(routes map[string][]Condition) ([]byte, error) {
	files, libraryErr := library(func(file string) bool {
		return file == "provgate/connectors.rego" || path.Dir(file) == "provgate/lib/pattern"
	})
	data, dataErr := jsonx.Marshal(map[string]map[string]map[string][]Condition{"provgate": {"routes": routes}})
	if err := errors.Join(libraryErr, dataErr); err != nil {
		return nil, err
	}
	files[dataFile] = data
	return archive.Write(files)
}

// ForStanding returns the Rego that says whether a pass stands, which needs no gate.
func ForStanding() (Bundle, error) {
	packages := []string{
		"standing", "withdrawals", "evidence", "waivers", "kinds/" + KindSummary, "lib/age", "lib/pattern", "lib/repository",
	}
	files, err := library(func(file string) bool {
		return slices.Contains(packages, strings.TrimPrefix(path.Dir(file), "provgate/"))
	})
	return Bundle{Modules: modulesOf(files), Data: []byte("{}")}, err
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

func library(used func(file string) bool) (map[string][]byte, error) {
	files := map[string][]byte{manifestFile: []byte(manifest)}
	err := fs.WalkDir(rego.FS, ".", func(file string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || strings.HasSuffix(file, "_test.rego") || !used(file) {
			return err
		}
		source, err := rego.FS.ReadFile(file)
		if err == nil {
			// A checkout with Windows line endings must give the same bundle.
			files[file], err = text.DecodeLines(source)
		}
		return err
	})
	return files, err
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
