package formats

import (
	"errors"
	"net/url"
	"path"
	"strings"

	"github.com/provgate/provgate/internal/jsonx"
)

// BuildTool is what ran a build.
type BuildTool struct {
	ToolType     string `json:"toolType"`
	ToolVersion  string `json:"toolVersion" unordered:"compare versions with semver.compare, or with a range in a PackageUrl policy"`
	AgentVersion string `json:"agentVersion"`
}

// Toolchain is one Java vendor and version that a build used.
type Toolchain struct {
	Vendor  string `json:"vendor"`
	Version string `json:"version" unordered:"compare versions with semver.compare, or with a range in a PackageUrl policy"`
}

// Repository is a package repository.
type Repository struct {
	URI    string `json:"uri"`
	Scheme string `json:"scheme"`
	// Location is the URI without scheme, credentials, default port, dot segments and final slash.
	Location string `json:"location"`
}

// buildPredicate has the fields of every predicate under https://gradle.com/attestation/.
type buildPredicate struct {
	BuildTool
	BuildScanURI  string   `json:"buildScanUri"`
	SourcedFrom   string   `json:"sourcedFrom"`
	TimePublished string   `json:"timePublished"`
	Purls         []string `json:"purls"`
	URIs          []string `json:"uris"`
	Toolchains    []struct {
		Vendor   string   `json:"vendor"`
		Versions []string `json:"versions"`
	} `json:"toolchains"`
}

func readBuild(r *Reading, predicate []byte) (buildPredicate, error) {
	var p buildPredicate
	err := jsonx.Unmarshal(predicate, &p)
	r.SourcedFrom, r.Time = p.BuildScanURI, parseTime(p.TimePublished)
	if r.SourcedFrom == "" {
		r.SourcedFrom = p.SourcedFrom
	}
	return p, err
}

func lacking(err error, absent bool, field string) error {
	if err == nil && absent {
		return errors.New("it has no " + field)
	}
	return err
}

func readBuildTool(r *Reading, predicate []byte) error {
	p, err := readBuild(r, predicate)
	r.BuildTool = &p.BuildTool
	return lacking(err, p.ToolType == "", "toolType")
}

func readToolchains(r *Reading, predicate []byte) error {
	p, err := readBuild(r, predicate)
	r.Toolchains = []Toolchain{}
	for _, t := range p.Toolchains {
		if len(t.Versions) == 0 {
			t.Versions = []string{""}
		}
		for _, version := range t.Versions {
			r.Toolchains = append(r.Toolchains, Toolchain{t.Vendor, version})
		}
		err = lacking(err, t.Vendor == "", "vendor for one of its toolchains")
	}
	return lacking(err, p.Toolchains == nil, "toolchains")
}

func readDependencies(r *Reading, predicate []byte) error {
	p, err := readBuild(r, predicate)
	r.startPackages()
	for _, purl := range p.Purls {
		r.addPurl(component{purl: purl})
		err = lacking(err, purl == "", "text in one of its purls")
	}
	return lacking(err, p.Purls == nil, "purls")
}

func readRepositories(r *Reading, predicate []byte) error {
	p, err := readBuild(r, predicate)
	r.Repositories = []Repository{}
	for _, uri := range p.URIs {
		scheme, location := SplitRepository(uri)
		r.Repositories = append(r.Repositories, Repository{uri, scheme, location})
	}
	return lacking(err, p.URIs == nil, "uris")
}

// SplitRepository normalises a repository's URI, or a pattern over such URIs.
func SplitRepository(uri string) (scheme, location string) {
	if before, after, ok := strings.Cut(uri, "://"); ok && !strings.ContainsAny(before, "/?#") {
		scheme, uri = strings.ToLower(before), after
	}
	if end := strings.IndexAny(uri, "?#"); end >= 0 {
		uri = uri[:end]
	}
	host, rest, _ := strings.Cut(strings.ReplaceAll(uri, `\`, "/"), "/")
	host = strings.ToLower(host[strings.LastIndexByte(host, '@')+1:])
	port := map[string]string{"http": ":80", "https": ":443", "": ":443"}[scheme]
	if decoded, err := url.PathUnescape(rest); err == nil {
		rest = strings.ToValidUTF8(decoded, "?")
	}
	return scheme, strings.TrimSuffix(host, port) + strings.TrimSuffix(path.Clean("/"+rest), "/")
}
