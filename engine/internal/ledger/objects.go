package ledger

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/fault"
	"github.com/provgate/provgate/engine/store"
)

// These hand an artifact's objects to a client that reads them through a ledger of its own.

var keyBelowFolder = regexp.MustCompile(`^([a-z0-9_+=~-][a-z0-9._+=~-]{0,254}(/|$)){0,3}$`)

func isWithin(a attest.Artifact, key string) bool {
	below, ok := strings.CutPrefix(key, string(artifactFolder(a)))
	return ok && keyBelowFolder.MatchString(below)
}

var errOutside = fault.Errorf(fault.ErrForbidden, "that key does not belong to this artifact")

// ListFor lists a folder within the artifact's.
func (l *Ledger) ListFor(ctx context.Context, a attest.Artifact, folder string, limit int) (names []string, _ error) {
	if !isWithin(a, folder) {
		return nil, errOutside
	}
	refs, err := l.list(ctx, Key(folder), store.Page{Limit: limit})
	for _, ref := range refs {
		names = append(names, ref.Name())
	}
	return names, err
}

// GetFor returns an object as it is stored, if it is in the artifact's folder or is a blob of one of its scans.
func (l *Ledger) GetFor(ctx context.Context, a attest.Artifact, key string) (data []byte, err error) {
	if !isWithin(a, key) {
		if err := l.checkBlob(ctx, a, Key(key)); err != nil {
			return nil, err
		}
	}
	for _, s := range l.stores {
		if data, err = s.Get(ctx, key); !errors.Is(err, store.ErrNotFound) {
			break
		}
	}
	return data, err
}

// checkBlob tries each gate's newest scan first, since it is nearly always theirs.
func (l *Ledger) checkBlob(ctx context.Context, a attest.Artifact, key Key) error {
	if key != blobKey(key.Name()) {
		return errOutside
	}
	h, err := l.Holdings(ctx, artifactFolder(a))
	if err != nil {
		return err
	}
	var newest, older []Ref
	for _, summaries := range h.Gates {
		newest = append(newest, summaries[0])
		older = append(older, summaries[1:]...)
	}
	for _, summary := range append(newest, older...) {
		event, err := summary.Event()
		if err != nil {
			return err
		}
		scan, err := l.GetScan(ctx, a, SummaryID(event.ID))
		if err != nil {
			return err
		}
		chunks := slices.Concat(scan.Payload, scan.Input, []Chunk{scan.Bundle})
		if slices.ContainsFunc(chunks, func(c Chunk) bool { return c.Blob == key.Name() }) {
			return nil
		}
	}
	return errOutside
}
