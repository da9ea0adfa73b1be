package ledger

import (
	"context"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/store"
)

// PutWithdrawal stores the record of a withdrawal or an undo.
func (l *Ledger) PutWithdrawal(ctx context.Context, a attest.Artifact, id string, made time.Time, body []byte) error {
	return l.put(ctx, artifactFolder(a)+withdrawalsFolder+Event{Time: made, Label: withdrawalLabel, ID: id}.name(), body)
}

// ListWithdrawals returns all of an artifact's, newest first.
func (l *Ledger) ListWithdrawals(ctx context.Context, a attest.Artifact) ([]Ref, error) {
	return l.list(ctx, artifactFolder(a)+withdrawalsFolder, store.Page{})
}

// GetWithdrawal returns the record of one, or store.ErrNotFound.
func (l *Ledger) GetWithdrawal(ctx context.Context, a attest.Artifact, id string) ([]byte, error) {
	return l.getEvent(ctx, artifactFolder(a)+withdrawalsFolder, id)
}
