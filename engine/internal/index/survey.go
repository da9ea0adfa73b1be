package index

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/fleet"
)

// Survey takes the zero package for all.
func (x *Index) Survey(ctx context.Context, only attest.Package, asker fleet.Asker) (fleet.Answer[fleet.Status], error) {
	var c conditions
	if only != (attest.Package{}) {
		c.add("a.name = ? AND a.package = ?", nameOf(only.FullName()), only.FullName())
	}
	return ask(ctx, x, asker, func(s session) (answer fleet.Answer[fleet.Status], _ error) {
		places := map[int64]int{}
		var row artifactRow
		query := "SELECT id, package, digest, versions, arrivals, has_withdrawals FROM @artifacts a" + c.where()
		targets := []any{&row.id, &row.fullName, &row.digest, &row.versions, &row.arrivals, &row.hasWithdrawals}
		err := s.each(query, c.args, targets, func() error {
			if row.fullName != "" && asker.Sees(packageNamed(row.fullName)) {
				places[row.id] = len(answer.Items)
				answer.Items = append(answer.Items, row.status())
			}
			return nil
		})
		if err != nil {
			return answer, err
		}
		return answer, addNewest(s, answer.Items, places)
	})
}

func (r *artifactRow) status() fleet.Status {
	versions := r.allVersions()
	status := fleet.Status{
		Artifact:       artifactNamed(r.fullName, versions[0], r.digest),
		Versions:       versions,
		Releases:       r.releases(),
		HasWithdrawals: r.hasWithdrawals,
	}
	if len(status.Releases) > 0 {
		status.Since = status.Releases[0].Since
	}
	return status
}

// addNewest takes each artifact's place among the statuses, by its id.
func addNewest(s session, statuses []fleet.Status, places map[int64]int) error {
	const few = 500
	query := "SELECT v.artifact, " + verdictColumns + " FROM @verdicts v WHERE v.newest = 1"
	if len(places) <= few {
		query += " AND v.artifact" + oneOf(slices.Collect(maps.Keys(places)))
	}
	var artifact int64
	var row verdictRow
	outcomes := outcomeSet{}
	var rows []verdictRow
	var owners []int
	err := s.each(query, nil, append([]any{&artifact}, row.targets()...), func() error {
		if place, isSeen := places[artifact]; isSeen {
			rows = append(rows, row)
			owners = append(owners, place)
			outcomes[row.outcome] = fleet.Outcome{}
		}
		return nil
	})
	if err == nil {
		err = outcomes.load(s)
	}
	for i, row := range rows {
		status := &statuses[owners[i]]
		status.Verdicts = append(status.Verdicts, row.outline(status.Artifact, outcomes))
	}
	return err
}

// Days returns so many, up to the one that the last time lies in.
func (x *Index) Days(ctx context.Context, last time.Time, count int, asker fleet.Asker) (fleet.Answer[fleet.Day], error) {
	const day = 24 * time.Hour
	first := last.UTC().Truncate(day).AddDate(0, 0, 1-count)
	return ask(ctx, x, asker, func(s session) (answer fleet.Answer[fleet.Day], _ error) {
		seen, isAll, err := seenBy(s, asker)
		if err != nil {
			return answer, err
		}
		query := "SELECT count(*), count(CASE WHEN result = $3 THEN 1 END) FROM @verdicts WHERE time >= $1 AND time < $2"
		if !isAll {
			query += " AND artifact" + oneOf(seen.ids())
		}
		for i := range count {
			d := fleet.Day{Start: first.AddDate(0, 0, i)}
			var all int
			args := []any{d.Start.UnixNano(), d.Start.Add(day).UnixNano(), report.Passed}
			if err := s.each(query, args, []any{&all, &d.Passed}, func() error { return nil }); err != nil {
				return answer, err
			}
			d.Failed = all - d.Passed
			answer.Items = append(answer.Items, d)
		}
		return answer, nil
	})
}

// seenBy returns the artifacts within the grant.
func seenBy(s session, asker fleet.Asker) (seen artifactSet, isAll bool, _ error) {
	seen = artifactSet{}
	isAll = true
	var id int64
	var fullName string
	err := s.each("SELECT id, package FROM @artifacts", nil, []any{&id, &fullName}, func() error {
		if fullName != "" && asker.Sees(packageNamed(fullName)) {
			seen[id/blockSize] |= bitOf(id)
		} else {
			isAll = false
		}
		return nil
	})
	return seen, isAll, err
}
