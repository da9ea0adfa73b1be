package formats_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/match/license"
	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/jsonx"
)

var samples = []struct{ name, predicateType, predicate, field, want string }{
	{
		"CycloneDX: nested, repeated, the root, and what is no package",
		"https://cyclonedx.org/bom/v1.9",
		`{"bomFormat":"CycloneDX","specVersion":"1.9",
		"metadata":{"component":{"bom-ref":"r","purl":"pkg:npm/shop@1","components":[{"purl":"pkg:npm/bundled@1"}]}},
		"components":[{"bom-ref":"r","purl":"pkg:npm/shop@1"},{"type":"file","name":"f"},{"type":"operating-system","name":"os"},{"type":"library","name":"vendored"},
		{"purl":"pkg:npm/A@1?x=y","licenses":null,"components":[{"purl":"pkg:npm/A@1","licenses":[{"license":{"id":"MIT"}},{"license":{"id":"ISC"}}]}]}]}`,
		"licenses",
		`{"MIT AND ISC":{"packages":["pkg:npm/A@1"],"alternatives":[[{"id":"MIT","known":true},{"id":"ISC","known":true}]],
		"asChoice":{"packages":["pkg:npm/A@1"],"alternatives":[[{"id":"MIT","known":true}],[{"id":"ISC","known":true}]]}},
		"NOASSERTION":{"packages":["pkg:npm/bundled@1","vendored"],"alternatives":[[{"id":"NOASSERTION","known":false}]]}}`,
	},
	{
		"CycloneDX: no components is no packages",
		formats.TypeCycloneDX,
		`{"bomFormat":"CycloneDX","components":null}`,
		"packages",
		`{}`,
	},
	{
		"CycloneDX: as early cosign wrapped it",
		"https://cyclonedx.org/schema",
		`{"Data":{"components":[{"purl":"pkg:pypi/Zope.Interface@1"}]}}`,
		"packageIndex",
		`{"pypi":{"zope-interface":["pkg:pypi/zope.interface@1"]}}`,
	},
	{
		"a purl that does not parse",
		formats.TypeCycloneDX,
		`{"components":[{"name":"N","purl":"pkg:npm/%7Alib@%zz"}]}`,
		"unidentified",
		`[{"name":"N","purl":"pkg:npm/%7Alib@%zz","type":"npm","text":"pkg:npm/zlib@%zz n","scope":"runtime"}]`,
	},
	{
		"SPDX 2: one described package is the root",
		"https://spdx.dev/Document/v2.3",
		`{"spdxVersion":"SPDX-2.3","SPDXID":"D",
		"relationships":[{"spdxElementId":"D","relationshipType":"DESCRIBES","relatedSpdxElement":"R"}],
		"packages":[{"SPDXID":"R","name":"shop"},{"SPDXID":"A","licenseConcluded":"NOASSERTION","licenseDeclared":"MIT","externalRefs":[{"referenceType":"purl","referenceLocator":"pkg:gem/a@1"}]}]}`,
		"licenses",
		`{"MIT":{"packages":["pkg:gem/a@1"],"alternatives":[[{"id":"MIT","known":true}]]}}`,
	},
	{
		"SPDX 2: several described packages are all judged",
		formats.TypeSPDX,
		`{"spdxVersion":"SPDX-2.2","documentDescribes":["A","B"],
		"packages":[{"SPDXID":"A","name":"a"},{"SPDXID":"B","name":"b"},{"SPDXID":"C","name":"c","primaryPackagePurpose":"FILE"}]}`,
		"unidentified",
		`[{"name":"a","scope":"runtime"},{"name":"b","scope":"runtime"}]`,
	},
	{
		"SPDX 2: a repeated id is not the root, and a vague conclusion hides nothing",
		formats.TypeSPDX,
		`{"spdxVersion":"SPDX-2.3","documentDescribes":["A"],
		"packages":[{"SPDXID":"A","name":"a","primaryPackagePurpose":"APPLICATION","licenseDeclared":"ISC","licenseConcluded":"NONE"},{"SPDXID":"A","primaryPackagePurpose":"FILE","licenseDeclared":"MIT"}]}`,
		"licenses",
		`{"ISC AND NONE":{"packages":["a"],"alternatives":[[{"id":"ISC","known":true},{"id":"NONE","known":false}]]}}`,
	},
	{
		"CycloneDX: the root is known by its purl",
		formats.TypeCycloneDX,
		`{"metadata":{"component":{"purl":"pkg:npm/shop@1"}},"components":[{"purl":"pkg:npm/shop@1"}]}`,
		"packages",
		`{}`,
	},
	{
		"OpenVEX: a checksum is a digest",
		formats.TypeOpenVEX,
		`{"statements":[{"vulnerability":"c","status":"fixed","products":["pkg:npm/a@1?checksum=sha256:AB"]}]}`,
		"vex",
		`[{"vulnerabilities":["C"],"status":"fixed","justification":"","time":"","product":{"key":"npm/a","version":"1"},"productName":"pkg:npm/a@1","digests":["sha256:ab"],"subcomponents":[]}]`,
	},
	{
		"a distribution's fix is not compared with a binary package's version",
		attest.TypeInsights,
		`{"purls":{"pkg:deb/debian/a@1:2.0":{"vulnerabilities":[{"id":"D","fixedVersions":["2.1"]}]}}}`,
		"findings",
		`[{"id":"D","aliases":[],"package":"pkg:deb/debian/a@1:2.0","key":"deb/debian/a","version":"1:2.0","severity":"unknown","fixedVersions":["2.1"],"fixable":true}]`,
	},
	{
		"SPDX 3: inline elements and expanded licences",
		formats.TypeSPDX,
		`{"@graph":[
		{"type":"SpdxDocument","rootElement":["r"],"element":[{"type":"software_Package","spdxId":"a","software_packageUrl":"pkg:gem/a@1"}]},
		{"type":"software_Package","spdxId":"r","name":"shop"},
		{"type":"Relationship","relationshipType":"hasDeclaredLicense","from":"a","to":[{"type":"expandedlicensing_DisjunctiveLicenseSet",
		 "expandedlicensing_member":["https://spdx.org/licenses/MIT",{"type":"expandedlicensing_OrLaterOperator","expandedlicensing_subjectLicense":"https://spdx.org/licenses/GPL-2.0"}]}]}]}`,
		"licenses",
		`{"MIT OR GPL-2.0+":{"packages":["pkg:gem/a@1"],"alternatives":[[{"id":"MIT","known":true}],[{"id":"GPL-2.0-or-later","known":true,"written":"GPL-2.0+"}]]}}`,
	},
	{
		"provenance v0.1",
		formats.TypeProvenanceV0,
		`{"builder":{"id":"b"},"recipe":{"type":"t","definedInMaterial":1,"entryPoint":"e","arguments":{"x":1}},
		"metadata":{"completeness":{"arguments":true}},"materials":[{"uri":"dep"},{"uri":"git+ssh://git@Git.example/o/r.git@refs/heads/Main","digest":{"sha1":"C0"}}]}`,
		"provenance",
		`{"builderId":"b","buildType":"t","repository":"git.example/o/r","ref":"refs/heads/Main","commit":"c0","entryPoint":"e","parameters":["x"],"reproducible":false,
		"materials":[{"uri":"dep","digest":{}},{"uri":"git+ssh://git@Git.example/o/r.git@refs/heads/Main","digest":{"sha1":"C0"}}],"complete":{"parameters":true,"environment":false,"materials":false}}`,
	},
	{
		"provenance v0.2: null is unset, and a material is not the source",
		attest.TypeProvenance,
		`{"builder":{"id":"b"},"buildType":"t","invocation":{"parameters":{"a":null,"b":{ }}},
		"metadata":null,"https://example.org/extension":1,"materials":[{"uri":"git+https://git.example/o/r"}]}`,
		"provenance",
		`{"builderId":"b","buildType":"t","repository":"","ref":"","commit":"","entryPoint":"","parameters":[],"reproducible":false,
		"materials":[{"uri":"git+https://git.example/o/r","digest":{}}],"complete":{"parameters":false,"environment":false,"materials":false}}`,
	},
	{
		"provenance v1",
		"https://slsa.dev/provenance/v1.1",
		`{"buildDefinition":{"buildType":"https://actions.github.io/buildtypes/workflow/v1",
		"externalParameters":{"workflow":{"repository":"https://git.example/o/r","ref":"refs/tags/v1","path":"w.yml"},"inputs":{"debug":true}},
		"resolvedDependencies":[{"uri":"git+https://git.example/o/r@refs/tags/v1","digest":{"gitCommit":"c0"}}]},"runDetails":{"builder":{"id":"b"}}}`,
		"provenance",
		`{"builderId":"b","buildType":"https://actions.github.io/buildtypes/workflow/v1","repository":"git.example/o/r","ref":"refs/tags/v1","commit":"c0","entryPoint":"w.yml",
		"parameters":["inputs"],"reproducible":false,"materials":[{"uri":"git+https://git.example/o/r@refs/tags/v1","digest":{"gitCommit":"c0"}}],"complete":{"parameters":false,"environment":false,"materials":false}}`,
	},
	{
		"Trivy: the highest score, and no distribution advisory as an alias",
		formats.TypeCosignVuln,
		`{"scanner":{"result":{"SchemaVersion":2,"Results":[{"Vulnerabilities":[
		{"VulnerabilityID":"CVE-1","PkgName":"a","InstalledVersion":"1","Severity":"UNKNOWN","VendorIDs":["DSA-1","GHSA-a"],"CVSS":{"x":{"V2Score":10,"V3Score":5},"y":{"V40Score":7.1}}}]}]}}}`,
		"findings",
		`[{"id":"CVE-1","aliases":["GHSA-a"],"package":"a@1","key":"","version":"","severity":"high","cvss":7.1,"fixedVersions":[],"fixable":false}]`,
	},
	{
		"Grype",
		formats.TypeCosignVuln,
		`{"scanner":{"result":{"matches":[{"vulnerability":{"id":"GHSA-a","severity":"Negligible","fix":{"state":"unknown"}},
		"relatedVulnerabilities":[{"id":"CVE-1"}],"artifact":{"purl":"pkg:golang/example.org/A@v1.0.0"}}]}}}`,
		"findings",
		`[{"id":"GHSA-a","aliases":["CVE-1"],"package":"pkg:golang/example.org/A@v1.0.0","key":"golang/example.org/a","version":"1.0.0","severity":"none","fixedVersions":[]}]`,
	},
	{
		"in-toto vulns: a word, a number, a vector, nothing",
		"https://in-toto.io/attestation/vulns/v0.2",
		`{"scanner":{"result":[
		{"id":"a","severity":[{"score":"Moderate"},{"score":7.5}]},{"vulnerability":{"id":"b","severity":[{"score":"CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:H/A:H"}]}},{"id":"c","severity":[{"method":"epss","score":"0.97"}]}]}}`,
		"findings",
		`[{"id":"a","aliases":[],"package":"","key":"","version":"","severity":"medium","cvss":7.5,"fixedVersions":[]},
		{"id":"b","aliases":[],"package":"","key":"","version":"","severity":"critical","cvss":9.8,"fixedVersions":[]},
		{"id":"c","aliases":[],"package":"","key":"","version":"","severity":"unknown","fixedVersions":[]}]`,
	},
	{
		"OpenVEX before v0.2",
		"https://openvex.dev/ns/v0.0.1",
		`{"timestamp":"2026-01-02T03:04:05+01:00","statements":[
		{"vulnerability":"cve-1","status":"fixed","products":["pkg:npm/shop@1"],"subcomponents":["not a purl"]}]}`,
		"vex",
		`[{"vulnerabilities":["CVE-1"],"status":"fixed","justification":"","time":"2026-01-02T02:04:05.000000000Z","product":{"key":"npm/shop","version":"1"},"productName":"pkg:npm/shop@1","digests":[],"subcomponents":[{"key":"","version":""}]}]`,
	},
	{
		"a repository cannot borrow another's name",
		attest.TypeDependencyRepositories,
		`{"uris":["HTTPS://good.example@Evil.example:443/a/../b/"]}`,
		"repositories",
		`[{"uri":"HTTPS://good.example@Evil.example:443/a/../b/","scheme":"https","location":"evil.example/b"}]`,
	},
}

