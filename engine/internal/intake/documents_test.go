package intake_test

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/intake"
	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/jsonx"
)

const looseXML = `<bom xmlns="http://cyclonedx.org/schema/bom/1.4" version="one">
<metadata><tools><tool><name>t</name></tool><components/><note/></tools></metadata>
<components><component type="library"><name>a</name><modified>no</modified><purl>pkg:npm/a@1</purl>
<licenses><license><id>MIT</id><name>GPL-3.0-only</name></license><license/></licenses></component></components>
<vulnerabilities><vulnerability><id>CVE-1</id><ratings><rating><score>9,8</score></rating></ratings>
<cwes><cwe>CWE-79</cwe></cwes><affects><target><ref>pkg:npm/a@1</ref></target></affects></vulnerability></vulnerabilities></bom>`

const tagValueWithText = `SPDXVersion: SPDX-2.2
Vendor-Note: kept
PackageName: a
PackageComment: <text>Two lines,
PackageLicenseDeclared: MIT</text>
PackageLicenseDeclared: LicenseRef-1
ExternalRef: PACKAGE_MANAGER purl pkg:npm/a@1
LicenseID: LicenseRef-1
LicenseName: GNU General Public License v3.0 only
ExtractedText: <text></text>
`

const yamlWithAliases = `spdxVersion: SPDX-2.3
packages:
- &first {name: a, versionInfo: 1.10, licenseDeclared: &mit MIT, filesAnalyzed: false}
- <<: *first
  name: no
  licenseConcluded: *mit
`

const microsoftSPDX3 = `{"@context":["https://spdx.org/rdf/3.0.1/spdx-context.json"],"@graph":[
{"type":"software_Package","spdxId":"P","name":"A","externalIdentifier":["X"]},
{"type":"ExternalIdentifier","spdxId":"X","externalIdentifierType":"purl","identifier":"pkg:nuget/A@1"},
{"type":"AnyLicenseInfo","spdxId":"L","name":"MIT OR ISC"},
{"type":"Relationship","from":"P","relationshipType":"HAS_DECLARED_LICENSE","to":["L"]}]}`

const sarifWithRules = `{"version":"2.1.0","runs":[{"tool":{"driver":{"name":"t","rules":[
{"id":"a","defaultConfiguration":{"level":"error"},"messageStrings":{"m":{"text":"{0} in {{{1}}}"}}},{"id":"b"}]}},
"invocations":[{"executionSuccessful":true,"ruleConfigurationOverrides":[{"descriptor":{"index":1},"configuration":{"level":"note"}}]}],
"artifacts":[{"location":{"uri":"src/a%20b.c"}}],"results":[
{"ruleIndex":0,"message":{"id":"m","arguments":["x","y"]},"locations":[{"physicalLocation":{"artifactLocation":{"index":0},"region":{"startLine":7}}}]},
{"ruleId":"b","message":{"text":"b"},"suppressions":[{"kind":"inSource"}]},
{"ruleId":"c","message":{"text":"c"},"suppressions":[{"status":"accepted"},{"status":"rejected"}]},
{"ruleId":"a","kind":"pass","message":{"text":"d"}}]}]}`

// readAll fails as publishing would.
func readAll(data []byte, limits intake.Limits) (readings []formats.Reading, _ error) {
	content, err := intake.Read(data, limits)
	for _, document := range content.Documents {
		reading := formats.Read(document.Type, document.JSON)
		if reading.Problem != "" {
			return nil, errors.New(reading.Problem)
		}
		readings = append(readings, reading)
	}
	return readings, err
}

func readOne(t *testing.T, data []byte) formats.Reading {
	t.Helper()
	readings, err := readAll(data, limits)
	h.OK(t, err)
	h.Equal(t, len(readings), 1)
	return readings[0]
}

// licensesOf gives the known licences of each package, in the order of the expression.
func licensesOf(reading formats.Reading) map[string]string {
	all := map[string]string{}
	for _, l := range reading.Licenses {
		var ids []string
		for _, term := range slices.Concat(l.Alternatives...) {
			if term.Known {
				ids = append(ids, term.ID)
			}
		}
		for _, p := range l.Packages {
			all[p] = strings.Join(ids, " ")
		}
	}
	return all
}

