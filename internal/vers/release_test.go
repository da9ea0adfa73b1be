package vers_test

import (
	"slices"
	"strings"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/vers"
)

func TestSameRelease(t *testing.T) {
	for _, c := range []struct{ typ, denied, same, different string }{
		{"pypi", "2.5.1", "2.5.1+cu121, v2.5.1, 0!2.5.1", "2.5.10, 2.5.1.post1, 1!2.5.1"},
		{"pypi", "1.0", "1.0.0", "1.0rc1"},
		{"pypi", "1.0rc1", "1.0-RC.1", "1.0"},
		{"pypi", "2.5.1+cu121", "2.5.1+CU121", "2.5.1+cpu, 2.5.1"},
		{"golang", "1.21.0", "go1.21.0, v1.21.0, go1.21, go1.21.0 X:boringcrypto", "go1.21rc2, 1.21.1"},
		{"golang", "go1.21rc2", "1.21.0-rc.2, v1.21.0-rc2, go1.21rc2 X:a", "go1.21rc3, go1.21.0"},
		{"golang", "v1.0.0-rc.2", "1.0.0-rc.2", "v1.0.0-rc2"},
		{"golang", "v2.0.0", "v2.0.0+incompatible", "v2.0.0-20240101000000-abcdefabcdef"},
		{"deb", "1:9.2p1-2", "9.2p1-2, 1:9.2p1-2+b1, 9.2p1-2+b1, 1:1:9.2p1-2", "2:9.2p1-2, 1:9.2p1-2+deb12u1"},
		{"deb", "9.2p1-2", "1:9.2p1-2", "9.2p1-3, 9.2p1"},
		{"deb", "0:1.0-1", "1.0-1, 00:1.0-1", "1:1.0-1"},
		{"deb", "1.0-1+b1", "1:1.0-1+b1", "1.0-1, 1.0-1+b2"},
		{"deb", "5.6.0", "5.6.0-0.2, 5.6.0+b1", "5.6.1-1"},
		{"rpm", "1:9.2p1-2", "9.2p1-2, 9.2p1", "2:9.2p1-2, 1:9.2p1-3"},
		{"rpm", "9.2p1-2", "1:9.2p1-2, 0:9.2p1-2", "9.2p1-2.el9"},
		{"rpm", "5.6.0", "5.6.0-1.fc40", "5.6.0^git1-1"},
		{"apk", "5.6.0", "5.6.0-r1", "5.6.0_p1-r0"},
		{"apk", "5.6.0-r0", "5.6.0", "5.6.0-r1"},
		{"npm", "1.2.3", "v1.2.3, 1.2.3+build", "1.2.3-rc.1, 1.2.30, "},
		{"cargo", "v1.2.3+a", "1.2.3, 1.2.3+b", "1.2.4"},
		{"pub", "1.2.3", "v1.2.3", "1.2.3+1"},
		{"nuget", "1.2", "1.2.0.0, 1.02", "1.2.0.1"},
		{"nuget", "1.2-Beta", "1.2.0-beta", "1.2"},
		{"composer", "v1.2.0", "1.2.0.0, 1.2", "1.2.0-p1"},
		{"gem", "1.15", "1.15.0, 1.15.0-x86_64-linux, 1.15.0-java, 1.15.0-x64-mingw-ucrt", "1.15.0-rc1"},
		{"gem", "1.15.0-java", "1.15.0, 1.15-java", "1.15.0-x86_64-linux"},
		{"maven", "2.14", "2.14.0, 2.14.0.Final, v2.14", "2.14.1, 2.14-SNAPSHOT"},
		{"maven", "2.0.0.RC1", "2.0-rc1", "2.0.0"},
		{"maven", "1.0-SNAPSHOT", "1.0-20240131.120000-7", "1.0"},
		{"github", "v1.0-RC", "1.0-rc, V1.0-rc", "1.0.0-rc"},
		{"docker", "vendor", "VENDOR", "endor"},
		{"alpm", "1:2.0-1", "2.0-1", "2:2.0-1"},
		{"generic", "", "", "v, 0"},
	} {
		t.Run(c.typ+" "+c.denied, func(t *testing.T) {
			for found := range strings.SplitSeq(c.same, ", ") {
				if !vers.SameRelease(c.typ, c.denied, found) {
					t.Errorf("%q is the same release", found)
				}
			}
			for found := range strings.SplitSeq(c.different, ", ") {
				if vers.SameRelease(c.typ, c.denied, found) {
					t.Errorf("%q is a different release", found)
				}
			}
		})
	}
}

func TestSpellings(t *testing.T) {
	for _, c := range []struct{ typ, version, has, lacks string }{
		{"golang", "go1.21", "1.21.0 v1.21.0 go1.21.0", "vgo1.21"},
		{"golang", "go1.22.1 X:boringcrypto", "1.22.1 v1.22.1 go1.22.1", ""},
		{"golang", "v1.21.0-rc.2", "go1.21rc2 1.21.0-rc.2", "1.21.0"},
		{"golang", "v2.0.0+incompatible", "v2.0.0 2.0.0", ""},
		{"deb", "1:9.2p1-2+b1", "9.2p1-2+b1 1:9.2p1-2 9.2p1-2", "0:9.2p1-2"},
		{"deb", "1.0+dfsg-1", "0:1.0+dfsg-1", "1.0"},
		{"rpm", "1:1:9.2-2", "1:9.2-2 9.2-2", ""},
		{"pypi", "2.5+cu121", "2.5 2.5.0 v2.5", ""},
		{"pypi", "1.0.0-RC.1", "1.0rc1 1.0.0rc1", "1.0"},
		{"npm", "v1.2.3+b", "1.2.3 v1.2.3 1.2.3+b", "1.2"},
		{"nuget", "1.2-Beta", "1.2.0-beta 1.2.0.0-Beta", ""},
		{"gem", "1.15.1-java", "1.15.1", "1.15"},
		{"maven", "2.14", "2.14.0", ""},
		{"github", "V1.0", "1.0 v1.0", "1.0.0"},
	} {
		t.Run(c.typ+" "+c.version, func(t *testing.T) {
			got := vers.Spellings(c.typ, c.version)
			h.Equal(t, got[0], c.version)
			for spelling := range strings.FieldsSeq(c.has) {
				if !slices.Contains(got, spelling) {
					t.Errorf("%q lacks %s", got, spelling)
				}
			}
			if slices.Contains(got, c.lacks) {
				t.Errorf("%q has %q", got, c.lacks)
			}
		})
	}
}
