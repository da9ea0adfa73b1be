package index

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/jsonx"
)

// artifactRow is a row of artifacts. Its id is zero until it is stored.
type artifactRow struct {
	id     int64
	folder ledger.Key
	// fullName is empty for a package that no record could name.
	fullName, digest string
	// versions has one to a line, in the order that they came. arrivals has the time of each one's first record.
	versions, arrivals     string
	hasSBOM, hasReport     bool
	hasWithdrawals, unread bool
	stamp                  string
	// shown is the one of versions that fits a search.
	shown    string
	revision int64
}

const artifactColumns = "id, folder, package, digest, versions, arrivals, has_sbom, has_report, has_withdrawals, unread, stamp, revision"

func (r *artifactRow) targets() []any {
	return []any{
		&r.id, &r.folder, &r.fullName, &r.digest, &r.versions, &r.arrivals,
		&r.hasSBOM, &r.hasReport, &r.hasWithdrawals, &r.unread, &r.stamp, &r.revision,
	}
}

func (r *artifactRow) allVersions() []string { return strings.Split(r.versions, "\n") }

// releases is empty for an artifact that no record has named a version of.
func (r *artifactRow) releases() (releases []fleet.Release) {
	versions := r.allVersions()
	arrivals, _ := parseNumbers(r.arrivals) // Only addVersion writes them.
	for i, at := range arrivals[:min(len(arrivals), len(versions))] {
		releases = append(releases, fleet.Release{Digest: r.digest, Version: versions[i], Since: time.Unix(0, at).UTC()})
	}
	return releases
}

// addVersion gives the same whatever the order of the records.
func (r *artifactRow) addVersion(version string, at time.Time) {
	releases := r.releases()
	if i := slices.IndexFunc(releases, func(known fleet.Release) bool { return known.Version == version }); i < 0 {
		releases = append(releases, fleet.Release{Version: version, Since: at})
	} else if at.Before(releases[i].Since) {
		releases[i].Since = at
	}
	slices.SortFunc(releases, func(a, b fleet.Release) int {
		return cmp.Or(a.Since.Compare(b.Since), cmp.Compare(a.Version, b.Version))
	})
	var versions, arrivals []string
	for _, release := range releases {
		versions = append(versions, release.Version)
		arrivals = append(arrivals, strconv.FormatInt(release.Since.UnixNano(), 10))
	}
	r.versions = strings.Join(versions, "\n")
	r.arrivals = strings.Join(arrivals, " ")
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

// verdictRow is a row of verdicts, which a statement calls v.
type verdictRow struct {
	position
	version, gate, result, store, requestedBy string
	outcome                                   int64
}

const verdictColumns = "v.time, v.id, v.version, v.gate, v.result, v.store, v.requested_by, v.outcome"

func (r *verdictRow) targets() []any {
	return []any{&r.time, &r.id, &r.version, &r.gate, &r.result, &r.store, &r.requestedBy, &r.outcome}
}

func (r *verdictRow) outline(a attest.Artifact, outcomes outcomeSet) fleet.Outline {
	a.Version = r.version
	return fleet.Outline{
		Summary:     attest.Location{Artifact: a, Store: r.store, ID: r.id},
		Gate:        r.gate,
		Result:      r.result,
		Time:        time.Unix(0, r.time).UTC(),
		RequestedBy: r.requestedBy,
		Outcome:     outcomes[r.outcome],
	}
}

// outcomeSet holds some rows of outcomes, by id.
type outcomeSet map[int64]fleet.Outcome

// load reads those whose ids it has.
func (o outcomeSet) load(s session) error {
	var id int64
	var content []byte
	query := "SELECT id, content FROM @outcomes WHERE id" + oneOf(slices.Collect(maps.Keys(o)))
	return s.each(query, nil, []any{&id, &content}, func() error {
		var outcome fleet.Outcome
		err := jsonx.Unmarshal(content, &outcome)
		o[id] = outcome
		return err
	})
}
