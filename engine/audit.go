package engine

import (
	"context"
	"errors"
	"io/fs"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/audit"
	"github.com/provgate/provgate/engine/internal/support/archive"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/signer"
)

// ReplayCommand reproduces a verdict with stock OPA, in an audit pack's folder.
const ReplayCommand = audit.ReplayCommand

// Pack is an audit pack's files, by their slash-separated paths.
type Pack map[string][]byte

// Archive returns the pack as a tar.gz with no enclosing folder.
func (p Pack) Archive() ([]byte, error) { return archive.Write(p) }

// ReadPack opens what Archive wrote. No path in it leads outside the pack.
func ReadPack(data []byte) (Pack, error) {
	const largest = 8 << 30
	return archive.Read(data, largest)
}

// Export returns the audit pack of a verification summary. It needs only the stores.
func (e *Engine) Export(ctx context.Context, summary attest.Location, caller Caller) (Pack, error) {
	records, err := e.verdictAt(ctx, summary, caller)
	if err != nil {
		return nil, err
	}
	return audit.Export(ctx, e.ledger, records)
}

// BrokenLinkError is the first part of an audit pack that is not what was signed.
type BrokenLinkError struct {
	// Part is a file of the pack.
	Part   string
	Reason string
}

func (e *BrokenLinkError) Error() string { return e.Part + ": " + e.Reason }

// Replayed is a verdict that has been reproduced from its audit pack.
type Replayed struct {
	Verdict report.Verdict

	replayed *audit.Replayed
}

// Replay checks an audit pack's signatures and every digest from the summary down, evaluates the
// bundle, and compares the outcome with what was signed. Any difference is a *BrokenLinkError.
// The keys must come from somewhere other than the pack.
func Replay(ctx context.Context, pack fs.FS, keys ...signer.PublicKey) (*Replayed, error) {
	replayed, err := audit.Replay(ctx, pack, keys)
	if link := new(*audit.BrokenLink); errors.As(err, link) {
		err = (*BrokenLinkError)(*link)
	}
	if replayed == nil {
		return nil, err
	}
	return &Replayed{Verdict: replayed.Verdict, replayed: replayed}, err
}

// Under judges the pack's attestations again, by the gate of the same name in other policies.
// The clock is the recorded one, and the replay's keys are `self`. Nothing is signed.
func (r *Replayed) Under(ctx context.Context, set *policy.Set) (report.Verdict, error) {
	return r.replayed.Under(ctx, set, r.Verdict)
}
