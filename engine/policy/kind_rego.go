package policy

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/opa/custom"
	"github.com/provgate/provgate/engine/internal/opa/eval"
	"github.com/provgate/provgate/engine/internal/opa/shape"
	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/internal/yamlx"
)

type regoSpec struct {
	leaf
	PredicateTypes []string        `json:"predicateTypes,omitempty" empty:"the module sees evidence of every type" doc:"The evidence that the module sees, as patterns."`
	Scope          string          `json:"scope,omitempty" enum:"attestation,artifact" doc:"Run once for each attestation, or once over all of them."`
	Params         json.RawMessage `json:"params,omitzero" doc:"Becomes input.params."`
	Module         string          `json:"module,omitempty" spec:"prose" doc:"Rego source that defines allow, deny or warn."`
	File           string          `json:"file,omitempty" doc:"A file to read the module from, relative to this one."`
	Libraries      []string        `json:"libraries,omitempty" empty:"the module has no library" doc:"Files of helper modules, relative to this one."`

	// modules holds the policy's own first, and check is nil if they have a fault.
	modules []module
	check   *custom.Check
	// unread holds the warnings that stand only if the module is nobody's library.
	unread []*yamlx.Error
}

// module is one source file of a custom check.
type module struct {
	// file is its name, or for an inline one its policy's URI.
	file, source string
	// place is where a line and column of the source are in the author's files.
	place func(line, column int) yamlx.Position
}

func (s *regoSpec) compile(d *document) {
	types := d.predicateTypes(s.PredicateTypes)
	if len(types) == 0 {
		types = []string{"**"}
		if s.Scope != scopeArtifact {
			d.Errorf(s, `Rego needs the field "predicateTypes"; ["**"] means every attestation`)
		}
	}
	if !s.readModules(d) {
		return
	}
	sources := make([]string, len(s.modules))
	for i, m := range s.modules {
		sources[i] = m.source
	}
	params := s.Params
	if params == nil {
		params = json.RawMessage("{}")
	}
	s.checkModules(d, sources, types, params)
	if s.check == nil {
		return
	}
	// The record holds sources, not file names, so that renaming a file changes nothing.
	s.Module = sources[0]
	s.File = ""
	s.Libraries = slices.Sorted(slices.Values(sources[1:]))
	s.warnOfChain(d)
	if s.check.ReadsPredicate {
		d.needs.Predicates = types
	}
	c := check{
		kind: bundle.KindCustom, types: types, required: true,
		spec: bundle.CustomSpec{
			Name:           s.check.Name,
			Params:         params,
			DefinesAllow:   s.check.DefinesAllow,
			ReadsFacts:     s.check.ReadsFacts,
			ReadsPredicate: s.check.ReadsPredicate,
		},
	}
	if s.Scope == scopeArtifact {
		c.scope = scopeArtifact
	}
	// A raw predicate may hold something to object to in a document of any role, but that must not be the one to pass.
	if !s.check.ReadsPredicate || s.Judge == "any" {
		c.role = roleFor(s.check.Facts)
	} else if s.absence(c.required) == bundle.AbsentUnsatisfied {
		c.needsRole = roleFor(s.check.Facts)
	}
	s.add(d, c)
}

// warnOfChain points out a module that may take a pass of this server for one that stands.
func (s *regoSpec) warnOfChain(d *document) {
	if s.trustsSelf() && (slices.ContainsFunc(s.PredicateTypes, namesSummary) || slices.Contains(s.check.Facts, "summary")) {
		d.Warnf(s, "the module sees this server's passes as they were signed, also after a recall or the end of a waiver; "+
			"chain gates with a VerificationSummary policy, or leave self out of signedBy")
	}
}

func (s *regoSpec) checkModules(d *document, sources, types []string, params json.RawMessage) {
	parsed, err := eval.Parse(params)
	if err != nil {
		d.Errorf(&s.Params, "params: %v", err)
		return
	}
	given := shape.OfJSON(parsed)
	given.Remedy = "give it in the policy's params, or read it with object.get and a default"
	var findings []custom.Finding
	s.check, findings = custom.Compile(sources, params, evidence.ModuleInput(s.Scope == scopeArtifact, types, given))
	for _, f := range findings {
		found := &yamlx.Error{Position: s.modules[f.Source].place(f.Line, f.Column), Message: f.Message}
		if found.File != d.Position(s).File {
			found.Message += " (" + d.reference() + ")"
		}
		switch {
		case f.Unread:
			s.unread = append(s.unread, found)
		case f.Warning:
			d.Warnings = append(d.Warnings, found)
		default:
			d.Errors = append(d.Errors, found)
		}
	}
	if s.check != nil {
		s.warnOfUnreadParams(d, given)
	}
}

func (s *regoSpec) warnOfUnreadParams(d *document, given *shape.Shape) {
	for _, name := range given.Names() {
		if !s.check.MayReadParam(name) {
			d.Warnf(&s.Params, "the module does not read input.params.%s; use it, or take it out", name)
		}
		// One entry's misspelt key hides among the other entries' right ones.
		entries := given.Fields[name].Elements()
		if entries.Kind() != shape.Object {
			continue
		}
		read := slices.DeleteFunc(entries.Names(), func(key string) bool { return !s.check.MentionsText(key) })
		for _, key := range entries.Names() {
			if hint := text.Suggest(key, read); hint != "" && !slices.Contains(read, key) {
				d.Warnf(&s.Params, "the module does not read the key %s in input.params.%s%s", key, name, hint)
			}
		}
	}
}

// eitherRole is that of every CycloneDX document but one that is only VEX.
const eitherRole = "sbom or report"

// roleFor says which CycloneDX documents give the facts that a module reads, so that a VEX document does not stand in
// for its SBOM, nor a plain SBOM for its report.
func roleFor(read []string) string {
	allAmong := func(facts []string) bool {
		return len(read) > 0 && !slices.ContainsFunc(read, func(fact string) bool { return !slices.Contains(facts, fact) })
	}
	switch {
	case allAmong(formats.OfSBOM):
		return formats.RoleSBOM
	case allAmong(formats.OfReport):
		return formats.RoleReport
	case allAmong(slices.Concat(formats.OfSBOM, formats.OfReport)):
		return eitherRole
	}
	return ""
}

func (s *regoSpec) readModules(d *document) (ok bool) {
	if (s.Module == "") == (s.File == "") {
		d.Errorf(s, "Rego needs exactly one of module and file")
		return false
	}
	names := []*string{&s.File}
	if s.Module != "" {
		inline := func(line, column int) yamlx.Position { return d.TextPosition(&s.Module, line, column) }
		s.modules = []module{{file: d.URI(), source: s.Module, place: inline}}
		names = nil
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
		if !slices.ContainsFunc(s.modules, func(m module) bool { return m.source == source }) {
			s.modules = append(s.modules, module{file: file, source: source, place: inFile})
		}
	}
	return ok
}
