package server

import (
	"context"
	"net/http"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/semaphore"

	"github.com/provgate/provgate/server/internal/httperr"
)

// limiter bounds the work in flight, by count and by bytes, behind a short queue.
type limiter struct {
	limits       Limits
	slots, bytes *semaphore.Weighted
	waiting      atomic.Int64
}

func newLimiter(limits Limits) *limiter {
	return &limiter{
		limits: limits,
		slots:  semaphore.NewWeighted(int64(limits.InFlight)),
		bytes:  semaphore.NewWeighted(limits.InFlightSize),
	}
}

// reservation is one request's slot and bytes. It must be released.
type reservation struct {
	limiter *limiter
	size    int64
}

// reserveFor caps the request's body, and reserves room for it.
func (l *limiter) reserveFor(w http.ResponseWriter, r *http.Request) (*reservation, error) {
	limit := l.limits.FieldsSize
	limitName := "a request without attachments"
	if strings.HasPrefix(strings.ToLower(r.Header.Get("Content-Type")), "multipart/") {
		limit = l.limits.RequestSize
		limitName = "a whole request"
	}
	size := r.ContentLength
	if size > limit {
		return nil, tooLargef("the body has %d bytes, over the limit of %d for %s", size, limit, limitName)
	}
	if size < 0 {
		size = limit
	}
	r.Body = http.MaxBytesReader(w, r.Body, limit)
	// Small bodies are bounded by count alone, so that scans do not queue behind uploads.
	if size <= l.limits.FieldsSize {
		size = 0
	}
	return l.reserve(r.Context(), size)
}

func (l *limiter) reserve(ctx context.Context, size int64) (*reservation, error) {
	r := &reservation{limiter: l, size: min(size, l.limits.InFlightSize)}
	if r.size == 0 && l.slots.TryAcquire(1) {
		return r, nil
	}
	waiting := l.waiting.Add(1)
	defer l.waiting.Add(-1)
	if waiting > int64(l.limits.Queue) {
		return nil, httperr.Overloaded()
	}
	ctx, cancel := context.WithTimeout(ctx, l.limits.QueueWait)
	defer cancel()
	if r.size > 0 && l.bytes.Acquire(ctx, r.size) != nil {
		return nil, httperr.Overloaded()
	}
	if l.slots.Acquire(ctx, 1) != nil {
		l.bytes.Release(r.size)
		return nil, httperr.Overloaded()
	}
	return r, nil
}

// growTo reserves more for attachments that turned out to be compressed. The wait is short, since
// two requests that each have a part may be waiting for each other.
func (r *reservation) growTo(ctx context.Context, size int64) error {
	limits := r.limiter.limits
	more := min(size, limits.InFlightSize) - r.size
	if more <= 0 || size <= limits.FieldsSize {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, limits.QueueWait)
	defer cancel()
	if r.limiter.bytes.Acquire(ctx, more) != nil {
		return httperr.Overloaded()
	}
	r.size += more
	return nil
}

func (r *reservation) release() {
	r.limiter.slots.Release(1)
	r.limiter.bytes.Release(r.size)
}
