package engine_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	h "github.com/provgate/provgate/internal/harness"
)

const (
	denyOldLodash = "PackageUrl: matchingStrategy: none-match, purls: [pkg:npm/lodash@4.17.20], requireEvidence: true"
	denyAGPL      = "Licenses: matchingStrategy: none-match, licenses: [AGPL-*]"
	denyHigh      = "Vulnerabilities: failOn: high"
	denyErrors    = `Rego: predicateTypes: ['urn:provgate:format:sarif'], module: "package checks.p\n` +
		`deny contains sprintf(\"%s:%d %s\", [r.file, r.line, r.rule]) if { some r in input.facts.results; r.level == \"error\" }"`
)

// sample reads the file of testdata/formats that has this name, whatever its ending.
func sample(folder, name string) string {
	files := h.Must(filepath.Glob(filepath.Join(h.Root(), "testdata", "formats", folder, name+".*")))
	return string(h.Sample(folder + "/" + filepath.Base(files[0])))
}

func TestEachFormatIsJudged(t *testing.T) {
	var scenarios []scenario
	add := func(folder, policy, violation string, beside ...string) {
		kind, _, _ := strings.Cut(policy, ":")
		each := scenario{policy: policy, artifact: "pkg:npm/shop@1.0.0"}
		bad, clean := each, each
		bad.name = folder + " fails " + kind
		bad.documents = append(one(sample(folder, "bad")), beside...)
		bad.result = "FAILED"
		bad.says = one(violation)
		clean.name = folder + " passes " + kind
		clean.documents = append(one(sample(folder, "clean")), beside...)
		clean.result = "PASSED"
		scenarios = append(scenarios, bad, clean)
	}
	for _, folder := range []string{"spdx-tag-value", "spdx-yaml", "spdx-wrapped", "spdx3", "syft", "cyclonedx-xml"} {
		add(folder, denyOldLodash, "pkg:npm/lodash@4.17.20 is denied")
		add(folder, denyAGPL, "has the licence AGPL-3.0-only, which is not allowed")
	}
	add("osv-scanner", denyHigh, "GHSA-35jh-r3h4-6jhm (high, CVSS 7.2) in pkg:npm/lodash@4.17.20, fixed in 4.17.21")
	add("npm-audit", denyHigh, "GHSA-35jh-r3h4-6jhm (high, CVSS 7.2) in pkg:npm/lodash")
	add("snyk", denyHigh, "SNYK-JS-LODASH-1040724 (high, CVSS 7.2)")
	add("govulncheck", denyHigh, "GO-2099-0001 (unknown severity) in pkg:golang/golang.org/x/text@v0.23.0")
	add("csaf", denyHigh+", vex: {signedBy: publisher}", `its status is \"affected\"`, sample("snyk", "bad"))
	add("sarif", denyErrors, "main.go:6 errcheck")
	runScenarios(t, scenarios)
}

func TestATruncatedFileOrAFailedRunStoresNothing(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a"))
	refuse := func(text, cause string) {
		t.Helper()
		_, err := r.TryAttach(h.SBOM("pkg:npm/b@1"), []byte(text))
		h.Contains(t, err, cause)
	}
	for _, folder := range h.Must(filepath.Glob(filepath.Join(h.Root(), "testdata", "formats", "*"))) {
		whole := sample(filepath.Base(folder), "bad")
		refuse(whole[:len(whole)*2/3], "truncated")
	}
	for folder, cause := range map[string]string{
		"npm-audit":    "failed run of npm audit: request to",
		"govulncheck":  "failed run of govulncheck: it stopped before it had read the vulnerability database",
		"snyk":         "failed run of Snyk: Missing node_modules folder",
		"sarif":        "failed run of CodeQL: No source code was seen",
		"spdx-wrapped": "for the platform linux/arm64, buildx's output holds no SPDX document",
	} {
		refuse(sample(folder, "failed"), cause)
	}
	r.Expect("FAILED", "Nothing was judged")
}

