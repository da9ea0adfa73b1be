package engine_test

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/jsonx"
)

func sum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// These go from YAML and real documents to rows. The Rego tests cover each kind's branches.
func TestKinds(t *testing.T) {
	statement := func(predicateType, predicate string) []byte { return h.Statement(h.Shop, predicateType, predicate) }
	tool := func(version string) []byte {
		return statement(attest.TypeBuildTool, `{"toolType":"Gradle","toolVersion":"`+version+`"}`)
	}
	const must, none = "matchingStrategy: must-match, ", "matchingStrategy: none-match, "
	for _, c := range []struct {
		name, kind, spec string
		evidence         []byte
		items            []string
	}{
		{
			name:     "listed version",
			kind:     "BuildTool",
			spec:     must + "buildTools: [{toolType: gradle, toolVersions: [8.10]}]",
			evidence: tool("8.10"),
			items:    nil,
		},
		{
			name:     "8.1 is not 8.10",
			kind:     "BuildTool",
			spec:     must + "buildTools: [{toolType: gradle, toolVersions: [8.10]}]",
			evidence: tool("8.1"),
			items:    []string{"Gradle 8.1"},
		},
		{
			name:     "any version",
			kind:     "BuildTool",
			spec:     none + "buildTools: [{toolType: gradle, toolVersions: []}]",
			evidence: tool("1"),
			items:    []string{"Gradle 1"},
		},
		{
			name: "vendors and versions",
			kind: "JavaToolchains",
			spec: none + "toolchains: [{vendor: oracle}, {vendor: amazon, versions: [1.8.*]}]",
			evidence: statement(attest.TypeJavaToolchains,
				`{"toolchains":[{"vendor":"Oracle Corporation","versions":["21"]},{"vendor":"Coracle","versions":["21"]},{"vendor":"Amazon.com Inc.","versions":["1.8.0","17"]}]}`),
			items: []string{"Amazon.com Inc. 1.8.0", "Oracle Corporation 21"},
		},
		{
			name: "schemes and hosts",
			kind: "ResolvedDependenciesRepositories",
			spec: must + `uris: ["https://a.example/m2/", b.example/**]`,
			evidence: statement(attest.TypeDependencyRepositories,
				`{"uris":["https://a.example/m2","http://a.example/m2","http://B.example/x/","https://b.example.evil/x"]}`),
			items: []string{"http://a.example/m2", "https://b.example.evil/x"},
		},
		{
			name:     "no scheme",
			kind:     "PublishRepositories",
			spec:     none + `uris: ["https://a.example/snapshots"]`,
			evidence: statement(attest.TypePublishRepositories, `{"uris":["a.example/snapshots"]}`),
			items:    []string{"a.example/snapshots"},
		},
		{
			name: "spellings and ranges",
			kind: "PackageUrl",
			spec: none + `purls: [pkg:pypi/zope_interface, pkg:golang/example.org/Mod@v1.2.0, "pkg:npm/@s/a@1.*", {purl: "pkg:maven/g/*", range: "<2"}]`,
			evidence: h.SBOM("pkg:pypi/Zope.Interface@1", "pkg:golang/example.org/mod@1.2.0", "pkg:npm/%40s%2Fa@1.0?x=y",
				"pkg:npm/@s/a@2.0.0", "pkg:maven/g/a@2.0-rc1", "pkg:maven/g/b@2.0.RELEASE", "pkg:maven/g/c@LATEST"),
			items: []string{"pkg:golang/example.org/mod@1.2.0", "pkg:maven/g/a@2.0-rc1", "pkg:maven/g/c@LATEST",
				"pkg:npm/%40s/a@1.0", "pkg:pypi/zope.interface@1"},
		},
		{
			name:     "malformed purl",
			kind:     "PackageUrl",
			spec:     none + "purls: [pkg:maven/g/bad]",
			evidence: statement(attest.TypeDependencies, `{"purls":["pkg:maven/bad@1","pkg:maven/good@1"]}`),
			items:    []string{"pkg:maven/bad@1"},
		},
		{
			name: "loose versions",
			kind: "PackageUrl",
			spec: none + "purls: [pkg:npm/a@3.3.6, pkg:pypi/b@0.2, pkg:maven/g/c@2.14.*]",
			evidence: h.SBOM("pkg:npm/a@3.3.5", "pkg:npm/a@3.3", "pkg:npm/a@3.3.x", "pkg:npm/a@latest",
				"pkg:npm/a@v3.3.6", "pkg:npm/a@~3.3.4", "pkg:pypi/b@0.2.0", "pkg:pypi/b@0.2.1", "pkg:maven/g/c@2.+",
				"pkg:maven/g/c@2.15", "pkg:maven/g/c@a1b2c3d"),
			items: []string{"pkg:maven/g/c@2.%2B", "pkg:maven/g/c@a1b2c3d", "pkg:npm/a@3.3", "pkg:npm/a@3.3.x",
				"pkg:npm/a@latest", "pkg:npm/a@v3.3.6", "pkg:npm/a@~3.3.4", "pkg:pypi/b@0.2.0"},
		},
		{
			name: "epochs and subpaths",
			kind: "PackageUrl",
			spec: none + `purls: [{purl: pkg:rpm/d/a, range: ">=1:1.0|<1:2.0"}, {purl: pkg:deb/d/b, range: ">=1:8|<1:9"}, pkg:golang/example.org/m/sub]`,
			evidence: h.SBOM("pkg:rpm/d/a@1.5?epoch=1", "pkg:rpm/d/a@2.5?epoch=1", "pkg:deb/d/b@1:8.5", "pkg:deb/d/b@1:9.5",
				"pkg:golang/example.org/m@v1.0.0#sub", "pkg:golang/example.org/m@v1.1.0"),
			items: []string{"pkg:deb/d/b@1:8.5", "pkg:golang/example.org/m@v1.0.0", "pkg:rpm/d/a@1.5"},
		},
		{
			name: "choice and conjunction",
			kind: "Licenses",
			spec: none + "licenses: [GPL-*]",
			evidence: h.SBOM("pkg:npm/a@1 MIT OR GPL-3.0-only", "pkg:npm/b@1 MIT AND GPL-3.0-only", "pkg:npm/c@1",
				"pkg:npm/d@1 LGPL-2.1"),
			items: []string{"pkg:npm/b@1"},
		},
		{
			name:     "deprecated id",
			kind:     "Licenses",
			spec:     none + "licenses: [GPL-2.0]",
			evidence: h.SBOM("pkg:npm/a@1 GPL-2.0-or-later", "pkg:npm/b@1 gpl-2.0"),
			items:    []string{"pkg:npm/a@1", "pkg:npm/b@1"},
		},
		{
			name:     "unknown refused",
			kind:     "Licenses",
			spec:     must + "licenses: [MIT]",
			evidence: h.SBOM("pkg:npm/a@1 MIT", "pkg:npm/b@1", "pkg:npm/c@1 Proprietary"),
			items:    []string{"pkg:npm/b@1", "pkg:npm/c@1"},
		},
		{
			name:     "unknown allowed",
			kind:     "Licenses",
			spec:     must + "licenses: [MIT], unknown: allow",
			evidence: h.SBOM("pkg:npm/b@1", "pkg:npm/c@1 MIT AND (GPL-3.0-only"),
			items:    []string{"pkg:npm/c@1"},
		},
		{
			name:     "versioned type",
			kind:     "AttestationsExist",
			spec:     "expectedPredicates: [" + cycloneDX + "]",
			evidence: statement(cycloneDX+"/v1.6", string(h.SBOM())),
			items:    nil,
		},
		{
			name:     "malformed predicate",
			kind:     "AttestationsExist",
			spec:     "expectedPredicates: [" + cycloneDX + "]",
			evidence: statement(cycloneDX, "{}"),
			items:    []string{""},
		},
		{
			name: "unlisted parameter",
			kind: "SlsaProvenance",
			spec: "builders: [{id: b, signedBy: anyone}], allowedParameters: []",
			evidence: statement(attest.TypeProvenance,
				`{"builder":{"id":"b"},"buildType":"t","invocation":{"parameters":{"CFLAGS":"-O0"}}}`),
			items: []string{"CFLAGS"},
		},
		{
			name:     "ancient report",
			kind:     "Vulnerabilities",
			spec:     "failOn: low, maxAge: 7d",
			evidence: []byte(`{"SchemaVersion":2,"ArtifactName":"a","CreatedAt":"1200-01-01T00:00:00Z"}`),
			items:    []string{""},
		},
	} {
		t.Run(c.kind+" "+c.name, func(t *testing.T) {
			r := h.New(t, h.Gate("release")+h.Doc(c.kind, "p", "{signedBy: anyone, "+c.spec+"}")).Attach(c.evidence)
			h.Equal(t, h.Items(r.Expect(map[bool]string{true: passed, false: failed}[c.items == nil])), c.items)
		})
	}
}

