package policy

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/opa/custom"
	"github.com/provgate/provgate/engine/internal/opa/shape"
	"github.com/provgate/provgate/internal/yamlx"
)

// InputSchema returns a JSON Schema of what a custom Rego module gets, made from the types that produce it.
// It has the fields of both scopes, and every fact.
func InputSchema() ([]byte, error) {
	anyType := []string{"**"}
	schema := shape.Union(evidence.ModuleInput(false, anyType, nil), evidence.ModuleInput(true, anyType, nil)).Schema()
	schema.Dialect = schemaDialect
	return indented(schema)
}

// Modules returns the source of every custom Rego module and library, by file. An inline
// module's file is its policy's URI.
func (s *Set) Modules() map[string]string {
	modules := map[string]string{}
	seen := map[string]bool{}
	for _, spec := range specsOf[*regoSpec](s) {
		for _, m := range spec.modules {
			if !seen[m.source] {
				seen[m.source] = true
				modules[m.file] = m.source
			}
		}
	}
	return modules
}

// SourceOf returns "file:line" in the author's files for a line of a custom module in the gate's bundle.
// It is empty for any other path.
func (g *Gate) SourceOf(path string, line int) string {
	m, ok := g.modules[path]
	if !ok {
		return ""
	}
	at := m.place(line, 1)
	return fmt.Sprintf("%s:%d", at.File, at.Line)
}

// layModules returns the custom modules of a gate's policies by their paths in its bundle, and notes whose they are.
func (g *Gate) layModules(policies []*document, needs *bundle.Needs) map[string]string {
	var checks []*custom.Check
	for _, d := range policies {
		if spec, ok := d.spec.(*regoSpec); ok {
			checks = append(checks, spec.check)
		}
	}
	isolated := custom.Clash(checks)
	sources := map[string]string{}
	g.modules = map[string]module{}
	needs.Owners = map[string][]string{}
	needs.Printing = map[string]string{}
	for _, d := range policies {
		spec, ok := d.spec.(*regoSpec)
		if !ok {
			continue
		}
		for _, file := range spec.check.Files(isolated) {
			sources[file.Path] = file.Source
			if file.Printing != "" {
				needs.Printing[file.Path] = file.Printing
			}
			if file.Origin >= 0 {
				needs.Owners[file.Path] = append(needs.Owners[file.Path], d.reference())
				g.modules[file.Path] = spec.modules[file.Origin]
			}
		}
	}
	return sources
}

// warnOfUnreadRules passes over a module that is also a library, whose rules others may read.
func (s *Set) warnOfUnreadRules() {
	libraries := map[string]bool{}
	for _, spec := range specsOf[*regoSpec](s) {
		for _, source := range spec.Libraries {
			libraries[source] = true
		}
	}
	for d, spec := range specsOf[*regoSpec](s) {
		if !libraries[spec.Module] {
			d.Warnings = append(d.Warnings, spec.unread...)
		}
	}
}

func isModuleFile(name string) bool {
	name = strings.ToLower(name)
	return filepath.Ext(name) == ".rego" && !strings.HasSuffix(name, "_test.rego")
}

// warnOfUnnamedModules points out the Rego files of the folder that nothing runs.
func (s *Set) warnOfUnnamedModules(found []string) {
	unnamed := map[string]bool{}
	for _, name := range found {
		unnamed[filepath.Clean(name)] = true
	}
	for _, name := range s.files {
		delete(unnamed, filepath.Clean(name))
	}
	for _, name := range slices.Sorted(maps.Keys(unnamed)) {
		s.warnings = append(s.warnings, &yamlx.Error{
			Position: yamlx.Position{File: name, Line: 1, Column: 1},
			Message:  "no policy names this module, so it never runs; add a policy of the kind Rego with it as its file",
		})
	}
}
