package index

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/text"
)

// search is one question, parsed.
type search struct {
	fleet.Search
	fleet.Asker
	typed     typed
	artifacts pattern.Artifacts
	wanted    []wanted
	doubts    []string
	denial    *evidence.Denial

	// matched holds the matches of each of wanted.
	matched []matched
	// latest holds the latest digests of each package that has come up.
	latest map[string]map[string]string
	// leftOutImage is set once an image fits in all but being the latest.
	leftOutImage bool
}

// Search lists artifacts by package and digest.
func (x *Index) Search(ctx context.Context, q fleet.Search, asker fleet.Asker) (fleet.Answer[fleet.Artifact], error) {
	f := search{Search: q, Asker: asker}
	if err := f.parse(); err != nil {
		return fleet.Answer[fleet.Artifact]{}, err
	}
	return ask(ctx, x, asker, f.answer)
}

func (f *search) parse() (err error) {
	if err := trim(f.Parameters()); err != nil {
		return err
	}
	f.Text = strings.ToLower(f.Text)
	f.typed = readTyped(f.Text)
	if f.Result, err = parseResult(f.Result); err != nil {
		return err
	}
	if f.artifacts, err = pattern.ParseArtifacts(f.Purl); err != nil {
		return invalid(err)
	}
	if f.Contains != "" {
		denial, err := evidence.ParseDenial(f.Contains, f.Range)
		if err != nil {
			return invalid(err)
		}
		f.wanted = append(f.wanted, wantedPackage(denial))
		f.doubts = denial.Doubts
		f.denial = &denial
	} else if f.Range != "" {
		return invalidf("a range is of one package's versions; name that with contains")
	}
	if f.Component != "" {
		f.wanted = append(f.wanted, wantedNames(evidence.MentionComponent, evidence.ComponentName(f.Component)))
	}
	if strings.Contains(f.Finding, ",") {
		return invalidf("give finding one id, and search again for the next")
	}
	if f.Finding != "" {
		f.wanted = append(f.wanted, wantedNames(evidence.MentionFinding, f.Finding))
	}
	if f.License != "" {
		license, doubt := wantedLicense(f.License)
		f.wanted = append(f.wanted, license)
		if doubt != "" {
			f.doubts = append(f.doubts, fmt.Sprintf("%.100q %s", f.License, doubt))
		}
	}
	return nil
}

func (f *search) answer(s session) (answer fleet.Answer[fleet.Artifact], _ error) {
	f.matched = nil
	f.latest = map[string]map[string]string{}
	for _, w := range f.wanted {
		matched, err := w.sampled(s, 2*f.few())
		if err != nil {
			return answer, err
		}
		f.matched = append(f.matched, matched)
	}
	rows, err := f.rows(s)
	if err != nil {
		return answer, err
	}
	if len(rows) > f.Limit {
		rows = rows[:f.Limit]
		answer.Next = string(rows[f.Limit-1].folder)
	}
	if answer.Items, err = f.describe(s, rows); err != nil || f.After != "" {
		return answer, err
	}
	if answer.Notes, err = f.notes(s); err != nil || len(rows) > 0 {
		return answer, err
	}
	if answer.Notes, err = withEmptiness(s, f.Asker, answer.Notes); err != nil {
		return answer, err
	}
	return answer, checkName(s, f.Asker, kindGate, f.Gate, fleet.History{Gate: f.Gate, Newest: true})
}

// few is how many matches are quicker to fetch all at once than to find in order.
func (f *search) few() int { return 2 * f.Limit }

// rows returns at least one more than the page takes, if there are that many. Each has the version to show.
func (f *search) rows(s session) (kept []artifactRow, _ error) {
	share := 1.0
	for _, u := range f.matched {
		if len(u.unread) == 0 && u.count() <= f.few() {
			return f.fitting(s, u.ids())
		}
		share = min(share, u.share())
	}
	after := f.After
	for round := 0; ; round++ {
		width := widthFor(f.Limit+1-len(kept), share, round)
		ids, err := f.window(s, after, width)
		if err != nil {
			return nil, err
		}
		isLast := len(ids) < width
		fitting, err := f.fitting(s, ids)
		kept = append(kept, fitting...)
		if err != nil || isLast || len(kept) > f.Limit {
			return kept, err
		}
		if after, err = f.endOfWindow(s, after, width); err != nil {
			return nil, err
		}
	}
}

