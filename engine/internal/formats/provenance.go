package formats

import (
	"cmp"
	"errors"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/internal/jsonx"
)

// Provenance is one view of SLSA provenance v0.1, v0.2 and v1. What is unknown is empty or false.
type Provenance struct {
	BuilderID    string     `json:"builderId"`
	BuildType    string     `json:"buildType"`
	Repository   string     `json:"repository"`
	Ref          string     `json:"ref"`
	Commit       string     `json:"commit"`
	EntryPoint   string     `json:"entryPoint"`
	Parameters   []string   `json:"parameters"`
	Materials    []Material `json:"materials"`
	Complete     Complete   `json:"complete"`
	Reproducible bool       `json:"reproducible"`
}

// Material is an input of a build.
type Material struct {
	URI    string            `json:"uri"`
	Name   string            `json:"name,omitempty"`
	Digest map[string]string `json:"digest"`
}

// Complete holds the builder's claims of completeness.
type Complete struct {
	Parameters  bool `json:"parameters"`
	Environment bool `json:"environment"`
	Materials   bool `json:"materials"`
}

type builder struct {
	ID string `json:"id"`
}

type provenanceV0 struct {
	Builder   builder    `json:"builder"`
	Materials []Material `json:"materials"`
	Metadata  struct {
		Started      string `json:"buildStartedOn"`
		Finished     string `json:"buildFinishedOn"`
		Reproducible bool   `json:"reproducible"`
		Completeness struct {
			Complete
			Arguments bool `json:"arguments"`
		} `json:"completeness"`
	} `json:"metadata"`
}

func (p provenanceV0) read(r *Reading, buildType string, parameters jsonx.Value) {
	r.Provenance = &Provenance{
		BuilderID: p.Builder.ID, BuildType: buildType, Parameters: parameterNames(parameters), Materials: p.Materials,
		Complete: p.Metadata.Completeness.Complete, Reproducible: p.Metadata.Reproducible,
	}
	r.Time = parseTime(p.Metadata.Finished, p.Metadata.Started)
}

func readProvenanceV01(r *Reading, predicate []byte) error {
	var p struct {
		provenanceV0
		Recipe struct {
			Type       string      `json:"type"`
			DefinedIn  jsonx.Value `json:"definedInMaterial"`
			EntryPoint string      `json:"entryPoint"`
			Arguments  jsonx.Value `json:"arguments"`
		} `json:"recipe"`
	}
	if err := jsonx.Unmarshal(predicate, &p); err != nil {
		return err
	}
	p.read(r, p.Recipe.Type, p.Recipe.Arguments)
	r.Provenance.EntryPoint, r.Provenance.Complete.Parameters = p.Recipe.EntryPoint, p.Metadata.Completeness.Arguments
	index := -1
	if sourceComesFirst(p.Recipe.Type) {
		index = 0
	}
	if !isUnset(p.Recipe.DefinedIn) {
		// protobuf writes a 64-bit integer as a string.
		if err := jsonx.Unmarshal([]byte(strings.Trim(string(p.Recipe.DefinedIn), `"`)), &index); err != nil {
			return errors.New("its recipe.definedInMaterial is not a whole number")
		}
	}
	if 0 <= index && index < len(p.Materials) {
		r.Provenance.setSource(p.Materials[index])
	}
	r.Provenance.findTektonSource()
	return r.Provenance.check()
}

func readProvenanceV02(r *Reading, predicate []byte) error {
	var p struct {
		provenanceV0
		BuildType  string `json:"buildType"`
		Invocation struct {
			ConfigSource struct {
				Material
				EntryPoint string `json:"entryPoint"`
			} `json:"configSource"`
			Parameters jsonx.Value `json:"parameters"`
		} `json:"invocation"`
	}
	if err := jsonx.Unmarshal(predicate, &p); err != nil {
		return err
	}
	p.read(r, p.BuildType, p.Invocation.Parameters)
	r.Provenance.EntryPoint = p.Invocation.ConfigSource.EntryPoint
	r.Provenance.setSource(p.Invocation.ConfigSource.Material)
	r.Provenance.findTektonSource()
	return r.Provenance.check()
}

