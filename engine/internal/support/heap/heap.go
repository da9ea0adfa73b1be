// Package heap stops an evaluation that would use up the process's memory. Go cannot meter one goroutine, so it
// watches the whole heap, and allows for the evidence that requests are holding.
package heap

import (
	"context"
	"fmt"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// An evaluation that ends sooner is never looked at.
	longAfter = 100 * time.Millisecond
	interval  = 20 * time.Millisecond
	// parsedOverText is about how much more memory evidence takes while it is parsed and judged.
	parsedOverText = 16
)

// request is what one request has told of itself.
type request struct {
	limit    int64
	expected atomic.Int64
}

type contextKey struct{}

// expected is the memory that all requests have said that they need.
var expected atomic.Int64

// WithLimit starts a request whose evaluations may grow the heap by so many bytes. Call end when it is over.
func WithLimit(ctx context.Context, limit int64) (_ context.Context, end func()) {
	r := &request{limit: limit}
	return context.WithValue(ctx, contextKey{}, r), func() { expected.Add(-r.expected.Swap(0)) }
}

// Apart starts work that is no request, so that it can tell Expect of its memory. It has no limit.
func Apart(ctx context.Context) (_ context.Context, end func()) { return WithLimit(ctx, 1<<60) }

// Expect says that the request is about to parse so many bytes, which no evaluation is to be blamed for.
func Expect(ctx context.Context, size int64) {
	if r, ok := ctx.Value(contextKey{}).(*request); ok {
		r.expected.Add(size * parsedOverText)
		expected.Add(size * parsedOverText)
	}
}

// watched is one long evaluation.
type watched struct {
	limit, baseline int64
	// collections is how many had ended when the baseline was taken.
	collections int64
	cancel      context.CancelCauseFunc
	ended       chan struct{}
	isCancelled bool
}

var (
	mu sync.Mutex
	// running has the longest-running first.
	running    []*watched
	isWatching bool
)

// Watch returns the context for one evaluation. Without WithLimit, nothing is watched.
func Watch(ctx context.Context) (_ context.Context, end func()) {
	r, ok := ctx.Value(contextKey{}).(*request)
	if !ok {
		return ctx, func() {}
	}
	ctx, cancel := context.WithCancelCause(ctx)
	w := &watched{limit: r.limit, cancel: cancel, ended: make(chan struct{})}
	timer := time.AfterFunc(longAfter, w.join)
	return ctx, func() {
		timer.Stop()
		close(w.ended)
		cancel(nil)
	}
}

func (w *watched) join() {
	// The live size is the last collection's, and lacks all that has come since.
	w.baseline = read(withGarbage)
	w.collections = read(collections)
	mu.Lock()
	defer mu.Unlock()
	running = append(running, w)
	if !isWatching {
		isWatching = true
		go watch()
	}
}

func (w *watched) hasEnded() bool {
	select {
	case <-w.ended:
		return true
	default:
		return false
	}
}

func (w *watched) isPassedBy(size int64) bool { return size-w.baseline > w.limit+expected.Load() }

// watch runs as long as any long evaluation does.
func watch() {
	for ; ; time.Sleep(interval) {
		candidates := uncancelled()
		if candidates == nil {
			return
		}
		// What another request held at the start, and has let go, is no room for this one.
		for _, w := range candidates {
			if read(collections) > w.collections {
				w.baseline = min(w.baseline, read(live))
			}
		}
		size := read(withGarbage)
		if !slices.ContainsFunc(candidates, func(w *watched) bool { return w.isPassedBy(size) }) {
			continue
		}
		runtime.GC()
		size = read(live)
		if i := slices.IndexFunc(candidates, func(w *watched) bool { return w.isPassedBy(size) && !w.hasEnded() }); i >= 0 {
			candidates[i].stop()
		}
	}
}

// stop waits a little for the evaluation to let go of its memory, so that no other is blamed for that.
func (w *watched) stop() {
	w.isCancelled = true
	w.cancel(fmt.Errorf("memory grew by more than the limit of %d MiB while it ran", w.limit>>20))
	select {
	case <-w.ended:
	case <-time.After(time.Second):
	}
	debug.FreeOSMemory()
}

// uncancelled is nil if none is left, and the watcher must then end.
func uncancelled() []*watched {
	mu.Lock()
	defer mu.Unlock()
	running = slices.DeleteFunc(running, func(w *watched) bool { return w.isCancelled || w.hasEnded() })
	if isWatching = len(running) > 0; !isWatching {
		return nil
	}
	return slices.Clone(running)
}

const (
	live        = "/gc/heap/live:bytes"
	collections = "/gc/cycles/total:gc-cycles"
	withGarbage = "/memory/classes/heap/objects:bytes"
)

func read(name string) int64 {
	sample := []metrics.Sample{{Name: name}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64()) //nolint:gosec // No heap is that large.
}
