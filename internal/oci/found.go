package oci

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/google/uuid"
	"github.com/opencontainers/go-digest"
)

// Kind says how something was found, and so how far it can be trusted.
type Kind string

// The kinds.
const (
	KindIndex    Kind = "index"    // the image's index, so that a platform without evidence is known too
	KindSigned   Kind = "signed"   // a Sigstore bundle, or a layer in cosign's legacy form
	KindEmbedded Kind = "embedded" // a statement of BuildKit's
	KindUnsigned Kind = "unsigned" // a file that the caller vouches for
)

// Proof ties evidence to an image, by bytes that the image's digest covers.
type Proof struct {
	Indexes [][]byte `json:"indexes,omitempty"`
	// Manifest is set for an embedded statement, which is one of its layers.
	Manifest []byte `json:"manifest,omitempty"`
}

// Found is one blob from a registry, as it is attached. The engine takes none of it on trust.
type Found struct {
	Kind Kind `json:"provgateImageEvidence"`
	Proof
	MediaType string        `json:"mediaType,omitempty"`
	Digest    digest.Digest `json:"digest,omitempty"`
	// Annotations are those of a legacy layer that hold its signature and what verifies that.
	Annotations map[string]string `json:"annotations,omitempty"`
	// Referrer tells a result that is attached again from the same blob's first coming.
	Referrer digest.Digest `json:"referrer,omitempty"`
	// Beside is the manifest that an unsigned file is attached to.
	Beside digest.Digest `json:"beside,omitempty"`

	Blob []byte `json:"-"`
}

var (
	foundStart = []byte(`{"provgateImageEvidence":`)
	foundIDs   = uuid.NewSHA1(uuid.NameSpaceURL, []byte("urn:provgate:image"))
)

func (f Found) head() []byte {
	head, _ := json.Marshal(f) //nolint:errchkjson // It holds only text and bytes.
	return head
}

// ID is the id of its record. It needs no Blob, so what is stored already need not be downloaded.
func (f Found) ID() string {
	sum := sha256.Sum256(f.head())
	return uuid.NewSHA1(foundIDs, sum[:]).String()
}

// Encode writes one line of JSON, and then the blob as it is.
func (f Found) Encode() []byte { return slices.Concat(f.head(), []byte("\n"), f.Blob) }

// IsFound reports whether an attachment starts as Encode's do.
func IsFound(data []byte) bool { return bytes.HasPrefix(data, foundStart) }

// DecodeFound checks the blob against its digest. The Blob is a slice of data.
func DecodeFound(data []byte) (Found, error) {
	var f Found
	head, blob, _ := bytes.Cut(data, []byte("\n"))
	if err := json.Unmarshal(head, &f); err != nil {
		return f, fmt.Errorf("its first line is malformed: %w", err)
	}
	f.Blob = blob
	switch {
	case !slices.Contains([]Kind{KindIndex, KindSigned, KindEmbedded, KindUnsigned}, f.Kind):
		return f, fmt.Errorf("it is of the unknown kind %.40q; upgrade the server", f.Kind)
	case (f.Kind == KindEmbedded) != (f.Manifest != nil):
		return f, errors.New("an embedded statement, and nothing else, comes with its manifest")
	case f.Kind != KindIndex && !Matches(f.Digest, blob):
		return f, fmt.Errorf("its content does not match the digest %.150s", f.Digest)
	}
	return f, nil
}
