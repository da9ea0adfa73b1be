package main

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"
	"testing"

	v1 "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/signer"
	h "github.com/provgate/provgate/internal/harness"
)

const (
	typeCycloneDX  = "https://cyclonedx.org/bom"
	typeVulns      = "https://in-toto.io/attestation/vulns/v0.2"
	typeProvenance = "https://slsa.dev/provenance/v0.2"
	sabotaged      = "pkg:npm/event-stream@3.3.6"
)

// twoPlatforms is shop/app in a registry, before its index is pushed.
type twoPlatforms struct {
	*h.Repository
	registry *h.Registry
	amd, arm v1.Descriptor
	ci       signer.Signer
}

func newTwoPlatforms(registry *h.Registry) twoPlatforms {
	r := registry.Repository("shop/app")
	return twoPlatforms{
		Repository: r,
		registry:   registry,
		amd:        r.Image("amd64", "", ""),
		arm:        r.Image("arm64", "", ""),
		ci:         h.Key(),
	}
}

func (p twoPlatforms) image() string { return p.Name + ":1.0" }

func (p twoPlatforms) push(more ...v1.Descriptor) v1.Descriptor {
	return p.Index("1.0", append([]v1.Descriptor{p.amd, p.arm}, more...)...)
}

func (p twoPlatforms) embedSBOM(platform v1.Descriptor, purls ...string) v1.Descriptor {
	return p.Embed(platform, h.About(platform, typeCycloneDX, h.SBOM(purls...)))
}

// pushClean pushes an image that passes the starter pack.
func (p twoPlatforms) pushClean() v1.Descriptor {
	return p.push(p.embedSBOM(p.amd, "pkg:npm/a@1"), p.embedSBOM(p.arm, "pkg:npm/b@1"))
}

func (p twoPlatforms) attest(subject v1.Descriptor, predicateType string, predicate []byte) {
	p.Attest(subject, h.Sign(h.About(subject, predicateType, predicate), p.ci))
}

func (p twoPlatforms) signer() string {
	return h.Doc("Signer", "ci", `{predicateTypes: ["**"], key: `+h.KeyYAML(p.ci)+"}")
}

var needsSBOM = h.Gate("release") +
	h.Doc("PackageUrl", "deny", "{requireEvidence: true, matchingStrategy: none-match, purls: ["+sabotaged+"]}")

func withAndWithoutAPI(t *testing.T, test func(*testing.T, twoPlatforms)) {
	for name, hasAPI := range map[string]bool{"referrers API": true, "fallback tag": false} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, newTwoPlatforms(h.NewRegistry(t, hasAPI)))
		})
	}
}

// failing scans, and returns the platform of each row that fails, or "all".
func (u *user) failing(args string, parts ...string) string {
	u.t.Helper()
	out := u.sh(1, "provgate scan --gate release --format json --pack pack "+args, parts...)
	h.StockReplay(u.t, u.path("pack"), "FAILED", []byte(out.stdout))
	var platforms []string
	for _, row := range h.Decode[[]report.Row](out.stdout) {
		details := h.Decode[struct{ Platform *string }]([]byte(row.Details))
		if row.Status == report.Unsatisfied && details.Platform == nil {
			platforms = append(platforms, "all")
		} else if row.Status == report.Unsatisfied {
			platforms = append(platforms, *details.Platform)
		}
	}
	return strings.Join(platforms, " ")
}

func TestBuildKitsRealImageIsJudgedWithNoConfiguration(t *testing.T) {
	r := h.NewRegistry(t, false).Repository("shop/app")
	index := r.Load(h.Corpus(t, "images/buildkit-two-platforms"), "1.0")
	newUser(t).sh(0, "provgate scan "+r.Name+":1.0 --gate release",
		"PASSED  pkg:oci/app@1.0", index.Digest.String(), "SPDX SBOM of sbom for linux/amd64", "for linux/arm64")
}

