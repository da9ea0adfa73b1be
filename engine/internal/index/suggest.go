package index

import (
	"cmp"
	"context"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/internal/fleet"
)

// typed is what someone wrote in the search box.
type typed struct {
	// part is spelt as the names of mentions are. The version followed an @.
	part, version string
}

func readTyped(text string) (t typed) {
	text = strings.TrimSpace(text)
	if strings.HasPrefix(strings.ToLower(text), "pkg:") {
		text, _, _ = strings.Cut(text[len("pkg:"):], "?")
		if plain, err := url.PathUnescape(text); err == nil {
			text = plain
		}
	}
	if at := strings.LastIndexByte(text, '@'); at > 0 && text[at-1] != '/' {
		t.version = text[at+1:]
		text = text[:at]
	} else if coordinates := strings.Split(text, ":"); len(coordinates) == 3 {
		t.version = coordinates[2]
		text = coordinates[0] + ":" + coordinates[1]
	}
	t.part = strings.ToLower(text)
	return t
}

// candidate is the mentions that have one name.
type candidate struct {
	place
	// example is one of them that an artifact within the grant has.
	example evidence.Mention
}

// Suggest lists the closest names first. Next is set if there are more.
func (x *Index) Suggest(ctx context.Context, text string, asker fleet.Asker) (fleet.Answer[fleet.Suggestion], error) {
	t := readTyped(text)
	return ask(ctx, x, asker, func(s session) (answer fleet.Answer[fleet.Suggestion], _ error) {
		seen, _, err := seenBy(s, asker)
		if err != nil {
			return answer, err
		}
		places, err := t.places(s)
		if err != nil {
			return answer, err
		}
		const atOnce = 50
		for some := range slices.Chunk(places, atOnce) {
			candidates, err := usedAmong(s, some, seen)
			if err == nil {
				answer.Items, err = t.addAll(s, answer.Items, candidates, seen)
			}
			if err != nil {
				return answer, err
			}
			if len(answer.Items) > asker.Limit {
				answer.Items = answer.Items[:asker.Limit]
				answer.Next = "more"
				break
			}
		}
		everything := search{Asker: asker, Search: fleet.Search{Contains: text, Finding: text}}
		answer.Notes, err = everything.notes(s)
		return answer, err
	})
}

// places returns the names that hold the text, also as Maven's coordinates or PyPI's names are folded.
func (t typed) places(s session) (places []place, _ error) {
	if t.part == "" {
		return nil, nil
	}
	args := []any{t.part, strings.Replace(t.part, ":", "/", 1), strings.NewReplacer("_", "-", ".", "-").Replace(t.part)}
	var p place
	const query = `SELECT DISTINCT kind, name FROM @mentions
		WHERE {position}(name, $1) > 0 OR {position}(name, $2) > 0 OR name LIKE 'pypi/%' AND {position}(name, $3) > 0`
	err := s.each(query, args, []any{&p.kind, &p.name}, func() error {
		places = append(places, p)
		return nil
	})
	slices.SortFunc(places, func(a, b place) int {
		return cmp.Or(t.distance(a)-t.distance(b), cmp.Compare(a.name, b.name), cmp.Compare(b.kind, a.kind))
	})
	return places, err
}

func (t typed) distance(p place) int {
	switch last := path.Base(p.name); {
	case last == t.part || p.name == t.part:
		return 0
	case strings.HasPrefix(last, t.part):
		return 1
	case strings.Contains(last, t.part):
		return 2
	}
	return 3
}

// usedAmong keeps the places whose mentions one of the artifacts has, other than as its own name.
func usedAmong(s session, places []place, artifacts artifactSet) (candidates []candidate, _ error) {
	mentions, err := wanted{places: places, fits: func(m evidence.Mention) bool { return !m.Own }}.mentions(s)
	if err != nil {
		return nil, err
	}
	examples := map[place]evidence.Mention{}
	err = eachUse(s, artifacts.blocks(), mentions, func(mention, block, users int64) {
		if m := mentions[mention]; users&artifacts[block] != 0 {
			examples[place{kind: m.Kind, name: lookupName(m.Name)}] = m
		}
	})
	for _, p := range places {
		if example, isUsed := examples[p]; isUsed {
			candidates = append(candidates, candidate{place: p, example: example})
		}
	}
	return candidates, err
}

// addAll counts by the very search that each suggestion leads to.
func (t typed) addAll(s session, all []fleet.Suggestion, candidates []candidate, seen artifactSet) ([]fleet.Suggestion, error) {
	for _, c := range candidates {
		suggestion := t.suggestionFor(c)
		if slices.ContainsFunc(all, func(other fleet.Suggestion) bool { return other.Search == suggestion.Search }) {
			continue
		}
		f := search{Search: suggestion.Search}
		if f.parse() != nil {
			// The version is at fault. The search then says so, which is better than to leave it out.
			f.wanted = []wanted{wantedNames(c.kind, c.example.Name)}
		}
		users, err := f.wanted[0].users(s)
		if err != nil {
			return nil, err
		}
		if suggestion.Artifacts = users.countIn(seen); suggestion.Artifacts > 0 {
			all = append(all, suggestion)
		}
	}
	return all, nil
}

func (t typed) suggestionFor(c candidate) fleet.Suggestion {
	m := c.example
	switch m.Kind {
	case evidence.MentionFinding:
		id := speltAsIn(m.Label, m.Name)
		return fleet.Suggestion{Kind: fleet.SuggestsVulnerability, Name: id, Search: fleet.Search{Finding: id}}
	case evidence.MentionLicense:
		id := speltAsIn(m.Label, m.Name)
		return fleet.Suggestion{Kind: fleet.SuggestsLicence, Name: id, Search: fleet.Search{License: id}}
	}
	p := purl.Purl{Type: cmp.Or(m.Type, "maven")}
	name := m.Name
	switch m.Kind {
	case evidence.MentionPackage:
		p.Type, name, _ = strings.Cut(m.Name, "/")
	case evidence.MentionBadPurl:
		p.Type = cmp.Or(m.Type, "generic")
		name = t.part
	}
	p.Namespace, p.Name = purl.Split(name)
	var version string
	if t.version != "" {
		version = "@" + purl.Escape(t.version, ":*")
	}
	return fleet.Suggestion{Kind: fleet.SuggestsDependency, Name: p.String() + version, Search: fleet.Search{Contains: patternFor(p) + version}}
}

var unusual = regexp.MustCompile(`[^a-z0-9._-]+`)

// patternFor fits a little more than the package, if a pattern may not spell its name.
func patternFor(p purl.Purl) string {
	if _, err := evidence.ParseDenial(p.String(), ""); err == nil {
		return p.String()
	}
	return "pkg:" + p.Type + "/**/" + unusual.ReplaceAllString(p.Name, "*")
}

// speltAsIn gives a folded id its capitals again.
func speltAsIn(label, id string) string {
	if i := strings.Index(strings.ToLower(label), id); i >= 0 && len(strings.ToLower(label)) == len(label) {
		return label[i : i+len(id)]
	}
	scheme, rest, hasScheme := strings.Cut(id, "-")
	if !hasScheme {
		return id
	}
	return strings.ToUpper(scheme) + "-" + rest
}
