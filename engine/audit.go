package engine

import (
	"context"
	"errors"
	"io/fs"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/audit"
	"github.com/provgate/provgate/engine/internal/catalog"
	"github.com/provgate/provgate/engine/internal/verdict"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/engine/store"
)

// ReplayCommand reproduces a verdict with stock OPA, in an audit pack's folder.
const ReplayCommand = audit.ReplayCommand

// ReadPack opens what Pack.Archive wrote. No path in it leads outside the pack.
func ReadPack(data []byte) (Pack, error) { return audit.ReadPack(data) }

// Export returns the audit pack of a verification summary. It needs only the stores.
func (e *Engine) Export(ctx context.Context, summary attest.Location, caller Caller) (Pack, error) {
	records, err := e.verdictAt(ctx, summary, caller)
	if err != nil {
		return nil, err
	}
	return audit.Export(ctx, e.ledger, records)
}

// Verdict reads a stored verdict by its summary. It checks no signature; Replay does.
func (e *Engine) Verdict(ctx context.Context, l attest.Location, caller Caller) (StoredVerdict, error) {
	records, err := e.verdictAt(ctx, l, caller)
	if err != nil {
		return StoredVerdict{}, err
	}
	return catalog.ReadVerdict(l, records)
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

// Replay checks an audit pack's signatures and every digest from the summary down, evaluates the
// bundle, and compares the outcome with what was signed. Any difference is a *BrokenLinkError.
// The keys must come from somewhere other than the pack.
func Replay(ctx context.Context, pack fs.FS, keys ...signer.PublicKey) (*Replayed, error) {
	return audit.Replay(ctx, pack, keys)
}
