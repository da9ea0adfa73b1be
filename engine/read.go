package engine

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/text"
)

const (
	parallelReads = 8
	// heldBytes bounds what one request keeps in memory to spare itself a second read.
	heldBytes = 128 << 20
)

// holding is the evidence of one request.
type holding struct {
	mu       sync.Mutex
	copies   []evidence.Copy
	contents map[evidence.Copy]evidence.Content
	bytes    int
}

// add notes a copy. It keeps the content if that is stored nowhere, or if there is room.
func (h *holding) add(c evidence.Copy, content *evidence.Content) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.copies = append(h.copies, c)
	if content == nil {
		return
	}
	if h.bytes += len(content.Document) + len(content.Envelope.Payload); h.bytes <= heldBytes || c.Key == "" {
		if h.contents == nil {
			h.contents = map[evidence.Copy]evidence.Content{}
		}
		h.contents[c] = *content
	}
}

// addDraft holds what a real scan would have signed and stored.
func (h *holding) addDraft(location attest.Location, d draft, now time.Time) error {
	content, err := d.content()
	if err == nil {
		h.add(evidence.NewCopy(location, ledger.Record{ReceivedAt: now, Origin: d.origin}, content.Attestation), &content)
	}
	return err
}

// reader reads one artifact's evidence for one request, from the caches where it can.
type reader struct {
	*Engine
	*holding
	artifact attest.Artifact
	dryRun   bool
	// now is one time for all that this request imports, so that none of it counts as newer.
	now time.Time

	turn sync.Mutex
	// parses is set once the request has its turn to parse.
	parses bool
}

// stored is where a record is.
type stored struct {
	store store.Store
	key   string
}

// wait takes the request's turn, the first time that the caches do not have what it needs.
func (r *reader) wait(ctx context.Context) error {
	r.turn.Lock()
	defer r.turn.Unlock()
	if r.parses {
		return nil
	}
	err := r.parsing.Acquire(ctx, 1)
	r.parses = err == nil
	return err
}

// done gives the turn up, and with it the evidence that was held.
func (r *reader) done() {
	if r.parses {
		r.parsing.Release(1)
	}
	r.parses, r.holding = false, &holding{}
}

// evidenceFor returns all that is published, and the newest summary from each other gate.
func (r *reader) evidenceFor(ctx context.Context, g *gate) ([]*evidence.Entry, error) {
	defer r.done()
	published, err := r.listPublished(ctx)
	if err != nil {
		return nil, err
	}
	summaries, err := r.listSummaries(ctx, g)
	if err != nil {
		return nil, err
	}
	if err := r.describe(ctx, append(published, summaries...)); err != nil {
		return nil, err
	}
	if err := r.describeRegistries(ctx); err != nil {
		return nil, err
	}
	var entries []*evidence.Entry
	for _, group := range evidence.Merge(r.copies) {
		if isEvidence(group.Copies[0].PredicateType) {
			entry, err := r.entry(ctx, g, group)
			if err != nil {
				return nil, err
			}
			entries = append(entries, entry)
		}
	}
	return entries, nil
}

// Neither type counts when it is published: a scan brings its own look-up.
func isEvidence(predicateType string) bool {
	return !strings.EqualFold(predicateType, attest.TypePolicyScan) && !strings.EqualFold(predicateType, attest.TypeInsights)
}

func (r *reader) listPublished(ctx context.Context) ([]stored, error) {
	folder := ledger.Folder(r.artifact) + ledger.Evidence
	listed, err := r.ledger.List(ctx, folder, store.Page{})
	records := make([]stored, len(listed))
	for i, l := range listed {
		records[i] = stored{l.Store, folder + l.Name}
	}
	return records, err
}

func (r *reader) listSummaries(ctx context.Context, own *gate) (records []stored, err error) {
	folder := ledger.Folder(r.artifact) + ledger.Gates
	gates, err := r.ledger.List(ctx, folder, store.Page{})
	if err != nil {
		return nil, err
	}
	for _, g := range gates {
		if g.Name == ledger.GateFolder(own.Metadata.Name) {
			continue
		}
		newest, err := r.ledger.List(ctx, folder+g.Name, store.Page{Limit: 1})
		if err != nil {
			return nil, err
		}
		for _, l := range newest {
			records = append(records, stored{l.Store, folder + g.Name + l.Name})
		}
	}
	return records, nil
}

// describe adds the records to the holding, reading those that it has not seen before.
func (r *reader) describe(ctx context.Context, records []stored) error {
	var reads errgroup.Group
	reads.SetLimit(parallelReads)
	for _, record := range records {
		key := [2]string{record.store.Name(), record.key}
		if c, ok := r.described.Get(key); ok {
			r.add(c, nil)
			continue
		}
		reads.Go(func() error {
			c, content, err := r.load(ctx, record)
			if err == nil {
				r.described.Add(key, c, 1)
				r.add(c, &content)
			}
			return err
		})
	}
	return reads.Wait()
}

func (r *reader) load(ctx context.Context, record stored) (evidence.Copy, evidence.Content, error) {
	if err := r.wait(ctx); err != nil {
		return evidence.Copy{}, evidence.Content{}, err
	}
	body, err := ledger.Get(ctx, record.store, record.key)
	if err != nil {
		return evidence.Copy{}, evidence.Content{}, err
	}
	c, content, err := evidence.Read(r.artifact, record.store.Name(), record.key, body)
	if err != nil {
		err = fmt.Errorf("store %s: the object %s cannot be read: %w", record.store.Name(), record.key, err)
	}
	return c, content, err
}

func (r *reader) entry(ctx context.Context, g *gate, group evidence.Group) (*evidence.Entry, error) {
	key, allStored := g.cacheKey+text.Time(group.ReceivedAt), true
	for _, c := range group.Copies {
		key, allStored = key+c.Location.Store+c.Key+c.RecordSHA256, allStored && c.Key != ""
	}
	if entry, ok := r.entries.Get(key); ok && allStored {
		return entry, nil
	}
	if err := r.wait(ctx); err != nil {
		return nil, err
	}
	// Another request may have made it during the wait.
	if entry, ok := r.entries.Get(key); ok && allStored {
		return entry, nil
	}
	contents, err := r.contentsOf(ctx, group)
	if err != nil {
		return nil, err
	}
	entry, err := g.builder.Entry(g.builder.Verify(r.artifact, group, contents))
	if err == nil && allStored {
		r.entries.Add(key, entry, entry.Cost())
	}
	return entry, err
}

func (r *reader) contentsOf(ctx context.Context, group evidence.Group) ([]evidence.Content, error) {
	contents := make([]evidence.Content, len(group.Copies))
	for i, c := range group.Copies {
		var held bool
		if contents[i], held = r.contents[c]; held {
			continue
		}
		body, err := r.ledger.Get(ctx, c.Key)
		if err != nil {
			return nil, err
		}
		if _, contents[i], err = evidence.Read(r.artifact, c.Location.Store, c.Key, body); err != nil {
			return nil, err
		}
	}
	return contents, nil
}