// widthFor is how many artifacts to look at for so many more, of which that share has the mentions.
// It grows with each round, since the other filters may keep few.
func widthFor(missing int, share float64, round int) int {
	const margin = 20
	return int(min(float64(missing+margin)/share*math.Pow(2, float64(round)), widest))
}

// fitting returns the rows of those of the artifacts that the question keeps, in order.
func (f *search) fitting(s session, ids []int64) ([]artifactRow, error) {
	blocks := make([]int64, len(ids))
	for i, id := range ids {
		blocks[i] = id / blockSize
	}
	for _, u := range f.matched {
		if err := u.read(s, blocks); err != nil {
			return nil, err
		}
	}
	rows, err := f.rowsOf(s, slices.DeleteFunc(ids, f.lacksMention))
	if err != nil || !f.Latest {
		return rows, err
	}
	return f.onlyLatest(s, rows)
}

// window returns the ids of the next artifacts in order. So a page costs by its own length, and not by the number
// of artifacts that match.
func (f *search) window(s session, after string, width int) (ids []int64, _ error) {
	c := f.following(after)
	query := fmt.Sprintf(`SELECT coalesce(string_agg(CAST(id AS TEXT), ' '), '')
		FROM (SELECT id FROM @artifacts%s ORDER BY folder LIMIT %d) AS w`, c.where(), width)
	var spelt string
	err := s.each(query, c.args, []any{&spelt}, func() (err error) {
		ids, err = parseNumbers(spelt)
		return err
	})
	return ids, err
}

// endOfWindow returns the last folder of a window that is full. Most pages need no second one, so it is asked apart.
func (f *search) endOfWindow(s session, after string, width int) (last string, _ error) {
	c := f.following(after)
	query := fmt.Sprintf("SELECT folder FROM @artifacts%s ORDER BY folder LIMIT 1 OFFSET %d", c.where(), width-1)
	err := s.each(query, c.args, []any{&last}, func() error { return nil })
	return last, err
}

func (f *search) following(folder string) (c conditions) {
	c.add("folder > ?", folder)
	if f.artifacts.Key != "" {
		c.add("name = ?", lookupName(f.artifacts.Key))
	}
	return c
}

func (f *search) lacksMention(id int64) bool {
	return slices.ContainsFunc(f.matched, func(u matched) bool { return !u.has(id) })
}

func (f *search) rowsOf(s session, ids []int64) (fitting []artifactRow, _ error) {
	var c conditions
	c.add("id" + oneOf(ids))
	requireVerdict(&c, f.Gate, f.Result)
	var row artifactRow
	targets := []any{&row.id, &row.folder, &row.fullName, &row.digest, &row.versions}
	err := s.each("SELECT id, folder, package, digest, versions FROM @artifacts a"+c.where(), c.args, targets, func() error {
		var fits bool
		row.shown, fits = f.fittingVersion(row)
		if fits && string(row.folder) > f.After {
			fitting = append(fitting, row)
		}
		return nil
	})
	slices.SortFunc(fitting, func(a, b artifactRow) int { return cmp.Compare(a.folder, b.folder) })
	return fitting, err
}

// requireVerdict is about the artifact "a" and its newest verdicts.
func requireVerdict(c *conditions, gate, result string) {
	if gate == "" && result == "" {
		return
	}
	c.add(`EXISTS (SELECT 1 FROM @verdicts v WHERE v.artifact = a.id AND v.newest = 1 AND ? IN ('', v.folded_gate) AND ? IN ('', v.result))`,
		strings.ToLower(gate), result)
}

