package collect

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/ledger"
)

// Withdrawals returns an artifact's withdrawals and undos, newest first. They are listed anew each time, so that
// another replica's count at once.
func (c *Collector) Withdrawals(ctx context.Context, a attest.Artifact) ([]evidence.Withdrawal, error) {
	refs, err := c.ledger.ListWithdrawals(ctx, a)
	if err != nil {
		return nil, err
	}
	found := make([]*evidence.Withdrawal, len(refs))
	var reads errgroup.Group
	reads.SetLimit(parallelReads)
	for i, ref := range refs {
		reads.Go(func() (err error) {
			found[i], err = c.withdrawal(ctx, a, ref)
			return err
		})
	}
	if err := reads.Wait(); err != nil {
		return nil, err
	}
	var withdrawals []evidence.Withdrawal
	for _, withdrawal := range found {
		if withdrawal != nil {
			withdrawals = append(withdrawals, *withdrawal)
		}
	}
	return withdrawals, nil
}

func (c *Collector) withdrawal(ctx context.Context, a attest.Artifact, ref ledger.Ref) (*evidence.Withdrawal, error) {
	at := place{store: ref.Store.Name(), key: ref.Key}
	if withdrawal, ok := c.withdrawals.Get(at); ok {
		return withdrawal, nil
	}
	record, err := readRecord(ctx, a, ref)
	if err != nil {
		return nil, err
	}
	withdrawal, err := c.self.ReadWithdrawal(a, record)
	if err != nil {
		return nil, ref.Unreadable(err)
	}
	c.withdrawals.Add(at, withdrawal, 1)
	return withdrawal, nil
}
