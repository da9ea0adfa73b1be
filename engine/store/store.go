// Package store is the contract between the engine and the places that keep its objects.
package store

import (
	"context"
	"errors"

	"github.com/provgate/provgate/engine/attest"
)

var (
	// ErrNotFound means that nothing is stored under the key.
	ErrNotFound = errors.New("no such object")
	// ErrExists means that something was stored under the key already, and is unchanged.
	ErrExists = errors.New("the object exists")
)

// Store keeps objects that never change. It is safe for concurrent use, also by several
// processes. A key is segments joined by slashes, each of at most 255 bytes out of
// a-z, 0-9 and "._-+=~", and none starting with a dot.
type Store interface {
	// Name is the instance's name in attestation URIs, such as "s3:audit".
	Name() string
	// Put creates an object, or returns ErrExists. After nil or ErrExists the object is durable,
	// and every Get and List sees it. After another error it may or may not exist, but it is
	// never there in part.
	Put(ctx context.Context, key string, data []byte) error
	// Get returns an object, or ErrNotFound. Only certain absence is ErrNotFound.
	Get(ctx context.Context, key string) ([]byte, error)
	// List names what is directly in a folder, in byte order. A folder's name ends with a slash,
	// and a listed folder may turn out to be empty. A folder that does not exist is empty; one
	// that cannot be read is an error, never a shorter list.
	List(ctx context.Context, folder string, page Page) ([]string, error)
}

// Page narrows a listing. The zero value lists everything.
type Page struct {
	// Prefix keeps the names that start with it.
	Prefix string
	// After keeps the names that sort after it.
	After string
	// Limit keeps the first so many, if it is above zero.
	Limit int
}

// Registry keeps envelopes beside an artifact in a package registry, on top of a Store.
// It is safe for concurrent use.
type Registry interface {
	// Name is the instance's name in attestation URIs, such as "af:main".
	Name() string
	// Attach adds an envelope to the artifact in one repository, and returns its id. The id is
	// empty if that repository is not in this registry. One that is there is not added again.
	Attach(ctx context.Context, artifact attest.Artifact, repository string, envelope []byte) (id string, err error)
	// List returns the ids of what is attached to the digest, in every repository that holds it.
	List(ctx context.Context, digest attest.Digest) ([]string, error)
	// Get returns an envelope or a Sigstore bundle. An id that is not this digest's is ErrNotFound.
	Get(ctx context.Context, digest attest.Digest, id string) ([]byte, error)
}
