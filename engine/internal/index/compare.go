package index

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/support/heap"
	"github.com/provgate/provgate/internal/fleet"
)

// perTransaction bounds the memory that updates take, and how long another writer waits.
const perTransaction = 64

// compareAll brings the index up to date with the whole store, and returns the number of folders in it.
func (x *Index) compareAll(ctx context.Context, c *connection) (int, error) {
	started := time.Now()
	var indexed []ledger.Key
	err := c.read(ctx, func(s session) (err error) {
		indexed, err = column[ledger.Key](s, "SELECT folder FROM @artifacts")
		return err
	})
	if err != nil {
		return 0, err
	}
	stored, err := x.Ledger.Folders(ctx, fleet.SeesAll)
	if err != nil {
		return 0, err
	}
	if err := x.compare(ctx, c, slices.Concat(stored, indexed)); err != nil {
		return 0, err
	}
	x.listedFrom.Store(&started)
	return len(stored), nil
}

// compare brings the index up to date with some folders.
func (x *Index) compare(ctx context.Context, c *connection, folders []ledger.Key) error {
	folders = slices.Compact(slices.Sorted(slices.Values(folders)))
	done := 0
	// One batch is read while the one before is written.
	batches, ctx := errgroup.WithContext(ctx)
	batches.SetLimit(2)
	for batch := range slices.Chunk(folders, perTransaction) {
		batches.Go(func() error { return x.compareBatch(ctx, c, batch) })
		x.options.Progress.Tell(done, len(folders))
		done += len(batch)
	}
	defer x.options.Progress.Tell(done, done)
	return batches.Wait()
}

func (x *Index) compareBatch(ctx context.Context, c *connection, folders []ledger.Key) error {
	const tries = 8
	ctx, end := heap.Apart(ctx)
	defer end()
	for range tries {
		updates, err := x.findChanged(ctx, c, folders)
		if err != nil || len(updates) == 0 {
			return err
		}
		if err := x.readChanged(ctx, c, updates); err != nil {
			return err
		}
		if folders, err = c.save(ctx, updates); err != nil || len(folders) == 0 {
			return err
		}
	}
	return errors.New("another process keeps writing the same artifacts to the index")
}

// findChanged reads each row before it lists the folder, so that an older listing never replaces a newer one.
func (x *Index) findChanged(ctx context.Context, c *connection, folders []ledger.Key) ([]*update, error) {
	var updates []*update
	var these conditions
	for _, folder := range folders {
		updates = append(updates, &update{artifactRow: artifactRow{folder: folder}, stored: &c.stored})
		these.add("folder = ?", string(folder))
	}
	err := c.read(ctx, func(s session) error {
		var row artifactRow
		query := "SELECT " + artifactColumns + " FROM @artifacts" + these.whereAny()
		return s.each(query, these.args, row.targets(), func() error {
			updates[slices.Index(folders, row.folder)].artifactRow = row
			return nil
		})
	})
	if err != nil {
		return nil, err
	}
	lists, ctx := errgroup.WithContext(ctx)
	lists.SetLimit(ledger.ParallelLists)
	for _, u := range updates {
		lists.Go(func() (err error) {
			u.holdings, err = x.Ledger.Holdings(ctx, u.folder)
			return err
		})
	}
	err = lists.Wait()
	return slices.DeleteFunc(updates, func(u *update) bool { return u.stamp == stampOf(u.holdings) && !u.unread }), err
}

func (x *Index) readChanged(ctx context.Context, c *connection, updates []*update) error {
	err := c.read(ctx, func(s session) error {
		for _, u := range updates {
			if err := u.loadKnown(s); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	var reads errgroup.Group
	reads.SetLimit(runtime.GOMAXPROCS(0))
	for _, u := range updates {
		reads.Go(func() error {
			wasUnread := u.unread
			x.read(ctx, u)
			if u.unread && !wasUnread && ctx.Err() == nil {
				x.options.Logger.Warn("the index cannot read a record", "error", u.failure)
			}
			return ctx.Err()
		})
	}
	return reads.Wait()
}

func (u *update) loadKnown(s session) error {
	if u.id == 0 {
		return nil
	}
	const query = "SELECT name FROM @documents WHERE artifact = $1 UNION ALL SELECT name FROM @verdicts WHERE artifact = $1"
	names, err := column[string](s, query, u.id)
	u.known = map[string]bool{}
	for _, name := range names {
		u.known[name] = true
	}
	return err
}
