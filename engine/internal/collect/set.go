package collect

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/support/heap"
	"github.com/provgate/provgate/internal/oci"
)

// mostHeld bounds the bytes that one request keeps in memory to spare itself a second read.
const mostHeld = 128 << 20

// evidenceSet is what one request has found. Adding to it is safe for concurrent use.
type evidenceSet struct {
	mu    sync.Mutex
	metas []evidence.RecordMeta
	// contents lacks those that were described from the cache, and those that there was no room for.
	contents map[evidence.RecordMeta]evidence.Content
	bytes    int
}

func (s *evidenceSet) addMeta(meta evidence.RecordMeta) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.metas = append(s.metas, meta)
}

// add keeps the record's content too, if it is stored nowhere or there is room.
func (s *evidenceSet) add(record evidence.Record) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.metas = append(s.metas, record.Meta)
	s.bytes += len(record.Content.Document) + len(record.Content.Envelope.Payload)
	if s.bytes > mostHeld && record.Meta.Key != "" {
		return
	}
	if s.contents == nil {
		s.contents = map[evidence.RecordMeta]evidence.Content{}
	}
	s.contents[record.Meta] = record.Content
}

// platforms takes any record's, since one digest proves them all.
func (s *evidenceSet) platforms() []oci.Platform {
	for _, meta := range s.metas {
		if meta.Platforms != nil {
			return *meta.Platforms
		}
	}
	return nil
}

// parseSlot is one request's right to hold unparsed evidence. A request that the caches serve never takes it.
type parseSlot struct {
	slots *semaphore.Weighted
	mu    sync.Mutex
	taken bool
}

// take waits for a slot, unless the request has one.
func (p *parseSlot) take(ctx context.Context) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.taken {
		return nil
	}
	err := p.slots.Acquire(ctx, 1)
	p.taken = err == nil
	return err
}

func (p *parseSlot) release() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.taken {
		p.slots.Release(1)
		p.taken = false
	}
}

// patience is how long a request keeps its slot while it waits for a store.
const patience = 200 * time.Millisecond

// whileWaiting gives the slot up if a call is slow, so that it holds up no other request. Call done after it.
func (p *parseSlot) whileWaiting() (done func()) {
	timer := time.AfterFunc(patience, p.release)
	return func() { timer.Stop() }
}

// fetch reads a record's body, and returns with the slot and the memory for parsing it.
func (p *parseSlot) fetch(ctx context.Context, read func() ([]byte, error)) ([]byte, error) {
	if err := p.take(ctx); err != nil {
		return nil, err
	}
	done := p.whileWaiting()
	body, err := read()
	done()
	if err != nil {
		return nil, err
	}
	heap.Expect(ctx, int64(len(body)))
	return body, p.take(ctx)
}