func TestEachPlatformNeedsItsOwnCleanSBOM(t *testing.T) {
	p := newTwoPlatforms(h.NewRegistry(t, true))
	u := newUser(t)
	clean := p.embedSBOM(p.amd, "pkg:npm/a@1")

	p.pushClean()
	u.judge("PASSED", p.image(), "2 new, 0 stored before, 0 skipped")

	p.push(clean, p.embedSBOM(p.arm, sabotaged))
	h.Equal(t, u.failing(p.image()), "linux/arm64")
	out := u.sh(1, "provgate scan --gate release "+p.image(), "x PackageUrl/no-sabotaged-releases  (CycloneDX SBOM for linux/arm64")
	h.Lacks(t, out.String(), "withdraw", "Note:")

	index := p.push(clean)
	h.Equal(t, u.failing(p.image(), "For the platform linux/arm64: There is no evidence"), "linux/arm64")
	for _, format := range report.Formats() {
		u.sh(1, "provgate scan --gate release --format "+format+" "+p.image(), "linux/arm64")
	}
	// The index is stored, so no other way of naming the image forgets a platform.
	p.registry.Close()
	u.sh(1, "provgate scan --gate release pkg:oci/app@1.0 --digest "+index.Digest.String(), "linux/arm64")
	u.sh(1, "provgate scan --gate release --no-pull "+p.Name+"@"+index.Digest.String(), "linux/arm64")
	// An SBOM of the index counts for both.
	u.write("sbom.json", string(h.SBOM("pkg:npm/b@1")))
	u.judge("PASSED", "--no-pull --attach sbom.json "+p.Name+"@"+index.Digest.String())
}

func TestNoPullStillTellsPlatformsApart(t *testing.T) {
	p := newTwoPlatforms(h.NewRegistry(t, true))
	index := p.push()
	p.attest(p.amd, typeVulns, vulns(2))
	u := newUser(t, "p.yaml", h.Gate("release")+p.signer()+h.Doc("Vulnerabilities", "v", "{failOn: high, vex: {signedBy: ci}}"))
	ofAMD := bytes.Replace(notAffected(index), []byte(`"}],`), []byte(`?arch=amd64"}],`), 1)
	u.write("vex.json", string(h.Sign(h.About(index, "https://openvex.dev/ns/v0.2.0", ofAMD), p.ci)))
	u.write("report.json", string(h.Sign(h.About(index, typeVulns, vulns(1, "CVE-2030-1")), p.ci)))
	const flags = "--policies p.yaml --no-pull --attach report.json --attach vex.json "
	h.Equal(t, u.failing(flags+p.image()), "linux/arm64")
	h.Equal(t, strings.Count(u.sh(0, "provgate list "+p.image()).stdout, typeVulns), 1)

	// A push opens the image, so its platforms are known in a store that has never seen it.
	h.Equal(t, u.failing(flags+"--data other --push "+p.Name+"@"+index.Digest.String()), "linux/arm64")

	p.registry.Close()
	h.Equal(t, u.failing(flags+p.Name+"@"+index.Digest.String(), "the registry was not asked"), "linux/arm64")
}

func TestAPlatformThatNothingJudgedFailsTheGate(t *testing.T) {
	p := newTwoPlatforms(h.NewRegistry(t, true))
	p.push(p.embedSBOM(p.amd, "pkg:npm/a@1"))
	u := newUser(t, "p.yaml", h.Deny(sabotaged))
	h.Equal(t, u.failing("--policies p.yaml "+p.image(), "Nothing was judged"), "linux/arm64")
	u.write("p.yaml", strings.Replace(h.Deny(sabotaged), "{policySelector", "{allowEmpty: true, policySelector", 1))
	u.judge("PASSED", "--policies p.yaml "+p.image(), "not-applicable")
}

func vulns(day int, ids ...string) []byte {
	var results []string
	for _, id := range ids {
		results = append(results, fmt.Sprintf(`{"id":%q,"severity":[{"method":"nvd","score":"9.8"}]}`, id))
	}
	return fmt.Appendf(nil, `{"scanner":{"uri":"pkg:github/aquasecurity/trivy","result":[%s]},`+
		`"metadata":{"scanFinishedOn":"2025-03-%02dT00:00:00Z"}}`, strings.Join(results, ","), day)
}

func notAffected(product v1.Descriptor) []byte {
	return fmt.Appendf(nil, `{"@context":"https://openvex.dev/ns/v0.2.0","@id":"urn:vex:%s","timestamp":"2025-04-01T00:00:00Z",`+
		`"version":1,"statements":[{"vulnerability":{"name":"CVE-2030-1"},"products":[{"@id":"pkg:oci/app@%[1]s"}],`+
		`"status":"not_affected","justification":"component_not_present"}]}`, product.Digest)
}

