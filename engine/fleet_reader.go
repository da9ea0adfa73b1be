package engine

import (
	"context"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/catalog"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/internal/fleet"
)

func (f fleetService) Withdrawals(ctx context.Context, a attest.Artifact) (standing []fleet.Withdrawal, _ error) {
	all, err := f.e.collector.Withdrawals(ctx, a)
	if err != nil {
		return nil, err
	}
	inForce, err := gate.WithdrawalsInForce(ctx, all, f.e.config.Limits.Evaluation)
	for _, w := range all {
		if inForce[w.Target].URI == w.URI {
			standing = append(standing, fleet.Withdrawal{URI: w.URI, Target: w.Target, Gate: w.Gate, By: w.By, Reason: w.Reason})
		}
	}
	return standing, err
}

func (fleetService) TargetOf(s attest.Statement) string {
	return evidence.PredicateKey(s.PredicateType, evidence.Fingerprint(s.Predicate))
}

func (fleetService) Contents(s attest.Statement) fleet.Contents { return catalog.ContentsOf(s) }

func (fleetService) FitsPackage(written string) func(attest.Package) bool {
	withoutQualifiers, _, _ := strings.Cut(written, "?")
	artifacts, err := pattern.ParseArtifacts(withoutQualifiers)
	return func(p attest.Package) bool { return err == nil && artifacts.FitsPackage(p.Type, p.Namespace, p.Name) }
}
