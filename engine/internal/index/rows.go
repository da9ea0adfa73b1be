package index

import (
	"maps"
	"slices"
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
	// versions has one to a line, and first that of the earliest record. since is that record's time.
	versions               string
	since                  int64
	hasSBOM, hasReport     bool
	hasWithdrawals, unread bool
	stamp                  string
	// shown is the one of versions that fits a search.
	shown    string
	revision int64
}

const artifactColumns = "id, folder, package, digest, versions, since, has_sbom, has_report, has_withdrawals, unread, stamp, revision"

func (r *artifactRow) targets() []any {
	return []any{
		&r.id, &r.folder, &r.fullName, &r.digest, &r.versions, &r.since,
		&r.hasSBOM, &r.hasReport, &r.hasWithdrawals, &r.unread, &r.stamp, &r.revision,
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
