package purl_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/provgate/provgate/engine/internal/match/purl"
	h "github.com/provgate/provgate/internal/harness"
)

func TestSpelling(t *testing.T) {
	for written, want := range map[string]string{
		"pkg:maven/org.demo/app@1.0?type=jar#src":       "pkg:maven/org.demo/app@1.0",
		"PKG:NPM/@scope/name@1.0.0+build":               "pkg:npm/%40scope/name@1.0.0%2Bbuild",
		"pkg:npm/%40scope%2Fname@1":                     "pkg:npm/%40scope/name@1",
		"pkg:pypi/My_Lib@1":                             "pkg:pypi/my-lib@1",
		"pkg:golang/example.org/Team/Widget@v1.0.0":     "pkg:golang/example.org/Team/Widget@v1.0.0",
		"pkg:deb/debian/libc6@1%3A2.36-9?distro=debian": "pkg:deb/debian/libc6@1:2.36-9",
	} {
		t.Run(written, func(t *testing.T) {
			h.Equal(t, h.Must(purl.Parse(written)).String(), want)
		})
	}
	for _, bad := range []string{"", "maven/a/b", "pkg:maven/app@1", "pkg:oci/a/b", "pkg:npm/a%0Ab", "pkg:npm/../a", "pkg:npm/a@%zz", "pkg:npm/%ff"} {
		t.Run("refuses "+bad, func(t *testing.T) {
			if p, err := purl.Parse(bad); err == nil {
				t.Errorf("%q parsed as %s", bad, p)
			}
		})
	}
}

func TestWhatIsSpeltParsesBack(t *testing.T) {
	h.Property(t, func(t *rapid.T) {
		text := rapid.StringOfN(rapid.RuneFrom([]rune(`aZ9.-_@?#%+ &=é\`)), 1, 6, -1)
		p, err := purl.New("generic", text.Draw(t, "namespace")+"/"+text.Draw(t, "name"), text.Draw(t, "version"))
		if err != nil {
			t.Skip()
		}
		if again, err := purl.Parse(p.String()); err != nil || again.Path() != p.Path() || again.Version != p.Version {
			t.Fatalf("%s came back as %+v, %v", p, again, err)
		}
	})
}

// exceptions are the suite's inputs on which provgate differs, with the reason.
var exceptions = map[string]string{
	`parse "pkg:gem/jruby-launcher@1.1.2?Platform=java"`:                                                                               "a qualifier's key in upper case is read, since qualifiers are ignored",
	`build {"name":"myartifact","namespace":null,"qualifiers":{"in production":"true"},"subpath":null,"type":"npm","version":"1.0.0"}`: "no purl is built with qualifiers",
}

func TestSpecificationSuite(t *testing.T) {
	type parts struct{ Type, Namespace, Name, Version string }
	ran := 0
	for _, file := range h.Must(filepath.Glob(h.Corpus(t, "suites/purl/*.json"))) {
		for _, c := range h.Decode[struct {
			Tests []struct {
				Type    string          `json:"test_type"`
				Input   json.RawMessage `json:"input"`
				Output  json.RawMessage `json:"expected_output"`
				Failure bool            `json:"expected_failure"`
			}
		}](h.Must(os.ReadFile(file))).Tests {
			var p purl.Purl
			var err error
			if c.Type == "build" {
				in := h.Decode[parts](c.Input)
				p, err = purl.New(in.Type, strings.TrimPrefix(in.Namespace+"/"+in.Name, "/"), in.Version)
			} else {
				p, err = purl.Parse(h.Decode[string](c.Input))
			}
			p.Namespace, p.Name = purl.Split(purl.Normalize(p.Type, p.Path()))
			agrees := err != nil == c.Failure
			if agrees && !c.Failure && c.Type == "parse" {
				agrees = h.Decode[parts](c.Output) == parts{p.Type, p.Namespace, p.Name, p.Version}
			} else if agrees && !c.Failure {
				// Qualifiers and subpaths are never spelt.
				agrees = p.String() == strings.FieldsFunc(h.Decode[string](c.Output), func(r rune) bool { return r == '?' || r == '#' })[0]
			}
			input := c.Type + " " + string(h.JSON(h.Decode[any](c.Input)))
			if ran++; agrees == (exceptions[input] != "") {
				t.Errorf("%s: got %s, %v; the suite has %s, failure %t", input, p, err, c.Output, c.Failure)
			}
		}
	}
	if ran < 200 {
		t.Errorf("only %d cases ran", ran)
	}
}
