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
		if name == "std" { // as cyclonedx-gomod has it
			name = "stdlib"
		}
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

var release = regexp.MustCompile(`(\d+)(\.\d+)?`)

// OSV files a distribution's advisories by release and source package. A purl names the binary
// package, and its source only in the optional upstream qualifier.
func distributionQuery(d engine.Dependency) ([]query, bool) {
	match := release.FindStringSubmatch(d.Qualifiers["distro"])
	var ecosystem string
	switch distribution := strings.ToLower(d.Namespace); {
	case match == nil:
	case distribution == "debian":
		ecosystem = "Debian:" + match[1]
	case distribution == "alpine" || d.Type == "alpine":
		ecosystem = "Alpine:v" + match[0]
	case distribution == "ubuntu":
		// With :LTS, the advisories that only Ubuntu Pro fixes would be missed.
		ecosystem = "Ubuntu:" + match[0]
	}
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
