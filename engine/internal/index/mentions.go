package index

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"sync"

	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/internal/jsonx"
)

// mention is one on its way to the tables.
type mention struct {
	id, family int64
	// content is nil if the table mentions has it. That is true of most, whose text would else wait in memory for nothing.
	content *evidence.Mention
}

func idOfMention(m *evidence.Mention) int64 {
	flags := ""
	if m.Loose {
		flags += "loose"
	}
	if m.Own {
		flags += "own"
	}
	return idOf(m.Kind, m.Name, m.Label, m.Type, m.Version, flags)
}

// storedMentions knows some of the ids that one connection's tables have. No mention is ever deleted from them.
type storedMentions struct {
	mu  sync.RWMutex
	ids map[int64]struct{}
}

// list leaves out the content of those that are stored, so the result is good only for the same tables.
func (s *storedMentions) list(all iter.Seq[evidence.Mention], about int) []mention {
	s.mu.RLock()
	defer s.mu.RUnlock()
	listed := make([]mention, 0, about)
	for content := range all {
		m := mention{id: idOfMention(&content), family: familyOf(content.Name)}
		if _, isStored := s.ids[m.id]; !isStored {
			kept := content
			m.content = &kept
		}
		listed = append(listed, m)
	}
	return listed
}

// add takes only ids whose rows have been committed.
func (s *storedMentions) add(ids iter.Seq[int64]) {
	const mostKnown = 400_000
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ids == nil || len(s.ids) > mostKnown {
		s.ids = map[int64]struct{}{}
	}
	for id := range ids {
		s.ids[id] = struct{}{}
	}
}

func (s *storedMentions) isEmpty() bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return len(s.ids) == 0
}

// preload learns those of the newest artifacts, which the next ones mostly share.
func (s *storedMentions) preload(tx session) error {
	const blocks = 10
	ids, err := column[int64](tx, "SELECT mention FROM @uses WHERE block > (SELECT max(block) FROM @uses) - $1", blocks)
	if err == nil {
		s.add(slices.Values(ids))
	}
	return err
}

// newMentions is what one transaction adds to the table mentions, by id.
type newMentions map[int64]*evidence.Mention

func (added newMentions) add(mentions []mention) {
	for _, m := range mentions {
		if m.content != nil {
			added[m.id] = m.content
		}
	}
}

// dropStored leaves out those that have been stored, or preloaded, since they were listed.
func (added newMentions) dropStored(s session, stored *storedMentions) error {
	const worthPreloading = 5000
	if len(added) > worthPreloading && stored.isEmpty() {
		if err := stored.preload(s); err != nil {
			return err
		}
	}
	stored.mu.RLock()
	defer stored.mu.RUnlock()
	maps.DeleteFunc(added, func(id int64, _ *evidence.Mention) bool {
		_, isStored := stored.ids[id]
		return isStored
	})
	return nil
}

func (added newMentions) save(s session) error {
	// In the table's order, neighbours share their pages.
	byName := func(a, b int64) int { return cmp.Compare(added[a].Name, added[b].Name) }
	var values []any
	for _, id := range slices.SortedFunc(maps.Keys(added), byName) {
		m := added[id]
		content, err := jsonx.Marshal(m)
		if err != nil {
			return err
		}
		values = append(values, id, m.Kind, lookupName(m.Name), string(content))
	}
	return insert(s, "@mentions (id, kind, name, content)", values)
}