func TestSyftGivesTheSamePackagesInEachOfItsFormats(t *testing.T) {
	// They are those of the lock file that Syft was given.
	want := map[string]string{
		"pkg:npm/%40shop/pad@1.10.0": "AGPL-3.0-only", "pkg:npm/lodash@4.17.20": "MIT", "pkg:npm/shop@1.0.0": "MIT",
	}
	for _, file := range []string{
		"syft/bad.json", "syft/as-cyclonedx.json", "syft/as-spdx.json",
		"cyclonedx-xml/bad.xml", "spdx-tag-value/bad.spdx", "spdx3/bad.json",
	} {
		t.Run(file, func(t *testing.T) {
			reading := readOne(t, h.Sample(file))
			h.Equal(t, slices.Sorted(maps.Keys(reading.Packages)), slices.Sorted(maps.Keys(want)))
			h.Equal(t, licensesOf(reading), want)
			h.Equal(t, len(reading.Unidentified), 0)
		})
	}
}

func TestLicencesOfLooselyWrittenSBOMs(t *testing.T) {
	const sameEnds = `{"@context":"https://spdx.org/rdf/3.0.1/spdx-context.jsonld","@graph":[
	{"type":"software_Package","spdxId":"A","name":"a"},{"type":"software_Package","spdxId":"B","name":"b"},
	{"type":"expandedlicensing_CustomLicense","spdxId":"urn:a:x_1","name":"GPL-3.0-only"},
	{"type":"expandedlicensing_CustomLicense","spdxId":"urn:b:x_1","name":"MIT"},
	{"type":"Relationship","from":"A","relationshipType":"hasDeclaredLicense","to":["urn:a:x_1"]},
	{"type":"Relationship","from":"B","relationshipType":"hasDeclaredLicense","to":["urn:b:x_1"]}]}`
	const strays = `<bom xmlns="http://cyclonedx.org/schema/bom/1.4"><component><name>a</name><license><id>MIT</id></license>
	<component><name>b</name><licenses>ISC</licenses></component><licenses><license><id>0BSD</id></license></licenses></component></bom>`
	for text, want := range map[string]map[string]string{
		strays:           {"a": "0BSD MIT", "b": "ISC"},
		looseXML:         {"pkg:npm/a@1": "MIT GPL-3.0-only"},
		tagValueWithText: {"pkg:npm/a@1": "GPL-3.0-only"},
		yamlWithAliases:  {"a": "MIT", "no": "MIT"},
		microsoftSPDX3:   {"pkg:nuget/A@1": "MIT ISC"},
		sameEnds:         {"a": "GPL-3.0-only", "b": "MIT"},
	} {
		h.Equal(t, licensesOf(readOne(t, []byte(text))), want)
	}
	h.Equal(t, *readOne(t, []byte(looseXML)).Findings[0].CVSS, 9.8)
}

func TestYAMLKeepsAVersionAsItIsWritten(t *testing.T) {
	predicate := h.Must(intake.Read([]byte(yamlWithAliases), limits)).Documents[0].JSON
	h.Contains(t, string(predicate), `"versionInfo":"1.10"`, `"filesAnalyzed":false`, `"name":"no"`)
}

func TestSARIFResults(t *testing.T) {
	h.Equal(t, readOne(t, []byte(sarifWithRules)).Results, []formats.Result{
		{Tool: "t", Rule: "a", Level: "error", Message: "x in {y}", File: "src/a b.c", Line: 7},
		{Tool: "t", Rule: "b", Level: "note", Message: "b", Suppressed: true},
		{Tool: "t", Rule: "c", Level: "warning", Message: "c"},
		{Tool: "t", Rule: "a", Level: "none", Message: "d"},
	})
}

