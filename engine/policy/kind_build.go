package policy

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/internal/text"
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
		ToolVersions  []string `json:"toolVersions,omitempty" empty:"any version fits"`
		AgentVersions []string `json:"agentVersions,omitempty" empty:"any version fits"`
	} `json:"buildTools" spec:"required"`
}

func (s *buildToolSpec) compile(d *document) {
	type entry struct {
		ToolType      pattern.Matcher  `json:"toolType"`
		ToolVersions  *pattern.Matcher `json:"toolVersions,omitzero"`
		AgentVersions *pattern.Matcher `json:"agentVersions,omitzero"`
	}
	data := entries[entry]{Strategy: s.Strategy}
	for i := range s.BuildTools {
		tool := &s.BuildTools[i]
		d.toolType(&tool.ToolType)
		data.Entries = append(data.Entries, entry{
			ToolType:      pattern.Compile(tool.ToolType),
			ToolVersions:  d.versions(tool.ToolVersions),
			AgentVersions: d.versions(tool.AgentVersions),
		})
	}
	s.add(d, check{kind: "build_tool", spec: data, types: []string{attest.TypeBuildTool}, remedy: "Build with an accepted tool and version."})
}

// toolTypes are the tools that publish Build Scans.
var toolTypes = []string{"gradle", "maven", "npm", "sbt", "bazel", "python"}

func (d *document) toolType(written *string) {
	d.optionalPattern(written)
	if *written != "" && !slices.ContainsFunc(toolTypes, pattern.Compile(*written).Func()) {
		hint := cmp.Or(text.Suggest(*written, toolTypes), "; those are: "+strings.Join(toolTypes, ", "))
		d.Warnf(written, "%q fits no tool that publishes Build Scans%s", *written, hint)
	}
}

type toolchainsSpec struct {
	leaf
	strategy
	Toolchains []struct {
		Vendor   string   `json:"vendor" spec:"required" doc:"A pattern, or whole words of the vendor's name."`
		Versions []string `json:"versions,omitempty" empty:"any version fits"`
	} `json:"toolchains" spec:"required"`
}

func (s *toolchainsSpec) compile(d *document) {
	type entry struct {
		Vendor   pattern.Matcher  `json:"vendor"`
		Words    string           `json:"words"`
		Versions *pattern.Matcher `json:"versions,omitzero"`
	}
	data := entries[entry]{Strategy: s.Strategy}
	for i, t := range s.Toolchains {
		d.optionalPattern(&s.Toolchains[i].Vendor)
		warnOfOldJava(d, s.Toolchains[i].Versions)
		words := `(?:\A|[^\pL\pN])` + regexp.QuoteMeta(strings.ToLower(t.Vendor)) + `(?:\z|[^\pL\pN])`
		data.Entries = append(data.Entries, entry{pattern.Compile(t.Vendor), words, d.versions(t.Versions)})
	}
	s.add(d, check{kind: "java_toolchains", spec: data, types: []string{attest.TypeJavaToolchains}, remedy: "Build with an accepted Java toolchain."})
}

var oldJava = regexp.MustCompile(`^(?:1\.([5-8])$|([5-8])\b|([5-8])u)`)

func warnOfOldJava(d *document, versions []string) {
	for i, written := range versions {
		match := oldJava.FindStringSubmatch(written)
		if match == nil {
			continue
		}
		series := "1." + strings.Join(match[1:], "")
		if !pattern.Compile(versions...).Func()(series + ".0_392") {
			d.Warnf(&versions[i], "that Java gives its version as %s.0_392; did you mean \"%[1]s.*\"?", series)
		}
	}
}

type repositoriesSpec struct {
	leaf
	strategy
	URIs []string `json:"uris" spec:"required" doc:"Patterns. A final slash is ignored, and one without a scheme fits any."`

	published bool
}

func (s *repositoriesSpec) compile(d *document) {
	var locations, uris []string
	for i, written := range d.patterns(s.URIs) {
		scheme, location := formats.SplitRepository(written)
		if s.Strategy == noneMatch {
			warnOfBareHost(d, &s.URIs[i], location)
		}
		if scheme == "" || s.published {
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

func warnOfBareHost(d *document, written *string, location string) {
	switch host, path, _ := strings.Cut(location, "/"); {
	case strings.ContainsAny(host, "() "):
		d.Warnf(written, "%q is no URL; give the repository's, such as repo.maven.apache.org/**", *written)
	case host == "" || strings.HasSuffix(host, "**"):
	case path == "" || path == "*":
		meant := host + "/**"
		if host == "*" {
			meant = "**"
		}
		if scheme, _, has := strings.Cut(*written, "://"); has {
			meant = scheme + "://" + meant
		}
		d.Warnf(written, "%q does not deny every repository of that host; did you mean %q?", *written, meant)
	}
}
