// Package ledger lays provgate's objects out in its stores, and checks them when they are read. It alone makes keys.
package ledger

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/provgate/provgate/engine/internal/support/cache"
	"github.com/provgate/provgate/engine/store"
)

const (
	knownBlobs        = 50_000
	knownFingerprints = 50_000
)

// Ledger writes to every store, and reads from them all.
type Ledger struct {
	// Format is that of new objects.
	Format Format

	stores []store.Store
	// blobs holds the digests that every store is known to have, so that a repeat scan writes none.
	blobs *cache.Cache[string, struct{}]
	// requests holds what each request record lists, by its key.
	requests *cache.Cache[Key, []string]
}

// New returns the ledger over one or more stores.
func New(stores []store.Store) *Ledger {
	return &Ledger{
		Format:   Compressed,
		stores:   stores,
		blobs:    cache.New[string, struct{}](knownBlobs),
		requests: cache.New[Key, []string](knownFingerprints),
	}
}

// FirstStore is the name of the store that new URIs name.
func (l *Ledger) FirstStore() string { return l.stores[0].Name() }

// create is a store's Put, with the header.
func (f Format) create(ctx context.Context, s store.Store, key Key, body []byte) error {
	object, err := f.wrap(key, body)
	if err != nil {
		return err
	}
	return s.Put(ctx, string(key), object)
}

// putIn creates an object in one store. If it is there already, putIn returns the body that is.
func (l *Ledger) putIn(ctx context.Context, s store.Store, key Key, body []byte) (stored []byte, err error) {
	err = l.Format.create(ctx, s, key, body)
	if errors.Is(err, store.ErrExists) {
		return get(ctx, s, key)
	} else if err != nil {
		return nil, fmt.Errorf("store %s: %w", s.Name(), err)
	}
	return body, nil
}

// get returns an object's body from one store, once it has checked it.
func get(ctx context.Context, s store.Store, key Key) ([]byte, error) {
	data, err := s.Get(ctx, string(key))
	if err != nil {
		return nil, fmt.Errorf("store %s: %s: %w", s.Name(), key, err)
	}
	body, err := unwrap(key, data)
	if err != nil {
		return nil, fmt.Errorf("store %s: the object %s %w", s.Name(), key, err)
	}
	return body, nil
}

// put creates an object in every store.
func (l *Ledger) put(ctx context.Context, key Key, body []byte) error {
	for _, s := range l.stores {
		if _, err := l.putIn(ctx, s, key, body); err != nil {
			return err
		}
	}
	return nil
}

// Get returns an object from the first store that has it, or store.ErrNotFound.
func (l *Ledger) Get(ctx context.Context, key Key) (body []byte, err error) {
	for _, s := range l.stores {
		if body, err = get(ctx, s, key); !errors.Is(err, store.ErrNotFound) {
			break
		}
	}
	return body, err
}

// GetCopy returns the copy of an object that has a digest, since stores can hold different records under one key.
// If none has it, it returns what Get does, and a replay then names the file.
func (l *Ledger) GetCopy(ctx context.Context, key Key, digest string) ([]byte, error) {
	var failure error
	for _, s := range l.stores {
		body, err := get(ctx, s, key)
		if err == nil && SHA256(body) == digest {
			return body, nil
		}
		if !errors.Is(err, store.ErrNotFound) {
			failure = cmp.Or(failure, err)
		}
	}
	if failure != nil {
		return nil, failure
	}
	return l.Get(ctx, key)
}

// Ref is an object or a folder, in the first store that has it.
type Ref struct {
	Store store.Store
	Key
}

// Read returns the object's body.
func (r Ref) Read(ctx context.Context) ([]byte, error) { return get(ctx, r.Store, r.Key) }

// Unreadable is the error for an object whose body does not parse.
func (r Ref) Unreadable(cause error) error {
	return fmt.Errorf("store %s: the object %s cannot be read: %w", r.Store.Name(), r.Key, cause)
}

// list merges the stores' listings. It fails if any of them does.
func (l *Ledger) list(ctx context.Context, folder Key, page store.Page) ([]Ref, error) {
	holders := map[string]store.Store{}
	for _, s := range slices.Backward(l.stores) {
		names, err := s.List(ctx, string(folder), page)
		if err != nil {
			return nil, fmt.Errorf("store %s: %w", s.Name(), err)
		}
		for _, name := range names {
			holders[name] = s
		}
	}
	var refs []Ref
	for _, name := range slices.Sorted(maps.Keys(holders)) {
		if page.Limit == 0 || len(refs) < page.Limit {
			refs = append(refs, Ref{Store: holders[name], Key: folder + Key(name)})
		}
	}
	return refs, nil
}

// Check proves that every store can be listed and written, and refuses to overwrite.
func (l *Ledger) Check(ctx context.Context) error {
	const folder, key = "health/", "health/probe"
	probe := fmt.Appendf(nil, "{\"format\":%d}\n", Plain)
	for _, s := range l.stores {
		err := s.Put(ctx, key, probe)
		if err == nil {
			if err = s.Put(ctx, key, probe); err == nil {
				err = errors.New("it overwrites objects; it must honour If-None-Match")
			}
		}
		if errors.Is(err, store.ErrExists) {
			_, err = s.List(ctx, folder, store.Page{Limit: 1})
		}
		if err != nil {
			return fmt.Errorf("store %s: %w", s.Name(), err)
		}
	}
	return nil
}
