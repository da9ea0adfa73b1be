package collect

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/support/heap"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/text"
)

// parallelReads hides the round trips to a bucket or a registry.
const parallelReads = 8

// reader reads one artifact's evidence for one request, from the caches where it can.
type reader struct {
	*Collector
	artifact attest.Artifact
	found    evidenceSet
	slot     parseSlot
}

func (c *Collector) newReader(a attest.Artifact, unsaved ...evidence.Record) *reader {
	r := &reader{Collector: c, artifact: a, slot: parseSlot{slots: c.parseSlots}}
	for _, record := range unsaved {
		r.found.add(record)
	}
	return r
}

func (r *reader) close() { r.slot.release() }

// addStored reads only the records that no request has seen before.
func (r *reader) addStored(ctx context.Context, refs []ledger.Ref) error {
	var reads errgroup.Group
	reads.SetLimit(parallelReads)
	for _, ref := range refs {
		at := place{store: ref.Store.Name(), key: ref.Key}
		if meta, ok := r.metas.Get(at); ok {
			r.found.addMeta(meta)
			continue
		}
		reads.Go(func() error {
			record, err := r.read(ctx, ref)
			if err == nil {
				r.metas.Add(at, record.Meta, 1)
				r.found.add(record)
			}
			return err
		})
	}
	return reads.Wait()
}

func (r *reader) read(ctx context.Context, ref ledger.Ref) (evidence.Record, error) {
	if p, ok := r.parsed.Take(attest.Location{Artifact: r.artifact, Store: ref.Store.Name(), ID: ref.Name()}); ok {
		heap.Expect(ctx, int64(len(p.Content.Envelope.Payload)))
		err := r.slot.take(ctx)
		return p.Record(ref.Key), err
	}
	body, err := r.slot.fetch(ctx, func() ([]byte, error) { return ref.Read(ctx) })
	if err != nil {
		return evidence.Record{}, err
	}
	return parseRecord(r.artifact, ref, body)
}

func readRecord(ctx context.Context, a attest.Artifact, ref ledger.Ref) (evidence.Record, error) {
	body, err := ref.Read(ctx)
	if err != nil {
		return evidence.Record{}, err
	}
	return parseRecord(a, ref, body)
}

func parseRecord(a attest.Artifact, ref ledger.Ref, body []byte) (evidence.Record, error) {
	record, err := evidence.Read(a, ref.Store.Name(), ref.Key, body)
	if err != nil {
		err = ref.Unreadable(err)
	}
	return record, err
}

func (r *reader) addFromRegistries(ctx context.Context, importer Importer) error {
	for _, registry := range r.registries {
		done := r.slot.whileWaiting()
		ids, err := registry.List(ctx, r.artifact.Digest)
		done()
		var reads errgroup.Group
		reads.SetLimit(parallelReads)
		for _, id := range ids {
			reads.Go(func() error { return r.addImported(ctx, importer, registry, id) })
		}
		if err = errors.Join(err, reads.Wait()); err != nil {
			return fmt.Errorf("store %s: %w", registry.Name(), err)
		}
	}
	return nil
}

func (r *reader) addImported(ctx context.Context, importer Importer, registry store.Registry, id string) error {
	key := ledger.ImportKey(r.artifact, registry.Name(), id)
	at := place{store: registry.Name(), key: key}
	if meta, ok := r.metas.Get(at); ok {
		// An empty one stands for what is not evidence.
		if meta.Key != "" {
			r.found.addMeta(meta)
		}
		return nil
	}
	body, err := r.slot.fetch(ctx, func() (body []byte, err error) {
		if body, err = r.ledger.Get(ctx, key); errors.Is(err, store.ErrNotFound) {
			body, key, err = importer.Import(ctx, registry, r.artifact, id)
		}
		return body, err
	})
	if err != nil {
		return err
	}
	if body == nil {
		r.metas.Add(at, evidence.RecordMeta{}, 1)
		return nil
	}
	record, err := evidence.Read(r.artifact, registry.Name(), key, body)
	if err != nil {
		return err
	}
	if key != "" {
		r.metas.Add(at, record.Meta, 1)
	}
	r.found.add(record)
	return nil
}

// entry verifies and normalises the records of one attestation.
func (r *reader) entry(ctx context.Context, builder *evidence.Builder, group evidence.Group) (*evidence.Entry, error) {
	key, isCacheable := cacheKeyOf(builder, group)
	if entry, ok := r.entries.Get(key); ok && isCacheable {
		return entry, nil
	}
	if err := r.slot.take(ctx); err != nil {
		return nil, err
	}
	// Another request may have made it during the wait.
	if entry, ok := r.entries.Get(key); ok && isCacheable {
		return entry, nil
	}
	contents, err := r.contentsOf(ctx, group)
	if err != nil {
		return nil, err
	}
	entry, err := builder.Entry(builder.Verify(r.artifact, group, contents))
	if err == nil && isCacheable {
		r.entries.Add(key, entry, entry.Cost())
	}
	return entry, err
}

// cacheKeyOf names an entry, if all of its records are stored.
func cacheKeyOf(builder *evidence.Builder, group evidence.Group) (key string, ok bool) {
	key = builder.CacheKey + text.Time(group.ReceivedAt)
	for _, meta := range group.Records {
		if meta.Key == "" {
			return "", false
		}
		key += meta.Location.Store + string(meta.Key) + meta.RecordSHA256
	}
	return key, true
}

func (r *reader) contentsOf(ctx context.Context, group evidence.Group) (contents []evidence.Content, _ error) {
	for _, meta := range group.Records {
		if content, ok := r.found.contents[meta]; ok {
			contents = append(contents, content)
			continue
		}
		body, err := r.slot.fetch(ctx, func() ([]byte, error) { return r.ledger.Get(ctx, meta.Key) })
		if err != nil {
			return nil, err
		}
		record, err := evidence.Read(r.artifact, meta.Location.Store, meta.Key, body)
		if err != nil {
			return nil, err
		}
		contents = append(contents, record.Content)
	}
	return contents, nil
}