func TestWhatTheNewerFormatsMustNotHide(t *testing.T) {
	filtered := strings.Replace(sample("snyk", "clean"), "{", `{"severityThreshold":"critical",`, 1)
	elsewhere := strings.NewReplacer("shop/package", "admin/package", `"HIGH"`, `"LOW"`).Replace(sample("osv-scanner", "bad"))
	csaf := sample("csaf", "clean")
	withVEX := func(name, document, why string) scenario {
		return scenario{
			name: name, policy: denyHigh + ", vex: {signedBy: publisher}", artifact: "pkg:npm/shop@1.0.0",
			documents: one(sample("snyk", "bad"), document), result: "FAILED", says: one(why),
		}
	}
	runScenarios(t, []scenario{
		{
			name: "SARIF is no vulnerability report", policy: denyHigh, documents: one(sample("sarif", "clean")),
			result: "FAILED", says: one("attach a vulnerability report", "A SARIF log does not count"),
		},
		{
			name: "a threshold above the policy's", policy: denyHigh, documents: one(filtered),
			result: "FAILED", says: one("leaves out findings below critical"),
		},
		{
			name: "another scanner's clean report", policy: denyHigh, documents: one(sample("snyk", "bad")),
			later:  [][]string{one(sample("npm-audit", "clean")), one(sample("osv-scanner", "clean"))},
			result: "FAILED", says: one("SNYK-JS-LODASH"),
		},
		{
			name: "a report on another folder", policy: denyHigh, documents: one(sample("osv-scanner", "bad")),
			later: [][]string{one(elsewhere)}, result: "FAILED", says: one("its findings are all in other files"),
		},
		{
			name: "a true rescan", policy: denyHigh, documents: one(sample("npm-audit", "bad")),
			later: [][]string{one(sample("npm-audit", "clean"))}, result: "PASSED", says: one(`"wouldFail":true`),
		},
		{
			name: "a finding that comes back", policy: denyHigh, documents: one(sample("npm-audit", "bad")),
			later:  [][]string{one(sample("npm-audit", "clean")), one(sample("npm-audit", "bad"))},
			result: "FAILED", says: one("GHSA-35jh"),
		},
		{
			name: "one of two that came together, again", policy: denyHigh,
			documents: one(sample("npm-audit", "bad"), sample("npm-audit", "clean")),
			later:     [][]string{one(sample("npm-audit", "clean"))}, result: "FAILED", says: one("GHSA-35jh"),
		},
		{
			name: "a run that saw no packages", policy: denyHigh, documents: one(sample("snyk", "bad")),
			later:  [][]string{one(strings.Replace(sample("snyk", "clean"), `Count": 2`, `Count": 0`, 1))},
			result: "FAILED", says: one("it lists no packages"),
		},
		{
			name: "one platform of buildx's", policy: denyOldLodash + ", judge: newest", documents: one(sample("spdx-wrapped", "bad")),
			result: "FAILED", says: one(`"platform":"linux/arm64"`, `"platform":"linux/amd64"`),
		},
		withVEX("a draft", strings.Replace(csaf, `"final"`, `"draft"`, 1), "its document is a draft"),
		withVEX("no purls", strings.ReplaceAll(csaf, `"purl"`, `"cpe"`), "its product has no purl"),
		withVEX("another product", strings.ReplaceAll(csaf, "npm/shop@", "npm/other@"), "pkg:npm/other@1.0.0"),
		withVEX(
			"a part of an unnamed whole",
			strings.Replace(csaf, `"purl"`, `"cpe"`, 1), "only as part of shop 1.0.0",
		),
	})
}

func TestAReportWithoutATimeIsAsNewAsItsLatestReceipt(t *testing.T) {
	clean, bad := h.Sample("npm-audit/clean.json"), h.Sample("npm-audit/bad.json")
	r := h.New(t, gateOf(denyHigh+", maxAge: 1d")).Attach(clean)
	r.Wait(25 * time.Hour)
	r.Expect("FAILED", "older than")
	h.Equal(t, len(r.Attach(clean).Expect("PASSED").Rows), 1)

	r.Attach(bad).Attach(clean).Expect("PASSED")
	dry := engine.ScanRequest{Artifact: r.Artifact, Gate: "release", DryRun: true, Attachments: h.Attachments(bad)}
	h.Equal(t, h.Must(r.Scan(t.Context(), dry)).Result, "FAILED")
	r.TakeBack(r.Store(bad), "Another project's.")
	r.Attach(bad).Expect("PASSED")
}

func TestTektonsSourceIsItsOneGitMaterial(t *testing.T) {
	const policy = "SlsaProvenance: builders: [{id: b, signedBy: anyone}], signedBy: anyone, sourceRepositories: [git.example.org/shop]"
	provenance := func(buildType string, repositories ...string) []string {
		materials := `{"uri":"oci://registry.example.org/step","digest":{"sha256":"ab"}}`
		for _, name := range repositories {
			materials += fmt.Sprintf(`,{"uri":"git+https://git.example.org/%s.git","digest":{"sha1":"c0ffee"}}`, name)
		}
		predicate := fmt.Sprintf(`{"builder":{"id":"b"},"buildType":%q,"materials":[%s]}`, buildType, materials)
		return one(string(h.Statement(h.Must(attest.ParseArtifact(h.Shop.String(), testDigest)), attest.TypeProvenance, predicate)))
	}
	const tekton = "tekton.dev/v1beta1/TaskRun"
	runScenarios(t, []scenario{
		{name: "one", policy: policy, documents: provenance(tekton, "shop"), result: "PASSED"},
		{name: "another", policy: policy, documents: provenance(tekton, "fork"), result: "FAILED", says: one("git.example.org/fork")},
		{name: "two", policy: policy, documents: provenance(tekton, "shop", "fork"), result: "FAILED"},
		{name: "not Tekton", policy: policy, documents: provenance("urn:other", "shop"), result: "FAILED"},
	})
}

