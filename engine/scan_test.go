package engine_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	vsa "github.com/in-toto/attestation/go/predicates/vsa/v1"
	intoto "github.com/in-toto/attestation/go/v1"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	h "github.com/provgate/provgate/internal/harness"
)

const (
	passed, failed = report.Passed, report.Failed
	cycloneDX      = "https://cyclonedx.org/bom"
)

func fetch(t *testing.T, r *h.Rig, uri string) engine.Attestation {
	t.Helper()
	a, err := r.Fetch(t.Context(), h.Must(attest.ParseLocation(uri)), engine.Caller{})
	h.OK(t, err)
	return a
}

func TestNoEvidenceFails(t *testing.T) {
	h.New(t, h.Deny("pkg:npm/a")).Expect(failed, "Nothing was judged", "There is no evidence for this policy: attach an SBOM")
	h.New(t, strings.Replace(h.Deny("pkg:npm/a"), "{policySelector", "{allowEmpty: true, policySelector", 1)).
		Expect(passed)
}

func TestWhatIsSigned(t *testing.T) {
	r := h.New(t, strings.Replace(h.Deny("pkg:npm/a"), "{policySelector", "{verifiedLevels: [LEVEL_2], policySelector", 1)).
		Attach(h.SBOM())
	request := engine.ScanRequest{
		Artifact:         h.Shop,
		Gate:             "RELEASE",
		Repositories:     []string{"repo.example.org/libs", "b"},
		EnforcementPoint: "deploy",
	}
	v := h.Must(r.Scan(t.Context(), request))
	var statement intoto.Statement
	var summary vsa.VerificationSummary
	h.OK(t, protojson.Unmarshal(fetch(t, r, v.SummaryURI).Payload, &statement))
	h.OK(t, statement.Validate())
	h.OK(
		t,
		protojson.UnmarshalOptions{DiscardUnknown: true}.Unmarshal(h.Must(protojson.Marshal(statement.Predicate)), &summary),
	)
	h.Equal(t, statement.Subject[0].Name, "pkg:maven/org.example/shop@2.1.0")
	h.Equal(t, summary.Verifier.Id, "https://gate.example.org/packages/maven/org.example/shop/2.1.0/policy-scans/release")
	h.Equal(
		t,
		summary.ResourceUri,
		"pkg:maven/org.example/shop@2.1.0?checksum="+h.Shop.Digest.String()+"&repository_url=repo.example.org/libs",
	)
	h.Equal(t, summary.Policy.Uri, "/policies/PolicyScanDefinition/release")
	h.Equal(t, summary.Policy.Digest["sha256"], sum(r.Policies().Gates()[0].Bundle))
	h.Equal(
		t,
		[]string{summary.VerificationResult, summary.VerifiedLevels[0], summary.SlsaVersion},
		[]string{passed, "LEVEL_2", "1.0"},
	)
	h.Equal(t, len(summary.InputAttestations), 2)
	for _, input := range summary.InputAttestations {
		h.Equal(t, sum(fetch(t, r, input.Uri).Payload), input.Digest["sha256"])
	}
	h.Contains(
		t,
		fetch(t, r, summary.InputAttestations[1].Uri).Payload,
		`"predicateType":"`+attest.TypePolicyScan,
		`"enforcementPoint":"deploy"`,
		`"sourcedFromUri":"https://gate.example.org/policies/PolicyScanDefinition/release"`,
		`"entries":[{"policyUri":"/policies/PackageUrl/deny"`,
		`"query":"data.provgate.scan"`,
		`"evaluatedPolicies":{"/policies/PackageUrl/deny":{"apiVersion"`,
	)

	r.Attach(h.SBOM("pkg:npm/a@1"))
	h.Contains(
		t,
		fetch(t, r, r.Expect(failed).SummaryURI).Payload,
		`"verifiedLevels":["FAILED"]`,
		`"version":{"provgate":"test"}`,
	)
}

