package index

import (
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/match/purl"
)

// artifactRow is a row of artifacts. Its id is zero until it is stored.
type artifactRow struct {
	id     int64
	folder ledger.Key
	// fullName is empty for a package that no record could name.
	fullName, digest string
	// versions has one to a line, and first that of the earliest record. since is that record's time.
	versions                   string
	since                      int64
	hasSBOM, hasReport, unread bool
	stamp                      string
	revision                   int64
}

const artifactColumns = "id, folder, package, digest, versions, since, has_sbom, has_report, unread, stamp, revision"

func (r *artifactRow) targets() []any {
	return []any{
		&r.id, &r.folder, &r.fullName, &r.digest, &r.versions, &r.since, &r.hasSBOM, &r.hasReport, &r.unread, &r.stamp, &r.revision,
	}
}

func (r *artifactRow) allVersions() []string { return strings.Split(r.versions, "\n") }

// addVersion gives the same whatever the order of the records.
func (r *artifactRow) addVersion(version string, at time.Time) {
	if r.versions == "" {
		r.versions = version
		r.since = at.UnixNano()
		return
	}
	versions := r.allVersions()
	first := versions[0]
	if at.UnixNano() < r.since || at.UnixNano() == r.since && version < first {
		first = version
		r.since = at.UnixNano()
	}
	others := slices.Compact(slices.Sorted(slices.Values(append(versions, version))))
	others = slices.DeleteFunc(others, func(other string) bool { return other == first })
	r.versions = strings.Join(append([]string{first}, others...), "\n")
}

// packageNamed reads what Package.FullName wrote.
func packageNamed(fullName string) (p attest.Package) {
	typ, path, _ := strings.Cut(fullName, "/")
	p.Type = typ
	p.Namespace, p.Name = purl.Split(path)
	return p
}

func artifactNamed(fullName, version, digest string) attest.Artifact {
	algorithm, hex, _ := strings.Cut(digest, ":")
	return attest.Artifact{Package: packageNamed(fullName), Version: version, Digest: attest.Digest{Algorithm: algorithm, Hex: hex}}
}

// nameOf is a package's value in the column "name".
func nameOf(fullName string) string {
	typ, path, _ := strings.Cut(fullName, "/")
	return lookupName(purl.Fold(typ, path))
}
