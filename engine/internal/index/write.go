package index

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/jsonx"
)

// save writes updates in one transaction. It returns the folders that another process wrote first, and leaves those as they are.
func (c *connection) save(ctx context.Context, updates []*update) (overtaken []ledger.Key, _ error) {
	c.saving.Lock()
	defer c.saving.Unlock()
	mentions := newMentions{}
	err := c.write(ctx, func(s session) error {
		added := uses{}
		for _, u := range updates {
			var now artifactRow
			if err := now.load(s, u.folder); err != nil {
				return err
			}
			if now.id != u.id || now.revision != u.revision {
				overtaken = append(overtaken, u.folder)
				continue
			}
			if err := u.save(s); err != nil {
				return err
			}
			added.add(u.id, u.mentions)
			mentions.add(u.mentions)
		}
		if err := mentions.dropStored(s, &c.stored); err != nil {
			return err
		}
		if err := mentions.save(s); err != nil {
			return err
		}
		return added.save(s)
	})
	if err == nil {
		c.stored.add(maps.Keys(mentions))
	}
	return overtaken, err
}

// load leaves the row as it is if the index lacks the folder.
func (r *artifactRow) load(s session, folder ledger.Key) error {
	query := "SELECT " + artifactColumns + " FROM @artifacts WHERE folder = $1"
	return s.each(query, []any{string(folder)}, r.targets(), func() error { return nil })
}

// insert takes the values of any number of rows, and skips the rows that are there.
func insert(s session, into string, values []any) error {
	const rowsAtOnce = 50
	width := strings.Count(into, ",") + 1
	row := "(" + strings.Repeat("?,", width-1) + "?)"
	for chunk := range slices.Chunk(values, width*rowsAtOnce) {
		var rows conditions
		for args := range slices.Chunk(chunk, width) {
			rows.add(row, args...)
		}
		if err := s.exec("INSERT INTO "+into+" VALUES "+strings.Join(rows.parts, ",")+" ON CONFLICT DO NOTHING", chunk...); err != nil {
			return err
		}
	}
	return nil
}

func (u *update) save(s session) error {
	if u.id != 0 && (u.startsOver || u.isGone) {
		if err := u.clear(s); err != nil {
			return err
		}
	}
	if err := s.exec("DELETE FROM @artifacts WHERE id = $1", u.id); err != nil || u.isGone {
		return err
	}
	for _, step := range []func(session) error{u.saveRow, u.saveDocuments, u.saveVerdicts, u.markNewest} {
		if err := step(s); err != nil {
			return err
		}
	}
	return nil
}

func (u *update) clear(s session) error {
	if err := clearUses(s, u.id); err != nil {
		return err
	}
	if err := s.exec("DELETE FROM @documents WHERE artifact = $1", u.id); err != nil {
		return err
	}
	return s.exec("DELETE FROM @verdicts WHERE artifact = $1", u.id)
}

func (u *update) saveRow(s session) error {
	if u.id == 0 {
		next, err := column[int64](s, "SELECT coalesce(max(id), 0) + 1 FROM @artifacts")
		if err != nil {
			return err
		}
		u.id = next[0]
	}
	return insert(s, "@artifacts ("+artifactColumns+", name)", []any{
		u.id, string(u.folder), u.fullName, u.digest, u.versions, u.arrivals,
		u.hasSBOM, u.hasReport, u.hasWithdrawals, u.unread, u.stamp, u.revision + 1, nameOf(u.fullName),
	})
}

func (u *update) saveDocuments(s session) error {
	var values []any
	for _, name := range u.documents {
		values = append(values, u.id, name)
	}
	return insert(s, "@documents (artifact, name)", values)
}

func (u *update) saveVerdicts(s session) error {
	var verdicts []any
	outcomes := map[int64]string{}
	for name, v := range u.verdicts {
		outcome, content, err := encodeOutcome(v.Outcome)
		if err != nil {
			return err
		}
		outcomes[outcome] = content
		verdicts = append(verdicts, u.id, name, v.Summary.ID, v.Gate, strings.ToLower(v.Gate), v.Result, v.Time.UnixNano(),
			v.Summary.Artifact.Version, v.Summary.Store, v.RequestedBy, outcome, false)
	}
	var values []any
	for _, id := range slices.Sorted(maps.Keys(outcomes)) {
		values = append(values, id, outcomes[id])
	}
	if err := insert(s, "@outcomes (id, content)", values); err != nil {
		return err
	}
	const into = "@verdicts (artifact, name, id, gate, folded_gate, result, time, version, store, requested_by, outcome, newest)"
	return insert(s, into, verdicts)
}

func encodeOutcome(o fleet.Outcome) (id int64, content string, _ error) {
	encoded, err := jsonx.Marshal(o)
	return idOf(string(encoded)), string(encoded), err
}

func (u *update) markNewest(s session) error {
	if len(u.holdings.Gates) == 0 {
		return nil
	}
	if err := s.exec("UPDATE @verdicts SET newest = 0 WHERE artifact = $1 AND newest = 1", u.id); err != nil {
		return err
	}
	for _, summaries := range u.holdings.Gates {
		err := s.exec("UPDATE @verdicts SET newest = 1 WHERE artifact = $1 AND name = $2", u.id, summaries[0].Below())
		if err != nil {
			return err
		}
	}
	return nil
}
