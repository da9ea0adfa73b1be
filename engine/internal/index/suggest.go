package index

import (
	"cmp"
	"context"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/internal/fleet"
)

// candidate is the mentions that have one name.
type candidate struct {
	place
	// example is one of them that an artifact within the grant has.
	example evidence.Mention
}

// suggester is one question.
type suggester struct {
	typed
	// filters is the search without its text.
	filters search
	// seen holds the artifacts that those and the grant leave.
	seen  artifactSet
	found []fleet.Suggestion
	// listing holds, by a dependency's name alone, who has it in an SBOM.
	listing map[string]artifactSet
}

// Suggest lists the closest names first. Next is set if there are more.
func (x *Index) Suggest(ctx context.Context, q fleet.Search, asker fleet.Asker) (fleet.Answer[fleet.Suggestion], error) {
	t := readTyped(q.Text)
	t.versionRange = cmp.Or(q.Range, t.versionRange)
	filters := search{Search: fleet.Search{Purl: q.Purl, Gate: q.Gate, Result: q.Result, Latest: q.Latest}, Asker: asker}
	if err := filters.parse(); err != nil {
		return fleet.Answer[fleet.Suggestion]{}, err
	}
	return ask(ctx, x, asker, func(s session) (fleet.Answer[fleet.Suggestion], error) {
		return (&suggester{typed: t, filters: filters, listing: map[string]artifactSet{}}).answer(s)
	})
}

func (g *suggester) answer(s session) (answer fleet.Answer[fleet.Suggestion], _ error) {
	if err := g.narrow(s); err != nil {
		return answer, err
	}
	places, err := g.places(s)
	if err != nil {
		return answer, err
	}
	const atOnce = 50
	limit := g.filters.Limit
	for some := range slices.Chunk(places, atOnce) {
		candidates, err := usedAmong(s, some, g.seen)
		for i := 0; err == nil && i < len(candidates) && len(g.found) <= limit; i++ {
			err = g.add(s, candidates[i])
		}
		if err != nil {
			return answer, err
		}
		if len(g.found) > limit {
			answer.Next = "more"
			break
		}
	}
	answer.Items = g.found[:min(len(g.found), limit)]
	everything := g.filters
	everything.Contains = g.part
	everything.Finding = g.part
	answer.Notes, err = everything.notes(s)
	return answer, err
}

func (g *suggester) narrow(s session) (err error) {
	if g.seen, _, err = seenBy(s, g.filters.Asker); err != nil || g.filters.Search == (fleet.Search{}) {
		return err
	}
	g.filters.latest = map[string]map[string]string{}
	rows, err := g.filters.fitting(s, g.seen.ids())
	clear(g.seen)
	for _, row := range rows {
		g.seen[row.id/blockSize] |= bitOf(row.id)
	}
	return err
}

// places returns the names that hold the text, also as Maven's coordinates or PyPI's names are folded.
func (t typed) places(s session) (places []place, _ error) {
	if t.part == "" {
		return nil, nil
	}
	args := []any{t.part, strings.Replace(t.part, ":", "/", 1), pypiSeparators.Replace(t.part)}
	var p place
	const query = `SELECT DISTINCT kind, name FROM @mentions
		WHERE {position}(name, $1) > 0 OR {position}(name, $2) > 0 OR (name LIKE 'pypi/%' OR kind = 'component') AND {position}(name, $3) > 0`
	err := s.each(query, args, []any{&p.kind, &p.name}, func() error {
		places = append(places, p)
		return nil
	})
	slices.SortFunc(places, func(a, b place) int {
		// By their kinds' names, packages come before coordinates and components.
		return cmp.Or(t.distance(a)-t.distance(b), cmp.Compare(b.kind, a.kind), cmp.Compare(a.name, b.name))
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
	err = eachUse(s, artifacts.blocks(), mentions, func(mention, block, matched int64) {
		if m := mentions[mention]; matched&artifacts[block] != 0 {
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

// add counts by the very search that the suggestion leads to.
func (g *suggester) add(s session, c candidate) error {
	for _, suggestion := range g.suggestionsFor(c) {
		suggestion.Search.Purl = g.filters.Purl
		suggestion.Search.Gate = g.filters.Gate
		suggestion.Search.Result = g.filters.Result
		suggestion.Search.Latest = g.filters.Latest
		if slices.ContainsFunc(g.found, func(other fleet.Suggestion) bool { return other.Search == suggestion.Search }) {
			return nil
		}
		f := search{Search: suggestion.Search}
		if f.parse() != nil {
			continue
		}
		matched, err := f.wanted[0].matched(s)
		if err != nil {
			return err
		}
		if suggestion.Artifacts = matched.countIn(g.seen); suggestion.Artifacts == 0 {
			continue
		}
		if !g.repeats(c, matched.artifactSet) {
			g.found = append(g.found, suggestion)
		}
		return nil
	}
	return nil
}

// repeats is true of a component that adds no artifact to the dependencies of its name.
func (g *suggester) repeats(c candidate, matched artifactSet) bool {
	name := evidence.ComponentName(c.name)
	if g.listing[name] == nil {
		g.listing[name] = artifactSet{}
	}
	if c.kind == evidence.MentionComponent {
		return !slices.ContainsFunc(matched.ids(), func(id int64) bool { return g.seen.has(id) && !g.listing[name].has(id) })
	}
	if c.kind == evidence.MentionPackage {
		for block, artifacts := range matched {
			g.listing[name][block] |= artifacts
		}
	}
	return false
}

// suggestionsFor returns the one to make, and those to fall back on if it finds nothing.
func (t typed) suggestionsFor(c candidate) []fleet.Suggestion {
	m := c.example
	switch {
	case m.Kind == evidence.MentionComponent:
		return []fleet.Suggestion{{Kind: fleet.SuggestsComponent, Name: m.Name, Search: fleet.Search{Component: m.Name}}}
	case m.Kind != evidence.MentionFinding && m.Kind != evidence.MentionLicense:
		return t.dependencies(m)
	case !strings.Contains(m.Name, strings.ToLower(t.version)) || t.versionRange != "":
		return nil
	case m.Kind == evidence.MentionFinding:
		id := speltAsIn(m.Label, m.Name)
		return []fleet.Suggestion{{Kind: fleet.SuggestsVulnerability, Name: id, Search: fleet.Search{Finding: id}}}
	}
	id := speltAsIn(m.Label, m.Name)
	_, doubt := wantedLicense(id)
	return []fleet.Suggestion{{Kind: fleet.SuggestsLicence, Name: id, Remark: doubt, Search: fleet.Search{License: id}}}
}

func (t typed) dependencies(m evidence.Mention) (all []fleet.Suggestion) {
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
	add := func(version, versionRange, remark string) {
		all = append(all, fleet.Suggestion{
			Kind:   fleet.SuggestsDependency,
			Name:   strings.TrimSpace(p.String() + version + " " + versionRange),
			Remark: remark,
			Search: fleet.Search{Contains: patternFor(p) + version, Range: versionRange},
		})
	}
	switch version := "@" + purl.Escape(t.version, ":*"); {
	case t.version != "":
		add(version, "", "")
		add(version+".*", "", "")
		add("", "", "was not found in the version "+t.version+", so these are all of its versions")
	case t.versionRange != "":
		add("", t.versionRange, "")
		add("", "", "was not found in the range "+t.versionRange+", or that is no range, so these are all of its versions")
	default:
		add("", "", "")
	}
	return all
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
