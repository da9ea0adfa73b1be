package formats

import (
	"cmp"
	"slices"
	"strings"

	"github.com/provgate/provgate/internal/jsonx"
)

// configSource is the external parameter that says where the build was defined. Each build
// type spells it in its own way.
type configSource struct {
	Repository string            `json:"repository"`
	URI        string            `json:"uri"`
	Ref        string            `json:"ref"`
	Path       string            `json:"path"`
	Digest     map[string]string `json:"digest"`
}

// sourceParameter names that parameter, for the build types that are known to have one.
func sourceParameter(buildType string) string {
	for prefix, name := range map[string]string{
		"https://actions.github.io/buildtypes/workflow/":                       "workflow",
		"https://slsa-framework.github.io/github-actions-buildtypes/workflow/": "workflow",
		"https://cloud.google.com/build/gcb-buildtypes/":                       "buildConfigSource",
		"https://slsa-framework.github.io/gcb-buildtypes/":                     "configSource",
		"https://github.com/moby/buildkit/":                                    "configSource",
		"https://mobyproject.org/buildkit":                                     "configSource",
	} {
		if strings.HasPrefix(buildType, prefix) {
			return name
		}
	}
	return "source"
}

func readProvenanceV1(r *Reading, predicate []byte) error {
	var p struct {
		Definition struct {
			BuildType    string      `json:"buildType"`
			Parameters   jsonx.Value `json:"externalParameters"`
			Dependencies []Material  `json:"resolvedDependencies"`
		} `json:"buildDefinition"`
		Run struct {
			Builder  builder `json:"builder"`
			Metadata struct {
				Started  string `json:"startedOn"`
				Finished string `json:"finishedOn"`
			} `json:"metadata"`
		} `json:"runDetails"`
	}
	if err := jsonx.Unmarshal(predicate, &p); err != nil {
		return err
	}
	d := p.Definition
	r.Provenance = &Provenance{BuilderID: p.Run.Builder.ID, BuildType: d.BuildType, Parameters: parameterNames(d.Parameters), Materials: d.Dependencies}
	r.Time = parseTime(p.Run.Metadata.Finished, p.Run.Metadata.Started)
	r.Provenance.readSourceV1(d.Parameters)
	r.Provenance.findTektonSource()
	return r.Provenance.check()
}

func (p *Provenance) readSourceV1(parameters jsonx.Value) {
	var values map[string]jsonx.Value
	_ = jsonx.Unmarshal(parameters, &values) // parameterNames has reported any other shape.
	name := sourceParameter(p.BuildType)
	var source configSource
	if jsonx.Unmarshal(values[name], &source.URI) != nil && jsonx.Unmarshal(values[name], &source) != nil {
		source = configSource{}
	}
	uri := cmp.Or(source.Repository, source.URI)
	if uri == "" {
		if len(p.Materials) > 0 && sourceComesFirst(p.BuildType) {
			p.setSource(p.Materials[0])
		}
		return
	}
	p.setSource(Material{URI: uri, Digest: source.Digest})
	p.Ref, p.EntryPoint = cmp.Or(source.Ref, p.Ref), source.Path
	if p.EntryPoint == "" {
		_ = jsonx.Unmarshal(values["entryPoint"], &p.EntryPoint) // GitLab's; absent elsewhere.
	}
	// As in v0.2, the source is not also a parameter, unless it carries more than is read here.
	if values[name].Kind() == '"' || jsonx.UnmarshalAll(values[name], &source) == nil {
		p.Parameters = slices.DeleteFunc(p.Parameters, func(parameter string) bool { return parameter == name })
	}
	for _, m := range p.Materials {
		var resolved Provenance
		if resolved.setSource(m); p.Commit == "" && resolved.Repository == p.Repository && (resolved.Ref == p.Ref || resolved.Ref == "") {
			p.Commit = resolved.Commit
		}
	}
}
