package osv

import (
	"regexp"
	"strings"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/internal/osvrecord"
	"github.com/provgate/provgate/internal/vers"
)

type query struct {
	Package   osvrecord.Package `json:"package"`
	Version   string            `json:"version"`
	PageToken string            `json:"page_token,omitempty"`
}

// queriesFor returns what to ask about a dependency, which is nothing if OSV cannot know it.
// Sure is false when finding nothing would prove nothing.
func queriesFor(d engine.Dependency) (queries []query, sure bool) {
	name, version := strings.TrimPrefix(d.Namespace+"/"+d.Name, "/"), d.Version
	switch d.Type {
	case "maven":
		name = d.Namespace + ":" + d.Name
	case "pypi":
		name = osvrecord.PyPIName(name)
	case "golang":
		version = strings.TrimPrefix(strings.TrimPrefix(version, "go"), "v")
		if name == "std" || name == "go" { // as cyclonedx-gomod and osv-scanner's SPDX have it
			name = "stdlib"
		}
	case "swift":
		name = swiftRepository(d)
	case "deb", "apk", "alpine":
		return distributionQuery(d)
	}
	ecosystem := osvrecord.Ecosystems[d.Type]
	// OSV answers a range, a branch or a placeholder as it does a clean version.
	if ecosystem == "" || !vers.IsSpeltAsOne(version) {
		return nil, false
	}
	queries = []query{{Package: osvrecord.Package{Ecosystem: ecosystem, Name: name}, Version: version}}
	// Syft puts the end of a long module path in the subpath; others put a folder there.
	if d.Type == "golang" && d.Subpath != "" {
		whole := queries[0]
		whole.Package.Name += "/" + d.Subpath
		queries = append(queries, whole)
	}
	// OSV takes the name of Conan's ecosystem, but has no feed for it.
	return queries, !d.Loose && d.Type != "conan"
}

// swiftRepository undoes Syft's spelling, which is the repository's URL and then the package's name.
func swiftRepository(d engine.Dependency) string {
	const hostAndOwner = 2
	if parts := strings.Split(d.Namespace, "/"); len(parts) > hostAndOwner &&
		(strings.HasSuffix(d.Namespace, ".git") || parts[0] == "github.com" || strings.EqualFold(parts[len(parts)-1], d.Name)) {
		return strings.TrimSuffix(d.Namespace, ".git")
	}
	return strings.TrimSuffix(strings.TrimPrefix(d.Namespace+"/"+d.Name, "/"), ".git")
}

// release fits 12, debian12.5 and alpine-3.19.1, and no date.
var release = regexp.MustCompile(`^(debian|ubuntu|alpine)?\D*(\d{1,2})(\.\d+)?(?:\D|$)`)

// OSV files a distribution's advisories by release and source package. A purl names the binary
// package, and its source only in the optional upstream qualifier.
func distributionQuery(d engine.Dependency) ([]query, bool) {
	ecosystem := releaseOf(d)
	if ecosystem == "" || !vers.IsSpeltAsOne(d.Version) {
		return nil, false
	}
	q := query{Package: osvrecord.Package{Ecosystem: ecosystem, Name: d.Name}, Version: d.Version}
	if epoch := d.Qualifiers["epoch"]; epoch != "" && !strings.Contains(q.Version, ":") {
		q.Version = epoch + ":" + q.Version
	}
	source, sourceVersion, _ := strings.Cut(d.Qualifiers["upstream"], "@")
	if source != "" {
		q.Package.Name = source
	}
	if sourceVersion != "" {
		q.Version = sourceVersion
	}
	return []query{q}, source != "" && !d.Loose
}

// releaseOf is empty unless the purl plainly names a release that OSV has. It would answer any other with silence.
func releaseOf(d engine.Dependency) string {
	match := release.FindStringSubmatch(strings.ToLower(d.Qualifiers["distro"]))
	if match == nil {
		return ""
	}
	named, major, minor := match[1], match[2], match[3]
	distribution := strings.ToLower(d.Namespace)
	if d.Type == "alpine" {
		distribution = "alpine"
	}
	switch {
	case named != "" && named != distribution:
	case distribution == "debian":
		return "Debian:" + major
	case distribution == "alpine" && minor != "":
		return "Alpine:v" + major + minor
	case distribution == "ubuntu" && minor != "":
		// With :LTS, the advisories that only Ubuntu Pro fixes would be missed.
		return "Ubuntu:" + major + minor
	}
	return ""
}
