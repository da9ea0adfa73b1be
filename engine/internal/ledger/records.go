package ledger

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/jsonx"
)

// How an attestation came to be stored.
const (
	Attached = "attached" // signed by someone else, or by nobody
	Wrapped  = "wrapped"  // a caller's document, signed here
	Gathered = "gathered" // made and signed here
	Observed = "observed" // a connector's answer; each call is a record
)

const (
	// parallelWrites hides the round trips to a bucket.
	parallelWrites = 8
	documentMember = `,"document":`
)

// Record is one stored attestation. An audit pack holds these as they are.
type Record struct {
	ID string `json:"id"`
	// Artifact is the package URL, with the version that the request gave.
	Artifact   string    `json:"artifact"`
	ReceivedAt time.Time `json:"receivedAt"`
	Origin     string    `json:"origin"`
	// Source stands for an observation's URI template.
	Source string `json:"source,omitempty"`
	// Document is a DSSE envelope or a Sigstore bundle.
	Document jsonx.Value `json:"document,omitzero"`
}

// Encode writes the record around its document, which it leaves as it came.
func (r Record) Encode() ([]byte, error) {
	document := r.Document
	r.Document = nil
	head, err := jsonx.Marshal(r)
	if err != nil {
		return nil, err
	}
	return slices.Concat(head[:len(head)-1], []byte(documentMember), document, []byte("}")), nil
}

// DecodeRecord reads a record's body. The document is a slice of it, since a copy of a large one is costly.
func DecodeRecord(body []byte) (Record, error) {
	var r Record
	// Encode puts the document last, and no string before it can hold a bare quote.
	head, document, ok := bytes.Cut(body, []byte(documentMember))
	if !ok || !bytes.HasSuffix(document, []byte("}")) {
		return r, errors.New("the record has no document")
	}
	err := jsonx.Unmarshal(append(slices.Clone(head), '}'), &r)
	r.Document = document[:len(document)-1]
	return r, err
}

// Scan is a Policy Scan predicate, with what its audit pack is made from.
type Scan struct {
	// Summary is the key of the summary's record. The verdict exists once that does.
	Summary    string             `json:"summary"`
	Payload    []Piece            `json:"payload"`
	Signatures []attest.Signature `json:"signatures"`
	Input      []Piece            `json:"input"`
	Bundle     Piece              `json:"bundle"`
	Rows       jsonx.Value        `json:"rows"`
	// Types holds the predicate type of each piece of evidence, in the summary's order.
	Types []string `json:"types"`
	// Files holds the keys of the evidence, by file name in the pack.
	Files map[string]string `json:"files"`
}

// Piece is part of a document: a little text, or a blob that is stored once for all scans.
type Piece struct {
	Text string `json:"text,omitempty"`
	Blob string `json:"blob,omitempty"`

	data []byte
}

// NewBlob returns the piece for data.
func NewBlob(data []byte) Piece { return Piece{Blob: SHA256(data), data: data} }

// Bytes returns the content of a piece that was made, not read.
func (p Piece) Bytes() []byte {
	if p.Blob == "" {
		return []byte(p.Text)
	}
	return p.data
}

// PutScan stores a scan's blobs and then the scan, so that whatever refers to a blob finds it.
func (l *Ledger) PutScan(ctx context.Context, a attest.Artifact, summaryID string, scan Scan) error {
	var writes errgroup.Group
	writes.SetLimit(parallelWrites)
	for _, pieces := range [][]Piece{scan.Payload, scan.Input, {scan.Bundle}} {
		for _, piece := range pieces {
			if _, known := l.blobs.Get(piece.Blob); !known && piece.Blob != "" {
				writes.Go(func() error { return l.putBlob(ctx, piece) })
			}
		}
	}
	if err := writes.Wait(); err != nil {
		return err
	}
	body, err := jsonx.Marshal(scan)
	if err != nil {
		return err
	}
	return l.Put(ctx, Folder(a)+scans+summaryID, body)
}

func (l *Ledger) putBlob(ctx context.Context, piece Piece) error {
	err := l.Put(ctx, blobKey(piece.Blob), piece.data)
	if err == nil {
		l.blobs.Add(piece.Blob, struct{}{}, 1)
	}
	return err
}

// GetScan returns the scan behind a summary, or store.ErrNotFound.
func (l *Ledger) GetScan(ctx context.Context, a attest.Artifact, summaryID string) (Scan, error) {
	var scan Scan
	body, err := l.Get(ctx, Folder(a)+scans+summaryID)
	if err != nil {
		return scan, err
	}
	err = jsonx.Unmarshal(body, &scan)
	return scan, err
}

// Join reads a document from its pieces.
func (l *Ledger) Join(ctx context.Context, pieces ...Piece) ([]byte, error) {
	var joined []byte
	for _, piece := range pieces {
		joined = append(joined, piece.Text...)
		if piece.Blob != "" {
			data, err := l.Get(ctx, blobKey(piece.Blob))
			if err != nil {
				// Not wrapped: a part that is missing is a damaged store, not an unknown id.
				return nil, fmt.Errorf("a part of the verdict cannot be read: %v", err) //nolint:errorlint // As above.
			}
			joined = append(joined, data...)
		}
	}
	return joined, nil
}
