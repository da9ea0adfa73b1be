package engine

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/store"
)

// describeRegistries adds what the registries hold to the holding.
func (r *reader) describeRegistries(ctx context.Context) error {
	for _, registry := range r.config.Registries {
		ids, err := registry.List(ctx, r.artifact.Digest)
		var reads errgroup.Group
		reads.SetLimit(parallelReads)
		for _, id := range ids {
			reads.Go(func() error { return r.describeImport(ctx, registry, id) })
		}
		if err = errors.Join(err, reads.Wait()); err != nil {
			return fmt.Errorf("store %s: %w", registry.Name(), err)
		}
	}
	return nil
}

// describeImport copies an attestation into the ledger when a scan first sees it. That fixes its
// time of receipt, and keeps audit packs whole whatever later happens in the registry.
func (r *reader) describeImport(ctx context.Context, registry store.Registry, id string) error {
	key := ledger.Folder(r.artifact) + ledger.Imports + ledger.ForeignID([]byte(registry.Name()+"/"+id))
	cacheKey := [2]string{registry.Name(), key}
	if c, ok := r.described.Get(cacheKey); ok {
		if c.Key != "" {
			r.add(c, nil)
		}
		return nil
	}
	if err := r.wait(ctx); err != nil {
		return err
	}
	body, err := r.ledger.Get(ctx, key)
	if errors.Is(err, store.ErrNotFound) {
		if body, err = r.fetchImport(ctx, registry, id); err == nil && body == nil {
			r.described.Add(cacheKey, evidence.Copy{}, 1)
			return nil
		}
		if r.dryRun {
			key = ""
		}
		for i := 0; err == nil && key != "" && i < len(r.config.Stores); i++ {
			body, err = ledger.Put(ctx, r.config.Stores[i], key, body)
		}
	}
	if err != nil {
		return err
	}
	c, content, err := evidence.Read(r.artifact, registry.Name(), key, body)
	if err != nil {
		return err
	}
	if key != "" {
		r.described.Add(cacheKey, c, 1)
	}
	r.add(c, &content)
	return nil
}

// fetchImport returns a record's body, or nil for what is not evidence about the artifact.
func (r *reader) fetchImport(ctx context.Context, registry store.Registry, id string) ([]byte, error) {
	document, err := registry.Get(ctx, r.artifact.Digest, id)
	if err != nil {
		return nil, fmt.Errorf("attestation %s: %w", id, err)
	}
	content, err := intake.Read(document, r.config.Limits.intake())
	if err == nil && len(content.Attestations) != 1 {
		err = errors.New("it is not one attestation")
	}
	if err != nil {
		return nil, fmt.Errorf("the attestation %s cannot be read: %w", id, err)
	}
	a := content.Attestations[0]
	// Our own summaries come from the ledger, where only the newest of each gate counts.
	ownSummary := a.Statement.PredicateType == attest.TypeSummary && r.self.Signed(a.Envelope)
	if ownSummary || r.self.SignedForAnother(a, r.artifact.Package) || !isEvidence(a.Statement.PredicateType) || !a.Statement.Names(r.artifact.Digest) {
		return nil, nil
	}
	return ledger.Record{ID: id, Artifact: r.artifact.String(), ReceivedAt: r.now.UTC(), Origin: ledger.Attached, Document: a.Document}.Encode()
}

// attachToRegistries writes an envelope to each registry that holds one of the repositories.
func (e *Engine) attachToRegistries(ctx context.Context, a attest.Artifact, repositories []string, envelope []byte, each func(attest.Location, error)) {
	if a.Digest.Algorithm != "sha256" {
		return
	}
	for _, registry := range e.config.Registries {
		for _, repository := range repositories {
			id, err := registry.Attach(ctx, a, repository, envelope)
			if err != nil {
				err = fmt.Errorf("store %s: %w", registry.Name(), err)
			}
			if id != "" || err != nil {
				each(attest.Location{Artifact: a, Store: registry.Name(), ID: id}, err)
			}
		}
	}
}