func TestFindingsOfEachScanner(t *testing.T) {
	rated := strings.Replace(string(h.Sample("govulncheck/bad.json")), `"aliases"`, `"severity":"High","aliases"`, 1)
	for _, c := range []struct {
		data []byte
		want string
	}{
		{h.Sample("osv-scanner/bad.json"), "GHSA-35jh-r3h4-6jhm [CVE-2021-23337] high pkg:npm/lodash@4.17.20 [4.17.21]"},
		{h.Sample("npm-audit/bad.json"), "GHSA-35jh-r3h4-6jhm [] high pkg:npm/lodash []"},
		{
			h.Sample("snyk/bad.json"),
			"SNYK-JS-LODASH-1040724 [CVE-2021-23337 GHSA-35jh-r3h4-6jhm] high pkg:npm/lodash@4.17.20 [4.17.21]",
		},
		{h.Sample("govulncheck/bad.json"), "GO-2099-0001 [CVE-2099-0001] unknown pkg:golang/golang.org/x/text@v0.23.0 [v0.33.0]"},
		{[]byte(rated), "GO-2099-0001 [CVE-2099-0001] high pkg:golang/golang.org/x/text@v0.23.0 [v0.33.0]"},
	} {
		var got []string
		for _, f := range readOne(t, c.data).Findings {
			got = append(got, fmt.Sprint(f.ID, " ", f.Aliases, " ", f.Severity, " ", f.Package, " ", f.FixedVersions))
		}
		h.Equal(t, got, []string{c.want})
	}
}

func TestOSVScannersRatingIsNotTakenFromElsewhere(t *testing.T) {
	const report = `{"results":[{"source":{},"packages":[{"package":{"name":"a","version":"1","ecosystem":"Debian:12.5"},
	"vulnerabilities":[{"id":"DEBIAN-CVE-1","upstream":["CVE-1"],"severity":[{"type":"CVSS_V3","score":"9.8"}],"affected":[
	{"package":{"ecosystem":"Debian:11","name":"a"},"ecosystem_specific":{"urgency":"unimportant"}},
	{"package":{"ecosystem":"Debian:12","name":"a"}}]},{"id":"DSA-1","upstream":["CVE-1","CVE-2"]}],
	"groups":[{"ids":["DSA-1"],"max_severity":"1.8"}]}]}]}`
	findings := readOne(t, []byte(report)).Findings
	h.Equal(t, []string{findings[0].Severity, findings[1].Severity, findings[1].Aliases[0]}, []string{"critical", "unknown", "CVE-2"})
}

func TestWhatCannotBeReadWholeIsRefused(t *testing.T) {
	const tags = "SPDXVersion: SPDX-2.3\nPackageName: a\n"
	const run = `{"version":"2.1.0","runs":[{"tool":{"driver":{"name":"t"}}%s}]}`
	for text, want := range map[string]string{
		tags + "PackageComment: <text>a\n":                                     "the <text> on line 3 has no end",
		tags + "PackageVersion: 1\nPackageVersion: 2\n":                        "line 4 gives PackageVersion a second time",
		tags + "just words\n":                                                  `line 3 is not "Tag: value"`,
		yamlWithAliases + "---\n" + yamlWithAliases:                            "it holds 2 documents",
		yamlWithAliases + "packages: []\n":                                     "packages",
		strings.Replace(microsoftSPDX3, `["X"]`, `["Y"]`, 1):                   `the identifier "Y", which is not in it`,
		`{"SPDX":null}`:                                                        "build the image with --sbom=true",
		`{"error":{"code":"ENOLOCK","summary":"No lockfile"}}`:                 "failed run of npm audit: No lockfile",
		`{"advisories":{},"metadata":{}}`:                                      "use npm 7 or later",
		`{"auditReportVersion":3,"vulnerabilities":{}}`:                        "only 2 is known",
		`{"ok":false,"error":"Not signed in"}`:                                 "failed run of Snyk: Not signed in",
		`{"ok":false,"vulnerabilities":[],"packageManager":"npm"}`:             "it is not ok, and lists no issue",
		`{"config":{"protocol_version":"v1.0.0"}}`:                             "stopped before it had loaded the code",
		`{"config":{"protocol_version":"v1","scan_mode":"query"}}`:             "-mode query",
		`{"Calls":{},"Imports":{},"Vulns":null}`:                               "govulncheck before 1.0",
		`{"results":[],"errors":[],"paths":{}}`:                                `the keys ["errors", "paths", "results"]`,
		`{"version":"2.1.0","runs":[]}`:                                        "has no run",
		`{"version":"1.0.0","runs":[]}`:                                        "only 2.1.0 is known",
		fmt.Sprintf(run, ""):                                                   "failed run of t: its run has no list of results",
		fmt.Sprintf(run, `,"externalPropertyFileReferences":{"results":[{}]}`): "keeps its results in other files",
		strings.Repeat(string(h.Sample("snyk/clean.json")), 2):                 "several documents",
		strings.Repeat(string(h.Sample("npm-audit/clean.json")), 2):            "attach each as its own file",
	} {
		t.Run(want, func(t *testing.T) {
			_, err := readAll([]byte(text), limits)
			h.Contains(t, err, want)
		})
	}
}