func TestANumberThatOPACannotReplayIsRefused(t *testing.T) {
	r := h.New(
		t,
		h.Gate("release")+h.Rego("r", "predicateTypes: [urn:t], signedBy: anyone", "allow if input.predicate.n > 1"),
	)
	for name, number := range map[string]string{
		"large exponent":    "1e99999",
		"negative exponent": "-1.5E-01000",
		"many digits":       strings.Repeat("9", 1001),
	} {
		t.Run(name, func(t *testing.T) {
			_, err := r.TryAttach(h.Statement(h.Shop, "urn:t", `{"n":`+number+"}"))
			h.Contains(t, err, "number")
		})
	}
	r.Attach(h.Statement(h.Shop, "urn:t", `{"n":1e0999,"s":"1e99999"}`)).Expect(passed)
}

func TestARawPredicateIsInTheInputOnlyIfItIsRead(t *testing.T) {
	for _, c := range []struct {
		name, rules string
		want        bool
	}{
		{"facts only", "allow if input.facts.packages", false},
		{"by reference", "allow if input.predicate.bomFormat", true},
		{"by import", "import input.predicate as p\nallow if p.bomFormat", true},
		{"by object.get", `allow if object.get(input, "predicate", {}).bomFormat`, true},
		{"by a computed key", `allow if { some key in ["predicate"]; input[key].bomFormat }`, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := h.New(t, h.Gate("release")+h.Rego("r", "predicateTypes: ["+cycloneDX+"]", c.rules)).Attach(h.SBOM())
			pack := h.Must(r.Export(t.Context(), h.Must(attest.ParseLocation(r.Expect(passed).SummaryURI)), engine.Caller{}))
			h.Equal(t, strings.Contains(string(pack["input.json"]), "bomFormat"), c.want)
		})
	}
}

