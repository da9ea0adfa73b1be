// Package registry passes attestations to and from the package registries that keep them beside an artifact.
package registry

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/store"
)

// All is the registries that are configured.
type All []store.Registry

// Attach writes an envelope to each registry that holds one of the repositories, and yields how each write went.
func (all All) Attach(
	ctx context.Context,
	a attest.Artifact,
	repositories []string,
	envelope []byte,
) iter.Seq2[attest.Location, error] {
	return func(yield func(attest.Location, error) bool) {
		if a.Digest.Algorithm != "sha256" {
			return
		}
		for _, registry := range all {
			for _, repository := range repositories {
				id, err := registry.Attach(ctx, a, repository, envelope)
				if err != nil {
					err = fmt.Errorf("store %s: %w", registry.Name(), err)
				}
				isElsewhere := id == "" && err == nil
				if !isElsewhere && !yield(attest.Location{Artifact: a, Store: registry.Name(), ID: id}, err) {
					return
				}
			}
		}
	}
}

// WhyNotPosted says why no registry gets what is published for a repository. It is empty if one does, or there is none.
func (all All) WhyNotPosted(a attest.Artifact, repository string) string {
	var names []string
	for _, registry := range all {
		canTell, ok := registry.(interface{ Holds(repository string) bool })
		if !ok || canTell.Holds(repository) && a.Digest.Algorithm == "sha256" {
			return ""
		}
		names = append(names, registry.Name())
	}
	switch {
	case len(names) == 0:
		return ""
	case a.Digest.Algorithm != "sha256":
		return fmt.Sprintf("nothing is posted to %s, which knows artifacts only by SHA-256", strings.Join(names, " or "))
	}
	return fmt.Sprintf("nothing is posted to %s, since %s is none of its repositories", strings.Join(names, " or "), repository)
}

// Importer copies a registry's attestations into the ledger when a scan first sees them. That fixes their time of
// receipt, and keeps audit packs whole whatever later happens in the registry.
type Importer struct {
	Ledger *ledger.Ledger
	Self   evidence.Self
	Limits intake.Limits
	// Now is one time for all that a request imports, so that none of it counts as newer.
	Now time.Time
	// DryRun makes the records, and does not store them.
	DryRun bool
}

// Import returns an attestation's record and its key, which is empty if it was not stored.
// The record is nil for what is not evidence about the artifact.
func (i Importer) Import(
	ctx context.Context,
	registry store.Registry,
	a attest.Artifact,
	id string,
) ([]byte, ledger.Key, error) {
	body, err := i.fetch(ctx, registry, a, id)
	if err != nil || body == nil || i.DryRun {
		return body, "", err
	}
	key := ledger.ImportKey(a, registry.Name(), id)
	body, err = i.Ledger.PutImport(ctx, key, body)
	return body, key, err
}

func (i Importer) fetch(
	ctx context.Context,
	registry store.Registry,
	artifact attest.Artifact,
	id string,
) ([]byte, error) {
	document, err := registry.Get(ctx, artifact.Digest, id)
	if err != nil {
		return nil, fmt.Errorf("attestation %s: %w", id, err)
	}
	content, err := intake.Read(document, i.Limits)
	if err == nil && len(content.Attestations) != 1 {
		err = errors.New("it is not one attestation")
	}
	if err != nil {
		return nil, fmt.Errorf("the attestation %s cannot be read: %w", id, err)
	}
	a := content.Attestations[0]
	// Our own summaries come from the ledger, where only the newest of each gate counts.
	isOwnSummary := a.Statement.PredicateType == attest.TypeSummary && i.Self.Signed(a.Envelope)
	isAboutIt := a.Statement.Names(artifact.Digest) && !i.Self.SignedForAnother(a, artifact.Package)
	if isOwnSummary || !isAboutIt || !evidence.IsEvidence(a.Statement.PredicateType) {
		return nil, nil
	}
	record := ledger.Record{
		ID:         id,
		Artifact:   artifact.String(),
		ReceivedAt: i.Now.UTC(),
		Origin:     ledger.Attached,
		Document:   a.Document,
	}
	return record.Encode()
}
