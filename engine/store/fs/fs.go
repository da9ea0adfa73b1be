// Package fs stores objects as files in a folder, which several processes may share.
package fs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/instance"
)

const (
	// scratch holds files until they are whole. No key starts with a dot, so it is never listed.
	scratch        = ".tmp"
	abandonedAfter = time.Hour
	knownFolders   = 8192
)

type folder struct {
	root string
	// durable holds the folders whose own entries this process has synced, so that a write need not sync them again.
	durable *lru.Cache[string, struct{}]
}

// Open returns the store "fs:local" in dir, which it creates if need be.
func Open(dir string) (store.Store, error) {
	root, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Join(root, scratch), 0o700); err != nil {
		return nil, fmt.Errorf("the data folder cannot be used: %w", err)
	}
	durable, err := lru.New[string, struct{}](knownFolders)
	if err != nil {
		return nil, err
	}
	f := folder{root, durable}
	f.sweep()
	return f, nil
}

// sweep removes what killed processes left unfinished. Failing to is harmless.
func (f folder) sweep() {
	entries, _ := os.ReadDir(filepath.Join(f.root, scratch))
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > abandonedAfter {
			_ = os.Remove(filepath.Join(f.root, scratch, entry.Name()))
		}
	}
}

func (folder) Name() string { return instance.Local }

func (f folder) path(key string) (string, error) {
	local, err := filepath.Localize(key)
	if err != nil {
		return "", fmt.Errorf("bad key %q: %w", key, err)
	}
	return filepath.Join(f.root, local), nil
}

func (f folder) Put(_ context.Context, key string, data []byte) error {
	path, err := f.path(key)
	if err != nil {
		return err
	}
	if err := f.makeFolder(filepath.Dir(path)); err != nil {
		return err
	}
	temporary, err := os.CreateTemp(filepath.Join(f.root, scratch), "")
	if err != nil {
		return err
	}
	defer os.Remove(temporary.Name())
	_, err = temporary.Write(data)
	if err := errors.Join(err, temporary.Sync(), temporary.Close()); err != nil {
		return err
	}
	// Unlike a rename, a link never replaces a file.
	linkErr := os.Link(temporary.Name(), path)
	if linkErr != nil && !errors.Is(linkErr, fs.ErrExist) {
		f.durable.Purge()
		return linkErr
	}
	// The writer that won may not have synced yet, so the loser does too.
	if err := syncFolder(filepath.Dir(path)); err != nil {
		return err
	}
	if linkErr != nil {
		return store.ErrExists
	}
	return nil
}

func (f folder) makeFolder(dir string) error {
	if dir == f.root || f.durable.Contains(dir) {
		return nil
	}
	parent := filepath.Dir(dir)
	if err := f.makeFolder(parent); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		f.durable.Purge()
		return err
	}
	if err := syncFolder(parent); err != nil {
		return err
	}
	f.durable.Add(dir, struct{}{})
	return nil
}

func syncFolder(dir string) error {
	if runtime.GOOS == "windows" {
		return nil // Windows cannot sync a folder; NTFS journals its entries.
	}
	handle, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(handle.Sync(), handle.Close())
}

func (f folder) Get(_ context.Context, key string) ([]byte, error) {
	path, err := f.path(key)
	if err != nil {
		return nil, err
	}
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, cmp.Or(f.present(), store.ErrNotFound)
	}
	return data, err
}

// present tells an empty store from one whose volume has gone.
func (f folder) present() error {
	_, err := os.Stat(f.root)
	return err
}

func (f folder) List(_ context.Context, dir string, page store.Page) ([]string, error) {
	path, err := f.path(strings.TrimSuffix(dir, "/"))
	if err != nil {
		return nil, err
	}
	handle, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, f.present()
	} else if err != nil {
		return nil, err
	}
	defer handle.Close()
	entries, err := handle.ReadDir(-1)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, entry := range entries {
		name := entry.Name()
		if entry.IsDir() {
			name += "/"
		}
		if name > page.After && strings.HasPrefix(name, page.Prefix) && name[0] != '.' {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	if page.Limit > 0 {
		names = names[:min(page.Limit, len(names))]
	}
	return names, nil
}