func TestOnePlatformsEvidenceNeverExcusesAnothers(t *testing.T) {
	const cve, openVEX = "CVE-2030-1", "https://openvex.dev/ns/v0.2.0"
	findings := h.Doc("Vulnerabilities", "v", "{failOn: high, vex: {signedBy: ci}}")
	cases := []struct {
		name, policy string
		attest       func(p twoPlatforms, index v1.Descriptor)
		failing      string
	}{
		{name: "a later report of another platform", policy: findings, failing: "linux/arm64",
			attest: func(p twoPlatforms, _ v1.Descriptor) {
				p.attest(p.arm, typeVulns, vulns(1, cve))
				p.attest(p.amd, typeVulns, vulns(2))
			}},
		{name: "a later report replaces within its platform, though both are pulled at once", policy: findings,
			attest: func(p twoPlatforms, _ v1.Descriptor) {
				p.attest(p.arm, typeVulns, vulns(1, cve))
				p.attest(p.arm, typeVulns, vulns(2))
				p.attest(p.amd, typeVulns, vulns(1))
			}},
		{name: "the index's report is replaced for one platform only", policy: findings, failing: "linux/arm64",
			attest: func(p twoPlatforms, index v1.Descriptor) {
				p.attest(index, typeVulns, vulns(1, cve))
				p.attest(p.amd, typeVulns, vulns(2))
			}},
		{name: "the index's report fails once", policy: findings, failing: "all",
			attest: func(p twoPlatforms, index v1.Descriptor) { p.attest(index, typeVulns, vulns(1, cve)) }},
		{name: "VEX beside one platform, though it names the index", policy: findings, failing: "linux/arm64",
			attest: func(p twoPlatforms, index v1.Descriptor) {
				p.attest(index, typeVulns, vulns(1, cve))
				p.attest(p.amd, openVEX, notAffected(index))
			}},
		{name: "VEX of the index that names one platform", policy: findings, failing: "linux/amd64",
			attest: func(p twoPlatforms, index v1.Descriptor) {
				p.attest(index, typeVulns, vulns(1, cve))
				p.attest(index, openVEX, notAffected(p.arm))
			}},
		{name: "VEX of the index that names one architecture", policy: findings, failing: "linux/arm64",
			attest: func(p twoPlatforms, index v1.Descriptor) {
				p.attest(p.amd, typeVulns, vulns(1, cve))
				p.attest(p.arm, typeVulns, vulns(1, cve))
				p.attest(index, openVEX, bytes.Replace(notAffected(index), []byte(`"}],`), []byte(`?arch=amd64"}],`), 1))
			}},
		{name: "VEX of the index clears both", policy: findings,
			attest: func(p twoPlatforms, index v1.Descriptor) {
				p.attest(p.amd, typeVulns, vulns(1, cve))
				p.attest(p.arm, typeVulns, vulns(1, cve))
				p.attest(index, openVEX, notAffected(index))
			}},
		{name: "judge: any", failing: "linux/arm64",
			policy: h.Doc("PackageUrl", "deny", "{judge: any, matchingStrategy: none-match, purls: ["+sabotaged+"]}"),
			attest: func(p twoPlatforms, _ v1.Descriptor) {
				p.attest(p.amd, typeCycloneDX, h.SBOM("pkg:npm/a@1"))
				p.attest(p.arm, typeCycloneDX, h.SBOM(sabotaged))
			}},
		{name: "AttestationsExist", failing: "linux/amd64",
			policy: h.Doc("AttestationsExist", "e", "{expectedPredicates: ["+typeCycloneDX+"]}"),
			attest: func(p twoPlatforms, _ v1.Descriptor) { p.attest(p.arm, typeCycloneDX, h.SBOM("pkg:npm/a@1")) }},
		{name: "custom Rego sees one platform at a time", failing: "linux/arm64",
			policy: h.Rego("arm", "scope: artifact, predicateTypes: ["+typeCycloneDX+"]",
				`deny contains "no" if [a.platform | some a in input.attestations] == ["linux/arm64"]`),
			attest: func(p twoPlatforms, _ v1.Descriptor) {
				p.attest(p.amd, typeCycloneDX, h.SBOM("pkg:npm/a@1"))
				p.attest(p.arm, typeCycloneDX, h.SBOM("pkg:npm/a@1"))
			}},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			p := newTwoPlatforms(h.NewRegistry(t, true))
			c.attest(p, p.push())
			u := newUser(t, "p.yaml", h.Gate("release")+c.policy+p.signer())
			if c.failing == "" {
				u.judge("PASSED", "--policies p.yaml "+p.image())
			} else {
				h.Equal(t, u.failing("--policies p.yaml "+p.image()), c.failing)
			}
		})
	}
}

