// Package withdraw signs and stores withdrawals, recalls and their undos. Rego gives them their effect.
package withdraw

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/collect"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/fault"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/signing"
	"github.com/provgate/provgate/internal/jsonx"
)

// Service is safe for concurrent use.
type Service struct {
	Ledger    *ledger.Ledger
	Collector *collect.Collector
	Keys      *signing.Keys
	// Most bounds an artifact's records. Past it, only what is not withdrawn can be withdrawn.
	Most      int
	TimeLimit time.Duration
	Now       func() time.Time
}

// Request is about an attestation that has been fetched.
type Request struct {
	Location attest.Location
	Payload  []byte
	Undo     bool
	Reason   string
	// By is the caller's URN, and Issuer that of the caller's token.
	By, Issuer string
}

// Result is a stored withdrawal or undo. The engine's Withdrawal documents the fields.
type Result struct {
	Location     attest.Location
	TargetType   string
	Gate         string
	OtherRecalls []string
}

// InForce returns an artifact's withdrawals that have not been undone, by the key of their target.
func (s *Service) InForce(ctx context.Context, a attest.Artifact) (map[string]gate.InForce, error) {
	h, err := s.historyOf(ctx, a)
	return h.inForce, err
}

// Targets returns the keys of what is withdrawn, and the gates, in lower case, at which the artifact is under recall.
func (s *Service) Targets(ctx context.Context, a attest.Artifact) (keys, gates []string, _ error) {
	h, err := s.historyOf(ctx, a)
	for _, w := range h.all {
		switch {
		case h.inForce[w.Target].URI != w.URI:
		case w.Gate != "":
			gates = append(gates, w.Gate)
		default:
			keys = append(keys, w.Target)
		}
	}
	return keys, gates, err
}

type history struct {
	// all is newest first.
	all     []evidence.Withdrawal
	inForce map[string]gate.InForce
}

func (s *Service) historyOf(ctx context.Context, a attest.Artifact) (h history, err error) {
	if h.all, err = s.Collector.Withdrawals(ctx, a); err != nil {
		return h, err
	}
	h.inForce, err = gate.WithdrawalsInForce(ctx, h.all, s.TimeLimit)
	return h, err
}

// Withdraw stores nothing if it refuses.
func (s *Service) Withdraw(ctx context.Context, req Request) (Result, error) {
	target, err := s.targetOf(ctx, req)
	if err != nil {
		return Result{}, err
	}
	a := req.Location.Artifact
	h, err := s.historyOf(ctx, a)
	if err != nil {
		return Result{}, err
	}
	if err := s.check(req, target, h); err != nil {
		return Result{}, err
	}
	location, err := s.signAndStore(ctx, a, evidence.WithdrawalPredicate{
		Target: target,
		Undo:   req.Undo,
		Reason: req.Reason,
		By:     req.By,
		Issuer: req.Issuer,
		Time:   h.after(s.Now()).UTC(),
	})
	return Result{
		Location:     location,
		TargetType:   target.PredicateType,
		Gate:         target.Gate,
		OtherRecalls: h.otherRecalls(target),
	}, err
}

func (s *Service) check(req Request, target evidence.Target, h history) error {
	key := target.Key()
	_, isWithdrawn := h.inForce[key]
	isKnown := slices.ContainsFunc(h.all, func(w evidence.Withdrawal) bool { return w.Target == key })
	switch others := h.otherRecalls(target); {
	case req.Undo && !isKnown && len(others) > 0:
		return fault.Errorf(fault.ErrInvalid, "this verdict is not the one that was recalled; that is %s", others[0])
	case req.Undo && !isKnown:
		return fault.Errorf(fault.ErrInvalid, "this attestation has not been withdrawn, so there is nothing to undo")
	case len(h.all) >= s.Most && (req.Undo || isWithdrawn):
		return fault.Errorf(fault.ErrInvalid, "the artifact has %d withdrawals and undos, which is the limit", len(h.all))
	}
	return nil
}

// after returns a time later than every record's, so that the next one decides even if another replica's clock is ahead.
func (h history) after(now time.Time) time.Time {
	for _, withdrawal := range h.all {
		if made := withdrawal.Meta.ReceivedAt; !now.After(made) {
			now = made.Add(time.Nanosecond)
		}
	}
	return now
}

// otherRecalls returns the URIs of the other verdicts that are under recall at the target's gate.
func (h history) otherRecalls(target evidence.Target) (uris []string) {
	for _, w := range h.all {
		isInForce := h.inForce[w.Target].URI == w.URI
		if isInForce && w.Gate != "" && strings.EqualFold(w.Gate, target.Gate) && w.Target != target.Key() {
			uris = append(uris, w.TargetURI)
		}
	}
	return uris
}

func (s *Service) signAndStore(
	ctx context.Context,
	a attest.Artifact,
	p evidence.WithdrawalPredicate,
) (none attest.Location, _ error) {
	predicate, err := jsonx.Marshal(p)
	if err != nil {
		return none, err
	}
	payload, err := signing.Subject{Artifact: a}.Statement(attest.TypeWithdrawal, predicate)
	if err != nil {
		return none, err
	}
	signed, err := s.Keys.Sign(ctx, payload)
	if err != nil {
		return none, err
	}
	record := ledger.Record{
		ID:         s.Keys.IDOf(payload),
		Artifact:   a.String(),
		ReceivedAt: p.Time,
		Origin:     ledger.Gathered,
	}
	body, err := record.EncodeAround(signed)
	if err != nil {
		return none, err
	}
	location := attest.Location{Artifact: a, Store: s.Ledger.FirstStore(), ID: record.ID}
	return location, s.Ledger.PutWithdrawal(ctx, a, record.ID, p.Time, body)
}
