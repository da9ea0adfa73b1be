package index

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/provgate/provgate/internal/fleet"
)

const (
	// tick gathers a second's writes into one transaction.
	tick = time.Second
	// patience is how long a question waits for the index to catch up.
	patience = 2 * time.Second
)

// These name no artifact and give no count, since the caller's grant may be narrow. The log has the cause.
const (
	isCatchingUp = "the index is behind the store, and is catching up; try again shortly"
	cannotFollow = "the index is behind, since the store cannot be read; the server's log has the cause"
)

// follower catches up in rounds: at each tick, and at once for a question.
type follower struct {
	*Index
	wake   chan struct{}
	cancel context.CancelFunc
	work   sync.WaitGroup

	mu sync.Mutex
	// next is the round that has not started yet.
	next *round
}

type round struct {
	isAsked bool
	done    chan struct{}
	c       *connection
	err     error
}

// Follow must come before any question.
func (x *Index) Follow() {
	ctx, cancel := context.WithCancel(context.Background())
	f := &follower{Index: x, wake: make(chan struct{}, 1), cancel: cancel, next: &round{done: make(chan struct{})}}
	x.follower = f
	x.Recent.start(x.tables)
	// This process may take the place of one that was killed between a write and its note.
	x.Journal.SuspectAll()
	f.work.Go(func() { f.runRounds(ctx) })
	f.work.Go(func() { f.recheck(ctx) })
}

func (f *follower) stop() {
	f.cancel()
	f.work.Wait()
}

func (f *follower) runRounds(ctx context.Context) {
	var wasFailing bool
	for ctx.Err() == nil {
		f.mu.Lock()
		r := f.next
		f.next = &round{done: make(chan struct{})}
		f.mu.Unlock()
		r.c, r.err = f.catchUp(ctx, r.isAsked)
		close(r.done)

		pause := tick
		if r.err != nil {
			pause *= 10
		}
		if r.err != nil && !wasFailing && ctx.Err() == nil {
			f.options.Logger.Error("the index cannot catch up", "error", r.err)
		} else if r.err == nil && wasFailing {
			f.options.Logger.Info("the index has caught up")
		}
		wasFailing = r.err != nil
		select {
		case <-ctx.Done():
		case <-f.wake:
		case <-time.After(pause):
		}
	}
}

// recheck finds what came with no note. It runs beside the rounds, so that no question waits for it.
func (f *follower) recheck(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(f.options.Recheck):
		}
		c, err := f.tables.connect(ctx)
		if err == nil {
			_, err = f.compareAll(ctx, c)
		}
		if err != nil && ctx.Err() == nil {
			f.options.Logger.Error("the index cannot compare the whole store", "error", err)
			f.catchingUp.Lock()
			f.compared = nil
			f.catchingUp.Unlock()
		}
	}
}

// await waits for a round that starts after the call.
func (f *follower) await(ctx context.Context) (c *connection, behind string, err error) {
	f.mu.Lock()
	r := f.next
	r.isAsked = true
	f.mu.Unlock()
	select {
	case f.wake <- struct{}{}:
	default:
	}
	select {
	case <-ctx.Done():
		return nil, "", ctx.Err()
	case <-time.After(patience):
		behind = isCatchingUp
	case <-r.done:
		if r.err == nil || errors.Is(r.err, fleet.ErrUnavailable) {
			return r.c, "", r.err
		}
		behind = cannotFollow
	}
	c, err = f.tables.connect(ctx)
	return c, behind, err
}
