// Package ledger lays provgate's objects out in its stores, and checks them when they are read.
package ledger

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/provgate/provgate/engine/internal/support/cache"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/jsonx"
)

const (
	format            = 1
	knownBlobs        = 50_000
	knownFingerprints = 50_000
)

// header is the first line of every object. It binds the rest to its key.
type header struct {
	Format int    `json:"format"`
	Key    string `json:"key"`
	SHA256 string `json:"sha256"`
}

// Ledger writes to every store, and reads from them all.
type Ledger struct {
	Stores []store.Store
	// blobs holds the digests that every store is known to have, so that a repeat scan writes none.
	blobs *cache.Cache[string, struct{}]
	// requests holds what each request record lists, by its key.
	requests *cache.Cache[string, []string]
}

// New returns the ledger over one or more stores.
func New(stores []store.Store) *Ledger {
	return &Ledger{
		Stores:   stores,
		blobs:    cache.New[string, struct{}](knownBlobs),
		requests: cache.New[string, []string](knownFingerprints),
	}
}

// Put creates an object in one store. If it is there already, Put returns the body that is.
func Put(ctx context.Context, s store.Store, key string, body []byte) (stored []byte, err error) {
	line, err := jsonx.Marshal(header{format, key, SHA256(body)})
	if err != nil {
		return nil, err
	}
	err = s.Put(ctx, key, slices.Concat(line, []byte("\n"), body))
	if errors.Is(err, store.ErrExists) {
		return Get(ctx, s, key)
	} else if err != nil {
		return nil, fmt.Errorf("store %s: %w", s.Name(), err)
	}
	return body, nil
}

// Get returns an object's body from one store, once it has checked it.
func Get(ctx context.Context, s store.Store, key string) ([]byte, error) {
	data, err := s.Get(ctx, key)
	if err != nil {
		return nil, fmt.Errorf("store %s: %s: %w", s.Name(), key, err)
	}
	line, body, _ := bytes.Cut(data, []byte("\n"))
	var h header
	err = jsonx.Unmarshal(line, &h)
	if err == nil && h.Format > format {
		return nil, fmt.Errorf("store %s: the object %s has format %d, which needs a newer provgate", s.Name(), key, h.Format)
	}
	if err != nil || h != (header{format, key, SHA256(body)}) {
		return nil, fmt.Errorf("store %s: the object %s is corrupt: it does not match its id; restore it from a backup", s.Name(), key)
	}
	return body, nil
}

// Put creates an object in every store.
func (l *Ledger) Put(ctx context.Context, key string, body []byte) error {
	for _, s := range l.Stores {
		if _, err := Put(ctx, s, key, body); err != nil {
			return err
		}
	}
	return nil
}

// Get returns an object from the first store that has it, or store.ErrNotFound.
func (l *Ledger) Get(ctx context.Context, key string) (body []byte, err error) {
	for _, s := range l.Stores {
		if body, err = Get(ctx, s, key); !errors.Is(err, store.ErrNotFound) {
			break
		}
	}
	return body, err
}

// Listed is a name in a folder, and the first store that has it.
type Listed struct {
	Name  string
	Store store.Store
}

// List merges the stores' listings. It fails if any of them does.
func (l *Ledger) List(ctx context.Context, folder string, page store.Page) ([]Listed, error) {
	holders := map[string]store.Store{}
	for _, s := range slices.Backward(l.Stores) {
		names, err := s.List(ctx, folder, page)
		if err != nil {
			return nil, fmt.Errorf("store %s: %w", s.Name(), err)
		}
		for _, name := range names {
			holders[name] = s
		}
	}
	var listed []Listed
	for _, name := range slices.Sorted(maps.Keys(holders)) {
		if page.Limit == 0 || len(listed) < page.Limit {
			listed = append(listed, Listed{name, holders[name]})
		}
	}
	return listed, nil
}

// Check proves that every store can be listed and written, and refuses to overwrite.
func (l *Ledger) Check(ctx context.Context) error {
	const folder, key = "health/", "health/probe"
	for _, s := range l.Stores {
		err := s.Put(ctx, key, fmt.Appendf(nil, "{\"format\":%d}\n", format))
		if err == nil {
			if err = s.Put(ctx, key, fmt.Appendf(nil, "{\"format\":%d}\n", format)); err == nil {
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
