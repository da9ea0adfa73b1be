package vers_test

import (
	"strings"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/vers"
)

func TestContains(t *testing.T) {
	for _, c := range []struct{ name, typ, text, inside, outside, undecided string }{
		{"local equals public", "pypi", "2.5.1", "2.5.1+cu121", "2.5.10 2.5.1.post1", ""},
		{"local under inclusive bound", "pypi", "<=2.5.1", "2.5.1+cu121", "2.5.2+cu121", ""},
		{"local is not greater", "pypi", ">2.5.1", "2.5.2+cpu", "2.5.1+cu121", ""},
		{"local excluded with public", "pypi", "!=2.5.1", "2.5.2", "2.5.1+cpu", ""},
		{"stated local", "pypi", "2.5.1+cu121", "2.5.1+CU121", "2.5.1 2.5.1+cpu", ""},
		{"one local excluded", "pypi", ">=2.5.1|!=2.5.1+cpu", "2.5.1 2.5.1+cu121", "2.5.1+cpu", ""},
		{"patch follows release", "composer", "<2.4.3-p2", "2.4.3 2.4.3-p1", "2.4.3-p2 2.4.3-p10", "2.4.x-dev"},
		{"any release", "rpm", "<=1.0", "1.0-3.el9 0:1.0-1", "1.0.1-1 1.0^git1-1 1:0.1-1", ""},
		{"release is not greater", "rpm", ">1.0", "1.0^git1-1", "1.0-3", "1:UNKNOWN abc123"},
		{"releases from one", "rpm", ">=1.0-3|<=1.0", "1.0-3 1.0-9", "0.9-4 1.0-2 1.1-1", "1.0"},
		{"releases up to one", "rpm", ">=1.0|<1.0-5", "1.0-4", "0.9 1.0-5 1.0-7", "1.0"},
		{"epoch stated twice", "rpm", "<1:1.0-2", "1:1:1.0-1", "1:1:1.0-2", ""},
		{"binary rebuild", "deb", "<=1.0-1", "1.0-1+b2", "1.0-1+deb12u1", ""},
		{"stated rebuild", "deb", "<1.0-1+b2", "1.0-1 1.0-1+b1", "1.0-1+b2", ""},
		{"no revision is revision 0", "deb", "<=1.0", "1.0-0", "1.0-1", ""},
		{"platform", "gem", ">=1.15.0|<1.15.2", "1.15.0-x86_64-linux 1.15.0-java", "1.15.2-arm64-darwin", ""},
		{"leading v", "maven", ">=2.0|<2.17", "2.14", "r09", "v2.14"},
		{"build is a release", "pub", "<=1.0.0", "1.0.0", "1.0.0+1", ""},
		{"toolchain", "golang", ">=1.21.0|<1.22.0", "go1.21 go1.22rc1", "go1.21rc2 go1.22.0-X:boringcrypto", ""},
	} {
		t.Run(c.typ+" "+c.name, func(t *testing.T) {
			written := h.Must(vers.Parse(c.typ, c.text))
			r := h.Must(vers.Parse(c.typ, written.String()))
			expect := func(versions string, wantInside, wantOK bool) {
				for version := range strings.FieldsSeq(versions) {
					if inside, ok := r.Contains(version); inside != wantInside || ok != wantOK {
						t.Errorf("%s in %s: inside %t, comparable %t", version, r, inside, ok)
					}
				}
			}
			expect(c.inside, true, true)
			expect(c.outside, false, true)
			expect(c.undecided, false, false)
		})
	}
}