func (f *search) mayFit(p attest.Package) bool {
	return f.artifacts.FitsPackage(p.Type, p.Namespace, p.Name) && f.Sees(p)
}

// fittingVersion returns the first of the row's versions that the question asks for.
func (f *search) fittingVersion(row artifactRow) (string, bool) {
	if row.fullName == "" || !f.mayFit(packageNamed(row.fullName)) {
		return "", false
	}
	for _, version := range row.allVersions() {
		if f.fitsVersion(row, version) {
			return version, true
		}
	}
	return "", false
}

func (f *search) fitsVersion(row artifactRow, version string) bool {
	return f.artifacts.FitsVersion(version) && f.fitsText(artifactNamed(row.fullName, version, row.digest))
}

// digestStart leaves out a word such as "db", with which a digest starts only by chance.
var digestStart = regexp.MustCompile(`^[0-9a-f]{4}|^sha\d+:`)

func (f *search) fitsText(a attest.Artifact) bool {
	if f.Text == "" {
		return true
	}
	spellings := []string{strings.TrimPrefix(a.Package.FullName(), a.Package.Type+"/")}
	if strings.ContainsAny(f.Text[1:], ":@%/") {
		spellings = append(spellings, a.String(), text.ReadablePurl(a), a.Package.Namespace+":"+a.Package.Name)
	}
	if slices.ContainsFunc(spellings, func(name string) bool { return strings.Contains(strings.ToLower(name), f.Text) }) {
		return true
	}
	if f.typed.fits(a) {
		return true
	}
	return (strings.HasPrefix(a.Digest.Hex, f.Text) || strings.HasPrefix(a.Digest.String(), f.Text)) && digestStart.MatchString(f.Text)
}

func (f *search) onlyLatest(s session, rows []artifactRow) (kept []artifactRow, err error) {
	for _, row := range rows {
		if f.latest[row.fullName] == nil {
			if f.latest[row.fullName], err = f.latestOf(s, row.fullName); err != nil {
				return nil, err
			}
		}
		row.shown = f.latest[row.fullName][row.digest]
		if row.shown != "" && f.fitsVersion(row, row.shown) {
			kept = append(kept, row)
		} else if fleet.IsImage("pkg:" + row.fullName) {
			f.leftOutImage = true
		}
	}
	return kept, nil
}

// latestOf looks among the artifacts that have a verdict at the question's gate, if it has one.
func (f *search) latestOf(s session, fullName string) (map[string]string, error) {
	var c conditions
	c.add("name = ? AND package = ?", nameOf(fullName), fullName)
	requireVerdict(&c, f.Gate, "")
	var releases []fleet.Release
	var row artifactRow
	targets := []any{&row.digest, &row.versions, &row.arrivals}
	err := s.each("SELECT digest, versions, arrivals FROM @artifacts a"+c.where(), c.args, targets, func() error {
		releases = append(releases, row.releases()...)
		return nil
	})
	return fleet.Latest(packageNamed(fullName).Type, releases), err
}

func (f *search) describe(s session, rows []artifactRow) ([]fleet.Artifact, error) {
	items := make([]fleet.Artifact, len(rows))
	gates := map[int64]map[string]string{}
	for i, row := range rows {
		gates[row.id] = map[string]string{}
		items[i] = fleet.Artifact{Purl: artifactNamed(row.fullName, row.shown, row.digest).String(), Digest: row.digest, Gates: gates[row.id]}
		items[i].Also = slices.DeleteFunc(row.allVersions(), func(version string) bool { return version == row.shown })
		for _, matched := range f.matched {
			items[i].Matches = append(items[i].Matches, matched.matches(row.id)...)
		}
	}
	var id int64
	var gate, result string
	query := "SELECT artifact, gate, result FROM @verdicts WHERE newest = 1 AND artifact" + oneOf(slices.Collect(maps.Keys(gates)))
	return items, s.each(query, nil, []any{&id, &gate, &result}, func() error {
		gates[id][gate] = result
		return nil
	})
}