func TestVEXCountsOnlyFromItsSignerAndForItsProduct(t *testing.T) {
	security := h.Key()
	r := h.New(t, h.Gate("release")+h.Doc("Vulnerabilities", "v", "{failOn: high, vex: {signedBy: security}}")+
		h.Doc("Signer", "security", "{predicateTypes: [https://openvex.dev/ns], key: "+h.KeyYAML(security)+"}"))
	r.Attach(
		[]byte(
			`{"descriptor":{},"matches":[{"vulnerability":{"id":"GHSA-a","severity":"High"},"relatedVulnerabilities":[{"id":"CVE-1"}],"artifact":{"purl":"pkg:npm/a@1"}}]}`,
		),
	)
	vex := func(product string) string {
		return `{"@context":"https://openvex.dev/ns/v0.2.0","statements":[{"vulnerability":{"name":"CVE-1"},"status":"not_affected",
			"products":[{"@id":"` + product + `","subcomponents":[{"@id":"pkg:npm/a@1"}]}]}]}`
	}
	signed := func(product string) []byte {
		return h.Sign(h.Statement(h.Shop, "https://openvex.dev/ns/v0.2.0", vex(product)), security)
	}
	r.Attach([]byte(vex(h.Shop.String())), signed("pkg:maven/org.example/other@2.1.0")).Expect(failed, "GHSA-a")
	r.Attach(signed(h.Shop.String())).Expect(passed, `"clearedByVex":["GHSA-a"]`)
}

// The index skips most packages, so it is held to a loop over every package and pattern.
func TestThePackageIndexAgreesWithALoop(t *testing.T) {
	base := h.New(t, h.Deny("pkg:npm/a"))
	path := func(t *rapid.T, segments ...string) string {
		return "pkg:generic/" + strings.Join(rapid.SliceOfN(rapid.SampledFrom(segments), 1, 3).Draw(t, "segments"), "/")
	}
	h.Property(t, func(rt *rapid.T) {
		var patterns, purls, denied, refused []string
		for range 3 {
			patterns = append(
				patterns,
				path(
					rt,
					"a",
					"b",
					"ab",
					"*",
					"**",
					"a*",
					"**b",
					"a**",
				)+rapid.SampledFrom([]string{"", "", "@1", "@*"}).
					Draw(rt, "version"),
			)
		}
		for range 8 {
			purls = append(purls, path(rt, "a", "b", "ab", "A")+"@"+rapid.SampledFrom([]string{"1", "2"}).Draw(rt, "version"))
		}
		for _, purl := range slices.Compact(slices.Sorted(slices.Values(purls))) {
			if slices.ContainsFunc(patterns, func(p string) bool {
				name, version, _ := strings.Cut(p, "@")
				name = regexp.MustCompile(`/\*\*(/|$)`).
					ReplaceAllString(strings.ReplaceAll(strings.ReplaceAll(name+"/", "/**/**/", "/**/"), "/**/**/", "/**/"), "(/~)?/")
				name = strings.NewReplacer("**", ".*", "*", "[^/]+", "~", ".*").Replace(strings.TrimSuffix(name, "/"))
				return regexp.MustCompile("(?i)^" + name + "@" + map[bool]string{true: "1", false: "."}[version == "1"] + "$").
					MatchString(purl)
			}) {
				denied = append(denied, purl)
			} else {
				refused = append(refused, purl)
			}
		}
		r := base.Restart(
			h.Deny(
				patterns...) + h.Doc(
				"PackageUrl",
				"allow",
				fmt.Sprintf("{matchingStrategy: must-match, purls: %s}", h.JSON(patterns)),
			),
		)
		v := h.Must(
			r.Scan(
				t.Context(),
				engine.ScanRequest{Artifact: h.Shop, Gate: "release", DryRun: true, Attachments: h.Attachments(h.SBOM(purls...))},
			),
		)
		for i, want := range [][]string{refused, denied} {
			if got := h.Items(report.Verdict{Rows: v.Rows[i : i+1]}); !slices.Equal(got, want) {
				rt.Fatalf("%s of %q: got %q, want %q", v.Rows[i].Policy(), patterns, got, want)
			}
		}
	})
}