func TestThe200thScanIsLikeTheSecond(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a")).Attach(h.SBOM("pkg:npm/a@1", "pkg:npm/b@1"))
	first, second := r.Expect(failed), r.Expect(failed)
	for range 197 {
		h.Equal(t, h.Must(r.TryScan("release")).Rows, first.Rows)
	}
	size := func(v report.Verdict) int64 { return h.Must(os.Stat(filepath.Join(r.PackOf(v), "input.json"))).Size() }
	last := r.Expect(failed)
	h.Equal(t, last.Rows, first.Rows)
	h.Equal(t, size(last), size(second))

	seen, pages := map[string]bool{}, 0
	for page := (engine.Page{Limit: 67}); pages == 0 || page.After != ""; pages++ {
		list := h.Must(r.Attestations(t.Context(), h.Shop, engine.Caller{}, page))
		for _, item := range list.Items {
			seen[item.Location.ID] = true
		}
		page.After = list.Next
	}
	h.Equal(t, []int{len(seen), pages}, []int{401, 3})
}

func TestEvidenceFollowsThePackageAndDigest(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a"))
	r.Artifact = h.Artifact("pkg:pypi/My_Lib@1.0")
	digest := r.Attach(h.SBOM("pkg:npm/a@1")).Artifact.Digest
	r.Artifact = h.Must(attest.ParseArtifact("pkg:pypi/my-lib@2.0", digest))
	r.Expect(failed, "pkg:npm/a@1")
	r.Artifact = h.Must(attest.ParseArtifact("pkg:pypi/other@1.0", digest))
	r.Expect(failed, "Nothing was judged")
	r.Artifact.Package.Name = "Not_Normal"
	_, err := r.TryScan("release")
	h.Equal(t, errors.Is(err, engine.ErrInvalid), true)
}

func TestADryRunStoresNothing(t *testing.T) {
	r := h.New(t, h.Gate("release")+h.Doc("TrustedPublicKeys", "keys", "{signers: [publisher]}")+
		h.Rego("year", `predicateTypes: ["**"]`, `allow if { print("now", input.now); input.now > "2030" }`))
	var printed []string
	request := engine.ScanRequest{
		Artifact: h.Shop, Gate: "release", Attachments: h.Attachments(h.SBOM()), DryRun: true,
		At: time.Date(2031, 1, 1, 0, 0, 0, 0, time.UTC), Print: func(line string) { printed = append(printed, line) },
	}
	v := h.Must(r.Scan(t.Context(), request))
	h.Equal(t, []string{v.Result, v.SummaryURI, printed[0]}, []string{passed, "", "now 2031-01-01T00:00:00.000000000Z"})
	request.DryRun = false
	_, err := r.Scan(t.Context(), request)
	h.Contains(t, err, "only a dry run may set the clock")
	h.Equal(t, h.Files(t, r.Data), nil)
}

func TestAModuleThatFailsSignsNothing(t *testing.T) {
	for _, c := range []struct{ name, rules, want string }{
		{"builtin error", `allow if to_number(input.predicate.n) > 0`, "policy Rego/bad: "},
		{"conflict", "allow := true\nallow := false", "policy Rego/bad: "},
		{"timeout", `deny contains 1 if { some a in numbers.range(1, 1e5); some b in numbers.range(1, 1e5); a + b < 0 }`, "Rego/bad"},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := h.New(t, h.Gate("release")+h.Rego("bad", "predicateTypes: [urn:t], signedBy: anyone", c.rules)+h.Rego("good", "predicateTypes: [urn:t], signedBy: anyone", "allow := true"),
				func(c *engine.Config) { c.Limits.Evaluation = 2 * time.Second }).
				Attach(h.Statement(h.Shop, "urn:t", `{"n":"many"}`))
			before := h.Files(t, r.Data)
			_, err := r.TryScan("release")
			h.Contains(t, err, c.want)
			h.Equal(t, h.Files(t, r.Data), before)
		})
	}
}

