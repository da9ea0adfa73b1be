package engine_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	h "github.com/provgate/provgate/internal/harness"
)

func TestARevokedSignerVouchesForNothing(t *testing.T) {
	ci := h.Key()
	key := h.KeyYAML(ci)
	named := strings.Replace(h.Deny("pkg:npm/a"), "{matchingStrategy", "{signedBy: ci, matchingStrategy", 1)
	revoked := h.Doc("Signer", "ci", "{revoked: true, predicateTypes: ['**'], key: "+key+"}")
	for name, c := range map[string]struct{ policies, says string }{
		"named by the policy":      {named + revoked, "signed by ci, which is revoked"},
		"trusted by default":       {h.Deny("pkg:npm/a") + revoked, "signed by ci, which is revoked"},
		"its key taken out":        {named + h.Doc("Signer", "ci", "{revoked: true}"), "an unknown key"},
		"its key's file deleted":   {named + h.Doc("Signer", "ci", "{revoked: true, key: {file: gone.pem}}"), "an unknown key"},
		"its key has another name": {strings.Replace(named, "By: ci", "By: alias", 1) + signerDoc("alias", ci, "**") + revoked, "revoked"},
		"its key is in a policy":   {h.Gate("release") + h.Doc("TrustedPublicKeys", "k", "{keys: {a: "+key+"}}") + revoked, "revoked"},
	} {
		t.Run(name, func(t *testing.T) {
			r := h.New(t, named+signerDoc("ci", ci, "**")).Attach(h.Sign(sbomStatement, ci))
			before := r.Expect(passed)
			r.Engine = h.Must(r.WithPolicies(h.Policies(t, c.policies)))
			r.Expect(failed, c.says)
			h.StockReplay(t, r.PackOf(before), passed, h.JSON(before.Rows))
		})
	}
}

const provenanceOfMain = `{"builder":{"id":"urn:b"},"buildType":"t","invocation":{"parameters":{"p":1},
	"configSource":{"uri":"git+https://git.example.org/shop@refs/heads/main","entryPoint":"ci.yml"}}}`

func TestAnEmptyListAllowsNothing(t *testing.T) {
	ci := h.Key()
	provenance := h.Sign(h.Statement(h.Shop, attest.TypeProvenance, provenanceOfMain), ci)
	for field, says := range map[string]string{
		"signedBy":           "the policy's signedBy is empty",
		"sourceRepositories": "git.example.org/shop is not allowed",
		"refs":               "refs/heads/main is not allowed",
		"entryPoints":        "ci.yml is not allowed",
		"buildTypes":         "The build type t is not allowed",
		"allowedParameters":  "The build parameter p is not allowed",
	} {
		t.Run(field, func(t *testing.T) {
			with := func(more string) string {
				return gateOf("SlsaProvenance: builders: [{id: urn:b, signedBy: ci}], "+more) + signerDoc("ci", ci, "**")
			}
			r := h.New(t, with("")).Attach(provenance)
			r.Expect(passed)
			r.Restart(with(field+": []")).Expect(failed, says)
			r.Restart(with(field+": null")).Expect(failed, says)
		})
	}
}

func TestLevelsAreClaimedOnlyForProvenanceThatMetItsPolicy(t *testing.T) {
	ci := h.Key()
	provenance := h.Sign(h.Statement(h.Shop, attest.TypeProvenance, provenanceOfMain), ci)
	waiver := func(policy string) string {
		return h.Doc("Waiver", "w", "{policy: "+policy+", artifacts: ['pkg:maven/**'], reason: r, expires: 2999-01-01}")
	}
	gate := h.Doc("PolicyScanDefinition", "release", "{policySelector: {}, verifiedLevels: [SLSA_BUILD_LEVEL_3]}") +
		h.Doc("AttestationsExist", "e", "{expectedPredicates: ['**']}") + signerDoc("ci", ci, "**")
	for _, c := range []struct {
		name, fields, more string
		evidence           []byte
		claims             bool
	}{
		{name: "met", evidence: provenance, claims: true},
		{name: "met, under warn", fields: "enforcement: warn", evidence: provenance, claims: true},
		{
			name: "another policy waived", evidence: provenance, claims: true,
			more: h.Doc("Vulnerabilities", "v", "{failOn: high}") + waiver("Vulnerabilities/v"),
		},
		{name: "waived", fields: "refs: [refs/tags/*]", more: waiver("SlsaProvenance/p"), evidence: provenance},
		{name: "warned", fields: "refs: [refs/tags/*], enforcement: warn", evidence: provenance},
		{name: "not yet in effect", fields: "refs: [refs/tags/*], effectiveFrom: 2999-01-01", evidence: provenance},
		{name: "no provenance", fields: "requireEvidence: false", evidence: h.SBOM("pkg:npm/b@1")},
	} {
		t.Run(c.name, func(t *testing.T) {
			policy := h.Doc("SlsaProvenance", "p", "{builders: [{id: urn:b, signedBy: ci}], "+c.fields+"}")
			r := h.New(t, gate+policy+c.more).Attach(c.evidence)
			v := r.Expect(passed)
			pack := h.Must(r.Export(t.Context(), h.Must(attest.ParseLocation(v.SummaryURI)), engine.Caller{}))
			summary := h.Must(attest.ParseEnvelope(pack["summary.dsse.json"])).Payload
			h.Equal(t, strings.Contains(string(summary), `"verifiedLevels":["SLSA_BUILD_LEVEL_3"]`), c.claims)
			h.Equal(t, strings.Contains(h.Details(v), "levelsNotClaimed"), !c.claims)
		})
	}
}

func TestThisServersOwnVerdictDecidesARequirementThatNamesNobody(t *testing.T) {
	const build = "/policies/PolicyScanDefinition/build"
	vendor := h.Key()
	vendors := func(result string) []byte {
		predicate := fmt.Sprintf(
			`{"verifier":{"id":"https://vendor.example"},"policy":{"uri":%q},"verificationResult":%q}`,
			build,
			result,
		)
		return h.Sign(h.Statement(h.Shop, attest.TypeSummary, predicate), vendor)
	}
	for _, c := range []struct{ name, common, requirement, own, vendors, result string }{
		{name: "own failure", own: "pkg:npm/a@1", vendors: passed, result: failed},
		{name: "own failure, anyone", common: "signedBy: anyone, ", own: "pkg:npm/a@1", vendors: passed, result: failed},
		{name: "own pass", own: "pkg:npm/b@1", vendors: failed, result: passed},
		{name: "none of its own", vendors: passed, result: passed},
		{name: "the vendor's signer", common: "signedBy: [self, vendor], ", own: "pkg:npm/a@1", vendors: passed, result: passed},
		{name: "the vendor's id", requirement: "verifierId: https://vendor.example", own: "pkg:npm/a@1", vendors: passed, result: passed},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := h.New(t, h.Gate("build")+signerDoc("vendor", vendor, attest.TypeSummary)+
				h.DocFor("build", "PackageUrl", "deny", "{matchingStrategy: none-match, purls: [pkg:npm/a]}")+
				gateOf("VerificationSummary: "+c.common+"matchingStrategy: must-match, summaryRequirements: "+
					"[{policyUri: "+build+", verificationResult: PASSED, "+c.requirement+"}]"))
			if c.own != "" {
				r.Attach(h.SBOM(c.own)).Judge("build")
			}
			r.Wait(time.Hour)
			r.Attach(vendors(c.vendors)).Expect(c.result)
		})
	}
}