func TestEachFormatGivesTheSameRowsHoweverItIsSaved(t *testing.T) {
	key := h.Key()
	r := h.New(t, h.Deny("pkg:npm/é")+h.Doc("Vulnerabilities", "v", "{failOn: high, requireEvidence: false}")+
		h.Rego(
			"vex",
			"predicateTypes: [https://openvex.dev/ns], requireEvidence: false",
			"deny contains s.justification if some s in input.facts.vex",
		)+
		h.Doc("Signer", "ci", `{predicateTypes: ["**"], key: `+h.KeyYAML(key)+"}"))
	details := func(t *testing.T, file []byte) string {
		return h.Details(
			h.Must(
				r.Scan(
					t.Context(),
					engine.ScanRequest{Artifact: h.Shop, Gate: "release", DryRun: true, Attachments: h.Attachments(file)},
				),
			),
		)
	}
	envelope := string(h.Sign(h.Statement(h.Shop, cycloneDX, string(h.SBOM("pkg:npm/é@1"))), key))
	for format, document := range map[string]string{
		"CycloneDX":     string(h.SBOM("pkg:npm/é@1")),
		"envelope":      envelope,
		"bundle":        `{"dsseEnvelope":` + envelope + "}",
		"JSON Lines":    envelope + "\n" + envelope + "\n",
		"CycloneDX XML": "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<bom xmlns=\"http://cyclonedx.org/schema/bom/1.5\">\n<components><component><purl>pkg:npm/é@1</purl></component></components></bom>\n",
		"SPDX 2":        `{"spdxVersion":"SPDX-2.3","packages":[{"externalRefs":[{"referenceType":"purl","referenceLocator":"pkg:npm/é@1"}]}]}`,
		"SPDX 3":        `{"@context":"https://spdx.org/rdf/3.0.1/spdx-context.jsonld","@graph":[{"type":"software_Package","software_packageUrl":"pkg:npm/é@1"}]}`,
		"Trivy":         `{"SchemaVersion":2,"Results":[{"Vulnerabilities":[{"VulnerabilityID":"CVE-1","Severity":"HIGH","PkgIdentifier":{"PURL":"pkg:npm/é@1"}}]}]}`,
		"Grype":         `{"descriptor":{},"matches":[{"vulnerability":{"id":"CVE-1","severity":"High"},"artifact":{"purl":"pkg:npm/é@1"}}]}`,
		"OpenVEX":       `{"@context":"https://openvex.dev/ns","statements":[{"justification":"pkg:npm/%C3%A9@1","products":["pkg:npm/a"]}]}`,
	} {
		t.Run(format, func(t *testing.T) {
			want := details(t, []byte(document))
			h.Contains(t, want, "pkg:npm/%C3%A9@1")
			indented := jsonx.Value(document)
			_ = indented.Indent() // XML and JSON Lines stay as they are.
			saved := h.Savings(indented)
			saved["gzip"], saved["gzip of UTF-16"] = h.Gzip(indented), h.Gzip(saved["UTF-16LE"])
			for name, file := range saved {
				t.Run(name, func(t *testing.T) {
					if got := details(t, file); got != want {
						t.Errorf("%.40s as %s: %s", document, name, got)
					}
				})
			}
		})
	}
}

func TestA50MBSBOMIsJudged(t *testing.T) {
	var components []string
	for i := range 25_000 {
		components = append(
			components,
			fmt.Sprintf(`{"purl":"pkg:npm/p%d@1","description":%q}`, i, strings.Repeat("text ", 400)),
		)
	}
	sbom := []byte(`{"bomFormat":"CycloneDX","components":[` + strings.Join(components, ",") + "]}")
	h.Equal(t, len(sbom) > 50e6, true)
	h.Equal(t, h.Items(h.New(t, h.Deny("pkg:npm/p24999")).Attach(sbom).Expect(failed)), []string{"pkg:npm/p24999@1"})
}
