package engine

import (
	"context"
	"errors"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/catalog"
	"github.com/provgate/provgate/engine/internal/verdict"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/store"
)

// PastVerdict is a stored verdict in a list.
type PastVerdict struct {
	// Gate is in lower case.
	Gate, Result string
	Time         time.Time
	Summary      attest.Location
}

// Gates returns the names, in lower case, of the gates that have scanned an artifact.
func (e *Engine) Gates(ctx context.Context, a attest.Artifact, caller Caller) ([]string, error) {
	if err := e.needEveryStore(caller); err != nil {
		return nil, err
	}
	return e.ledger.Gates(ctx, a)
}

// History lists an artifact's verdicts at one gate, newest first. It reads names only.
func (e *Engine) History(
	ctx context.Context,
	a attest.Artifact,
	gate string,
	caller Caller,
	page Page,
) (List[PastVerdict], error) {
	if err := e.needEveryStore(caller); err != nil {
		return List[PastVerdict]{}, err
	}
	past, next, err := e.catalog().History(ctx, a, gate, page.After, page.limit())
	return listOf(each(past, func(v catalog.PastVerdict) PastVerdict { return PastVerdict(v) }), next, err)
}

// StoredVerdict is a verdict as it was given.
type StoredVerdict struct {
	report.Verdict
	Time         time.Time
	BundleSHA256 string
	// RequestedBy is the caller's URN. It is empty for a verdict that does not say.
	RequestedBy string
	// Evidence is what was judged, and PolicyScan the predicate that holds the entries.
	Evidence   []Listed
	PolicyScan attest.Location
}

// Verdict reads a stored verdict by its summary. It checks no signature; Replay does.
func (e *Engine) Verdict(ctx context.Context, l attest.Location, caller Caller) (StoredVerdict, error) {
	records, err := e.verdictAt(ctx, l, caller)
	if err != nil {
		return StoredVerdict{}, err
	}
	v, err := catalog.ReadVerdict(l, records)
	return StoredVerdict{
		Verdict:      v.Verdict,
		Time:         v.Time,
		RequestedBy:  v.RequestedBy,
		BundleSHA256: v.BundleSHA256,
		Evidence:     each(v.Evidence, listedOf),
		PolicyScan:   v.PolicyScan,
	}, err
}

func (e *Engine) verdictAt(ctx context.Context, l attest.Location, caller Caller) (verdict.Records, error) {
	if err := errors.Join(e.needEveryStore(caller), e.needStore(l.Store)); err != nil {
		return verdict.Records{}, err
	}
	records, err := verdict.Get(ctx, e.ledger, l.Artifact, l.ID)
	if errors.Is(err, store.ErrNotFound) {
		err = Errorf(ErrNotFound,
			"there is no verification summary %s for this artifact; its URI is in a scan's Provgate-Summary header", l.ID)
	}
	return records, err
}
