package vers_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/vers"
)

func TestRanges(t *testing.T) {
	for _, c := range []struct{ typ, text, inside, outside, incomparable string }{
		{
			typ:          "maven",
			text:         ">=2.0-beta9|<2.17.1",
			inside:       "2.0-beta9 2.0-rc1 2.0 2.14.1 2.17.0 2.17.1-SNAPSHOT 2.9.RELEASE",
			outside:      "2.0-beta8 1.2.17 2.17.1 2.17.1.Final 2.20",
			incomparable: "LATEST ${v} 2.+ [2.0,3)",
		},
		{typ: "maven", text: "<1|>=2|!=2.5|<3|4", inside: "0.9 2 2.6 4.0", outside: "1 2.5 3 5", incomparable: ""},
		{
			typ:          "maven",
			text:         ">=20200101000001",
			inside:       "20200101000002 20200101000000000000000002",
			outside:      "20200101000000 9",
			incomparable: "",
		},
		{
			typ:          "npm",
			text:         "<1.2.10",
			inside:       "1.2.9 1.2.10-rc.1",
			outside:      "1.2.10 1.10.0",
			incomparable: "latest 1.x ^1.2.0",
		},
		{typ: "pypi", text: ">=1.0|<2", inside: "1.0.0 1.5.post1 2.0rc1", outside: "1.0rc1 2.0", incomparable: "one"},
		{
			typ:          "golang",
			text:         "<v1.2.0",
			inside:       "1.1.9 v0.0.0-20240101000000-abcdefabcdef",
			outside:      "v1.2.0 v2.0.0+incompatible",
			incomparable: "(devel)",
		},
		{typ: "deb", text: "<1:1.0-2", inside: "9.9 1:1.0~rc1-3", outside: "1:1.0-2 1:1.0-10", incomparable: "x"},
		{typ: "rpm", text: "<1.0.2k-19", inside: "1.0.2k-16.el7", outside: "1.0.2k-21.el7", incomparable: "x"},
		{typ: "apk", text: "<1.1.1d-r0", inside: "1.1.1c-r9", outside: "1.1.1d-r0", incomparable: "x"},
		{typ: "cargo", text: "!=1.0.0", inside: "1.0.1", outside: "1.0.0", incomparable: ""},
		{typ: "gem", text: "vers:gem/>1.0", inside: "1.0.1", outside: "1.0.0 1.0.pre", incomparable: ""},
		{typ: "nuget", text: ">=4.0.0.1", inside: "4.0.0.2", outside: "4.0.0", incomparable: ""},
		{typ: "composer", text: "<6.3.1", inside: "v6.3.0", outside: "v6.3.1", incomparable: "dev-master"},
	} {
		t.Run(c.typ+" "+c.text, func(t *testing.T) {
			r := h.Must(vers.Parse(c.typ, c.text))
			for want, versions := range map[[2]bool]string{{true, true}: c.inside, {false, true}: c.outside, {false, false}: c.incomparable} {
				for version := range strings.FieldsSeq(versions) {
					if inside, ok := h.Must(vers.Parse(c.typ, r.String())).Contains(version); [2]bool{inside, ok} != want {
						t.Errorf("%s in %s: inside %t, comparable %t", version, r, inside, ok)
					}
				}
			}
		})
	}
}

func TestBadRanges(t *testing.T) {
	for _, c := range []struct{ typ, text, want string }{
		{"maven", ">=1,<2", "not a constraint"},
		{"maven", ">=1 <2", "not a constraint"},
		{"maven", ">1|>2", "alternate"},
		{"maven", "1|1.0", "twice"},
		{"npm", "^1.0.0", "not a constraint"},
		{"npm", "vers:pypi/1", "is for pypi"},
		{"generic", "<1", "cannot be ordered"},
		{"maven", "", "not a constraint"},
	} {
		t.Run(c.typ+" "+c.text, func(t *testing.T) {
			_, err := vers.Parse(c.typ, c.text)
			h.Contains(t, err, c.want)
		})
	}
}