// Syft and Trivy read one platform when they are pointed at an index, and people attest that to the index.
func TestADocumentMadeFromOnePlatformExcusesNoOther(t *testing.T) {
	p := newTwoPlatforms(h.NewRegistry(t, true))
	index := p.push()
	madeFrom := func(platform v1.Descriptor, day int, purl string) []byte {
		metadata := fmt.Sprintf(`{"metadata":{"timestamp":"2025-03-%02dT00:00:00Z",`+
			`"component":{"type":"container","name":%q,"version":%q}},`, day, p.Name, platform.Digest)
		return bytes.Replace(h.SBOM(purl), []byte("{"), []byte(metadata), 1)
	}
	u := newUser(t, "p.yaml", needsSBOM+p.signer())
	p.attest(index, typeCycloneDX, madeFrom(p.amd, 2, "pkg:npm/a@1"))
	out := u.sh(0, "provgate scan --gate release --policies p.yaml "+p.image(), "linux/arm64 was not looked at")
	h.Lacks(t, out.stdout, "not this artifact")
	p.attest(index, typeCycloneDX, madeFrom(p.arm, 1, sabotaged))
	for _, judge := range []string{"all", "any", "newest"} {
		u.write("p.yaml", strings.Replace(needsSBOM, "requireEvidence", "judge: "+judge+", requireEvidence", 1)+p.signer())
		h.Equal(t, u.failing("--policies p.yaml "+p.image()), "linux/arm64")
	}
}

// A loop over the platforms that forgets the scanner's --platform does this.
func TestADocumentAttestedForAnotherPlatformSaysSo(t *testing.T) {
	p := newTwoPlatforms(h.NewRegistry(t, true))
	p.push()
	for _, platform := range []v1.Descriptor{p.amd, p.arm} {
		p.attest(platform, typeCycloneDX, h.SBOM("pkg:apk/alpine/musl@1.2?arch=x86_64"))
	}
	u := newUser(t, "p.yaml", needsSBOM+p.signer())
	out := u.sh(0, "provgate scan --gate release --policies p.yaml "+p.image(),
		"linux/arm64 was not looked at here: this evidence was made from linux/amd64", "judged for linux/arm64")
	h.Lacks(t, out.stdout, "SBOM for linux/arm64", "linux/amd64 was not looked at")
}

func TestEvidenceUnderCosignsDefaultTypeIsPointedOut(t *testing.T) {
	p := newTwoPlatforms(h.NewRegistry(t, true))
	index := p.pushClean()
	attest := func(data []byte) {
		p.attest(index, "https://cosign.sigstore.dev/attestation/v1", h.JSON(map[string]string{"Data": string(data)}))
	}
	u := newUser(t, "p.yaml", needsSBOM+p.signer())
	scan := "provgate scan --gate release --policies p.yaml " + p.image()
	attest([]byte(`{"reviewed":true}`))
	h.Lacks(t, u.sh(0, scan).stderr, "--type")
	attest(h.SBOM(sabotaged))
	h.Contains(t, u.sh(0, scan).stderr, "cosign's default type", "--type "+typeCycloneDX)
}

func TestAFailingResultWithoutATimeCountsWhenItComesBack(t *testing.T) {
	ways := map[string]func(p twoPlatforms, image v1.Descriptor, run int, report []byte){
		"signed": func(p twoPlatforms, image v1.Descriptor, _ int, report []byte) {
			p.attest(image, "https://cosign.sigstore.dev/attestation/vuln/v1", fmt.Appendf(nil, `{"scanner":{"result":%s}}`, report))
		},
		"unsigned": func(p twoPlatforms, image v1.Descriptor, run int, report []byte) {
			p.Refer(image, "application/json", p.Blob("application/json", report, "run", fmt.Sprint(run)))
		},
	}
	for name, attach := range ways {
		t.Run(name, func(t *testing.T) {
			p := newTwoPlatforms(h.NewRegistry(t, true))
			image := p.Image("amd64", "", "1.0")
			u := newUser(t, "p.yaml", h.Gate("release")+h.Doc("Vulnerabilities", "v", "{failOn: low}")+p.signer())
			for run, result := range []string{"FAILED", "PASSED", "FAILED"} {
				attach(p, image, run, h.Sample([]string{"npm-audit/bad.json", "npm-audit/clean.json"}[run%2]))
				u.judge(result, "--trust-unsigned --policies p.yaml "+p.image())
			}
		})
	}
}

