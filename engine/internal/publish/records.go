package publish

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/signing"
	"github.com/provgate/provgate/internal/jsonx"
)

// newRecord is an attestation that is not stored yet: a statement to sign, or someone else's to store as it is.
type newRecord struct {
	id, predicateType string
	origin, source    string
	isAttachment      bool
	// cameAlone is set for what was put in a registry by itself, whatever it is pulled with.
	cameAlone bool
	predicate []byte
	warning   string
	// reading is nil unless the predicate has been read.
	reading *formats.Reading

	// Exactly one of these is set.
	payload []byte
	foreign *intake.Attestation
}

// newRecord makes a statement about the artifact. A Wrapped one names the caller who handed it in.
func (p *publication) newRecord(predicate formats.Predicate, origin string) (newRecord, error) {
	subject := signing.Subject{Artifact: p.Artifact, Repositories: p.Repositories, Annotations: map[string]string{}}
	maps.Copy(subject.Annotations, p.Annotations)
	if origin == ledger.Wrapped {
		subject.Annotations[attest.SubmittedBy] = p.Caller.URN
	}
	if predicate.Platform != "" {
		subject.Annotations[evidence.PlatformAnnotation] = predicate.Platform
	}
	payload, err := subject.Statement(predicate.Type, predicate.JSON)
	return newRecord{
		id:            p.Keys.IDOf(payload),
		predicateType: predicate.Type,
		origin:        origin,
		predicate:     predicate.JSON,
		payload:       payload,
	}, err
}

// foreignRecord makes the record of someone else's attestation.
func (p *publication) foreignRecord(a intake.Attestation) newRecord {
	record := newRecord{
		predicateType: a.Statement.PredicateType,
		origin:        ledger.Attached,
		foreign:       &a,
		isAttachment:  true,
		predicate:     a.Statement.Predicate,
		warning:       intake.Untyped(a.Statement, p.Limits.Intake),
	}
	if a.Pulled != nil {
		record.origin = ledger.Pulled
	}
	return record
}

// ownRecord is newRecord for one of provgate's own predicates.
func (p *publication) ownRecord(predicateType string, predicate any, origin string) (newRecord, error) {
	encoded, err := jsonx.Marshal(predicate)
	if err != nil {
		return newRecord{}, err
	}
	return p.newRecord(formats.Predicate{Type: predicateType, JSON: encoded}, origin)
}

func (p *publication) attest(predicateType string, predicate any, origin string) error {
	record, err := p.ownRecord(predicateType, predicate, origin)
	p.queue(record)
	return err
}

// warn adds to what the caller is told of the record. The text may be empty.
func (r *newRecord) warn(text string) {
	if r.warning != "" && text != "" {
		r.warning += "; besides, "
	}
	r.warning += text
}

func (p *publication) queue(record newRecord) {
	if !slices.ContainsFunc(p.pending, func(other newRecord) bool { return other.id == record.id }) {
		p.pending = append(p.pending, record)
	}
}

func (r newRecord) content() (evidence.Content, error) {
	if r.foreign != nil {
		return evidence.Content{Attestation: *r.foreign, Reading: r.reading}, nil
	}
	content, err := evidence.UnsignedAround(r.payload, r.predicate)
	content.Reading = r.reading
	return content, err
}

// Artifactory takes only a statement with one subject. What was pulled lies beside its image already.
func (r newRecord) fitsRegistry() bool {
	return r.foreign == nil || len(r.foreign.Statement.Subject) == 1 && r.foreign.Pulled == nil
}

// recordRequest notes which attachments came together. One of them may be stored already, with an
// earlier time of receipt. It comes first, so that no scan sees them without it.
func (p *publication) recordRequest(ctx context.Context) {
	if p.together == nil {
		return
	}
	p.unrecorded = map[string]error{}
	for _, s := range p.Stores {
		p.unrecorded[s.Name()] = p.Ledger.PutRequest(ctx, s, p.Artifact, p.together)
	}
}

// encoded is a record as it is stored.
type encoded struct {
	// head lacks the document.
	head       ledger.Record
	body       []byte
	signatures []attest.Signature
}

