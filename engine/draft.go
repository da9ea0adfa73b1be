package engine

import (
	"context"
	"maps"
	"slices"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/internal/jsonx"
)

// draft is an attestation that is not stored yet: a payload to sign, or someone else's to keep.
type draft struct {
	id, predicateType string
	origin, source    string
	attachment        bool
	// predicate and warning are set for an attachment.
	predicate []byte
	warning   string

	payload []byte
	foreign *intake.Attestation
}

// draft makes a statement about the artifact. A Wrapped one names the caller who handed it in.
func (p *publication) draft(predicateType string, predicate []byte, origin string) (draft, error) {
	annotations := map[string]string{}
	maps.Copy(annotations, p.Annotations)
	if origin == ledger.Wrapped {
		annotations[attest.SubmittedBy] = p.Caller.URN()
	}
	subject, err := attest.NewSubject(p.Artifact, first(p.Repositories), annotations)
	if err != nil {
		return draft{}, err
	}
	payload, err := attest.NewPayload(subject, predicateType, predicate)
	// With the keys in the id, sending something again after a key is dropped has it signed anew.
	identity := []string{ledger.SHA256(payload)}
	for _, key := range p.self.Active {
		identity = append(identity, key.ID())
	}
	return draft{id: ledger.OwnID(identity...), predicateType: predicateType, origin: origin, payload: payload}, err
}

// draftOf is draft for one of provgate's own predicates.
func (p *publication) draftOf(predicateType string, predicate any, origin string) (draft, error) {
	encoded, err := jsonx.Marshal(predicate)
	if err != nil {
		return draft{}, err
	}
	return p.draft(predicateType, encoded, origin)
}

func (p *publication) attest(predicateType string, predicate any, origin string) error {
	d, err := p.draftOf(predicateType, predicate, origin)
	p.queue(d)
	return err
}

func (p *publication) queue(d draft) {
	if !slices.ContainsFunc(p.drafts, func(other draft) bool { return other.id == d.id }) {
		p.drafts = append(p.drafts, d)
	}
}

// seal returns the draft's record, signed if it is ours.
func (p *publication) seal(ctx context.Context, d draft) ([]byte, error) {
	record := ledger.Record{ID: d.id, Artifact: p.Artifact.String(), ReceivedAt: p.now.UTC(), Origin: d.origin, Source: d.source}
	if d.origin == ledger.Observed {
		record.ReceivedAt = p.config.Now().UTC()
	}
	if d.foreign != nil {
		record.Document = d.foreign.Document
		return record.Encode()
	}
	envelope, err := p.sign(ctx, d.payload)
	if err != nil {
		return nil, err
	}
	if record.Document, err = envelope.JSON(); err != nil {
		return nil, err
	}
	return record.Encode()
}

// content is the draft as evidence in a dry run.
func (d draft) content() (evidence.Content, error) {
	if d.foreign != nil {
		return evidence.Content{Attestation: *d.foreign}, nil
	}
	envelope := attest.Envelope{Payload: d.payload, PayloadType: attest.PayloadType}
	statement, err := envelope.Statement()
	return evidence.Content{Attestation: intake.Attestation{Envelope: envelope, Statement: statement}, Unsigned: true}, err
}

// Artifactory takes only a statement with one subject.
func (d draft) fitsRegistry() bool { return d.foreign == nil || len(d.foreign.Statement.Subject) == 1 }

// envelopeOf returns the DSSE envelope in a record's body.
func envelopeOf(body []byte) ([]byte, error) {
	record, err := ledger.DecodeRecord(body)
	if err != nil {
		return nil, err
	}
	return intake.EnvelopeOf(record.Document)
}