func TestAnAttachedFileMayHoldAPlatformsAttestations(t *testing.T) {
	p := newTwoPlatforms(h.NewRegistry(t, true))
	index := p.push()
	signed := func(subject v1.Descriptor, purl string) string {
		return string(h.Sign(h.About(subject, typeCycloneDX, h.SBOM(purl)), p.ci)) + "\n"
	}
	u := newUser(t, "p.yaml", needsSBOM+p.signer(), "all.jsonl", signed(index, "pkg:npm/a@1")+signed(p.arm, sabotaged))
	u.judge("FAILED", "--policies p.yaml "+p.image(), "0 new")
	h.Equal(t, u.failing("--policies p.yaml --attach all.jsonl "+p.image(), sabotaged), "linux/arm64")
}

func TestWhatWasPublishedForAPlatformsOwnDigestIsPointedOut(t *testing.T) {
	p := newTwoPlatforms(h.NewRegistry(t, true))
	p.pushClean()
	u := newUser(t, "sbom.json", string(h.SBOM(sabotaged)))
	scan := "provgate scan --gate release " + p.image()
	h.Lacks(t, u.sh(0, scan).String(), "warning")
	u.sh(0, "provgate publish --attach sbom.json "+p.Name+"@"+p.arm.Digest.String())
	out := u.sh(0, scan, "warning: linux/arm64 has evidence stored under its own digest, "+p.arm.Digest.String())
	h.Lacks(t, out.String(), "warning: linux/amd64")
}

func TestAnIndexNamedByItsDigestIsScannedOnAServer(t *testing.T) {
	p := newTwoPlatforms(h.NewRegistry(t, true))
	index := p.pushClean()
	u := newUser(t, "p.yaml", needsSBOM, "sbom.json", string(h.SBOM(sabotaged)))
	server := u.serve("--policies p.yaml")
	image := " --server " + server.URL + " " + p.Name + "@"
	u.sh(0, "provgate publish --attach sbom.json"+image+p.arm.Digest.String())
	u.sh(0, "provgate scan --gate release"+image+index.Digest.String(), "PASSED", "warning: linux/arm64 has evidence")
}

func TestAttestationsAboutOtherDigestsAreCounted(t *testing.T) {
	p := newTwoPlatforms(h.NewRegistry(t, true))
	signed := func(subject v1.Descriptor) string {
		return string(h.Sign(h.About(subject, typeCycloneDX, h.SBOM("pkg:npm/a@1")), p.ci)) + "\n"
	}
	const leftOut = "warning: 2 of a file's 3 attestations are about other digests"
	strangers := signed(p.Image("amd64", "other", "")) + signed(p.Image("arm64", "other", ""))
	index := p.push()
	u := newUser(t, "p.yaml", needsSBOM+p.signer(), "all.jsonl", strangers+signed(index))
	u.sh(0, "provgate publish --attach all.jsonl "+p.image(), leftOut)
	u.sh(0, "provgate scan --gate release --policies p.yaml --attach all.jsonl "+p.image(), leftOut)
	server := u.serve("--policies p.yaml")
	u.sh(0, "provgate scan --gate release --attach all.jsonl --server "+server.URL+" "+p.image(), leftOut)

	p.Refer(index, "application/vnd.in-toto+json", p.Blob(v1.MediaTypeImageLayer, u.read("all.jsonl"), v1.AnnotationTitle, "all.jsonl"))
	u.sh(0, "provgate publish --trust-unsigned "+p.image(), "2 of the file's 3 attestations were skipped")
}

