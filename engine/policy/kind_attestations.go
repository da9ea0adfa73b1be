package policy

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/bundle"
	"github.com/provgate/provgate/engine/internal/facts"
	"github.com/provgate/provgate/engine/internal/pattern"
)

type attestationsExistSpec struct {
	leaf
	Expected []string `json:"expectedPredicates" spec:"required" doc:"Predicate types, as patterns. Each needs trusted evidence."`
}

func (s *attestationsExistSpec) compile(d *document) {
	expected := map[string]pattern.Matcher{}
	for _, written := range d.patterns(s.Expected) {
		expected[written] = pattern.Compile(written)
	}
	s.add(d, check{
		kind: "attestations_exist", types: s.Expected, scope: scopeArtifact, absent: bundle.AbsentJudged,
		remedy: "Publish the missing evidence for this artifact, then scan again.",
		spec:   map[string]map[string]pattern.Matcher{"expected": expected},
	})
}

type trustedKeysSpec struct {
	leaf
	Keys                  map[string]*publicKey `json:"keys" doc:"Each becomes the signer <policy>/<key> in this policy's gates."`
	Signers               []string              `json:"signers,omitempty" doc:"Signer names that count beside the keys."`
	Threshold             *int                  `json:"threshold,omitzero" doc:"How many distinct keys must have signed. The default is 1."`
	IgnoreSigningFailures bool                  `json:"ignoreSigningFailures" doc:"Report, but do not fail."`
	PredicateTypes        []string              `json:"predicateTypes,omitempty" doc:"Judge only attestations of these types."`
}

func (s *trustedKeysSpec) compile(d *document) {
	names := slices.Clone(d.signerNames(s.Signers))
	if i := slices.Index(s.Signers, "anyone"); i >= 0 {
		d.Errorf(&s.Signers[i], "anyone is not a key; to report without failing, set ignoreSigningFailures")
	}
	for _, key := range slices.Sorted(maps.Keys(s.Keys)) {
		name := d.Metadata.Name + "/" + key
		names = append(names, name)
		d.needs.Anchors = append(d.needs.Anchors, bundle.Anchor{Name: name, Types: pattern.Compile("**"), PEM: s.Keys[key].load(d)})
	}
	threshold := *cmp.Or(s.Threshold, new(1))
	if threshold < 1 {
		d.Errorf(s.Threshold, "threshold must be 1 or more")
	}
	types := d.patterns(s.PredicateTypes)
	if len(types) == 0 {
		types = []string{"**"}
	}
	s.add(d, check{
		kind: "trusted_public_keys", types: types, everything: true, warn: s.IgnoreSigningFailures,
		remedy: "Sign the attestation with a trusted key.",
		spec: struct {
			Signers   []string `json:"signers"`
			Threshold int      `json:"threshold"`
		}{names, threshold},
	})
}

type summarySpec struct {
	leaf
	strategy
	Requirements []summaryRequirement `json:"summaryRequirements" spec:"required"`
}

type summaryRequirement struct {
	VerifierID string   `json:"verifierId,omitempty" doc:"A pattern, or a prefix that ends at a slash."`
	PolicyURI  string   `json:"policyUri,omitempty" doc:"Such as /policies/PolicyScanDefinition/build."`
	Result     string   `json:"verificationResult,omitempty" enum:"PASSED,FAILED" doc:"Without it, either result fits."`
	KeyIDs     []string `json:"signatureKeyIds" doc:"SHA256: fingerprints, or leading hex digits of the SHA-256 of the DER key."`
}

type compiledRequirement struct {
	VerifierID *pattern.Matcher `json:"verifierId,omitzero"`
	PolicyURI  *pattern.Matcher `json:"policyUri,omitzero"`
	Result     string           `json:"result,omitempty"`
	KeyIDs     []string         `json:"keyIds,omitempty"`
	Text       string           `json:"text"`
}

func (s *summarySpec) compile(d *document) {
	var requirements []compiledRequirement
	for i := range s.Requirements {
		r := &s.Requirements[i]
		requirements = append(requirements, r.compile(d))
		if r.Result == "" && s.Strategy == mustMatch {
			d.warnf(r, "without verificationResult, a FAILED summary meets this requirement too")
		}
	}
	c := check{
		kind: "verification_summary", types: []string{attest.TypeSummary, facts.TypeSummaryV0}, scope: scopeArtifact,
		remedy: "Scan the artifact at the earlier gate first, and mend what fails there.",
		spec: struct {
			Strategy     string                `json:"strategy"`
			Requirements []compiledRequirement `json:"requirements"`
		}{s.Strategy, requirements},
	}
	if s.Strategy == mustMatch {
		c.absent = bundle.AbsentJudged
	}
	s.add(d, c)
}

var keyIDSyntax = regexp.MustCompile(`^(SHA256:[A-Za-z0-9+/]{43}|[0-9a-f]{6,64})$`)

func (r *summaryRequirement) compile(d *document) compiledRequirement {
	c := compiledRequirement{Result: r.Result}
	var parts []string
	if r.VerifierID != "" {
		c.VerifierID = new(pattern.Compile(strings.TrimSuffix(r.VerifierID, "/") + "/**"))
		parts = append(parts, "verifier "+r.VerifierID)
	}
	if r.PolicyURI != "" {
		c.PolicyURI = new(pattern.Compile(r.PolicyURI))
		parts = append(parts, "policy "+r.PolicyURI)
	}
	if r.Result != "" {
		parts = append(parts, "result "+r.Result)
	}
	for i, id := range r.KeyIDs {
		if !strings.HasPrefix(id, "SHA256:") {
			id = strings.ToLower(id)
		}
		if !keyIDSyntax.MatchString(id) {
			d.Errorf(&r.KeyIDs[i], "a key id is a SHA256: fingerprint, or six or more hex digits, not %q", id)
		}
		c.KeyIDs = append(c.KeyIDs, id)
	}
	if len(c.KeyIDs) > 0 {
		parts = append(parts, fmt.Sprint("key ", strings.Join(c.KeyIDs, " or ")))
	}
	if c.Text = strings.Join(parts, ", "); c.Text == "" {
		d.Errorf(r, "a requirement needs at least one of verifierId, policyUri, verificationResult and signatureKeyIds")
	}
	return c
}