func TestFormats(t *testing.T) {
	for _, s := range samples {
		t.Run(s.name, func(t *testing.T) {
			reading := formats.Read(s.predicateType, []byte(s.predicate))
			h.Equal(t, reading.Problem, "")
			h.SameJSON(t, h.Must(jsonx.Members(h.Must(jsonx.Marshal(reading.Facts))))[s.field], s.want)
		})
	}
}

func TestWhatIsMalformedGivesNoFacts(t *testing.T) {
	for predicateType, predicates := range map[string][]string{
		formats.TypeCycloneDX: {``, `null`, `{}`, `[]`, `"text"`, `{"components":{}}`, `{"components":[{"purl":7}]}`, `{"components":[],"vulnerabilities":["CVE-1"]}`},
		formats.TypeSPDX:      {`{}`, `"SPDXVersion: SPDX-2.3"`, `{"@graph":[]}`},
		formats.TypeCosignVuln: {`{}`, `{"scanner":{"result":null}}`, `{"scanner":{"result":{"runs":[]}}}`, `{"scanner":{"result":[{}]}}`,
			`{"scanner":{"result":{"descriptor":{"name":"grype"}}}}`,
			`{"scanner":{"result":{"SchemaVersion":2,"Results":[{"Class":"config"}]}}}`},
		formats.TypeInTotoVulns:        {`{"scanner":{}}`},
		formats.TypeOpenVEX:            {`{}`},
		attest.TypeSummary:             {`{"verifier":{"id":"v"},"verificationResult":"passed"}`, `{"verificationResult":"PASSED"}`},
		attest.TypeBuildTool:           {`{"buildTool":{"name":"Gradle"}}`},
		attest.TypeJavaToolchains:      {`{}`, `{"toolchains":[{"versions":["8"]}]}`},
		attest.TypeDependencies:        {`{}`, `{"purls":[""]}`},
		attest.TypePublishRepositories: {`{}`},
		attest.TypeProvenance:          {`{"builder":"b"}`, `{}`},
		formats.TypeProvenanceV0:       {`{}`, `{"builder":{}}`},
		formats.TypeProvenanceV1:       {`{}`, `{"buildDefinition":{},"runDetails":{}}`},
	} {
		t.Run(predicateType, func(t *testing.T) {
			for _, predicate := range predicates {
				t.Run(predicate, func(t *testing.T) {
					if reading := formats.Read(
						predicateType,
						[]byte(predicate),
					); reading.Problem == "" ||
						string(h.Must(jsonx.Marshal(reading.Facts))) != "{}" {
						t.Errorf("%s %s gave %+v", predicateType, predicate, reading)
					}
				})
			}
		})
	}
}

