package index

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/match/license"
	"github.com/provgate/provgate/internal/jsonx"
)

// wanted selects mentions.
type wanted struct {
	// places take in at least those that fit.
	places []place
	fits   func(evidence.Mention) bool
}

// place is the mentions of a kind that have a name, or whose names start with it.
type place struct {
	kind, name string
	isPrefix   bool
}

func wantedPackage(d evidence.Denial) wanted {
	start, _, isWild := strings.Cut(d.Key(), "*")
	// a/** fits a too.
	start = strings.TrimSuffix(start, "/")
	path := strings.TrimPrefix(strings.TrimPrefix(start, d.Type), "/")
	return wanted{fits: d.Fits, places: []place{
		{kind: evidence.MentionPackage, name: start, isPrefix: isWild},
		{kind: evidence.MentionCoordinates, name: path, isPrefix: isWild},
		{kind: evidence.MentionCoordinates, name: strings.TrimPrefix(path, "@"), isPrefix: isWild},
		{kind: evidence.MentionBadPurl, isPrefix: true},
	}}
}

func wantedNames(kind string, names ...string) wanted {
	w := wanted{fits: func(m evidence.Mention) bool {
		return slices.ContainsFunc(names, func(name string) bool { return strings.ToLower(name) == m.Name })
	}}
	for _, name := range names {
		w.places = append(w.places, place{kind: kind, name: strings.ToLower(name)})
	}
	return w
}

// wantedLicense reads the text as an SBOM's would be, so that GPL-3.0 finds GPL-3.0-only. It is false if that is no known licence.
func wantedLicense(written string) (_ wanted, isKnown bool) {
	names := []string{written}
	for _, term := range slices.Concat(license.FromEntry(license.Entry{Name: written}).Alternatives...) {
		names = slices.Concat(names, []string{term.ID}, term.Family)
		isKnown = isKnown || term.Known || term.Family != nil
	}
	return wantedNames(evidence.MentionLicense, names...), isKnown || license.IsID(written)
}

func (w wanted) mentions(s session) (map[int64]evidence.Mention, error) {
	found := map[int64]evidence.Mention{}
	for _, p := range w.places {
		var c conditions
		c.add("kind = ?", p.kind)
		if name := lookupName(p.name); p.isPrefix {
			c.add("name >= ? AND name <= ?", name, name+"\U0010ffff")
		} else {
			c.add("name = ?", name)
		}
		var id int64
		var content []byte
		err := s.each("SELECT id, content FROM @mentions"+c.where(), c.args, []any{&id, &content}, func() error {
			var m evidence.Mention
			err := jsonx.Unmarshal(content, &m)
			if w.fits(m) {
				found[id] = m
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}

// matches is what fits in one artifact.
type matches struct {
	labels []string
	more   int
}

const mostLabels = 100

func (m matches) spelt() []string {
	labels := slices.Compact(slices.Sorted(slices.Values(m.labels)))
	if m.more > 0 {
		return append(labels, fmt.Sprintf("and %d more", m.more))
	}
	return labels
}

// users returns the matches of each artifact that has any, by its id.
func (w wanted) users(s session) (map[int64]matches, error) {
	mentions, err := w.mentions(s)
	if err != nil {
		return nil, err
	}
	byLabel := slices.SortedFunc(maps.Keys(mentions), func(a, b int64) int { return cmp.Compare(mentions[a].Label, mentions[b].Label) })
	found := map[int64]matches{}
	const atOnce = 200
	for ids := range slices.Chunk(byLabel, atOnce) {
		users, err := usersOf(s, ids, mentions)
		if err != nil {
			return nil, err
		}
		for _, id := range ids {
			addMatch(found, users[id], mentions[id].Label)
		}
	}
	return found, nil
}

func addMatch(found map[int64]matches, artifacts []int64, label string) {
	alone := []string{label}
	for _, id := range artifacts {
		switch m := found[id]; {
		case m.labels == nil:
			found[id] = matches{labels: alone}
		case len(m.labels) < mostLabels:
			found[id] = matches{labels: append(m.labels, label)}
		default:
			found[id] = matches{labels: m.labels, more: m.more + 1}
		}
	}
}