func TestEmbeddedProvenanceCountsOnlyWhereItsSignerIsNamed(t *testing.T) {
	r := h.NewRegistry(t, true).Repository("shop/app")
	amd := r.Image("amd64", "", "")
	provenance := h.About(amd, typeProvenance, []byte(`{"builder":{"id":"https://ci.example.org"},"buildType":"buildkit"}`))
	r.Index("1.0", amd, r.Embed(amd, provenance, h.About(amd, typeVulns, vulns(1))))
	u := newUser(t)
	judge := func(result, kind, spec string, parts ...string) {
		t.Helper()
		u.write("p.yaml", h.Gate("release")+h.Doc(kind, "p", spec))
		u.judge(result, "--policies p.yaml "+r.Name+":1.0", parts...)
	}
	judge("FAILED", "AttestationsExist", "{expectedPredicates: ["+typeProvenance+"]}", "where signedBy names image:embedded")
	judge("PASSED", "AttestationsExist", "{expectedPredicates: ["+typeProvenance+"], signedBy: 'image:embedded'}")
	judge("FAILED", "SlsaProvenance", "{builders: [{id: '**', signedBy: self}]}", "not trusted")
	judge("PASSED", "SlsaProvenance", "{builders: [{id: '**', signedBy: 'image:embedded'}]}")
	judge("FAILED", "Vulnerabilities", "{failOn: high, signedBy: 'image:embedded'}", "only SBOMs and provenance count")
	judge("FAILED", "TrustedPublicKeys", "{keys: {}, signers: [self]}", "is inside the image")
}

func TestWhatIsInsideAnImageIsNeverLost(t *testing.T) {
	bad := func(p twoPlatforms) []byte { return h.About(p.arm, typeCycloneDX, h.SBOM(sabotaged)) }
	cases := map[string]func(twoPlatforms) []byte{
		"an SBOM of a build stage": bad,
		"no subject, as for an image without a name": func(twoPlatforms) []byte {
			return fmt.Appendf(nil, `{"predicateType":%q,"subject":null,"predicate":%s}`, typeCycloneDX, h.SBOM(sabotaged))
		},
		"cut short": func(p twoPlatforms) []byte { return bad(p)[:250] },
		"a repeated key": func(p twoPlatforms) []byte {
			return bytes.Replace(bad(p), []byte("]}}"), []byte(`],"components":[]}}`), 1)
		},
	}
	policy := strings.Replace(needsSBOM, "requireEvidence", "judge: newest, requireEvidence", 1)
	for name, statement := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newTwoPlatforms(h.NewRegistry(t, true))
			// It is dated later than any other, so that it would replace one.
			clean := bytes.Replace(h.SBOM("pkg:npm/a@1"), []byte("{"), []byte(`{"metadata":{"timestamp":"2100-01-01T00:00:00Z"},`), 1)
			p.push(p.embedSBOM(p.amd), p.Embed(p.arm, statement(p), h.About(p.arm, typeCycloneDX, clean)))
			u := newUser(t, "p.yaml", policy)
			h.Equal(t, u.failing("--policies p.yaml "+p.image(), "0 skipped"), "linux/arm64")
			u.sh(0, "provgate list "+p.image()+" | grep cyclonedx | while read when type uri; do provgate withdraw $uri --reason r; done")
		})
	}
}

func TestNoEntryOfAnIndexHidesAPlatform(t *testing.T) {
	cases := map[string]struct {
		entry func(twoPlatforms) v1.Descriptor
		name  string
	}{
		"marked as statements": {name: "linux/s390x", entry: func(p twoPlatforms) v1.Descriptor {
			d := p.Image("s390x", "", "")
			d.Annotations = p.embedSBOM(p.amd).Annotations
			return d
		}},
		"in an inner index": {name: "linux/s390x", entry: func(p twoPlatforms) v1.Descriptor {
			return p.Index("", p.Image("s390x", "", ""))
		}},
		"a second of one platform": {name: "linux/arm64@sha256:", entry: func(p twoPlatforms) v1.Descriptor {
			return p.Image("arm64", "zstd", "")
		}},
		"without a platform": {name: "any", entry: func(p twoPlatforms) v1.Descriptor {
			d := p.Image("s390x", "", "")
			d.Platform = nil
			return d
		}},
	}
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p := newTwoPlatforms(h.NewRegistry(t, true))
			p.push(p.embedSBOM(p.amd), p.embedSBOM(p.arm), c.entry(p))
			newUser(t).sh(1, "provgate scan --gate release "+p.image(), "For the platform "+c.name)
		})
	}
}

