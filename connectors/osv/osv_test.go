package osv_test

import (
	"fmt"
	"net/http"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/provgate/provgate/connectors/osv"
	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	h "github.com/provgate/provgate/internal/harness"
)

const (
	passed, failed = report.Passed, report.Failed
	cvss75         = `"severity":[{"type":"CVSS_V3","score":"CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:N/I:N/A:H"}]`
)

var standIn = serving(map[string]string{
	"GHSA-low": `"database_specific":{"severity":"LOW"},` + affects(unfixed("npm", "paged")),
	"GHSA-high": `"aliases":["CVE-2030-1"],"database_specific":{"severity":"HIGH"},` + cvss75 + "," + affects(
		fixedIn("npm", "other", "9.0.0"),
		`{"package":{"ecosystem":"npm","name":"paged"},"ranges":[
		{"type":"SEMVER","events":[{"introduced":"0"},{"fixed":"0.9.1"},{"introduced":"1.0.0"},{"fixed":"1.0.10"}]},
		{"type":"GIT","events":[{"introduced":"0"},{"fixed":"c0ffee"}]}]}`),
	"CVE-2030-1": `"aliases":["GHSA-high"],` + affects(unfixed("npm", "paged")),
	"GHSA-v4": `"severity":[{"type":"CVSS_V4","score":"CVSS:4.0/AV:N/AC:L/AT:N/PR:N/UI:N/VC:H/VI:H/VA:H/SC:N/SI:N/SA:N"}],` +
		affects(unfixed("npm", "v4"), unfixed("Debian:12", "v4"), unfixed("Ubuntu:22.04:LTS", "openssl")),
	"GHSA-rated": `"database_specific":{"severity":"MODERATE","cwe_ids":7},` + cvss75 + "," +
		affects(unfixed("npm", "rated"), unfixed("npm", "rated-")),
	"GHSA-gone":  `"withdrawn":"2026-01-01T00:00:00Z",` + cvss75 + "," + affects(unfixed("npm", "withdrawn")),
	"MAL-2030-1": `"summary":"Malicious code",` + affects(unfixed("npm", "evil")),
})

func asking(url string) func(*engine.Config) {
	return func(c *engine.Config) {
		c.Advisories = h.Must(osv.New(osv.Config{BaseURL: url, MinBackoff: time.Millisecond}))
	}
}

func lookup(fields string) string {
	return h.Gate("release") + h.Doc("Vulnerabilities", "v", "{lookup: true, "+fields+"}")
}

func TestThresholds(t *testing.T) {
	server := h.NewBackend(t, standIn)
	for _, c := range []struct {
		name, fields, message string
		items                 []string
	}{
		{name: "paged", fields: "failOn: critical", message: "", items: nil},
		{
			name:    "paged",
			fields:  "failOn: high",
			message: "CVE-2030-1 (high, CVSS 7.5) in pkg:npm/paged@1.0.2, fixed in 1.0.10",
			items:   []string{"CVE-2030-1"},
		},
		{name: "paged", fields: "failOn: low", message: "", items: []string{"CVE-2030-1", "GHSA-low"}},
		{name: "paged", fields: "failOn: low, onlyFixable: true", message: "", items: []string{"CVE-2030-1"}},
		{name: "paged", fields: "maxCvss: 7.5", message: "", items: nil},
		{name: "paged", fields: "maxCvss: 7.4", message: "", items: []string{"CVE-2030-1"}},
		{name: "v4", fields: "failOn: critical", message: "CVSS 9.3", items: []string{"GHSA-v4"}},
		{name: "rated", fields: "failOn: high", message: "", items: nil},
		{name: "rated", fields: "failOn: medium", message: "(medium, CVSS 7.5)", items: []string{"GHSA-rated"}},
		{name: "withdrawn", fields: "failOn: low", message: "", items: nil},
		{
			name:    "evil",
			fields:  "failOn: critical, onlyFixable: true, unknownSeverity: allow",
			message: "critical",
			items:   []string{"MAL-2030-1"},
		},
	} {
		t.Run(c.name+" "+c.fields, func(t *testing.T) {
			v := h.New(t, lookup(c.fields), asking(server.URL)).
				Attach(h.SBOM("pkg:npm/"+c.name+"@1.0.2")).
				Expect(map[bool]string{true: passed, false: failed}[c.items == nil], c.message)
			h.Equal(t, slices.Sorted(slices.Values(h.Items(v))), c.items)
		})
	}
	for _, name := range []string{"GHSA-high", "cve-2030-1"} {
		t.Run("waived as "+name, func(t *testing.T) {
			h.New(t, lookup("failOn: high")+h.Doc("Waiver", "w", "{policy: Vulnerabilities/v, artifacts: ['pkg:maven/**'], reason: r, expires: 2999-01-01, items: ["+name+"]}"),
				asking(server.URL)).
				Attach(h.SBOM("pkg:npm/paged@1.0.2")).
				Expect(passed, "waived")
		})
	}
}

