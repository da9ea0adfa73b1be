package ledger

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/store"
)

// ListEvidence returns all that was published about an artifact.
func (l *Ledger) ListEvidence(ctx context.Context, a attest.Artifact) ([]Ref, error) {
	return l.list(ctx, artifactFolder(a)+evidenceFolder, store.Page{})
}

// PutEvidence stores a record in one store. If one with that id is there already, it returns that one.
func (l *Ledger) PutEvidence(ctx context.Context, s store.Store, a attest.Artifact, id string, body []byte) ([]byte, error) {
	return l.putIn(ctx, s, artifactFolder(a)+evidenceFolder+Key(id), body)
}

// FindEvidence looks for a record before it is written, since every store must get the same one. It returns the
// record if a store has it. The stores come with those first that could not say, whose write may yet find one.
func (l *Ledger) FindEvidence(ctx context.Context, a attest.Artifact, id string) (body []byte, order []store.Store) {
	if len(l.stores) == 1 {
		return nil, l.stores
	}
	var unsure, lacking []store.Store
	for _, s := range l.stores {
		body, err := get(ctx, s, artifactFolder(a)+evidenceFolder+Key(id))
		switch {
		case err == nil:
			return body, l.stores
		case errors.Is(err, store.ErrNotFound):
			lacking = append(lacking, s)
		default:
			unsure = append(unsure, s)
		}
	}
	return nil, append(unsure, lacking...)
}

// GetEvidence returns a published record, or store.ErrNotFound.
func (l *Ledger) GetEvidence(ctx context.Context, a attest.Artifact, id string) ([]byte, error) {
	return l.Get(ctx, artifactFolder(a)+evidenceFolder+Key(id))
}

// ImportKey is where the copy of a registry's attestation belongs.
func ImportKey(a attest.Artifact, registry, id string) Key {
	return artifactFolder(a) + importsFolder + Key(ForeignID([]byte(registry+"/"+id)))
}

// PutImport stores that copy. If another request came first, it returns that one's record.
func (l *Ledger) PutImport(ctx context.Context, key Key, body []byte) (_ []byte, err error) {
	for _, s := range l.stores {
		if body, err = l.putIn(ctx, s, key, body); err != nil {
			return nil, err
		}
	}
	return body, nil
}

// PutLookup stores the record of a look-up that was made at a time.
func (l *Ledger) PutLookup(
	ctx context.Context,
	a attest.Artifact,
	id string,
	made time.Time,
	body []byte,
) (Ref, error) {
	key := artifactFolder(a) + lookupsFolder + Event{Time: made, Label: lookupLabel, ID: id}.name()
	return Ref{Store: l.stores[0], Key: key}, l.put(ctx, key, body)
}

// RecentLookups returns so many of an artifact's look-ups, newest first.
func (l *Ledger) RecentLookups(ctx context.Context, a attest.Artifact, count int) ([]Ref, error) {
	return l.list(ctx, artifactFolder(a)+lookupsFolder, store.Page{Limit: count})
}

// GetLookup returns the record of a look-up, or store.ErrNotFound.
func (l *Ledger) GetLookup(ctx context.Context, a attest.Artifact, id string) ([]byte, error) {
	return l.getEvent(ctx, artifactFolder(a)+lookupsFolder, id)
}

func (l *Ledger) getEvent(ctx context.Context, folder Key, id string) ([]byte, error) {
	all, err := l.list(ctx, folder, store.Page{})
	for _, ref := range all {
		if strings.HasSuffix(ref.Name(), id) {
			return l.Get(ctx, ref.Key)
		}
	}
	if err == nil {
		err = store.ErrNotFound
	}
	return nil, err
}
