package standing

import (
	"context"
	"slices"

	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/formats"
)

// attestation is an element of a verdict's input.attestations, without its content.
type attestation struct {
	URI           string   `json:"uri"`
	PredicateType string   `json:"predicateType"`
	CanonicalType string   `json:"canonicalType"`
	PredicateKey  string   `json:"predicateKey"`
	Signers       []string `json:"signers"`
	Keys          []key    `json:"keys"`
	ClaimsSelf    bool     `json:"claimsSelf,omitzero"`
	Roles         []string `json:"roles,omitzero"`
	// Withdrawn is set if it was at the time.
	Withdrawn bool `json:"withdrawn,omitzero"`

	// Only an early verdict's have these, from which Rego finds the passes that it relied on.
	Time   string `json:"time,omitempty"`
	Source string `json:"source,omitempty"`
	Facts  struct {
		Summary *formats.Summary `json:"summary,omitzero"`
	} `json:"facts,omitzero"`
}

type key struct {
	evidence.Key
	// Revoked gives, for each of the key's names that is no longer trusted, the signer that is revoked.
	Revoked map[string]string `json:"revoked,omitempty"`
}

// attestationsOf returns those that a withdrawal or a revocation may touch.
func (p present) attestationsOf(ctx context.Context, v *storedVerdict) (listed []attestation, err error) {
	all := v.signedAttestations()
	if v.isEarly() {
		if all, err = p.earlyAttestations(ctx, v); err != nil {
			return nil, err
		}
	}
	targets := map[string]bool{}
	for _, withdrawal := range p.withdrawals {
		targets[withdrawal.Target] = true
	}
	for _, a := range all {
		isTouched := a.Withdrawn || targets[a.PredicateKey] || a.Facts.Summary != nil
		a.Keys = slices.Clone(a.Keys)
		for i := range a.Keys {
			a.Keys[i].Revoked = p.Gate.Builder.Revoked(a.Keys[i].Key)
			isTouched = isTouched || len(a.Keys[i].Revoked) > 0
		}
		if isTouched {
			listed = append(listed, a)
		}
	}
	return listed, nil
}

func (v *storedVerdict) signedAttestations() (all []attestation) {
	for i, brief := range v.scan.Evidence {
		a := attestation{
			URI:           v.summary.Evidence[i].GetUri(),
			PredicateType: v.record.Types[i],
			CanonicalType: formats.Canonical(v.record.Types[i]),
			PredicateKey:  brief.PredicateKey,
			ClaimsSelf:    brief.ClaimsSelf,
			Roles:         brief.Roles,
			Withdrawn:     brief.Withdrawn,
		}
		for _, k := range brief.Keys {
			a.Keys = append(a.Keys, key{Key: k})
			a.Signers = append(a.Signers, k.Signers...)
		}
		all = append(all, a)
	}
	return all
}