func TestWhichReportsReplaceEachOther(t *testing.T) {
	source := func(predicateType, format, name string) string {
		return formats.Read(predicateType, fmt.Appendf(nil, format, name)).Source
	}
	const scanner, verifier = `{"scanner":{"uri":%q,"result":[]}}`, `{"verifier":{"id":%q},"verificationResult":"FAILED"}`
	h.Equal(t, source(formats.TypeInTotoVulns, scanner, "pkg:npm/@a/scan@1"), "pkg:npm/@a/scan")
	h.Equal(
		t,
		source(attest.TypeSummary, verifier, "https://a.example/packages/oci/app/rc1/policy-scans/build"),
		"https://a.example/policy-scans/build ",
	)
}

func TestSpellingsOfATime(t *testing.T) {
	for _, written := range []string{
		"2026-03-04T10:00:00Z", "2026-03-04 10:00:00Z", "2026-03-04t10:00:00z", "2026-03-04 10:00",
		"2026-03-04 11:00:00.000 +0100 CET", "2026-03-04 11:00:00 +01:00",
	} {
		t.Run(written, func(t *testing.T) {
			reading := formats.Read(formats.TypeOpenVEX, fmt.Appendf(nil, `{"timestamp":%q,"statements":[]}`, written))
			h.Equal(t, reading.Time.UTC(), time.Date(2026, time.March, 4, 10, 0, 0, 0, time.UTC))
		})
	}
}