func TestNamesAreSpeltAsOSVSpellsThem(t *testing.T) {
	server := h.NewBackend(t, standIn)
	v := h.New(t, lookup("failOn: critical"), asking(server.URL)).Attach(h.SBOM(
		"pkg:apk/alpine/libssl3@3.1.4-r0?upstream=libre&distro=alpine-3.19.1",
		"pkg:cargo/serde@1.0.0",
		"pkg:composer/acme/kit@v2.0.0",
		"pkg:deb/debian/libc6@2.36-9?upstream=glibc%402.36-8&distro=debian-12",
		"pkg:deb/ubuntu/openssl@3.0.2?epoch=1&distro=ubuntu-22.04",
		"pkg:golang/example.org/Team/mod@v2.0.7#v2",
		"pkg:golang/stdlib@go1.25.3",
		"pkg:maven/org.example/core@1.0?type=jar",
		"pkg:npm/%40scope/ui@1.0.0",
		"pkg:pypi/Zope.Interface@6.0",
		// Finding nothing for these would prove nothing.
		"pkg:deb/debian/libssl3@3.0.11?distro=debian-12",
		"pkg:generic/tool@1",
		"pkg:npm/no-version",
		"pkg:npm/range@%5E1.0.0",
	)).Expect(failed, "GHSA-v4", `"unchecked":["pkg:deb/debian/libssl3@3.0.11","pkg:generic/tool@1","pkg:npm/no-version","pkg:npm/range@%5E1.0.0"]`)
	h.Contains(t, *v.Rows[0].SourcedFromURI, "urn:osv:127.0.0.1")
	var asked []string
	for _, q := range queriesOf(server.Calls("/v1/querybatch")[0].Text) {
		asked = append(asked, q.Package.Ecosystem+" "+q.Package.Name+" "+q.Version)
	}
	h.Equal(t, asked, []string{
		"Alpine:v3.19 libre 3.1.4-r0",
		"crates.io serde 1.0.0",
		"Packagist acme/kit v2.0.0",
		"Debian:12 glibc 2.36-8",
		"Debian:12 libssl3 3.0.11",
		"Ubuntu:22.04 openssl 1:3.0.2",
		"Go example.org/Team/mod 2.0.7",
		"Go example.org/Team/mod/v2 2.0.7",
		"Go stdlib 1.25.3",
		"Maven org.example:core 1.0",
		"npm @scope/ui 1.0.0",
		"PyPI zope-interface 6.0",
	})
	h.New(t, lookup("failOn: low"), asking(server.URL)).
		Attach(h.SBOM("pkg:generic/tool@1")).
		Expect(failed, "None of the packages could be looked up")
}

func TestNoVerdictOnPartialData(t *testing.T) {
	status := func(code int) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(code) }
	}
	const one = `{"results":[{"vulns":[{"id":"GHSA-low"}]},{}]}`
	for want, handler := range map[string]http.HandlerFunc{
		"502":                     status(http.StatusBadGateway),
		"429":                     status(http.StatusTooManyRequests),
		"1 results for 2 queries": h.Reply(`{"results":[{}]}`),
		"0 results":               h.Reply(`{}`),
		"null result":             h.Reply(`{"results":[null,{}]}`),
		"malformed":               h.Reply(one[:20]),
		`it sent the advisory ""`: h.Reply(one),
		"past 100 pages":          h.Reply(`{"results":[{"next_page_token":"x"},{"next_page_token":"x"}]}`),
	} {
		t.Run(want, func(t *testing.T) {
			r := h.New(t, lookup("failOn: high"), asking(h.NewBackend(t, handler).URL)).
				Attach(h.SBOM("pkg:npm/a@1", "pkg:npm/b@1"))
			_, err := r.TryScan("release")
			h.Contains(t, err, "OSV at 127.0.0.1", want)
			h.Equal(t, len(h.Files(t, r.Data)), 1)
		})
	}
}