func giveDocument(t *testing.T, r *h.Rig, name string, data []byte) error {
	documents := []engine.Attachment{{Name: name, Data: data}}
	_, err := r.Publish(t.Context(), engine.PublishRequest{Artifact: r.Artifact, Documents: documents})
	return err
}

func TestADocumentCannotPoseAsOtherEvidence(t *testing.T) {
	const answerType = "https://sonar.example.org/gate"
	const answer = `{"status":"OK"}`
	const provenance = `{"builder":{"id":"b"},"buildType":"t"}`
	const summary = `{"verifier":{"id":"v"},"policy":{"uri":"p"},"verificationResult":"PASSED"}`
	reading := func(types string) string {
		return h.Rego("p", "signedBy: anyone, predicateTypes: ["+types+"]", "allow := true")
	}
	for name, policy := range map[string]string{
		"a connector's type":        reading("'" + answerType + "'"),
		"a pattern for its end":     reading("'**gate'"),
		"a pattern for its middle":  reading("'**sonar**'"),
		"that it exists":            h.Doc("AttestationsExist", "p", "{signedBy: anyone, expectedPredicates: ['**sonar**']}"),
		"beside documents":          h.Doc("AttestationsExist", "p", "{expectedPredicates: ['**sonar**', 'urn:provgate:document:*']}"),
		"provenance":                h.Doc("SlsaProvenance", "p", "{signedBy: anyone, builders: [{id: b, signedBy: anyone}]}"),
		"provenance by a pattern":   reading("'**provenance**'"),
		"a summary":                 h.Doc("VerificationSummary", "p", "{requireEvidence: true, signedBy: anyone, matchingStrategy: must-match, summaryRequirements: [{verifierId: v}]}"),
		"an SBOM":                   h.Doc("Licenses", "p", "{matchingStrategy: none-match, licenses: [GPL-*]}"),
		"this server's own finding": h.Rego("p", "signedBy: self, predicateTypes: ['**']", "allow := true"),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := h.New(t, h.Gate("release")+policy)
			for name, data := range map[string][]byte{
				"sonar.example.org-gate": []byte(answer),
				"provenance":             []byte(provenance),
				"verification_summary":   []byte(summary),
				"statement":              h.Statement(r.Artifact, answerType, answer),
				"envelope":               h.Sign(h.Statement(r.Artifact, attest.TypeProvenance, provenance)),
				"summary":                h.Sign(h.Statement(r.Artifact, attest.TypeSummary, summary)),
				"sbom":                   h.SBOM("pkg:npm/a@1 MIT"),
			} {
				h.OK(t, giveDocument(t, r, name, data))
			}
			r.Expect("FAILED")
		})
	}
}

func TestADocumentReachesItsOwnRule(t *testing.T) {
	rule := `deny contains "A test failed." if { some test in input.predicate; not test.ok }`
	r := h.New(t, h.Gate("release")+h.Rego("p", "signedBy: publisher, judge: newest, predicateTypes: ['urn:provgate:document:tests']", rule))
	r.Expect("FAILED", "give the JSON with --document tests=FILE")
	h.OK(t, giveDocument(t, r, "tests", []byte(`[{"ok":true},{"ok":false}]`)))
	r.Expect("FAILED", "A test failed.")
	h.OK(t, giveDocument(t, r, "tests", h.Gzip([]byte("\uFEFF[{\"ok\":true}]\r\n"))))
	r.Expect("PASSED")
	h.OK(t, giveDocument(t, r, "tests", []byte(`[{"ok":true},{"ok":false}]`)))
	r.Expect("FAILED", "A test failed.")

	for _, name := range []string{"", "a/b", "https://slsa.dev/provenance/v1", "a:b", "a\n", strings.Repeat("a", 101)} {
		h.Contains(t, giveDocument(t, r, name, []byte("{}")), "its name must be")
	}
	for text, cause := range map[string]string{
		"ok": "a JSON object or list", "": "a JSON object or list", `{"a":`: "truncated", "{}{}": "several JSON values",
		`{"a":1,"a":2}`: "repeats the key",
	} {
		h.Contains(t, giveDocument(t, r, "tests", []byte(text)), cause)
	}
}