func TestWhatAStrangerPushesPassesNothingAndIsListed(t *testing.T) {
	withAndWithoutAPI(t, func(t *testing.T, p twoPlatforms) {
		image, other := p.Image("amd64", "1.0", "1.0"), p.Image("amd64", "0.9", "0.9")
		clean := h.SBOM("pkg:npm/a@1")
		p.Attest(image, h.Sign(h.About(other, typeCycloneDX, clean), p.ci))
		p.Attest(image, []byte(`{"payload":"!"}`))
		p.Refer(image, h.TypeBundle, p.Blob(h.TypeBundle, []byte("\x00junk")))
		p.Refer(image, "application/vnd.cncf.notary.signature", p.Blob("application/jose+json", []byte("{}")))
		filesystem := p.Blob(v1.MediaTypeImageLayerGzip, []byte("a filesystem"))
		p.Refer(image, "application/vnd.example", filesystem)
		p.Refer(image, "text/plain", p.Blob(v1.MediaTypeImageLayer, []byte("hello"), v1.AnnotationTitle, "\x1b[2Jread\nme"))
		p.Legacy(image, ".sbom", p.Blob("application/vnd.cyclonedx+json", clean))
		u := newUser(t, "p.yaml", needsSBOM+p.signer())
		args := "--policies p.yaml " + p.image()
		u.judge("FAILED", args, "0 new, 0 stored before, 7 skipped", "it is about another artifact", "Notation", "--trust-unsigned")
		h.Lacks(t, u.sh(1, "provgate scan --gate release "+args).stderr, "\x1b", "read\nme")

		p.Attest(image, h.Sign(h.About(image, typeCycloneDX, clean), h.Key()))
		p.Attest(image, h.Sign(h.About(image, typeCycloneDX, h.SBOM())))
		p.Attest(image, h.Sign(h.About(image, typeCycloneDX, []byte(`{"components":[],"components":[]}`)), h.Key()))
		u.judge("FAILED", args, "3 new", "unknown key", "it is not signed")

		u.judge("PASSED", "--data unsigned --trust-unsigned "+args, "4 new, 0 stored before, 6 skipped", "neither JSON")
		u.judge("PASSED", "--data unsigned --trust-unsigned "+args, "0 new, 4 stored before")
		p.attest(image, typeCycloneDX, clean)
		u.judge("PASSED", args)
		h.Equal(t, len(p.registry.Calls("/v2/shop/app/blobs/"+filesystem.Digest.String())), 0)

		// The team's own is never junk, even if it cannot be read.
		p.attest(image, typeCycloneDX, []byte(`{"components":[],"components":[]}`))
		u.judge("FAILED", args, "cannot be judged")
	})
}

func TestAnUnsignedFileCountsForThePlatformThatItLiesBeside(t *testing.T) {
	p := newTwoPlatforms(h.NewRegistry(t, true))
	p.push()
	attach := func(platform v1.Descriptor, file []byte) {
		p.Refer(platform, "application/vnd.cyclonedx+json", p.Blob(v1.MediaTypeImageLayer, file, v1.AnnotationTitle, "sbom.json"))
	}
	attach(p.amd, h.SBOM("pkg:npm/a@1"))
	u := newUser(t)
	h.Equal(t, u.failing("--trust-unsigned "+p.image()), "linux/arm64")
	attach(p.arm, h.Savings(h.SBOM("pkg:npm/b@1"))["UTF-16LE"])
	u.judge("PASSED", "--trust-unsigned "+p.image())
	attach(p.arm, append([]byte("Scanning...\n"), h.SBOM(sabotaged)...))
	u.sh(2, "provgate scan --gate release --trust-unsigned "+p.image(), "(sbom.json)", "neither JSON")
}

func blobCalls(r *h.Registry) (count int) {
	for _, call := range r.Calls("/v2/shop/app/blobs/") {
		if call.Method == http.MethodGet {
			count++
		}
	}
	return count
}

