package pattern_test

import (
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/opa/eval"
	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/jsonx"
)

// plain is the pattern language, written to be obviously right and not to be fast.
func plain(p, s string) bool {
	switch {
	case p == "":
		return s == ""
	case (p == "/**" || strings.HasPrefix(p, "/**/")) && plain(p[3:], s):
		return true
	case strings.HasPrefix(p, "**"):
		_, size := utf8.DecodeRuneInString(s)
		return plain(p[2:], s) || s != "" && plain(p, s[size:])
	case p[0] == '*':
		for i, r := range s {
			if r == '/' {
				break
			}
			if plain(p[1:], s[i+utf8.RuneLen(r):]) {
				return true
			}
		}
		return false
	}
	return s != "" && s[0] == p[0] && plain(p[1:], s[1:])
}

func plainAny(patterns []string, s string) bool {
	return slices.ContainsFunc(patterns, func(p string) bool { return plain(strings.ToLower(p), strings.ToLower(s)) })
}

func TestLanguage(t *testing.T) {
	for p, cases := range map[string][2][]string{
		"job-*":    {{"JOB-17"}, {"job-", "job-17/retry"}},
		"org/*/**": {{"org/web", "org/web/a/b"}, {"org", "org/"}},
		"a.b?[c]":  {{"a.b?[c]"}, {"axbxc"}},
		"**":       {{"", "a/b", "a\nb"}, nil},
		"a/**/z":   {{"a/z", "a/b/c/z"}, {"az", "a/bz"}},
		"É*":       {{"éa"}, {"ea", "éa\n/"}},
	} {
		t.Run(p, func(t *testing.T) {
			for i, texts := range cases {
				for _, s := range texts {
					if got := pattern.Compile(p).Func()(s); got != (i == 0) {
						t.Errorf("%q on %q is %t", p, s, got)
					}
				}
			}
		})
	}
	h.Equal(t, pattern.CompileCase("refs/tags/v*").Func()("refs/tags/V1"), false)
}

var pieces = []string{
	"a",
	"B",
	"/",
	"?",
	"[",
	"]",
	"{",
	`\`,
	".",
	`"`,
	"'",
	"\n",
	"é",
	"É",
	"İ",
	"ſ",
	"s",
	"|",
	"(",
	"$",
}

func words(t *rapid.T, label string, from []string) string {
	return strings.Join(rapid.SliceOfN(rapid.SampledFrom(from), 0, 6).Draw(t, label), "")
}

// The matchers go through the real Rego library, by way of the connectors' bundle.
func TestCompiledPatternsAgreeWithThePlainMatcher(t *testing.T) {
	matched := 0
	h.Property(t, func(rt *rapid.T) {
		wild := append([]string{"*", "*", "*", "**", "**", "/**", "/"}, pieces...)
		patterns := []string{words(rt, "first", wild), words(rt, "second", wild)}
		// Text made from the pattern is far more likely to lie near the boundary.
		s := strings.NewReplacer("**", words(rt, "long", pieces), "*", words(rt, "short", pieces)).Replace(patterns[0])
		if rapid.Bool().Draw(rt, "altered") {
			s = strings.ToUpper(s) + rapid.SampledFrom(append(pieces, "")).Draw(rt, "suffix")
		}
		matcher, want := pattern.Compile(patterns...), plainAny(patterns, s)
		routes := h.Must(bundle.ForRoutes(map[string][]bundle.Condition{"c": {{Key: pattern.Compile("k"), Value: matcher}}}))
		input := h.Must(eval.Parse(h.Must(jsonx.Marshal(map[string]map[string]string{"variables": {"k": s}}))))
		inRego := string(
			h.Must(eval.New(h.Must(bundle.Read(routes)), bundle.ConnectorsQuery).Run(t.Context(), input.Value, nil)),
		) == `["c"]`
		if inGo := matcher.Func()(s); inGo != want || inRego != want {
			rt.Fatalf("%q on %q: Go %t, Rego %t, want %t", patterns, s, inGo, inRego, want)
		}
		if want {
			matched++
		}
	})
	if matched < 100 {
		t.Errorf("only %d cases matched, so the property says little", matched)
	}
}

func FuzzPattern(f *testing.F) {
	for _, seed := range [][2]string{{"a/**", "a"}, {"/**/**", "/"}, {"pkg:npm/@s/*@1.*", "x"}, {"***", "é"}, {"pkg:maven/**", ""}, {"pkg:a/%2A", "*"}} {
		f.Add(seed[0], seed[1])
	}
	f.Fuzz(func(t *testing.T, p, s string) {
		if parsed, err := pattern.ParsePurl(p); err == nil {
			index := pattern.NewIndex([]pattern.Rule{parsed.Rule(p, "")})
			index.Whole.Func()
			pattern.Compile(parsed.Spellings()...).Func()
		}
		// Policies are UTF-8, and the plain matcher is exponential.
		if !utf8.ValidString(p) || !utf8.ValidString(s) || len(s) > 24 || strings.Count(p, "*") > 8 {
			t.Skip()
		}
		if got := pattern.Compile(p).Func()(s); got != plainAny([]string{p}, s) {
			t.Errorf("%q on %q is %t", p, s, got)
		}
	})
}
