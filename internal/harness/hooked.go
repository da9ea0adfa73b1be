package harness

import (
	"context"
	"testing"

	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/engine/store/fs"
)

// Hook stands around each call of a store. The operation is "put", "get" or "list".
type Hook func(ctx context.Context, operation, key string, call func() error) error

// Hooked is a real data folder under another name, whose calls a test can fail or hold up.
type Hooked struct {
	store.Store
	Dir, Named string
	// Hook may be nil.
	Hook Hook
}

// NewHooked makes an empty one.
func NewHooked(t testing.TB, name string, hook Hook) Hooked {
	dir := t.TempDir()
	return Hooked{Store: Must(fs.Open(dir)), Dir: dir, Named: name, Hook: hook}
}

// Name is Named.
func (s Hooked) Name() string { return s.Named }

func (s Hooked) around(ctx context.Context, operation, key string, call func() error) error {
	if s.Hook == nil {
		return call()
	}
	return s.Hook(ctx, operation, key, call)
}

// Put goes through the hook.
func (s Hooked) Put(ctx context.Context, key string, data []byte) error {
	return s.around(ctx, "put", key, func() error { return s.Store.Put(ctx, key, data) })
}

// Get goes through the hook.
func (s Hooked) Get(ctx context.Context, key string) (data []byte, _ error) {
	err := s.around(ctx, "get", key, func() (err error) {
		data, err = s.Store.Get(ctx, key)
		return err
	})
	if err != nil {
		return nil, err
	}
	return data, nil
}

// List goes through the hook.
func (s Hooked) List(ctx context.Context, folder string, page store.Page) (names []string, _ error) {
	err := s.around(ctx, "list", folder, func() (err error) {
		names, err = s.Store.List(ctx, folder, page)
		return err
	})
	if err != nil {
		return nil, err
	}
	return names, nil
}
