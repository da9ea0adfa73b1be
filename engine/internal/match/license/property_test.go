package license_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/provgate/provgate/engine/internal/match/license"
	h "github.com/provgate/provgate/internal/harness"
)

// drawExpression also says whether someone who accepts only MIT and ISC can use the expression.
func drawExpression(t *rapid.T, depth int) (string, bool) {
	operator := rapid.SampledFrom([]string{"AND", "OR", ""}).Draw(t, "operator")
	if depth == 0 || operator == "" {
		name := rapid.SampledFrom([]string{
			"MIT", "ISC", "The MIT License (MIT)", "SSPL-1.0", "EPL-2.0", "GPL", "GPL v2 or later",
			"Common Development and Distribution License (CDDL) v1.0",
		}).Draw(t, "name")
		return name, name == "ISC" || strings.Contains(name, "MIT")
	}
	left, a := drawExpression(t, depth-1)
	right, b := drawExpression(t, depth-1)
	return fmt.Sprintf("(%s %s %s)", left, operator, right), a && b || operator == "OR" && (a || b)
}

// escapes reports whether some alternative has no term that is refused.
func escapes(alternatives [][]license.Term, refused func(license.Term) bool) bool {
	return slices.ContainsFunc(alternatives, func(terms []license.Term) bool {
		return !slices.ContainsFunc(terms, refused)
	})
}

func denies(prefix string) func(license.Term) bool {
	return func(term license.Term) bool {
		fits := func(id string) bool { return strings.HasPrefix(id, prefix) }
		return term.Known && fits(term.ID) || slices.ContainsFunc(term.Family, fits)
	}
}

func TestAlternativesMeanWhatTheExpressionDoes(t *testing.T) {
	refused := func(term license.Term) bool { return term.ID != "MIT" && term.ID != "ISC" }
	h.Property(t, func(t *rapid.T) {
		expression, want := drawExpression(t, 3)
		if got := escapes(license.Parse(expression, nil), refused); got != want {
			t.Fatalf("%s is acceptable: %t", expression, got)
		}
	})
}

func TestACopyleftMentionSurvivesAnySurroundings(t *testing.T) {
	mentions := []reading{
		{"AGPLv3", "AGPL-"}, {"GNU Affero General Public License", "AGPL-"}, {"agpl-3.0.html", "AGPL-"},
		{"GPL-2.0+", "GPL-"}, {"GNU General Public License v3", "GPL-"}, {"GPL", "GPL-"},
		{"Lesser GPL", "LGPL-"}, {"Server Side Public License", "SSPL-"},
	}
	// An "or" beside another licence is a true choice, so these name none.
	words := rapid.OneOf(
		rapid.SampledFrom([]string{"or", "and", "with", "(", ")", ",", "later", "only", "2", "see", "+", "/"}),
		rapid.StringMatching(`[qxz0-9%:.é"-]{1,6}`),
	)
	h.Property(t, func(t *rapid.T) {
		mention := rapid.SampledFrom(mentions).Draw(t, "mention")
		before := rapid.SliceOfN(words, 0, 5).Draw(t, "before")
		after := rapid.SliceOfN(words, 0, 5).Draw(t, "after")
		text := strings.Join(slices.Concat(before, []string{mention.text}, after), " ")
		if escapes(license.Parse(text, nil), denies(mention.want)) {
			t.Fatalf("%q hides %s", text, mention.want)
		}
	})
}

func TestAddedWordsLeaveNoPermissiveNameKnown(t *testing.T) {
	names := []string{"MIT", "MIT License", "Apache License 2.0", "BSD-3-Clause", "ISC", "New BSD", mitURL}
	words := []string{"like", "style", "not", "non-commercial", "only", "Acme", "except", "no", "derived", "?"}
	h.Property(t, func(t *rapid.T) {
		parts := rapid.SliceOfN(rapid.SampledFrom(words), 1, 3).Draw(t, "words")
		name := rapid.SampledFrom(names).Draw(t, "name")
		parts = slices.Insert(parts, rapid.IntRange(0, len(parts)).Draw(t, "position"), name)
		text := strings.Join(parts, rapid.SampledFrom([]string{" ", "-", ", ", "/", " with "}).Draw(t, "glue"))
		if escapes(license.Parse(text, nil), func(term license.Term) bool { return !term.Known }) {
			t.Fatalf("%q is known", text)
		}
	})
}

func TestHugeTextsKeepTheirMentions(t *testing.T) {
	manyChoices := strings.Repeat("(MIT OR ISC) AND ", 7) + "Zlib"
	definitions := map[string]license.Definition{"LicenseRef-1": {Name: manyChoices}}
	for _, c := range []struct{ name, repeated string }{
		{"brackets", "("},
		{"choices", "(MIT OR ISC) AND "},
		{"references", "LicenseRef-1 AND "},
		{"names", "GNU Lesser General Public or "},
		{"versions", "GPL 2 3 "},
	} {
		for _, count := range []int{100, 20_000} {
			t.Run(fmt.Sprint(count, " ", c.name), func(t *testing.T) {
				alternatives := license.Parse(strings.Repeat(c.repeated, count)+"x AGPLv3", definitions)
				checkBounds(t, alternatives)
				h.Equal(t, escapes(alternatives, denies("AGPL-")), false)
			})
		}
	}
}

func checkBounds(t *testing.T, alternatives [][]license.Term) {
	t.Helper()
	if len(alternatives) == 0 || len(alternatives) > 256 {
		t.Fatalf("%d alternatives", len(alternatives))
	}
	// An empty alternative would be acceptable to every policy.
	if escapes(alternatives, func(license.Term) bool { return true }) {
		t.Fatal("an alternative is empty")
	}
	for _, term := range slices.Concat(alternatives...) {
		if term.Known && (!license.IsID(term.ID) || len(term.Family) > 0) {
			t.Fatalf("%+v is known", term)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("MIT or (LicenseRef-1 AND gpl-3.0 WITH x)", "GPLv2+ or BSD, and Expat", mitURL)
	f.Add("GNU General Public License v3 or later (GPLv3+)", "Unknown", agplURL)
	f.Add("BSD (https://opensource.org/licenses/BSD-2-Clause)", "GPL 2 or 3\n\nPreamble", "")
	f.Fuzz(func(t *testing.T, text, name, link string) {
		definitions := map[string]license.Definition{"LicenseRef-1": {Name: name, URLs: []string{link}}}
		parsed := license.Parse(text, definitions)
		checkBounds(t, parsed)
		stated := []license.Stated{
			{Text: "parsed", Alternatives: parsed},
			license.FromEntry(license.Entry{Name: text, URL: link, Text: name}),
		}
		checkBounds(t, license.All(stated).Alternatives)
		checkBounds(t, license.Any(stated).Alternatives)
	})
}
