package policy

import (
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/facts"
	"github.com/provgate/provgate/engine/internal/pattern"
	"github.com/provgate/provgate/engine/internal/yamlx"
)

type provenanceSpec struct {
	leaf
	Builders []struct {
		ID       string          `json:"id" spec:"required" doc:"A pattern, to which case matters."`
		SignedBy yamlx.OneOrMore `json:"signedBy" spec:"required" doc:"The signers that may speak for this builder."`
	} `json:"builders" spec:"required"`
	SourceRepositories     []string `json:"sourceRepositories,omitempty" doc:"Patterns such as github.com/org/*."`
	Refs                   []string `json:"refs,omitempty" doc:"Patterns such as refs/tags/v*, to which case matters."`
	EntryPoints            []string `json:"entryPoints,omitempty"`
	BuildTypes             []string `json:"buildTypes,omitempty"`
	AllowedParameters      []string `json:"allowedParameters,omitzero" doc:"Patterns over parameter names. An empty list allows none."`
	RequireComplete        []string `json:"requireComplete,omitempty" enum:"parameters,environment,materials"`
	RequireReproducible    bool     `json:"requireReproducible,omitzero"`
	RequirePinnedMaterials bool     `json:"requirePinnedMaterials,omitzero"`
}

type provenanceData struct {
	Builders               []builderPair         `json:"builders"`
	Constraints            map[string]constraint `json:"constraints"`
	AllowedParameters      *pattern.Matcher      `json:"allowedParameters,omitzero"`
	RequireComplete        []string              `json:"requireComplete"`
	RequireReproducible    bool                  `json:"requireReproducible"`
	RequirePinnedMaterials bool                  `json:"requirePinnedMaterials"`
}

type builderPair struct {
	ID       pattern.Matcher `json:"id"`
	SignedBy []string        `json:"signedBy"`
}

// constraint limits one field of facts.provenance.
type constraint struct {
	Label   string          `json:"label"`
	Allowed pattern.Matcher `json:"allowed"`
}

func (s *provenanceSpec) compile(d *document) {
	data := provenanceData{
		Constraints: map[string]constraint{}, RequireComplete: s.RequireComplete,
		RequireReproducible: s.RequireReproducible, RequirePinnedMaterials: s.RequirePinnedMaterials,
	}
	for _, builder := range s.Builders {
		data.Builders = append(data.Builders, builderPair{pattern.CompileCase(builder.ID), d.signerNames(builder.SignedBy)})
	}
	var repositories []string
	for i := range d.patterns(s.SourceRepositories) {
		repositories = append(repositories, d.sourceRepository(&s.SourceRepositories[i]))
	}
	constrain := func(field, label string, patterns []string, compile func(...string) pattern.Matcher) {
		if len(patterns) > 0 {
			data.Constraints[field] = constraint{label, compile(patterns...)}
		}
	}
	constrain("repository", "source repository", repositories, pattern.Compile)
	constrain("ref", "git ref", d.patterns(s.Refs), pattern.CompileCase)
	constrain("entryPoint", "entry point", d.patterns(s.EntryPoints), pattern.Compile)
	constrain("buildType", "build type", d.patterns(s.BuildTypes), pattern.Compile)
	if s.AllowedParameters != nil {
		data.AllowedParameters = new(pattern.Compile(d.patterns(s.AllowedParameters)...))
	}
	s.add(d, check{
		kind: "slsa_provenance", spec: data, required: true,
		types:  []string{facts.TypeProvenanceV1, attest.TypeProvenance, facts.TypeProvenanceV0},
		remedy: "Build the artifact with a listed builder, from an allowed source.",
	})
}

// sourceRepository spells a pattern as facts spell repositories.
func (d *document) sourceRepository(written *string) string {
	repository, ref := facts.SplitSource(*written)
	if ref != "" {
		d.Errorf(written, "a repository is written without a ref, as in %s", repository)
	}
	return repository
}
