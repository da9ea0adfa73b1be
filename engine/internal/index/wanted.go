package index

import (
	"cmp"
	"fmt"
	"maps"
	"math/bits"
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

// users is the artifacts that have any of some mentions.
type users struct {
	labels map[int64]string
	blocks map[int64]*blockUsers
}

type blockUsers struct {
	// any has the bits of all the rows. Each row is a mention's id and its bits.
	any  int64
	rows [][2]int64
}

func (w wanted) users(s session) (users, error) {
	found := users{labels: map[int64]string{}, blocks: map[int64]*blockUsers{}}
	mentions, err := w.mentions(s)
	if err != nil {
		return found, err
	}
	for id, m := range mentions {
		found.labels[id] = m.Label
	}
	const atOnce = 200
	byName := func(a, b int64) int { return cmp.Compare(mentions[a].Name, mentions[b].Name) }
	for ids := range slices.Chunk(slices.SortedFunc(maps.Keys(mentions), byName), atOnce) {
		if err := eachUse(s, ids, mentions, found.add); err != nil {
			return found, err
		}
	}
	return found, nil
}

func (u users) add(mention, block, artifacts int64) {
	b := u.blocks[block]
	if b == nil {
		b = &blockUsers{}
		u.blocks[block] = b
	}
	b.any |= artifacts
	b.rows = append(b.rows, [2]int64{mention, artifacts})
}

func (u users) has(artifact int64) bool {
	b := u.blocks[artifact/blockSize]
	return b != nil && b.any&bitOf(artifact) != 0
}

func (u users) count() (n int) {
	for _, b := range u.blocks {
		n += bits.OnesCount64(uint64(b.any)) //nolint:gosec // The sign is no artifact's bit.
	}
	return n
}

// share is about how many of all artifacts they are.
func (u users) share() float64 {
	blocks := slices.Max(slices.Collect(maps.Keys(u.blocks))) + 1
	return float64(u.count()) / float64(blocks*blockSize)
}

func (u users) ids() (ids []int64) {
	for block := range u.blocks {
		for id := block * blockSize; id < (block+1)*blockSize; id++ {
			if u.has(id) {
				ids = append(ids, id)
			}
		}
	}
	return ids
}

// matches is for an artifact that they have.
func (u users) matches(artifact int64) (labels []string) {
	const most = 100
	for _, row := range u.blocks[artifact/blockSize].rows {
		if row[1]&bitOf(artifact) != 0 {
			labels = append(labels, u.labels[row[0]])
		}
	}
	slices.Sort(labels)
	if labels = slices.Compact(labels); len(labels) > most {
		return append(slices.Clone(labels[:most]), fmt.Sprintf("and %d more", len(labels)-most))
	}
	return labels
}