func TestCallsAreBatchedAndReused(t *testing.T) {
	server := h.NewBackend(t, standIn)
	calls := func() []int { return []int{len(server.Calls("/v1/querybatch")), len(server.Calls("/v1/vulns/"))} }
	purls := []string{"pkg:npm/rated@1.0.0", "pkg:npm/rated-@1.0.0", "pkg:npm/withdrawn@1.0.0"}
	for i := range 1000 {
		purls = append(purls, fmt.Sprintf("pkg:npm/p%d@1.0.0", i))
	}
	yaml := lookup("failOn: high") + h.Gate("plain") + h.DocFor("plain", "Vulnerabilities", "reports", "{failOn: high}")
	r := h.New(t, yaml, asking(server.URL))
	r.Expect(failed, "There is no evidence for this policy: attach an SBOM")
	// Untrusted evidence tells OSV nothing, and a look-up that a caller made up is no evidence.
	r.Attach(h.SBOM(purls...), h.Statement(h.Shop, "https://cyclonedx.org/bom", string(h.SBOM("pkg:npm/evil@1.0.0"))), h.Statement(h.Shop, attest.TypeInsights, `{"purls":{}}`)).
		Judge("plain")
	h.Equal(t, calls(), []int{0, 0})

	first := r.Expect(passed)
	h.Equal(t, calls(), []int{2, 2})
	h.Contains(
		t,
		h.Must(r.Fetch(t.Context(), h.Must(attest.ParseLocation(first.SummaryURI)), engine.Caller{})).Payload,
		*first.Rows[0].AttestationURI,
	)
	insights := h.Must(r.Fetch(t.Context(), h.Must(attest.ParseLocation(*first.Rows[0].AttestationURI)), engine.Caller{}))
	h.Contains(
		t,
		insights.Payload,
		`"forAttestationUri":"/packages/`,
		`"pkg:npm/p7@1.0.0":{"versions":{"current":{"version":"1.0.0"}},"vulnerabilities":[]}`,
	)
	h.Equal(t, r.Judge("plain").Result, failed)

	r.Wait(59 * time.Minute)
	r.Restart(yaml, asking(server.URL)).Expect(passed)
	r.Artifact = h.Artifact("pkg:npm/another@1")
	r.Attach(h.SBOM(purls...)).Expect(passed)
	h.Equal(t, calls(), []int{2, 2})

	r.Artifact = h.Shop
	r.Attach(h.SBOM("pkg:npm/v4@1.0.0")).Expect(failed, "GHSA-v4")
	h.Equal(t, calls(), []int{3, 3})
	r.Wait(61 * time.Minute)
	last := r.Restart(yaml, asking(server.URL)).Expect(failed)
	h.Equal(t, calls(), []int{5, 6})

	server.Close()
	h.StockReplay(t, r.PackOf(first), passed, h.JSON(first.Rows))
	h.Equal(
		t,
		h.Must(
			h.Must(engine.Replay(t.Context(), os.DirFS(r.PackOf(last)), r.PublicKey())).Under(t.Context(), r.Policies()),
		).Rows,
		last.Rows,
	)
}

func TestALookUpIsReusedOnlyForTheSameQuestion(t *testing.T) {
	const mount = "pkg:deb/debian/mount@2.38-1?distro=debian-12"
	r := h.New(t, lookup("failOn: high"), asking(h.NewBackend(t, standIn).URL))
	r.Attach(h.SBOM("pkg:npm/p@1.0.0", "pkg:npm/p@1.x", mount)).Expect(passed, `"uncheckedCount":2`)
	r.Wait(time.Minute)
	r.Attach(h.SBOM(mount+"&upstream=v4")).Expect(failed, "GHSA-v4")
}

