package publish

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/fault"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/ledger"
)

func (p *publication) readAttachments() error {
	for _, attachment := range p.Attachments {
		if err := p.readAttachment(attachment.Data); err != nil {
			kind := fault.ErrInvalid
			if errors.Is(err, intake.ErrTooLarge) {
				kind = fault.ErrTooLarge
			}
			return fault.Errorf(kind, "attachment %.200q: %w", attachment.Name, err)
		}
	}
	p.together = p.rivals()
	return nil
}

func (p *publication) readAttachment(data []byte) error {
	content, err := intake.Read(data, p.Limits.Intake)
	if err != nil {
		return err
	}
	if content.PredicateType != "" {
		// Nothing is ever deleted, so a document that cannot be judged would fail every later scan.
		reading := formats.Read(content.PredicateType, content.Predicate)
		if reading.Problem != "" {
			return fmt.Errorf("it is malformed: %s", reading.Problem)
		}
		record, err := p.newRecord(content.PredicateType, content.Predicate, ledger.Wrapped)
		record.isAttachment = true
		record.warning = evidence.Mismatch(reading, p.Artifact)
		p.queue(record)
		return err
	}
	about, err := intake.About(content.Attestations, p.Artifact.Digest)
	if limit := p.Limits.Attestations; len(about)+len(p.pending) > limit {
		return fmt.Errorf("it brings the artifact over the limit of %d published attestations", limit)
	}
	for _, a := range about {
		if p.Self.Signed(a.Envelope) {
			return errors.New("it is signed with this server's own key; what provgate signed is never handed back in")
		}
		s := a.Statement
		if evidence.IsWithdrawal(s.PredicateType) {
			return errors.New("it is a withdrawal, and those cannot be attached; use `provgate withdraw`")
		}
		p.queue(newRecord{
			id:            ledger.ForeignID(a.Document),
			predicateType: s.PredicateType,
			origin:        ledger.Attached,
			foreign:       &a,
			isAttachment:  true,
			predicate:     s.Predicate,
			warning:       evidence.Mismatch(formats.Read(s.PredicateType, s.Predicate), p.Artifact),
		})
	}
	return err
}

// rivals returns the fingerprints of the attachments that could be taken to replace one another,
// or nothing if there are not two.
func (p *publication) rivals() []string {
	byType := map[string][][]byte{}
	for _, record := range p.pending {
		if canonical := strings.ToLower(formats.Canonical(record.predicateType)); record.isAttachment {
			byType[canonical] = append(byType[canonical], record.predicate)
		}
	}
	fingerprints := map[string]bool{}
	for _, predicates := range byType {
		for i := 0; i < len(predicates) && len(predicates) > 1; i++ {
			fingerprints[evidence.Fingerprint(predicates[i])] = true
		}
	}
	if len(fingerprints) < 2 {
		return nil
	}
	return slices.Sorted(maps.Keys(fingerprints))
}