func TestAGateChain(t *testing.T) {
	stranger := h.Key()
	r := h.New(t, h.Gate("build")+h.DocFor("build", "PackageUrl", "deny", "{matchingStrategy: none-match, purls: [pkg:npm/bad]}")+
		h.Gate("release")+h.Doc("AttestationsExist", "sbom", "{expectedPredicates: ["+cycloneDX+"]}")+
		h.Doc("Signer", "partner", `{predicateTypes: ["**"], key: `+h.KeyYAML(stranger)+"}")+
		h.Doc("VerificationSummary", "built", `{matchingStrategy: must-match, signedBy: [self, partner, anyone], summaryRequirements: [{verifierId: "https://gate.example.org",
  policyUri: /policies/PolicyScanDefinition/build, verificationResult: PASSED}]}`),
	).
		Attach(h.SBOM())
	r.Expect(failed, "AttestationsExist/sbom satisfied", "no trusted verification summary")
	forge := func() {
		for _, id := range []string{"https://gate.example.org", "https://GATE.example.org/x", "https://gate.example.org" + h.Shop.Path() + "/policy-scans/build"} {
			payload := h.Statement(
				h.Shop,
				attest.TypeSummary,
				`{"verifier":{"id":"`+id+`"},"policy":{"uri":"/policies/PolicyScanDefinition/build"},"verificationResult":"PASSED"}`,
			)
			r.Attach(
				payload,
				[]byte(strings.Replace(string(h.Sign(payload, stranger)), stranger.Public().ID(), r.PublicKey().ID(), 1)),
			)
		}
	}
	forge()
	r.Expect(failed, "claims this server's verifier id")
	good := r.Judge("build")
	r.Expect(passed)

	r.Attach(h.SBOM("pkg:npm/bad@1"))
	// Under another version, the verifier id differs, and the verdict is still the newest.
	r.Artifact.Version = "2.1.1"
	h.Equal(t, r.Judge("build").Result, failed)
	_, err := r.TryAttach(fetch(t, r, good.SummaryURI).Envelope)
	h.Contains(t, err, "never handed back in")
	r.Expect(failed, "the newest is FAILED")
}

func TestWaivers(t *testing.T) {
	expires := time.Now().Add(time.Hour).UTC().Format(time.RFC3339)
	r := h.New(
		t,
		strings.Replace(h.Deny("pkg:npm/@old/*"), "{matchingStrategy", "{requireEvidence: true, matchingStrategy", 1)+h.Doc(
			"Waiver",
			"w",
			"{policy: PackageUrl/deny, artifacts: [pkg:maven/org.example/shop], items: [pkg:npm/@old/a], reason: Until the rewrite., expires: "+expires+"}",
		),
	)
	r.Expect(failed, "There is no evidence")
	waived := r.Attach(h.SBOM("pkg:npm/%40old/a@1")).Expect(passed, "PackageUrl/deny waived")
	scan := h.Must(attest.ParseEnvelope(h.Must(os.ReadFile(filepath.Join(r.PackOf(waived), "policy-scan.dsse.json")))))
	h.Contains(t, scan.Payload, `"outcome":"waived"`, `"/policies/Waiver/w":{"apiVersion"`, "Until the rewrite.")

	r.Artifact = h.Artifact("pkg:maven/org.example/other@1")
	r.Attach(h.SBOM("pkg:npm/%40old/a@1")).Expect(failed)
	r.Artifact = h.Artifact("pkg:maven/org.example/shop@3")
	many := []string{"pkg:npm/%40old/b@1"}
	for i := range 1500 {
		many = append(many, fmt.Sprintf("pkg:npm/%%40old/a@%d", i))
	}
	h.Equal(t, h.Items(r.Attach(h.SBOM(many...)).Expect(failed, `"waivedCount":1500`)), many[:1])

	r.Artifact = h.Shop
	r.Wait(time.Hour)
	r.Expect(failed, `"expiredWaivers":[{"expires":"`+expires)
	h.StockReplay(t, r.PackOf(waived), passed, h.JSON(waived.Rows))
	h.Equal(t, h.Must(engine.Replay(t.Context(), os.DirFS(r.PackOf(waived)), r.PublicKey())).Verdict.Result, passed)
}