// encode signs the statement, if it is ours.
func (p *publication) encode(ctx context.Context, r newRecord) (encoded, error) {
	record := ledger.Record{
		ID:         r.id,
		Artifact:   p.Artifact.String(),
		ReceivedAt: p.now.UTC(),
		Origin:     r.origin,
		Source:     r.source,
	}
	if r.origin == ledger.Observed {
		record.ReceivedAt = p.Now().UTC()
	}
	if r.foreign == nil {
		envelope, err := p.Keys.Sign(ctx, r.payload)
		if err != nil {
			return encoded{}, err
		}
		body, err := record.EncodeAround(envelope)
		return encoded{head: record, body: body, signatures: envelope.Signatures}, err
	}
	if pulled := r.foreign.Pulled; pulled != nil {
		record.Proof = pulled.Proof
		record.Problem = pulled.Problem
	}
	head := record
	record.Document = r.foreign.Document
	body, err := record.Encode()
	return encoded{head: head, body: body}, err
}

// handOver is for a record that the first store now has, byte for byte.
func (p *publication) handOver(r newRecord, e encoded) {
	content, err := r.content()
	if p.OnParsed == nil || r.reading == nil || err != nil {
		return
	}
	if r.foreign == nil {
		content.Unsigned = false
		content.Envelope.Signatures = e.signatures
	}
	p.OnParsed(evidence.Parsed{
		Location: attest.Location{Artifact: p.Artifact, Store: p.Ledger.FirstStore(), ID: r.id},
		Head:     e.head,
		Content:  content,
		SHA256:   ledger.SHA256(e.body),
	})
}

// signAndStore writes a record to every store and registry, and reports each outcome.
func (p *publication) signAndStore(ctx context.Context, r newRecord) {
	r.warn(p.warnIfWithdrawn(r))
	body, stores := p.Ledger.FindEvidence(ctx, p.Artifact, r.id)
	var made encoded
	if body == nil {
		var err error
		if made, err = p.encode(ctx, r); err != nil {
			p.fail("signer", r.predicateType, err)
			return
		}
		body = made.body
	}
	for _, s := range stores {
		if err := p.unrecorded[s.Name()]; err != nil && r.isAttachment {
			p.fail(s.Name(), r.predicateType, err)
			continue
		}
		// If it was there already, that copy is the one to report and to pass on.
		stored, err := p.Ledger.PutEvidence(ctx, s, p.Artifact, r.id, body)
		if err == nil {
			body = stored
		}
		if err == nil && s.Name() == p.Ledger.FirstStore() && bytes.Equal(body, made.body) {
			p.handOver(r, made)
		}
		p.report(r, body, attest.Location{Artifact: p.Artifact, Store: s.Name(), ID: r.id}, err)
	}
	if len(p.Registries) == 0 || !r.fitsRegistry() {
		return
	}
	envelope, err := evidence.EnvelopeOf(body)
	if err != nil {
		p.fail("signer", r.predicateType, err)
		return
	}
	for location, err := range p.Registries.Attach(ctx, p.Artifact, p.Repositories, envelope) {
		p.report(r, body, location, err)
	}
}

func (p *publication) warnIfWithdrawn(r newRecord) string {
	if len(p.Withdrawn) == 0 {
		return ""
	}
	withdrawal, ok := p.Withdrawn[evidence.PredicateKey(r.predicateType, evidence.Fingerprint(r.predicate))]
	if !ok {
		return ""
	}
	return fmt.Sprintf("this evidence was withdrawn by %s, and sending it again does not bring it back, "+
		"as `withdraw --undo` does; the reason was: %s", withdrawal.By, withdrawal.Reason)
}

func (p *publication) report(r newRecord, body []byte, location attest.Location, err error) {
	stored := Stored{Location: location, PredicateType: r.predicateType, Warning: r.warning}
	if err == nil && !r.isAttachment {
		stored.Envelope, err = evidence.EnvelopeOf(body)
	}
	if err != nil {
		p.fail(location.Store, r.predicateType, err)
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.result.Stored = append(p.result.Stored, stored)
	p.result.warn(r.warning)
	if p.OnStored != nil {
		p.OnStored(stored)
	}
}

func (p *publication) fail(source, predicateType string, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.result.Failures = append(p.result.Failures, Failure{Source: source, PredicateType: predicateType, Err: err})
}
