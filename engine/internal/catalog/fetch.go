package catalog

import (
	"context"
	"errors"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/fault"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/verdict"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/jsonx"
)

// Attestation is one stored attestation.
type Attestation struct {
	Location          attest.Location
	Envelope, Payload []byte
	PredicateType     string
	Signers           []string
	Doubt             string
}

// Fetch returns evidence, a Policy Scan predicate, a summary, a look-up or a withdrawal, with who signed it by
// that trust.
func (c Catalog) Fetch(ctx context.Context, l attest.Location, trust *evidence.Trust) (Attestation, error) {
	record, err := c.record(ctx, l)
	if errors.Is(err, store.ErrNotFound) {
		err = fault.Errorf(fault.ErrNotFound, "there is no attestation %.200s for this artifact in %s", l.ID, l.Store)
	}
	if err != nil {
		return Attestation{}, err
	}
	parsed, parseErr := open(record, l.Artifact.Digest)
	envelope, envelopeErr := intake.EnvelopeOf(record.Document)
	if err := errors.Join(parseErr, envelopeErr); err != nil {
		return Attestation{}, err
	}
	a := Attestation{
		Location:      l,
		Envelope:      envelope,
		Payload:       parsed.Envelope.Payload,
		PredicateType: parsed.Statement.PredicateType,
	}
	if parsed.Pulled != nil {
		if a.Payload, err = statementOf(parsed); err != nil {
			return a, err
		}
	}
	group := evidence.Group{Records: []evidence.RecordMeta{{Location: l}}}
	a.Signers, a.Doubt = trust.Verify(l.Artifact, group, []evidence.Content{{Attestation: parsed}}).Signers()
	return a, nil
}

func open(record ledger.Record, digest attest.Digest) (intake.Attestation, error) {
	if record.Origin == ledger.Pulled {
		return evidence.Open(record, digest)
	}
	return intake.Parse(record.Document)
}

// statementOf is the payload, unless that is not the statement that is judged, as a legacy signature's is not.
func statementOf(a intake.Attestation) ([]byte, error) {
	if _, err := a.Envelope.Statement(); err == nil && a.Pulled.Problem == "" {
		return a.Envelope.Payload, nil
	}
	return jsonx.Marshal(a.Statement)
}

// record sets only the document of what was not published.
func (c Catalog) record(ctx context.Context, l attest.Location) (ledger.Record, error) {
	for _, registry := range c.Registries {
		if registry.Name() == l.Store {
			document, err := c.fromRegistry(ctx, registry, l)
			return ledger.Record{Document: document}, err
		}
	}
	if !ledger.IsID(l.ID) {
		return ledger.Record{}, store.ErrNotFound
	}
	// An id does not say what it names, so each place is tried.
	switch body, err := c.Ledger.GetEvidence(ctx, l.Artifact, l.ID); {
	case err == nil:
		return ledger.DecodeRecord(body)
	case !errors.Is(err, store.ErrNotFound):
		return ledger.Record{}, err
	}
	type finder = func(context.Context, attest.Location) ([]byte, error)
	for _, find := range []finder{c.summary, c.policyScan, c.lookup, c.withdrawal} {
		if document, err := find(ctx, l); !errors.Is(err, store.ErrNotFound) {
			return ledger.Record{Document: document}, err
		}
	}
	return ledger.Record{}, store.ErrNotFound
}

func (c Catalog) fromRegistry(ctx context.Context, registry store.Registry, l attest.Location) ([]byte, error) {
	document, err := registry.Get(ctx, l.Artifact.Digest, l.ID)
	if a, parseErr := intake.Parse(document); parseErr == nil && c.Self.SignedForAnother(a, l.Artifact.Package) {
		return nil, store.ErrNotFound
	}
	return document, err
}

func documentIn(body []byte, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	record, err := ledger.DecodeRecord(body)
	return record.Document, err
}

func (c Catalog) lookup(ctx context.Context, l attest.Location) ([]byte, error) {
	return documentIn(c.Ledger.GetLookup(ctx, l.Artifact, l.ID))
}

func (c Catalog) withdrawal(ctx context.Context, l attest.Location) ([]byte, error) {
	return documentIn(c.Ledger.GetWithdrawal(ctx, l.Artifact, l.ID))
}

func (c Catalog) summary(ctx context.Context, l attest.Location) ([]byte, error) {
	records, err := verdict.Get(ctx, c.Ledger, l.Artifact, l.ID)
	return records.Summary, err
}

func (c Catalog) policyScan(ctx context.Context, l attest.Location) ([]byte, error) {
	scan, err := c.Ledger.GetScan(ctx, l.Artifact, ledger.SummaryID(l.ID))
	if err != nil {
		return nil, err
	}
	envelope, err := verdict.ScanEnvelope(ctx, c.Ledger, scan)
	if err != nil {
		return nil, err
	}
	return envelope.JSON()
}
