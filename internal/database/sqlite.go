// Package database opens the databases that an index can live in.
package database

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/ncruces/go-sqlite3"
	"github.com/ncruces/go-sqlite3/driver"
)

// connections bounds a pool. SQLite gives each a cache of its own.
const connections = 4

// SQLite is the path of a file, which is made with its folder if need be.
type SQLite string

// Open returns a pool whose writers take their lock at once.
func (path SQLite) Open(context.Context) (*sql.DB, error) {
	absolute, err := filepath.Abs(string(path))
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Dir(absolute), 0o700); err != nil {
		return nil, err
	}
	uri := url.URL{
		Scheme:   "file",
		Path:     "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/"),
		RawQuery: "_txlock=immediate",
	}
	db, err := driver.Open(uri.String(), prepare)
	if err == nil {
		db.SetMaxOpenConns(connections)
		db.SetMaxIdleConns(connections)
	}
	return db, err
}

// prepare turns checksums on, without which a damaged page could read as one with fewer rows.
func prepare(c *sqlite3.Conn) error {
	if err := c.EnableChecksums("main"); err != nil {
		return err
	}
	return c.Exec("PRAGMA journal_mode = wal; PRAGMA synchronous = normal; PRAGMA cache_size = -8000; PRAGMA temp_store = memory")
}

// IsPostgres is false.
func (SQLite) IsPostgres() bool { return false }

// IsDamaged is true of a file that is no database, fails a checksum or lacks a table.
func (SQLite) IsDamaged(err error) bool {
	for _, damage := range []error{sqlite3.CORRUPT, sqlite3.NOTADB, sqlite3.IOERR_DATA, sqlite3.IOERR_SHORT_READ} {
		if errors.Is(err, damage) {
			return true
		}
	}
	message := err.Error()
	return errors.Is(err, sqlite3.ERROR) && (strings.Contains(message, "no such") || strings.Contains(message, "unsupported file format")) ||
		strings.Contains(message, "reserve bytes")
}

// Discard removes the file and its log.
func (path SQLite) Discard() error {
	for _, suffix := range []string{"-wal", "-shm", "-journal", ""} {
		if err := os.Remove(string(path) + suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}