type suiteCase struct {
	Type    string          `json:"test_type"`
	Input   json.RawMessage `json:"input"`
	Output  json.RawMessage `json:"expected_output"`
	Failure bool            `json:"expected_failure"`
}

func suite(t *testing.T, name string) []suiteCase {
	return h.Decode[struct{ Tests []suiteCase }](h.Must(os.ReadFile(h.Corpus(t, "suites/vers/"+name+"_test.json")))).Tests
}

func TestMavenOrderSuite(t *testing.T) {
	cases := suite(t, "maven_version_cmp")
	h.Equal(t, len(cases), 977)
	for _, c := range cases {
		pair, want := h.Decode[struct{ Versions []string }](
			c.Input,
		).Versions, func(order int) bool { return order == 0 == (string(c.Output) == "true") }
		if c.Type == "comparison" {
			pair, want = h.Decode[[]string](c.Output), func(order int) bool { return order < 0 }
		}
		order, ok := vers.Compare("maven", pair[0], pair[1])
		// The suite is older than Maven 3.8.7, since which 2.0.a and 2.0.0.a are both 2-a.
		switch strings.Join(pair, " ") {
		case "2-1 2.0.a", "2-1 2.0.0.a":
			want = func(order int) bool { return order > 0 }
		case "2.0.a 2.0.0.a":
			want = func(order int) bool { return order == 0 }
		}
		// Text without a digit is no release, so provgate refuses to order it.
		if hasDigits := strings.ContainsAny(pair[0], "0123456789") &&
			strings.ContainsAny(pair[1], "0123456789"); ok != hasDigits ||
			ok && !want(order) {
			t.Errorf("%s %q: order %d, comparable %t", c.Type, pair, order, ok)
		}
	}
}

func parseVers(text string) (vers.Range, error) {
	typ, _, _ := strings.Cut(strings.TrimPrefix(text, "vers:"), "/")
	return vers.Parse(typ, text)
}

func TestRangeSuites(t *testing.T) {
	for _, c := range append(suite(t, "pypi_range_containment"), suite(t, "npm_range_containment")...) {
		in := h.Decode[struct{ Vers, Version string }](c.Input)
		if inside, ok := h.Must(parseVers(in.Vers)).Contains(in.Version); !ok || inside != h.Decode[bool](c.Output) {
			t.Errorf("%+v: %t", in, inside)
		}
	}
	const ambiguous = "two lower bounds in a row are more likely a slip than a range"
	exceptions := map[string]string{
		"vers:pypi/>0.0.0|>=0.0.1|0.0.2|<0.0.3|0.0.4|<0.0.5|>=0.0.6":                            ambiguous,
		"vers:pypi/>0.0.0|>=0.0.1|0.0.2|0.0.3|0.0.4|<0.0.5|>=0.0.6|!=0.8":                       ambiguous,
		"vers:pypi/>0.0.0|>=0.0.1|>=0.0.1|0.0.2|0.0.3|0.0.4|<0.0.5|<=0.0.6|!=0.7|8.0|>12|<15.3": ambiguous,

		"vers:npm/>=1.0.0| <2.0.0": "people write policies, so spaces are allowed",
		"vers:npm/>=2.0.0|<1.0.0":  "and so is any order",
		"vers:npm/1.0%252F0":       "a bound that is no npm version could never be compared",
	}
	for _, c := range append(suite(t, "pypi_range_validate"), suite(t, "vers_canonical_parse")...) {
		text := h.Decode[string](c.Input)
		r, err := parseVers(text)
		agrees := err != nil == c.Failure && (err != nil || c.Type == "parse" || r.String() == h.Decode[string](c.Output))
		if agrees == (exceptions[text] != "") {
			t.Errorf("%s: got %s, %v; the suite has %s", text, r, err, c.Output)
		}
	}
}
