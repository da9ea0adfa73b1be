package vers_test

import (
	"cmp"
	"strings"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/vers"
)

// Each chain ascends, and = joins spellings that sort as equal.
var chains = []struct{ name, typ, chain string }{
	{"stabilities", "composer", "1.0-dev 1.0a1=1.0.0-ALPHA.1 1.0-beta 1.0b9 1.0-beta10 1.0RC1-dev 1.0RC1=1.0-rc.1"},
	{"patches", "composer", "2.4.3-RC1 2.4.3=v2.4.3.0=2.4.3-stable=2.4.3+b 2.4.3-p2=2.4.3pl2 2.4.3-patch10 2.4.3.1"},
	{"dates", "composer", "2010-01-02 2010-01-03 20100102 20100102-p1"},
	{"tilde and caret", "rpm", "1.0~rc1 1.0~rc1^git1 1.0 1.0^git1~pre 1.0^git1 1.0a 1.0.1=1_0_01"},
	{"epoch and release", "rpm", "svn9 1 1-~1 1-1=0:1-1 1-1.el7 1-2 1:0-1"},
	{"tilde and revision", "deb", "1.0~rc1 1.0=1.0-0=0:1.0 1.0-1~bpo1 1.0-1 1.0-1+b1 1.0-1+deb12u1 1.0a 1:0.1"},
	{"suffixes", "apk", "1_alpha 1_beta 1_pre 1_rc 1_rc2 1 1-r0 1-r10 1~ab 1_cvs 1_svn 1_git1 1_hg 1_p1 1a 1.0"},
	{"leading zeros", "apk", "1.0 1.00 1.010 1.02 1.1 1.10"},
	{"phases", "pypi", "1.dev1 1a1.dev1 1a1=1.0-ALPHA.1 1a1+x 1a1.post1 1b0=1b 1rc1=1c1=1pre1 1=v1.0.0 1.0.1 1!0"},
	{"local and post", "pypi", "1 1+a 1+a.1=1+A-1 1+b 1+2 1+10 1.post1.dev1 1.post1=1-1=1r1 1.post1+a"},
	{"pre-releases", "gem", "1.a=1.0.0.a 1.a.5.0.3 1.a.5.0.4 1.a9 1.a10 1.pre.1=1-1 1.rc1 1=1.0.0 1.0.1"},
	{"qualifiers", "maven", "1-a1=1-alpha-1 1.M1 1.0.RC1=1-cr1 1-RC2 1-SNAPSHOT 1=1.0.Final=1-GA 1-sp1 1-jre 1-1 1.1"},
	{"letters first", "maven", "r09 v9 1 99999999999999999998 99999999999999999999"},
	{"semver", "npm", "1.0.0-2 1.0.0-10 1.0.0-B 1.0.0-a 1.0.0-a.1 1.0.0-a.b 1.0.0=v1.0.0=1.0.0+b 1.0.1"},
	{"builds", "pub", "1.0.0-a 1.0.0-a+1 1.0.0 1.0.0+2 1.0.0+10 1.0.0+10.1 1.0.0+a 1.0.1"},
	{"case and zeros", "nuget", "1.0-a=1.0.0-A 1.0-B 1.0=1.0.0.0=1.00.0+b 1.0.0.1"},
	{"modules", "golang", "v1.0.0-rc.2 v1.0.0-rc10 v1.0.0-rc2 v1.0.0 v2.0.0=v2.0.0+incompatible"},
	{"toolchains", "golang", "go1.20.14 go1.21beta1 go1.21rc2=1.21rc2=1.21.0-rc.2 go1.21rc10 go1.21.0=1.21.0=v1.21.0"},
	{"short and custom toolchains", "golang", "go1.20=go1.20.0 go1.21=go1.21.0=go1.21.0-corp go1.21.1"},
}

func TestCompare(t *testing.T) {
	for _, c := range chains {
		t.Run(c.typ+" "+c.name, func(t *testing.T) {
			places := map[string]int{}
			for place, equals := range strings.Fields(c.chain) {
				for version := range strings.SplitSeq(equals, "=") {
					places[version] = place
				}
			}
			for a := range places {
				for b := range places {
					want := cmp.Compare(places[a], places[b])
					if got, ok := vers.Compare(c.typ, a, b); !ok || got != want {
						t.Errorf("%s against %s: got %d, %t; want %d", a, b, got, ok, want)
					}
				}
			}
		})
	}
}

var orderedTypes = strings.Fields("maven npm pypi golang cargo hex pub swift nuget gem composer deb rpm apk")

func TestTextThatNamesNoRelease(t *testing.T) {
	texts := []string{"", "LATEST", "UNKNOWN", "1.x", "1.*", "^1.2", "~1.2", ">=1", "1 - 2", "dev-master", "${v1}"}
	for _, typ := range orderedTypes {
		t.Run(typ, func(t *testing.T) {
			for _, text := range texts {
				if _, ok := vers.Compare(typ, text, "1.0.0"); ok || !vers.IsLoose(typ, text) {
					t.Errorf("%q: comparable %t, loose %t", text, ok, vers.IsLoose(typ, text))
				}
			}
		})
	}
}

func TestIsLoose(t *testing.T) {
	for _, c := range []struct {
		name, typ, version string
		want               bool
	}{
		{"RPM snapshot", "rpm", "0^20230818.g0af928e-4.el9", false},
		{"RPM with letters first", "rpm", "svn15878.0-45.el9", false},
		{"apk commit", "apk", "1.0~a1b2c3-r0", false},
		{"Go experiment", "golang", "go1.22.1 X:boringcrypto", false},
		{"Go vendor", "golang", "go1.21.9 (Red Hat 1.21.9-2.el9_4) X:strictfipsruntime", false},
		{"Composer branch", "composer", "dev-fix-123", true},
		{"Composer numbered branch", "composer", "2.1.x-dev", true},
		{"Gradle prefix", "maven", "1.+", true},
		{"Maven coordinates", "maven", "jar:2.14.1", true},
		{"Maven commit", "maven", "a1b2c3d", true},
		{"Maven date", "maven", "20240303", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			h.Equal(t, vers.IsLoose(c.typ, c.version), c.want)
		})
	}
}
