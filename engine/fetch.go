package engine

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/store"
)

// Attestation is one stored attestation.
type Attestation struct {
	Location attest.Location
	// Envelope is the DSSE envelope as it came, and Payload the statement in it.
	Envelope, Payload []byte
	PredicateType     string
	// Signers are the names that it has under the keys now in force. If it has none, Doubt says why.
	Signers []string
	Doubt   string
}

// needStore accepts fs:local even when that is not configured, so that signed URIs outlive a move to S3.
func (e *Engine) needStore(name string) error {
	if names := e.storeNames(); name != localStore && !slices.Contains(names, name) {
		return Errorf(ErrNotFound, "the store %s is not configured; the stores are %s", name, strings.Join(names, ", "))
	}
	return nil
}

// Fetch returns one attestation: evidence, a Policy Scan predicate or a summary.
func (e *Engine) Fetch(ctx context.Context, l attest.Location, caller Caller) (Attestation, error) {
	if !caller.MayUse(l.Store) {
		return Attestation{}, Errorf(ErrForbidden, "the store %s is not granted; add %[1]s/* to withResources", l.Store)
	}
	if err := e.needStore(l.Store); err != nil {
		return Attestation{}, err
	}
	document, err := e.document(ctx, l, caller)
	if errors.Is(err, store.ErrNotFound) {
		err = Errorf(ErrNotFound, "there is no attestation %.200s for this artifact in %s", l.ID, l.Store)
	}
	if err != nil {
		return Attestation{}, err
	}
	parsed, parseErr := intake.Parse(document)
	envelope, envelopeErr := intake.EnvelopeOf(document)
	trust, trustErr := e.compiled.trust()
	if err := errors.Join(parseErr, envelopeErr, trustErr); err != nil {
		return Attestation{}, err
	}
	a := Attestation{Location: l, Envelope: envelope, Payload: parsed.Envelope.Payload, PredicateType: parsed.Statement.PredicateType}
	group := evidence.Group{Copies: []evidence.Copy{{Location: l}}}
	a.Signers, a.Doubt = trust.Verify(l.Artifact, group, []evidence.Content{{Attestation: parsed}}).Signers()
	return a, nil
}

func (e *Engine) document(ctx context.Context, l attest.Location, caller Caller) ([]byte, error) {
	if i := slices.IndexFunc(e.config.Registries, func(r store.Registry) bool { return r.Name() == l.Store }); i >= 0 {
		document, err := e.config.Registries[i].Get(ctx, l.Artifact.Digest, l.ID)
		if a, parseErr := intake.Parse(document); parseErr == nil && e.self.SignedForAnother(a, l.Artifact.Package) {
			return nil, store.ErrNotFound
		}
		return document, err
	}
	if !ledger.IsID(l.ID) {
		return nil, store.ErrNotFound
	}
	within := *e
	if i := slices.IndexFunc(e.config.Stores, func(s store.Store) bool { return s.Name() == l.Store }); i >= 0 {
		within.ledger = ledger.New(e.config.Stores[i : i+1])
	} else if err := e.needEveryStore(caller); err != nil {
		return nil, err
	}
	// An id does not say what it names, so each place is tried.
	for _, find := range []func(context.Context, attest.Location) ([]byte, error){within.published, within.summary, within.policyScan, within.lookup} {
		if document, err := find(ctx, l); !errors.Is(err, store.ErrNotFound) {
			return document, err
		}
	}
	return nil, store.ErrNotFound
}

func (e *Engine) documentAt(ctx context.Context, key string) ([]byte, error) {
	body, err := e.ledger.Get(ctx, key)
	if err != nil {
		return nil, err
	}
	record, err := ledger.DecodeRecord(body)
	return record.Document, err
}

func (e *Engine) published(ctx context.Context, l attest.Location) ([]byte, error) {
	return e.documentAt(ctx, ledger.Folder(l.Artifact)+ledger.Evidence+l.ID)
}

func (e *Engine) summary(ctx context.Context, l attest.Location) ([]byte, error) {
	v, err := e.verdictByID(ctx, l.Artifact, l.ID)
	return v.summary, err
}

func (e *Engine) policyScan(ctx context.Context, l attest.Location) ([]byte, error) {
	scan, err := e.ledger.GetScan(ctx, l.Artifact, ledger.SummaryID(l.ID))
	if err != nil {
		return nil, err
	}
	envelope, err := e.scanEnvelope(ctx, scan)
	if err != nil {
		return nil, err
	}
	return envelope.JSON()
}

func (e *Engine) lookup(ctx context.Context, l attest.Location) ([]byte, error) {
	folder := ledger.Folder(l.Artifact) + ledger.Lookups
	listed, err := e.ledger.List(ctx, folder, store.Page{})
	if err != nil {
		return nil, err
	}
	for _, entry := range listed {
		if strings.HasSuffix(entry.Name, l.ID) {
			return e.documentAt(ctx, folder+entry.Name)
		}
	}
	return nil, store.ErrNotFound
}

// Listed is an attestation in a list.
type Listed struct {
	Location      attest.Location
	PredicateType string
	ReceivedAt    time.Time
}

// Page asks for part of a list. After is the Next of the page before.
type Page struct {
	After string
	// Limit is 100 if it is not set.
	Limit int
}

func (p Page) limit() int {
	if p.Limit <= 0 {
		return 100
	}
	return p.Limit
}

// List is one page. Next is empty on the last.
type List[T any] struct {
	Items []T
	Next  string
}
