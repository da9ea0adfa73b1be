package collect

import (
	"context"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/provgate/provgate/engine/internal/evidence"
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
	if p.taken {
		p.slots.Release(1)
	}
}