func TestAServerGetsEachBlobOnceAndItsPackOutlivesTheRegistry(t *testing.T) {
	p := newTwoPlatforms(h.NewRegistry(t, false))
	index := p.pushClean()
	p.attest(index, typeVulns, vulns(1))
	u := newUser(t,
		"p.yaml", needsSBOM+p.signer()+
			h.Access("ci", "publish-attestations, publish-policy-scans, read-attestations", "'pkg:docker/**'")+
			h.Access("scanner", "publish-policy-scans", "'pkg:docker/**'"),
		"c.yaml", "{images.package: docker, basic.identities: {ci: '{noop}pw', scanner: '{noop}pw'}}")
	server := u.serve("--policies p.yaml --config c.yaml")
	h.SameJSON(t, server.Get("/info").Is(t, 200).Body, `{"images":{"package":"docker"}}`)
	proxy := h.NewBackend(t, forwardTo(server.URL))
	ci := u.with("PROVGATE_SERVER="+proxy.URL, "PROVGATE_USERNAME=ci", "PROVGATE_PASSWORD=pw")
	scanner := ci.with("PROVGATE_USERNAME=scanner")

	scanner.sh(2, "provgate scan --gate release "+p.image(), "is not granted publish-attestations")
	ci.sh(0, "provgate publish "+p.image(), "3 new", "/packages/docker/127.0.0.1", typeVulns)
	downloads, sent := blobCalls(p.registry), len(proxy.Calls("/"))
	scanner.sh(0, "provgate scan --gate release "+p.image(), "0 new, 3 stored before")
	ci.judge("PASSED", "--push "+p.image(), "Pushed the verdict")
	ci.judge("PASSED", "--push "+p.image(), "removed: 1", "1 skipped")
	h.Equal(t, blobCalls(p.registry), downloads)
	for _, call := range proxy.Calls("/")[sent:] {
		h.Lacks(t, call.Text, "provgateImageEvidence")
	}

	u.write("key.pem", string(server.Get("/public-key").Body))
	u.sh(0, "provgate verify --gate release --key key.pem "+p.image(), "STANDS  pkg:docker/127.0.0.1")
	p.registry.Close()
	pinned := p.Name + "@" + index.Digest.String()
	ci.sh(0, "provgate verify --current --gate release "+pinned, "STANDS")
	ci.sh(0, "provgate list "+pinned, typeVulns, "verification_summary")
	ci.sh(1, "provgate verify --gate release "+strings.Replace(pinned, "/shop/", "/bank/", 1), "There is no verdict")
	u.sh(0, "provgate verify --gate release --summary pack/summary.dsse.json --key key.pem "+pinned, "STANDS")
	u.sh(0, "provgate replay pack --key key.pem", "PASSED")
	u.write("stricter.yaml", h.Deny("pkg:npm/b"))
	u.sh(1, "provgate replay pack --key key.pem --policies stricter.yaml", "for linux/arm64")
}

func TestAnImagesFlagsAreRefusedWhereTheyCouldHaveNoEffect(t *testing.T) {
	const image = "127.0.0.1:1/shop/app:1.0"
	u := newUser(t)
	for args, message := range map[string]string{
		shop + " --push":                         "--push is for an image's name",
		shop + " --trust-unsigned":               "--trust-unsigned is for an image's name",
		image + " --push --dry-run":              "a dry run signs no verdict",
		image + " --push-format legacy":          "no effect without --push",
		image + " --push --push-format oci":      "use bundle or legacy",
		image + " --no-pull --trust-unsigned":    "no effect with --no-pull",
		image + " --digest sha256:00":            "For an image, leave out --file and --digest",
		"127.0.0.1:1/Shop/App:1.0":               "must be lowercase",
		"testdata/example/shop-2.1.0.jar":        "is a file",
		"npm/shop@2.1.0":                         "a package URL starts with pkg:",
		image:                                    "the registry cannot be reached",
		image + " --server http://127.0.0.1:1/x": "cannot reach",
	} {
		u.sh(2, "provgate scan --gate release "+args, message)
	}
}

func TestAPolicyTestCanHavePlatforms(t *testing.T) {
	const tests = `tests:
  - name: arm64 has no SBOM
    gate: release
    platforms: [linux/amd64, linux/arm64]
    evidence: [{file: sbom.json, platform: %s, signers: ["image:embedded"]}]
    expect: {result: FAILED}`
	u := newUser(t, "p/p.yaml", needsSBOM, "p/sbom.json", string(h.SBOM()), "p/p_test.yaml", fmt.Sprintf(tests, "linux/amd64"))
	u.sh(0, "provgate policy test p")
	u.write("p/p_test.yaml", fmt.Sprintf(tests, "linux/s390x"))
	u.sh(2, "provgate policy test p", "platform must be one of the test's platforms")
}
