package policy

import (
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/internal/yamlx"
)

type provenanceSpec struct {
	leaf
	Builders []struct {
		ID       string          `json:"id" spec:"required" doc:"A pattern, to which case matters."`
		SignedBy yamlx.OneOrMore `json:"signedBy" spec:"required" doc:"The signers that may speak for this builder."`
	} `json:"builders" spec:"required"`
	SourceRepositories     []string `json:"sourceRepositories,omitzero" empty:"no repository is allowed" doc:"Patterns such as github.com/org/*."`
	Refs                   []string `json:"refs,omitzero" empty:"no ref is allowed" doc:"Patterns such as refs/tags/v*, to which case matters."`
	EntryPoints            []string `json:"entryPoints,omitzero" empty:"no entry point is allowed"`
	BuildTypes             []string `json:"buildTypes,omitzero" empty:"no build type is allowed"`
	AllowedParameters      []string `json:"allowedParameters,omitzero" spec:"mayBeEmpty" empty:"no parameter is allowed" doc:"Patterns over parameter names."`
	RequireComplete        []string `json:"requireComplete,omitempty" empty:"nothing need be complete" enum:"parameters,environment,materials"`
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
	for i, builder := range s.Builders {
		d.optionalPattern(&s.Builders[i].ID)
		data.Builders = append(data.Builders, builderPair{pattern.CompileCase(builder.ID), d.signerNames(builder.SignedBy)})
	}
	repositories := slices.Clone(d.patterns(s.SourceRepositories))
	for i := range repositories {
		repositories[i] = d.sourceRepository(&s.SourceRepositories[i])
	}
	constrain := func(field, label string, patterns []string, compile func(...string) pattern.Matcher) {
		if patterns != nil {
			data.Constraints[field] = constraint{label, compile(patterns...)}
		}
	}
	constrain("repository", "source repository", repositories, pattern.Compile)
	constrain("ref", "git ref", d.patterns(s.Refs), pattern.CompileCase)
	constrain("entryPoint", "entry point", d.patterns(s.EntryPoints), pattern.Compile)
	constrain("buildType", "build type", d.patterns(s.BuildTypes), pattern.Compile)
	data.AllowedParameters = unlessAbsent(d.patterns(s.AllowedParameters), pattern.Compile)
	for i, ref := range s.Refs {
		if ref != "" && !strings.HasPrefix(ref, "refs/") && !strings.HasPrefix(ref, "**") {
			d.Warnf(&s.Refs[i], "builders give a ref in full; did you mean %q or %q?", "refs/heads/"+ref, "refs/tags/"+ref)
		}
	}
	s.add(d, check{
		kind: "slsa_provenance", spec: data, required: true,
		embedded: slices.ContainsFunc(data.Builders, func(b builderPair) bool {
			return slices.Contains(b.SignedBy, signerEmbedded)
		}),
		types:  []string{formats.TypeProvenanceV1, attest.TypeProvenance, formats.TypeProvenanceV0},
		remedy: "Build the artifact with a listed builder, from an allowed source.",
	})
}

// sourceRepository spells a pattern as facts spell repositories.
func (d *document) sourceRepository(written *string) string {
	repository, ref := formats.SplitSource(*written)
	if ref != "" {
		d.Errorf(written, "a repository is written without a ref, as in %s", repository)
	}
	return repository
}
