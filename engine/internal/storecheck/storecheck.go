// Package storecheck reads every object, replays every verdict, and names what is damaged.
package storecheck

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/audit"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/verdict"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/memfs"
)

type check struct {
	ledger   *ledger.Ledger
	keys     []signer.PublicKey
	progress fleet.Progress

	mu sync.Mutex
	fleet.Check
	done, total int
}

// Run returns an error only if it could not look at everything.
func Run(ctx context.Context, l *ledger.Ledger, keys []signer.PublicKey, progress fleet.Progress) (fleet.Check, error) {
	branches, err := l.Branches(ctx)
	if err != nil {
		return fleet.Check{}, err
	}
	folders, err := l.Folders(ctx, fleet.SeesAll)
	if err != nil {
		return fleet.Check{}, err
	}
	c := &check{ledger: l, keys: keys, progress: progress, total: len(branches) + len(folders)}
	work, ctx := errgroup.WithContext(ctx)
	work.SetLimit(2 * runtime.GOMAXPROCS(0))
	for _, branch := range branches {
		work.Go(func() error { return c.step(branch.ReadAll(ctx, c.addObject)) })
	}
	for _, folder := range folders {
		work.Go(func() error { return c.step(c.checkArtifact(ctx, folder)) })
	}
	err = work.Wait()
	slices.SortFunc(c.Damage, func(a, b fleet.Damage) int {
		return cmp.Or(cmp.Compare(a.Object, b.Object), cmp.Compare(a.Problem, b.Problem))
	})
	c.Damage = slices.Compact(c.Damage)
	return c.Check, err
}

func (c *check) step(err error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.done++
	c.progress.Tell(c.done, c.total)
	return err
}

func (c *check) addObject(key ledger.Key, problem error) { c.add(key, problem, &c.Objects) }

// add takes a count to raise, or nil.
func (c *check) add(key ledger.Key, problem error, count *int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if count != nil {
		*count++
	}
	if problem != nil {
		c.Damage = append(c.Damage, fleet.Damage{Object: string(key), Problem: problem.Error()})
	}
}

func (c *check) checkArtifact(ctx context.Context, folder ledger.Key) error {
	h, err := c.ledger.Holdings(ctx, folder)
	if err != nil {
		return err
	}
	a, err := c.ledger.ArtifactAt(ctx, folder)
	if err != nil {
		if !errors.Is(err, store.ErrNotFound) {
			c.add(folder, err, nil)
		}
		return ctx.Err()
	}
	for _, ref := range slices.Concat(h.Evidence, h.Lookups, h.Withdrawals) {
		body, err := ref.Read(ctx)
		if err == nil {
			_, err = evidence.Read(a, ref.Store.Name(), ref.Key, body)
		}
		c.add(ref.Key, err, nil)
	}
	for _, summary := range slices.Concat(h.Gates...) {
		err := c.replay(ctx, a, summary)
		if err != nil {
			err = fmt.Errorf("the verdict does not replay: %w", err)
		}
		c.add(summary.Key, err, &c.Verdicts)
		if ctx.Err() != nil {
			break
		}
	}
	return ctx.Err()
}

func (c *check) replay(ctx context.Context, a attest.Artifact, summary ledger.Ref) error {
	event, err := summary.Event()
	if err != nil {
		return err
	}
	records, err := verdict.Get(ctx, c.ledger, a, ledger.SummaryID(event.ID))
	if err != nil {
		return err
	}
	if records.Scan.Summary != summary.Key {
		return fmt.Errorf("its scan has the summary at %s", records.Scan.Summary)
	}
	pack, err := audit.Export(ctx, c.ledger, records)
	if err != nil {
		return err
	}
	replayed, err := audit.Replay(ctx, memfs.Of(pack), c.keys)
	if err == nil && (!strings.EqualFold(replayed.Verdict.Result, event.Label) || !summary.IsAtGate(replayed.Verdict.Gate)) {
		err = fmt.Errorf("it is %s at the gate %s, which its name denies", replayed.Verdict.Result, replayed.Verdict.Gate)
	}
	return err
}
