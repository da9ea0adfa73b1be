package ledger

import (
	"context"
	"fmt"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/jsonx"
)

// parallelWrites hides the round trips to a bucket.
const parallelWrites = 8

// Scan is a Policy Scan predicate, with what its audit pack is made from.
type Scan struct {
	// Summary is the key of the summary's record. The verdict exists once that does.
	Summary    Key                `json:"summary"`
	Payload    []Chunk            `json:"payload"`
	Signatures []attest.Signature `json:"signatures"`
	Input      []Chunk            `json:"input"`
	Bundle     Chunk              `json:"bundle"`
	Rows       jsonx.Value        `json:"rows"`
	// Types holds the predicate type of each of the summary's inputs but the last, in order.
	Types []string `json:"types"`
	// Files holds the keys of the evidence, by file name in the pack.
	Files map[string]Key `json:"files"`
	// NotEvidence holds the ids of what was published, but is of a type that no scan reads.
	NotEvidence []string `json:"notEvidence,omitempty"`
}

// Chunk is part of a document: a little text, or a blob that is stored once for all scans.
type Chunk struct {
	Text string `json:"text,omitempty"`
	Blob string `json:"blob,omitempty"`

	data []byte
}

// NewBlob returns the chunk for data.
func NewBlob(data []byte) Chunk { return Chunk{Blob: SHA256(data), data: data} }

// Bytes returns the content of a chunk that was made, not read.
func (p Chunk) Bytes() []byte {
	if p.Blob == "" {
		return []byte(p.Text)
	}
	return p.data
}

// Verdict is a new verdict's two records.
type Verdict struct {
	Artifact     attest.Artifact
	Gate, Result string
	Time         time.Time
	// ScanID is the id of the Policy Scan predicate, from which the summary's follows.
	ScanID  string
	Scan    Scan
	Summary attest.Envelope
}

// PutVerdict stores the blobs, the scan and then the summary, so that whatever exists finds all that it refers to.
// After an error, mayExist says whether a store may have the verdict all the same.
func (l *Ledger) PutVerdict(ctx context.Context, v Verdict) (mayExist bool, _ error) {
	id := SummaryID(v.ScanID)
	record := Record{
		ID:         id,
		Artifact:   v.Artifact.String(),
		ReceivedAt: v.Time.UTC(),
		Origin:     Gathered,
	}
	summary, err := record.EncodeAround(v.Summary)
	if err != nil {
		return false, err
	}
	event := Event{Time: v.Time, Label: strings.ToLower(v.Result), ID: v.ScanID}
	v.Scan.Summary = artifactFolder(v.Artifact) + gatesFolder + gateFolder(v.Gate) + event.name()
	scan, err := jsonx.Marshal(v.Scan)
	if err != nil {
		return false, err
	}
	if err := l.putBlobs(ctx, v.Scan); err != nil {
		return false, err
	}
	if err := l.put(ctx, artifactFolder(v.Artifact)+scansFolder+Key(id), scan); err != nil {
		return false, err
	}
	return true, l.put(ctx, v.Scan.Summary, summary)
}

func (l *Ledger) putBlobs(ctx context.Context, scan Scan) error {
	var writes errgroup.Group
	writes.SetLimit(parallelWrites)
	write := func(to *Ledger, chunks ...Chunk) {
		for _, chunk := range chunks {
			if _, known := l.blobs.Get(chunk.Blob); !known && chunk.Blob != "" {
				writes.Go(func() error { return to.putBlob(ctx, chunk) })
			}
		}
	}
	write(l, scan.Input...)
	// All artifacts at a gate share these, so compressing them would stop every scan of an older replica there.
	plain := *l
	plain.Format = Plain
	write(&plain, scan.Payload...)
	write(&plain, scan.Bundle)
	return writes.Wait()
}

func (l *Ledger) putBlob(ctx context.Context, chunk Chunk) error {
	err := l.put(ctx, blobKey(chunk.Blob), chunk.data)
	if err == nil {
		l.blobs.Add(chunk.Blob, struct{}{}, 1)
	}
	return err
}

// GetScan returns the scan behind a summary, or store.ErrNotFound.
func (l *Ledger) GetScan(ctx context.Context, a attest.Artifact, summaryID string) (Scan, error) {
	var scan Scan
	body, err := l.Get(ctx, artifactFolder(a)+scansFolder+Key(summaryID))
	if err != nil {
		return scan, err
	}
	err = jsonx.Unmarshal(body, &scan)
	return scan, err
}

// Join reads a document from its chunks.
func (l *Ledger) Join(ctx context.Context, chunks ...Chunk) ([]byte, error) {
	var joined []byte
	for _, chunk := range chunks {
		joined = append(joined, chunk.Text...)
		if chunk.Blob != "" {
			data, err := l.Get(ctx, blobKey(chunk.Blob))
			if err != nil {
				// Not wrapped: a part that is missing is a damaged store, not an unknown id.
				return nil, fmt.Errorf("a part of the verdict cannot be read: %v", err) //nolint:errorlint // As above.
			}
			joined = append(joined, data...)
		}
	}
	return joined, nil
}

// NewestSummary returns an artifact's newest summary from one gate, in a list that is empty if there is none.
func (l *Ledger) NewestSummary(ctx context.Context, a attest.Artifact, gate string) ([]Ref, error) {
	return l.list(ctx, artifactFolder(a)+gatesFolder+gateFolder(gate), store.Page{Limit: 1})
}

// NewestSummaries returns an artifact's newest summary from each gate but one.
func (l *Ledger) NewestSummaries(ctx context.Context, a attest.Artifact, except string) (summaries []Ref, _ error) {
	gates, err := l.list(ctx, artifactFolder(a)+gatesFolder, store.Page{})
	if err != nil {
		return nil, err
	}
	for _, gate := range gates {
		if gate.Name() == string(gateFolder(except)) {
			continue
		}
		newest, err := l.list(ctx, gate.Key, store.Page{Limit: 1})
		if err != nil {
			return nil, err
		}
		summaries = append(summaries, newest...)
	}
	return summaries, nil
}

// Gates returns the names, in lower case, of the gates that have scanned an artifact.
func (l *Ledger) Gates(ctx context.Context, a attest.Artifact) (names []string, _ error) {
	gates, err := l.list(ctx, artifactFolder(a)+gatesFolder, store.Page{})
	for _, gate := range gates {
		names = append(names, gateOf(gate.Name()))
	}
	return names, err
}