func TestARecordedReply(t *testing.T) {
	recorded := string(h.Must(os.ReadFile(h.Corpus(t, "vuln/osv-querybatch.response.json"))))
	server := h.NewBackend(t, func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(
			w,
			map[string]string{http.MethodPost: recorded, http.MethodGet: `{"id":"` + path.Base(r.URL.Path) + `",` + cvss75 + "}"}[r.Method],
		)
	})
	r := h.New(t, lookup("failOn: high"), asking(server.URL)).
		Attach(h.SBOM(strings.Fields("pkg:npm/a@1 pkg:npm/b@1 pkg:npm/c@1 pkg:npm/d@1 pkg:npm/e@1 pkg:npm/f@1 pkg:npm/g@1")...))
	h.Equal(t, len(h.Items(r.Expect(failed, "in pkg:npm/a@1", "in pkg:npm/b@1", "in pkg:npm/d@1"))), 3)
	h.Equal(t, len(server.Calls("/v1/vulns/")), 2)
}

func cycloneDX(root, components string) []byte {
	return []byte(`{"bomFormat":"CycloneDX","metadata":{"component":` + root + `},"components":[` + components + `]}`)
}

func TestWhatALookupCovers(t *testing.T) {
	const clean = `{"purl":"pkg:npm/clean@1.0.0"}`
	for _, c := range []struct {
		name, artifact, fields string
		sboms                  [][]byte
		result, says           string
	}{
		{name: "the root", sboms: [][]byte{cycloneDX(`{"purl":"pkg:npm/evil@1.0.0"}`, clean)}, result: failed, says: "MAL-2030-1"},
		{
			name: "the artifact, for a root without a purl", artifact: "pkg:npm/evil@1.0.0",
			sboms: [][]byte{cycloneDX(`{"name":"."}`, clean)}, result: failed, says: "MAL-2030-1",
		},
		{
			name: "an image is none of its own packages", artifact: "pkg:oci/shop@2.0", fields: "unjudged: deny",
			sboms: [][]byte{cycloneDX(`{"purl":"pkg:oci/shop"}`, clean)}, result: passed, says: `"judged":1,"notJudged":[]`,
		},
		{
			name: "a version beside its purl", sboms: [][]byte{cycloneDX("null", `{"purl":"pkg:npm/evil","version":"1.0.0"}`)},
			result: failed, says: "pkg:npm/evil@1.0.0",
		},
		{
			name: "a type that OSV lacks", sboms: [][]byte{cycloneDX("null", clean+`,{"purl":"pkg:generic/blob@1"}`)},
			result: passed, says: `{"count":1,"examples":["pkg:generic/blob@1"],"reason":"not-looked-up"}`,
		},
		{
			name: "the same, denied", fields: "unjudged: deny", sboms: [][]byte{cycloneDX("null", clean+`,{"purl":"pkg:generic/blob@1"}`)},
			result: failed, says: `"item":"pkg:generic/blob@1"`,
		},
		{
			name: "a development package", fields: "skipScopes: [development]",
			sboms:  [][]byte{cycloneDX("null", clean+`,{"purl":"pkg:npm/evil@1.0.0","scope":"excluded"}`)},
			result: passed, says: "out-of-scope",
		},
		{
			name: "one that another SBOM ships", fields: "skipScopes: [development]",
			sboms:  [][]byte{cycloneDX("null", `{"purl":"pkg:npm/evil@1.0.0","scope":"excluded"}`), h.SBOM("pkg:npm/evil@1.0.0")},
			result: failed, says: "MAL-2030-1",
		},
		{
			name: "every SBOM, with the default judge written out", fields: "judge: newest",
			sboms: [][]byte{h.SBOM("pkg:npm/evil@1.0.0"), h.SBOM("pkg:npm/clean@1.0.0")}, result: failed, says: "MAL-2030-1",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := h.New(t, lookup("failOn: high, "+c.fields), asking(h.NewBackend(t, standIn).URL))
			if c.artifact != "" {
				r.Artifact = h.Artifact(c.artifact)
			}
			for _, sbom := range c.sboms {
				r.Attach(sbom)
			}
			r.Expect(c.result, c.says)
		})
	}
}

func TestAStoredLookupIsNotReusedPastMaxAge(t *testing.T) {
	r := h.New(t, lookup("failOn: high, maxAge: 15m"), asking(h.NewBackend(t, standIn).URL)).
		Attach(h.SBOM("pkg:npm/clean@1.0.0"))
	first := *r.Expect(passed).Rows[0].AttestationURI
	r.Wait(14 * time.Minute)
	h.Equal(t, *r.Expect(passed).Rows[0].AttestationURI, first)
	r.Wait(2 * time.Minute)
	h.Lacks(t, *r.Expect(passed).Rows[0].AttestationURI, first)
}