func TestASourceCannotBorrowAnothersName(t *testing.T) {
	for uri, want := range map[string]string{
		"git@git.example:o/r.git":                                    "git.example/o/r ",
		"https://git.example/o/r@%6dain":                             "git.example/o/r %6dain",
		"https://git.example/o/r.git#main":                           "git.example/o/r main",
		"https://git.example/o/r@refs/heads/main#wip":                "git.example/o/r refs/heads/main#wip",
		"https://git.example/evil/x@a/%2e%2e/%2e%2e/%2e%2e/o/r@main": "git.example/evil/x a/%2e%2e/%2e%2e/%2e%2e/o/r@main",
		"https://git.example@evil.example/o/r":                       "evil.example/o/r ",
		"https://evil.example/x@git.example/o/r":                     "evil.example/x git.example/o/r",
		"https://evil.example#@git.example/o/r":                      "evil.example @git.example/o/r",
		"https://git.example/o/../evil/r":                            "git.example/evil/r ",
		"https://git.example/o/%2e%2e/evil/r.git":                    "git.example/evil/r ",
	} {
		t.Run(uri, func(t *testing.T) {
			repository, ref := formats.SplitSource(uri)
			h.Equal(t, repository+" "+ref, want)
		})
	}
}

func FuzzRead(f *testing.F) {
	for i, s := range samples {
		f.Add(uint8(i), []byte(s.predicate))
	}
	f.Fuzz(func(t *testing.T, kind uint8, predicate []byte) {
		reading := formats.Read(samples[int(kind)%len(samples)].predicateType, predicate)
		if _, err := jsonx.Marshal(reading.Facts); err != nil {
			t.Fatal(err)
		}
		indexed := 0
		for _, names := range reading.PackageIndex {
			for _, ids := range names {
				indexed += len(ids)
			}
		}
		h.Equal(t, indexed, len(reading.Packages))
		for expression, l := range reading.Licenses {
			// An empty alternative would be acceptable to every policy.
			if len(l.Alternatives) == 0 ||
				slices.ContainsFunc(l.Alternatives, func(terms []license.Term) bool { return len(terms) == 0 }) {
				t.Errorf("%q has an empty alternative", expression)
			}
		}
	})
}

// cosign keeps only the fields of its own predicate, so this is all that is left of a scanner's report.
func TestAReportThatCosignDroppedSaysHowToAttestIt(t *testing.T) {
	const left = `{"invocation":{"parameters":null,"uri":"","event_id":"","builder.id":""},
		"scanner":{"uri":"","version":"","db":{"uri":"","version":""},"result":null}}`
	problem := formats.Read(formats.TypeCosignVuln, []byte(left)).Problem
	h.Contains(t, problem, "--type https://cosign.sigstore.dev/attestation/vuln/v1")
}
