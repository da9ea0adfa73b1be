package policy

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/provgate/provgate/engine/internal/eval"
	"github.com/provgate/provgate/engine/internal/facts"
	"github.com/provgate/provgate/engine/internal/yamlx"
)

type regoSpec struct {
	leaf
	PredicateTypes []string        `json:"predicateTypes,omitempty" empty:"the module sees evidence of every type" doc:"The evidence that the module sees, as patterns."`
	Scope          string          `json:"scope,omitempty" enum:"attestation,artifact" doc:"Run once for each attestation, or once over all of them."`
	Params         json.RawMessage `json:"params,omitzero" doc:"Becomes input.params."`
	Module         string          `json:"module,omitempty" spec:"prose" doc:"Rego source that defines allow, deny or both."`
	File           string          `json:"file,omitempty" doc:"A file to read the module from, relative to this one."`
	Libraries      []string        `json:"libraries,omitempty" empty:"the module has no library" doc:"Files of helper modules, relative to this one."`
}

// module is one source file of a custom check.
type module struct {
	// file is where people find it, and path where it is in a bundle.
	file, path, source string
	report             func(line, column int, message string)
}

func (s *regoSpec) compile(d *document) {
	types := d.predicateTypes(s.PredicateTypes)
	if len(types) == 0 {
		if types = []string{"**"}; s.Scope != scopeArtifact {
			d.Errorf(s, `Rego needs the field "predicateTypes"; ["**"] means every attestation`)
		}
	}
	modules, ok := s.readModules(d)
	if !ok {
		return
	}
	sources := make([]string, len(modules))
	for i, m := range modules {
		sources[i] = m.source
	}
	custom, faults := eval.CheckCustom(sources, s.Params, s.Scope == scopeArtifact)
	for _, fault := range faults {
		modules[fault.Source].report(fault.Line, fault.Column, fault.Message)
	}
	if faults != nil {
		return
	}
	for i := range modules {
		modules[i].path = custom.Paths[i]
	}
	// The record holds sources, not file names, so that renaming a file changes nothing.
	s.Module, s.File, s.Libraries = sources[0], "", slices.Sorted(slices.Values(sources[1:]))
	d.modules, d.glue = modules, map[string]string{custom.GluePath: custom.Glue}
	if custom.ReadsPredicate {
		d.needs.Predicates = types
	}
	params := s.Params
	if params == nil {
		params = json.RawMessage("{}")
	}
	s.add(d, check{
		kind: "custom", types: types, scope: s.Scope, required: true, role: roleFor(custom.Facts),
		spec: struct {
			Module         string          `json:"module"`
			Params         json.RawMessage `json:"params"`
			DefinesAllow   bool            `json:"definesAllow"`
			ReadsFacts     bool            `json:"readsFacts"`
			ReadsPredicate bool            `json:"readsPredicate"`
		}{custom.Name, params, custom.DefinesAllow, custom.ReadsFacts, custom.ReadsPredicate},
	})
}

// roleFor keeps a CycloneDX VEX document, which has no packages to object to, from standing in for
// the SBOM of a module that reads only an SBOM's facts.
func roleFor(read []string) string {
	ofSBOM := []string{"root", "packages", "packageIndex", "subpathIndex", "unidentified", "otherComponents", "licenses"}
	if len(read) == 0 || slices.ContainsFunc(read, func(fact string) bool { return !slices.Contains(ofSBOM, fact) }) {
		return ""
	}
	return facts.RoleSBOM
}

func (s *regoSpec) readModules(d *document) (modules []module, ok bool) {
	if (s.Module == "") == (s.File == "") {
		d.Errorf(s, "Rego needs exactly one of module and file")
		return nil, false
	}
	reporter := func(place func(line, column int) yamlx.Position) func(int, int, string) {
		return func(line, column int, message string) {
			d.Errors = append(d.Errors, &yamlx.Error{Position: place(line, column), Message: message})
		}
	}
	names := []*string{&s.File}
	if s.Module != "" {
		inline := func(line, column int) yamlx.Position { return d.TextPosition(&s.Module, line, column) }
		modules, names = []module{{file: d.URI(), source: s.Module, report: reporter(inline)}}, nil
	}
	for i := range s.Libraries {
		names = append(names, &s.Libraries[i])
	}
	ok = true
	for _, name := range names {
		source, file, read := d.readText(name)
		ok = ok && read
		inFile := func(line, column int) yamlx.Position {
			return yamlx.Position{File: cmp.Or(file, *name), Line: line, Column: column}
		}
		modules = append(modules, module{file: file, source: source, report: reporter(inFile)})
	}
	return modules, ok
}
