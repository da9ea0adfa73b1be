package policy

import (
	"regexp"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/facts"
	"github.com/provgate/provgate/engine/internal/pattern"
)

// entries is the Rego data of the kinds that compare with a list.
type entries[T any] struct {
	Strategy string `json:"strategy"`
	Entries  []T    `json:"entries"`
}

type buildToolSpec struct {
	leaf
	strategy
	BuildTools []struct {
		ToolType      string   `json:"toolType" spec:"required" doc:"Such as gradle, maven or npm."`
		ToolVersions  []string `json:"toolVersions,omitempty"`
		AgentVersions []string `json:"agentVersions,omitempty"`
	} `json:"buildTools" spec:"required"`
}

func (s *buildToolSpec) compile(d *document) {
	type entry struct {
		ToolType      pattern.Matcher  `json:"toolType"`
		ToolVersions  *pattern.Matcher `json:"toolVersions,omitzero"`
		AgentVersions *pattern.Matcher `json:"agentVersions,omitzero"`
	}
	data := entries[entry]{Strategy: s.Strategy}
	for _, tool := range s.BuildTools {
		data.Entries = append(data.Entries, entry{pattern.Compile(tool.ToolType), d.optional(tool.ToolVersions), d.optional(tool.AgentVersions)})
	}
	s.add(d, check{kind: "build_tool", spec: data, types: []string{attest.TypeBuildTool}, remedy: "Build with an accepted tool and version."})
}

type toolchainsSpec struct {
	leaf
	strategy
	Toolchains []struct {
		Vendor   string   `json:"vendor" spec:"required" doc:"A pattern, or whole words of the vendor's name."`
		Versions []string `json:"versions,omitempty"`
	} `json:"toolchains" spec:"required"`
}

func (s *toolchainsSpec) compile(d *document) {
	type entry struct {
		Vendor   pattern.Matcher  `json:"vendor"`
		Words    string           `json:"words"`
		Versions *pattern.Matcher `json:"versions,omitzero"`
	}
	data := entries[entry]{Strategy: s.Strategy}
	for _, t := range s.Toolchains {
		words := `(?:\A|[^\pL\pN])` + regexp.QuoteMeta(strings.ToLower(t.Vendor)) + `(?:\z|[^\pL\pN])`
		data.Entries = append(data.Entries, entry{pattern.Compile(t.Vendor), words, d.optional(t.Versions)})
	}
	s.add(d, check{kind: "java_toolchains", spec: data, types: []string{attest.TypeJavaToolchains}, remedy: "Build with an accepted Java toolchain."})
}

type repositoriesSpec struct {
	leaf
	strategy
	URIs []string `json:"uris" spec:"required" doc:"Patterns. A final slash is ignored, and one without a scheme fits any."`

	published bool
}

func (s *repositoriesSpec) compile(d *document) {
	var locations, uris []string
	for _, written := range d.patterns(s.URIs) {
		if scheme, location := facts.SplitRepository(written); scheme == "" || s.published {
			locations = append(locations, location)
		} else {
			uris = append(uris, scheme+"://"+location)
		}
	}
	c := check{
		kind: "repositories", types: []string{attest.TypeDependencyRepositories}, remedy: "Resolve dependencies from accepted repositories only.",
		spec: struct {
			Strategy  string          `json:"strategy"`
			Locations pattern.Matcher `json:"locations"`
			URIs      pattern.Matcher `json:"uris"`
		}{s.Strategy, pattern.Compile(locations...), pattern.Compile(uris...)},
	}
	if s.published {
		c.types, c.remedy = []string{attest.TypePublishRepositories}, "Publish to accepted repositories only."
	}
	s.add(d, c)
}