func TestAnOldResultSentAgainIsNotTheNewest(t *testing.T) {
	trivy := func(target, created, findings string) []byte {
		return []byte(
			`{"SchemaVersion":2,"ArtifactName":"` + target + `",` + created + `"Results":[{"Vulnerabilities":[` + findings + `]}]}`,
		)
	}
	const high = `{"VulnerabilityID":"CVE-1","Severity":"HIGH"}`
	r := h.New(t, h.Gate("release")+h.Doc("Vulnerabilities", "v", "{failOn: high}"))
	r.Attach(trivy("app", "", ""), trivy("app", `"CreatedAt":"2999-01-01T00:00:00Z",`, "")).
		Attach(trivy("app", "", high)).
		Expect(failed, "CVE-1")
	h.Must(
		r.Publish(
			t.Context(),
			engine.PublishRequest{
				Artifact:    h.Shop,
				Annotations: map[string]string{"try": "2"},
				Attachments: h.Attachments(trivy("app", "", "")),
			},
		),
	)
	r.Attach(trivy("app", `"CreatedAt":"2020-01-01T00:00:00Z",`, ""), trivy("other target", "", "")).
		Expect(failed, "CVE-1")
	r.Attach(trivy("app", `"CreatedAt":"`+time.Now().Add(time.Minute).Format(time.RFC3339)+`",`, "")).Expect(passed)
}

// Such is the report of `trivy --scanners secret` when it finds none.
func TestAReportThatSawNoPackagesClearsNoFindings(t *testing.T) {
	const start = `{"SchemaVersion":2,"ArtifactName":"app","CreatedAt":`
	for name, results := range map[string]string{
		"absent": ``,
		"null":   `,"Results":null`,
		"empty":  `,"Results":[]`,
	} {
		t.Run(name, func(t *testing.T) {
			r := h.New(t, h.Gate("release")+h.Doc("Vulnerabilities", "v", "{failOn: high}"))
			r.Attach([]byte(start + `"2020-01-03T00:00:00Z"` + results + `}`)).Expect(passed)
			r.Attach([]byte(start+`"2020-01-01T00:00:00Z","Results":[{"Class":"os-pkgs","Vulnerabilities":[{"VulnerabilityID":"CVE-1","Severity":"HIGH"}]}]}`)).
				Expect(failed, "CVE-1")
			r.Attach([]byte(start + `"2020-01-02T00:00:00Z","Results":[{"Class":"os-pkgs"}]}`)).Expect(passed)
		})
	}
}

func TestACorruptObjectFailsTheScanUntilItIsRestored(t *testing.T) {
	yaml := h.Deny(
		"pkg:npm/a",
	) + h.Gate(
		"other",
	) + h.DocFor(
		"other",
		"AttestationsExist",
		"e",
		"{expectedPredicates: ['**']}",
	)
	r := h.New(t, yaml).Attach(h.SBOM("pkg:npm/b@1"), h.SBOM("pkg:npm/c@1"))
	r.Judge("other")
	r.Expect(passed)
	files := h.Files(t, filepath.Join(r.Data, "packages"))
	for _, file := range append(files, filepath.Join(r.Data, "blobs", sum(r.Policies().Gates()[1].Bundle)[:2], sum(r.Policies().Gates()[1].Bundle))) {
		if strings.Contains(file, "/scans/") || strings.Contains(file, "/release~/") {
			continue // a scan does not read these
		}
		whole := h.Must(os.ReadFile(file))
		flipped := append([]byte{}, whole...)
		flipped[len(whole)/2] ^= 1
		other := h.Must(os.ReadFile(files[len(files)-1]))
		fresh := r.Restart(yaml)
		for _, damaged := range [][]byte{flipped, whole[:len(whole)-1], nil, other} {
			h.OK(t, os.WriteFile(file, damaged, 0o600))
			_, err := fresh.TryScan("release")
			h.Contains(t, err, filepath.Base(file), "corrupt")
		}
		h.OK(t, os.WriteFile(file, whole, 0o600))
		h.Equal(t, h.Must(fresh.TryScan("release")).Result, passed)
	}
}
