package policy

import (
	"cmp"
	"maps"
	"slices"

	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
)

type attestationsExistSpec struct {
	leaf
	Expected []string `json:"expectedPredicates" spec:"required" doc:"Predicate types, as patterns. Each needs trusted evidence."`
}

func (s *attestationsExistSpec) compile(d *document) {
	type expectation struct {
		pattern.Matcher
		Supply string `json:"supply,omitempty"`
		// NoDocuments is set if a team's own JSON cannot meet it.
		NoDocuments bool `json:"noDocuments,omitzero"`
	}
	expected := map[string]expectation{}
	for _, written := range d.predicateTypes(s.Expected) {
		expected[written] = expectation{
			Matcher:     pattern.Compile(written),
			Supply:      howToSupply(written),
			NoDocuments: !formats.MeansDocuments(written),
		}
	}
	if i := slices.IndexFunc(s.Expected, namesSummary); i >= 0 && s.trustsSelf() {
		d.Warnf(&s.Expected[i], "any verdict of this server meets this, even one that failed or was recalled; "+
			"chain gates with a VerificationSummary policy, or leave self out of signedBy")
	}
	s.add(d, check{
		kind: "attestations_exist", types: s.Expected, scope: scopeArtifact, absent: bundle.AbsentJudged,
		remedy: "Publish the missing evidence for this artifact, then scan again.",
		spec:   map[string]map[string]expectation{"expected": expected},
	})
}

type trustedKeysSpec struct {
	leaf
	Keys                  map[string]*publicKey `json:"keys" empty:"it adds no key" doc:"Each becomes the signer <policy>/<key> in this policy's gates."`
	Signers               []string              `json:"signers,omitempty" empty:"it adds no signer" doc:"Signer names that count beside the keys."`
	Threshold             *int                  `json:"threshold,omitzero" doc:"How many distinct keys must have signed. The default is 1."`
	IgnoreSigningFailures bool                  `json:"ignoreSigningFailures" doc:"Report, but do not fail."`
	PredicateTypes        []string              `json:"predicateTypes,omitempty" empty:"attestations of every type are judged" doc:"Judge only attestations of these types."`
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
	if len(s.Signers) == 0 && threshold > len(s.Keys) {
		d.Warnf(s, "every attestation will fail: %d must have signed, and the policy lists %d keys and no signers",
			threshold, len(s.Keys))
	}
	if s.SignedBy != nil {
		d.Warnf(&s.SignedBy, "signedBy has no effect on TrustedPublicKeys; did you mean \"signers\"?")
	}
	types := d.predicateTypes(s.PredicateTypes)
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