// A cut that cannot be seen falls between two lines of a text, or two messages of a stream.
func TestAFileCutAnywhereIsRefusedOrReadWhole(t *testing.T) {
	for _, file := range []string{
		"cyclonedx-xml/bad.xml", "spdx-wrapped/bad.json", "spdx3/bad.json", "syft/bad.json", "osv-scanner/bad.json",
		"npm-audit/bad.json", "snyk/bad.json", "csaf/bad.json", "sarif/bad.sarif",
		"govulncheck/bad.json", "spdx-tag-value/bad.spdx", "spdx-yaml/bad.yaml",
	} {
		data := []byte(strings.TrimSpace(string(h.Sample(file))))
		isStream := strings.HasPrefix(file, "govulncheck")
		isText := data[0] != '{' && data[0] != '<'
		for length := range len(data) {
			kept := strings.TrimRight(string(data[:length]), " ")
			if isText && strings.HasSuffix(kept, "\n") || isStream && strings.HasSuffix(strings.TrimSpace(kept), "\n}") {
				continue
			}
			endsAValue := isText && (data[len(kept)] == '\n' || strings.HasSuffix(kept, "'"))
			if _, err := readAll([]byte(kept), limits); err == nil && !endsAValue {
				t.Errorf("%s is accepted when cut after %q", file, kept[max(0, len(kept)-40):])
			}
		}
	}
}

func TestSyftsTagValueCutBeforeItsLastPackageIsRefused(t *testing.T) {
	whole := string(h.Sample("spdx-tag-value/bad.spdx"))
	for length := range strings.Index(whole, "##### Relationships") {
		if _, err := readAll([]byte(whole[:length]), limits); err == nil {
			t.Errorf("it is accepted when cut after %d bytes", length)
		}
	}
}

func TestFilesAsPeopleSaveThemReadAlike(t *testing.T) {
	for _, file := range []string{
		"spdx-tag-value/bad.spdx", "spdx-yaml/bad.yaml", "syft/bad.json", "osv-scanner/bad.json", "npm-audit/bad.json",
		"govulncheck/bad.json", "snyk/bad.json", "csaf/bad.json", "sarif/bad.sarif", "spdx-wrapped/clean.json",
	} {
		want := h.Must(jsonx.Marshal(readOne(t, h.Sample(file)).Facts))
		savings := h.Savings(h.Sample(file))
		savings["no last line break"] = bytes.TrimSpace(h.Sample(file))
		for how, saved := range savings {
			t.Run(file+" "+how, func(t *testing.T) { h.SameJSON(t, h.Must(jsonx.Marshal(readOne(t, saved).Facts)), want) })
		}
	}
}

func TestAStrayByteMayStandOnlyWhereNothingIsJudged(t *testing.T) {
	sbom := `{"bomFormat":"CycloneDX","components":[{"type":"library","name":"%s","description":"%s"}]}`
	content := h.Must(intake.Read(fmt.Appendf(nil, sbom, "a", "caf\xe9"), limits))
	h.Contains(t, string(content.Documents[0].JSON), "caf\uFFFD")
	h.Contains(t, content.Warning, "stored as U+FFFD")

	_, err := intake.Read(fmt.Appendf(nil, sbom, "caf\xe9", "a"), limits)
	h.Contains(t, err, "a name, a version or a licence in it cannot be read")
	_, err = intake.Read([]byte(strings.Replace(statement, "???", "\xe9", 1)), limits)
	h.Contains(t, err, "neither UTF-8 nor UTF-16")
}
