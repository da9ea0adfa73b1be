package publish

import (
	"context"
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
	"github.com/provgate/provgate/engine/internal/support/heap"
	"github.com/provgate/provgate/internal/oci"
	"github.com/provgate/provgate/internal/text"
)

func (p *publication) readAttachments(ctx context.Context) error {
	for _, file := range slices.Concat(p.Attachments, p.Documents) {
		heap.Expect(ctx, intake.Size(file.Data, p.Limits.Intake.Bytes))
	}
	// What was found in a registry goes first, since its index says which digests are the image's.
	var files []Attachment
	for _, attachment := range p.Attachments {
		if !oci.IsFound(attachment.Data) {
			files = append(files, attachment)
		} else if err := p.queueFound(attachment.Data); err != nil {
			return refusal("attachment", attachment.Name, err)
		}
	}
	for _, file := range files {
		if err := p.queueContent(intake.Read(file.Data, p.Limits.Intake)); err != nil {
			return refusal("attachment", file.Name, err)
		}
	}
	for _, document := range p.Documents {
		if err := p.queueContent(intake.ReadOwn(document.Name, document.Data, p.Limits.Intake)); err != nil {
			return refusal("document", document.Name, err)
		}
	}
	p.together = p.rivals()
	return nil
}

func refusal(what, name string, err error) error {
	kind := fault.ErrInvalid
	if errors.Is(err, intake.ErrTooLarge) {
		kind = fault.ErrTooLarge
	}
	return fault.Errorf(kind, "%s %.200q: %w", what, name, err)
}

// queueContent takes what reading a file gave.
func (p *publication) queueContent(content intake.Content, err error) error {
	switch {
	case err != nil:
		return err
	case len(content.Attestations) > 0:
		return p.queueAttestations(content)
	case len(content.Documents)+len(p.pending) > p.Limits.Attestations && len(content.Documents) > 1:
		return p.overTheLimit()
	}
	for _, document := range content.Documents {
		record, err := p.wrap(document)
		if err != nil {
			return err
		}
		if record.reading.Undated {
			// Its time is that of its latest receipt, or else a result that comes back would stay replaced.
			record.id = ledger.OwnID(record.id, text.Time(p.now))
		}
		record.warn(content.Warning)
		p.queue(record)
	}
	return nil
}

// wrap makes the record of a caller's document.
func (p *publication) wrap(document formats.Predicate) (newRecord, error) {
	// A document that cannot be judged would fail every later scan.
	reading := formats.Read(document.Type, document.JSON)
	if reading.Problem != "" {
		return newRecord{}, fmt.Errorf("it is malformed or unusable: %s", reading.Problem)
	}
	record, err := p.newRecord(document, ledger.Wrapped)
	record.isAttachment = true
	record.warning = evidence.Mismatch(reading, p.Artifact)
	record.reading = &reading
	if reading.Undated {
		record.source = evidence.RunSource
	}
	return record, err
}

func (p *publication) overTheLimit() error {
	return fmt.Errorf("it brings the artifact over the limit of %d published attestations", p.Limits.Attestations)
}

func (p *publication) queueAttestations(content intake.Content) error {
	about, err := intake.About(content.Attestations, p.Artifact.Digest)
	if about = append(about, p.ofPlatforms(content.Attestations)...); len(about) == 0 {
		return err
	}
	if len(about)+len(p.pending) > p.Limits.Attestations {
		return p.overTheLimit()
	}
	for _, a := range about {
		if p.Self.Signed(a.Envelope) {
			return errors.New("it is signed with this server's own key; what provgate signed is never handed back in")
		}
		s := a.Statement
		if evidence.IsWithdrawal(s.PredicateType) {
			return errors.New("it is a withdrawal, and those cannot be attached; use `provgate withdraw`")
		}
		record := p.foreignRecord(a)
		record.id = ledger.ForeignID(a.Document)
		if a.Pulled == nil {
			reading := formats.Read(s.PredicateType, s.Predicate)
			record.warn(evidence.Mismatch(reading, p.Artifact))
			record.reading = &reading
		}
		if all := len(content.Attestations); len(about) < all {
			record.warn(fmt.Sprintf("%d of a file's %d attestations are about other digests, and were left out", all-len(about), all))
		}
		p.queue(record)
	}
	return nil
}

// rivals returns the fingerprints of the attachments that could be taken to replace one another,
// or nothing if there are not two.
func (p *publication) rivals() []string {
	byType := map[string][][]byte{}
	for _, record := range p.pending {
		if record.isAttachment && !record.cameAlone {
			canonical := strings.ToLower(formats.Canonical(record.predicateType))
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
