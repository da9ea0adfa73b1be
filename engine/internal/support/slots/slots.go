// Package slots keeps long computations to one for each processor. Go's scheduler has no priorities, so
// more of them would only lengthen the queue that every short request waits in.
package slots

import (
	"context"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"
)

// patience is how long one computation may hold up others.
const patience = 200 * time.Millisecond

// Slots is safe for concurrent use.
type Slots struct{ free *semaphore.Weighted }

// New returns one slot for each processor.
func New() *Slots { return &Slots{free: semaphore.NewWeighted(int64(runtime.GOMAXPROCS(0)))} }

// Take waits for a slot. It is given back by release, or by itself once the computation has proved slow.
func (s *Slots) Take(ctx context.Context) (release func(), _ error) {
	if err := s.free.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	giveBack := sync.OnceFunc(func() { s.free.Release(1) })
	timer := time.AfterFunc(patience, giveBack)
	return func() {
		timer.Stop()
		giveBack()
	}, nil
}
