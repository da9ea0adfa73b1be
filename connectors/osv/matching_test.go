package osv_test

import (
	"slices"
	"strings"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

func specific(entry, members string) string {
	return strings.Replace(entry, "{", `{"ecosystem_specific":{`+members+"},", 1)
}

func upstream(distribution string, cves ...string) string {
	var ids []string
	for _, cve := range cves {
		ids = append(ids, cve, distribution+"-"+cve)
	}
	return `"upstream":` + string(h.JSON(ids)) + ","
}

var feeds = serving(map[string]string{
	"UBUNTU-CVE-1": `"upstream":["CVE-1"],` + cvss75 + "," + affects(fixedIn("Ubuntu:Pro:18.04:LTS", "curl", "7.59")),
	"UBUNTU-CVE-2": `"upstream":["CVE-2"],` + strings.Replace(cvss75, "[", `[{"type":"Ubuntu","score":"negligible"},`, 1) + "," +
		affects(unfixed("Ubuntu:18.04:LTS", "tar")),
	"GO-1": cvss75 + "," + affects(fixedIn("Go", "example.org/Team/utils", "1.1.1"), fixedIn("npm", "JSONStream", "2.0.0")),
	"GHSA-1": cvss75 + "," + affects(unfixed("SwiftURL", "github.com/team/nio"), unfixed("Maven", "org.example:PoolCP"),
		unfixed("Go", "example.org/Team/sdk/id")),
	"OSV-1":    affects(unfixed("npm", "twice"), specific(unfixed("npm", "twice"), `"severity":"HIGH"`)),
	"GO-2":     affects(fixedIn("Go", "stdlib", "1.25.4")),
	"DRUPAL-1": cvss75 + "," + affects(fixedIn("Packagist:https://packages.example.org/8", "drupal/forms", "2.0.1")),

	"DEBIAN-CVE-3": `"upstream":["CVE-3"],` + cvss75 + "," + affects(unfixed("Debian:12", "one"), unfixed("Debian:12", "two")),
	"DEBIAN-CVE-4": `"upstream":["CVE-4"],` + cvss75 + "," + affects(unfixed("Debian:12", "two")),
	"DSA-1":        upstream("DEBIAN", "CVE-3") + affects(fixedIn("Debian:12", "one", "2")),
	"DSA-2":        upstream("DEBIAN", "CVE-3", "CVE-4") + affects(fixedIn("Debian:12", "two", "2"), fixedIn("Debian:12", "alone", "2")),
	"DEBIAN-CVE-5": `"upstream":["CVE-5"],` + cvss75 + "," + affects(
		specific(unfixed("Debian:12", "tar"), `"urgency":"unimportant"`),
		specific(unfixed("Debian:13", "tar"), `"urgency":"low"`)),
})

func TestALookUpAgreesWithOSVsOwnRules(t *testing.T) {
	server := h.NewBackend(t, feeds)
	purl := func(text string) string { return `{"purl":"` + text + `"}` }
	debian := func(name, release string) string {
		return purl("pkg:deb/debian/" + name + "@1?distro=debian-" + release + "&upstream=" + name)
	}
	const high, fixable = "failOn: high", "failOn: high, onlyFixable: true"
	for _, c := range []struct{ name, component, fields, items, says string }{
		{"Ubuntu Pro", purl("pkg:deb/ubuntu/curl@7.58?distro=ubuntu-18.04"), fixable, "UBUNTU-CVE-1", "fixed in 7.59"},
		{"Ubuntu Pro, fixed", purl("pkg:deb/ubuntu/curl@7.59?distro=ubuntu-18.04&upstream=curl"), high, "", ""},
		{"negligible", purl("pkg:deb/ubuntu/tar@1?distro=ubuntu-18.04"), "failOn: low", "", `"findingCount":1`},
		{"unimportant", debian("tar", "12"), "failOn: low", "", `"findingCount":1`},
		{"only in that release", debian("tar", "13"), high, "DEBIAN-CVE-5", "CVSS 7.5"},
		{"Go's capitals", `{"name":"example.org/Team/utils","purl":"pkg:golang/example.org/team/utils@v1.1.0"}`, high, "GO-1", ""},
		{"npm's capitals", `{"name":"JSONStream","purl":"pkg:npm/jsonstream@1.0.0"}`, fixable, "GO-1", "fixed in 2.0.0"},
		{"Maven's capitals", `{"name":"org.example:PoolCP","purl":"pkg:maven/org.example/poolcp@1.0"}`, high, "GHSA-1", ""},
		{"and a subpath", `{"name":"example.org/Team/sdk/id","purl":"pkg:golang/example.org/team/sdk@v1.1.0#id"}`, high, "GHSA-1", ""},
		{"Syft's Swift", purl("pkg:swift/github.com/team/nio.git/nio@2.0.0"), high, "GHSA-1", ""},
		{"without .git", purl("pkg:swift/github.com/team/nio/SwiftNIO@2.0.0"), high, "GHSA-1", ""},
		{"plain Swift", purl("pkg:swift/github.com/team/nio@2.0.0"), high, "GHSA-1", ""},
		{
			"releases that OSV lacks",
			strings.Join([]string{
				purl("pkg:npm/a@1.0.0"), purl("pkg:deb/debian/a@1?distro=ubuntu-22.04&upstream=a"),
				purl("pkg:deb/debian/b@1?distro=bookworm-20240110&upstream=b"), purl("pkg:apk/alpine/c@1?distro=alpine-3&upstream=c"),
			}, ","),
			high, "", `"uncheckedCount":3`,
		},
		{"one entry of two is rated", purl("pkg:npm/twice@1.0.0"), high + ", unknownSeverity: allow", "OSV-1", "high severity"},
		{"a release without a hyphen", purl("pkg:deb/debian/tar@1?distro=debian13"), high, "DEBIAN-CVE-5", ""},
		{"a release after its code name", purl("pkg:deb/debian/tar@1?distro=trixie-13"), high, "DEBIAN-CVE-5", ""},
		{"std", purl("pkg:golang/std@go1.25.3"), high, "GO-2", "unknown severity"},
		{"go", purl("pkg:golang/go@1.25.3"), high, "GO-2", "unknown severity"},
		{"a warning", purl("pkg:golang/std@go1.25.3"), high + ", unknownSeverity: warn", "", `"warningCount":1`},
		{"Conan", purl("pkg:conan/zlib@1.3") + "," + purl("pkg:npm/a@1.0.0"), high, "", `"unchecked":["pkg:conan/zlib@1.3"]`},
		{"a feed's suffix", purl("pkg:composer/drupal/forms@2.0.0"), fixable, "DRUPAL-1", "fixed in 2.0.1"},
		{"a bulletin of one", debian("one", "12"), fixable, "DEBIAN-CVE-3", `"aliases":["CVE-3","DSA-1"]`},
		{"a bulletin of two", debian("two", "12"), fixable, "DEBIAN-CVE-3 DEBIAN-CVE-4", "fixed in 2"},
		{"a bulletin alone", debian("alone", "12"), high, "DSA-2", "unknown severity"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			v := h.New(t, lookup(c.fields), asking(server.URL)).Attach(cycloneDX("null", c.component)).Judge("release")
			h.Equal(t, strings.Join(slices.Sorted(slices.Values(h.Items(v))), " "), c.items)
			h.Equal(t, v.Result == passed, c.items == "")
			h.Contains(t, h.Details(v), c.says)
		})
	}
}

func TestALookUpInLowerCaseIsNotReusedForANameWithCapitals(t *testing.T) {
	r := h.New(t, lookup("failOn: high"), asking(h.NewBackend(t, feeds).URL))
	r.Attach(h.SBOM("pkg:npm/jsonstream@1.0.0")).Expect(passed)
	r.Attach(cycloneDX("null", `{"name":"JSONStream","purl":"pkg:npm/jsonstream@1.0.0"}`)).Expect(failed, "GO-1")
}
