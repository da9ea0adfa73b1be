package index

import (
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
	return wanted{fits: d.Fits, places: slices.Compact([]place{
		{kind: evidence.MentionPackage, name: start, isPrefix: isWild},
		{kind: evidence.MentionCoordinates, name: path, isPrefix: isWild},
		{kind: evidence.MentionCoordinates, name: strings.TrimPrefix(path, "@"), isPrefix: isWild},
		{kind: evidence.MentionBadPurl, isPrefix: true},
	})}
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

// wantedLicense reads the text as an SBOM's would be, so that GPL-3.0 finds GPL-3.0-only. The doubt says what it takes
// a text for that is no SPDX id.
func wantedLicense(written string) (_ wanted, doubt string) {
	names := []string{written}
	doubt = "is no SPDX id, so it fits only a licence of that very name"
	for _, term := range slices.Concat(license.FromEntry(license.Entry{Name: written}).Alternatives...) {
		names = slices.Concat(names, []string{term.ID}, term.Family)
		if term.Family != nil {
			doubt = "is no SPDX id, so it fits each licence that it may mean, such as " + term.Family[0]
		} else if term.Known {
			doubt = ""
		}
	}
	if license.IsID(written) {
		doubt = ""
	}
	return wantedNames(evidence.MentionLicense, names...), doubt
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
