package server

import (
	"context"
	"net/http"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/semaphore"
)

// limiter bounds the work in flight, by count and by bytes, behind a short queue.
type limiter struct {
	limits       Limits
	slots, bytes *semaphore.Weighted
	waiting      atomic.Int64
}

func newLimiter(l Limits) *limiter {
	return &limiter{limits: l, slots: semaphore.NewWeighted(int64(l.InFlight)), bytes: semaphore.NewWeighted(l.InFlightSize)}
}

func overloaded() error {
	return statusf(http.StatusTooManyRequests, "the server has too much work in flight; try again after a pause")
}

// ticket is one request's share.
type ticket struct {
	*limiter
	held int64
}

func (c *call) admit() (*ticket, error) {
	limits := c.server.config.Limits
	limit, name := limits.FieldsSize, "a request without attachments"
	if strings.HasPrefix(strings.ToLower(c.GetHeader("Content-Type")), "multipart/") {
		limit, name = limits.RequestSize, "a whole request"
	}
	size := c.Request.ContentLength
	if size > limit {
		return nil, statusf(http.StatusRequestEntityTooLarge, "the body has %d bytes, over the limit of %d for %s", size, limit, name)
	} else if size < 0 {
		size = limit
	}
	c.Request.Body = http.MaxBytesReader(c.Writer, c.Request.Body, limit)
	// Small bodies are bounded by count alone, so that scans do not queue behind uploads.
	if size <= limits.FieldsSize {
		size = 0
	}
	return c.server.limiter.enter(c.Request.Context(), size)
}

func (a *limiter) enter(ctx context.Context, size int64) (*ticket, error) {
	t := &ticket{a, min(size, a.limits.InFlightSize)}
	if t.held == 0 && a.slots.TryAcquire(1) {
		return t, nil
	}
	defer a.waiting.Add(-1)
	if a.waiting.Add(1) > int64(a.limits.Queue) {
		return nil, overloaded()
	}
	ctx, cancel := context.WithTimeout(ctx, a.limits.QueueWait)
	defer cancel()
	if t.held > 0 && a.bytes.Acquire(ctx, t.held) != nil {
		return nil, overloaded()
	}
	if a.slots.Acquire(ctx, 1) != nil {
		a.bytes.Release(t.held)
		return nil, overloaded()
	}
	return t, nil
}

// growTo takes more for attachments that turned out to be compressed. The wait is short, since
// two requests that each hold a part may be waiting for each other.
func (t *ticket) growTo(ctx context.Context, size int64) error {
	more := min(size, t.limits.InFlightSize) - t.held
	if more <= 0 || size <= t.limits.FieldsSize {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, t.limits.QueueWait)
	defer cancel()
	if t.bytes.Acquire(ctx, more) != nil {
		return overloaded()
	}
	t.held += more
	return nil
}

func (t *ticket) release() {
	t.slots.Release(1)
	t.bytes.Release(t.held)
}