// SLSA requires both, but BuildKit leaves its builder's id empty.
func (p *Provenance) check() error {
	return lacking(nil, p.BuilderID == "" && p.BuildType == "", "builder id and no build type")
}

// sourceComesFirst names the build types that list the source as their first material. For any
// other, that could be a dependency, and to take it would let a build borrow its repository.
func sourceComesFirst(buildType string) bool {
	return slices.ContainsFunc([]string{
		"https://github.com/slsa-framework/slsa-github-generator/",
		"https://cloudbuild.googleapis.com/",
		"https://gitlab.com/gitlab-org/gitlab-runner/",
	}, func(prefix string) bool { return strings.HasPrefix(buildType, prefix) })
}

// findTektonSource takes the git material of Tekton Chains, if there is no other source and only one such.
func (p *Provenance) findTektonSource() {
	if p.Repository != "" || !strings.HasPrefix(strings.TrimPrefix(p.BuildType, "https://"), "tekton.dev/") {
		return
	}
	var found Provenance
	for _, m := range p.Materials {
		// The others that have a name are the definitions of the pipeline and its tasks.
		isInput := m.Name == "" || m.Name == "inputs/result" || m.Name == "pipelineResource"
		var source Provenance
		source.setSource(m)
		switch {
		case !isInput || !strings.HasPrefix(m.URI, "git+") && source.Commit == "":
		case found.Repository == "":
			found = source
		case found.Repository != source.Repository || found.Commit != source.Commit:
			return
		}
	}
	p.Repository = found.Repository
	p.Ref = found.Ref
	p.Commit = found.Commit
}

func (p *Provenance) setSource(m Material) {
	p.Repository, p.Ref = SplitSource(m.URI)
	p.Commit = strings.ToLower(cmp.Or(m.Digest["gitCommit"], m.Digest["sha1"]))
}

var (
	scpAddress = regexp.MustCompile(`^[\w.-]+@([\w.-]+):`)
	sourceURI  = regexp.MustCompile(`(?s)^((?:[^/?#]*://)?[^/?#]*[^@?#]*)(?:\?[^#]*)?[@#]?(.*)$`)
)

// SplitSource turns git+https://user@host/org/repo.git@ref into host/org/repo and ref. Builders
// differ on escaping, and a branch's name may hold # or %6d, so only needed escapes are decoded.
func SplitSource(uri string) (repository, ref string) {
	parts := sourceURI.FindStringSubmatch(scpAddress.ReplaceAllString(strings.TrimPrefix(uri, "git+"), "$1/"))
	_, repository = SplitRepository(parts[1])
	ref = parts[2]
	if decoded, err := url.PathUnescape(ref); err == nil && (&url.URL{Path: decoded}).EscapedPath() == ref {
		ref = strings.ToValidUTF8(decoded, "?")
	}
	return strings.TrimSuffix(repository, ".git"), ref
}

// SLSA's parsing rules make null and empty the same as unset.
func isUnset(value jsonx.Value) bool {
	const longest = 64
	return len(value) < longest && slices.Contains([]string{"", "null", "{}", "[]"}, strings.Join(strings.Fields(string(value)), ""))
}

// parameterNames lists the parameters that are set. Anything but an object counts as one.
func parameterNames(parameters jsonx.Value) []string {
	var values map[string]jsonx.Value
	if !isUnset(parameters) && jsonx.Unmarshal(parameters, &values) != nil {
		return []string{"(not an object)"}
	}
	maps.DeleteFunc(values, func(_ string, value jsonx.Value) bool { return isUnset(value) })
	return slices.Sorted(maps.Keys(values))
}
