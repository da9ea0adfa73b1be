package engine

import (
	"context"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/index"
	"github.com/provgate/provgate/engine/internal/rejudge"
	"github.com/provgate/provgate/engine/internal/storecheck"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/fleet"
)

// Fleet answers the questions that span artifacts, for provgate's own commands and server. Its result's type is
// internal and may change; other programs use the REST API.
func (e *Engine) Fleet(caller Caller) (fleet.Service, error) {
	return fleetService{e: e}, e.needEveryStore(caller)
}

type fleetService struct{ e *Engine }

func (f fleetService) Index(database fleet.Database, options fleet.IndexOptions) fleet.Index {
	e := f.e
	source := index.Source{
		Ledger:    e.ledger,
		Collector: e.collector,
		Recent:    e.recent,
		Journal:   e.journal,
		TimeLimit: e.config.Limits.Evaluation,
	}
	return index.New(source, database, options)
}

func (f fleetService) Rejudge(ctx context.Context, req fleet.Rejudging) (fleet.Changes, error) {
	var policies string
	if req.SamePolicies {
		g, err := f.e.gates.Gate(req.Gate)
		if err != nil {
			return fleet.Changes{}, err
		}
		policies = g.DocumentsBlob.Blob
	}
	return rejudge.Run(ctx, f.e.ledger, req, policies)
}

func (f fleetService) CheckStore(ctx context.Context, progress fleet.Progress) (fleet.Check, error) {
	return storecheck.Run(ctx, f.e.ledger, slices.Concat(f.e.self.Active, f.e.self.Retired), progress)
}

func (f fleetService) Verifier() fleet.Verifier {
	pem := func(key signer.PublicKey) string { return string(key.PEM()) }
	return fleet.Verifier{
		Keys:        each(f.e.self.Active, pem),
		RetiredKeys: each(f.e.self.Retired, pem),
		BaseURL:     f.e.self.BaseURL,
		ID:          f.e.self.VerifierID,
		Store:       f.e.ledger.FirstStore(),
		Registries:  each(f.e.config.Registries, store.Registry.Name),
	}
}

func (f fleetService) EvidenceIDs(ctx context.Context, a attest.Artifact) ([]string, error) {
	published, err := f.e.ledger.ListEvidence(ctx, a)
	return evidence.IDsOf(published), err
}

// registryOf returns nil for a key that is a store's.
func (f fleetService) registryOf(key string) (_ store.Registry, id string) {
	for _, r := range f.e.config.Registries {
		if id, ok := strings.CutPrefix(key, fleet.RegistryFolder(r.Name())); ok {
			return r, id
		}
	}
	return nil, ""
}

func (f fleetService) ListObjects(ctx context.Context, a attest.Artifact, folder string, limit int) (ids []string, _ error) {
	r, _ := f.registryOf(folder)
	if r == nil {
		return f.e.ledger.ListFor(ctx, a, folder, limit)
	}
	// This leaves out what is no evidence for the artifact.
	metas, err := f.e.collector.Describe(ctx, a, nil, f.e.importer(f.e.config.Now(), true))
	for _, meta := range metas {
		if meta.Location.Store == r.Name() {
			ids = append(ids, meta.Location.ID)
		}
	}
	return ids, err
}

func (f fleetService) GetObject(ctx context.Context, a attest.Artifact, key string) ([]byte, error) {
	r, id := f.registryOf(key)
	if r == nil {
		return f.e.ledger.GetFor(ctx, a, key)
	}
	// Fetch refuses what this server signed for another package with the same digest.
	if _, err := f.e.Fetch(ctx, attest.Location{Artifact: a, Store: r.Name(), ID: id}, Caller{}); err != nil {
		return nil, err
	}
	return r.Get(ctx, a.Digest, id)
}
