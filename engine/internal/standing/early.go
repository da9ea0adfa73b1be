package standing

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/verdict"
	"github.com/provgate/provgate/internal/jsonx"
)

// isEarly reports whether the verdict is from before Policy Scan predicates described their evidence.
func (v *storedVerdict) isEarly() bool { return v.scan.Evidence == nil }

// earlyAttestations describes an early verdict's evidence from its stored input. That costs as much as
// the evidence is large, so it takes only the summaries, and what may be withdrawn or revoked.
func (p present) earlyAttestations(ctx context.Context, v *storedVerdict) (all []attestation, _ error) {
	blobs := slices.DeleteFunc(slices.Clone(v.record.Input), func(c ledger.Chunk) bool { return c.Blob == "" })
	if len(blobs) != len(v.record.Types) {
		return nil, errors.New("the stored input of the verdict " + v.uri + " does not match its summary")
	}
	chains := slices.ContainsFunc(v.terms.Checks, bundle.Check.Chains)
	for i, predicateType := range v.record.Types {
		canonical := formats.Canonical(predicateType)
		isSummary := canonical == attest.TypeSummary || canonical == formats.TypeSummaryV0
		mayBeWithdrawn := slices.ContainsFunc(p.withdrawals, func(w evidence.Withdrawal) bool {
			return w.Gate == "" && strings.EqualFold(w.TargetType, canonical)
		})
		if isNeeded := chains && isSummary || mayBeWithdrawn || p.Gate.Builder.HasRevoked(); !isNeeded {
			continue
		}
		a, err := p.describe(ctx, v, i, blobs[i])
		if err != nil {
			return nil, err
		}
		all = append(all, a)
	}
	return all, nil
}

// describe reads the verdict's input number i.
func (p present) describe(ctx context.Context, v *storedVerdict, i int, blob ledger.Chunk) (attestation, error) {
	a, known := p.described.Get(blob.Blob)
	if known {
		return a, nil
	}
	encoded, err := p.ledger.Join(ctx, blob)
	if err != nil {
		return a, err
	}
	if err := jsonx.Unmarshal(encoded, &a); err != nil {
		return a, err
	}
	if a.PredicateKey, err = p.predicateKey(ctx, v, i); err != nil {
		return a, err
	}
	const size = 2 << 10
	p.described.Add(blob.Blob, a, size)
	return a, nil
}

func (p present) predicateKey(ctx context.Context, v *storedVerdict, i int) (string, error) {
	location, err := attest.ParseLocation(v.summary.Evidence[i].GetUri())
	if err != nil {
		return "", err
	}
	if !ledger.IsID(location.ID) {
		location.ID = ledger.ImportKey(p.Artifact, location.Store, location.ID).Name()
	}
	body, err := p.ledger.Get(ctx, v.record.Files[verdict.FileOf(location.ID)])
	if err != nil {
		return "", err
	}
	record, err := evidence.Read(p.Artifact, location.Store, "", body)
	return record.Meta.PredicateKey, err
}
