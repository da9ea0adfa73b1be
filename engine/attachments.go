package engine

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/ledger"
)

// UnpackedSize is the attachment's length, after gzip if it has that, up to a limit. A server uses
// it to bound the memory that requests take.
func (a Attachment) UnpackedSize(limit int64) int64 { return intake.Size(a.Data, limit) }

func (p *publication) readAttachments() error {
	for _, attachment := range p.Attachments {
		if err := p.readAttachment(attachment.Data); err != nil {
			kind := ErrInvalid
			if errors.Is(err, intake.ErrTooLarge) {
				kind = ErrTooLarge
			}
			return Errorf(kind, "attachment %.200q: %v", attachment.Name, err)
		}
	}
	p.together = p.rivals()
	return nil
}

func (p *publication) readAttachment(data []byte) error {
	content, err := intake.Read(data, p.config.Limits.intake())
	if err != nil {
		return err
	}
	if content.PredicateType != "" {
		// Nothing is ever deleted, so a document that cannot be judged would fail every later scan.
		reading := formats.Read(content.PredicateType, content.Predicate)
		if reading.Problem != "" {
			return fmt.Errorf("it is malformed: %s", reading.Problem)
		}
		d, err := p.draft(content.PredicateType, content.Predicate, ledger.Wrapped)
		d.attachment = true
		d.predicate = content.Predicate
		d.warning = evidence.Mismatch(reading, p.Artifact)
		p.queue(d)
		return err
	}
	about, err := aboutArtifact(content.Attestations, p.Artifact.Digest)
	if limit := p.config.Limits.Attestations; len(about)+len(p.drafts) > limit {
		return fmt.Errorf("it brings the artifact over the limit of %d published attestations", limit)
	}
	for _, a := range about {
		if p.self.Signed(a.Envelope) {
			return errors.New("it is signed with this server's own key; what provgate signed is never handed back in")
		}
		s := a.Statement
		p.queue(draft{
			id: ledger.ForeignID(a.Document), predicateType: s.PredicateType, origin: ledger.Attached, foreign: &a,
			attachment: true, predicate: s.Predicate,
			warning: evidence.Mismatch(formats.Read(s.PredicateType, s.Predicate), p.Artifact),
		})
	}
	return err
}

// rivals returns the fingerprints of the attachments that could be taken to replace one another,
// or nothing if there are not two.
func (p *publication) rivals() []string {
	byType := map[string][][]byte{}
	for _, d := range p.drafts {
		if canonical := strings.ToLower(formats.Canonical(d.predicateType)); d.attachment {
			byType[canonical] = append(byType[canonical], d.predicate)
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

// aboutArtifact keeps the attestations that name the digest. If none does, the error shows what they name.
func aboutArtifact(attestations []intake.Attestation, digest attest.Digest) ([]intake.Attestation, error) {
	about := slices.DeleteFunc(slices.Clone(attestations), func(a intake.Attestation) bool { return !a.Statement.Names(digest) })
	if len(about) > 0 {
		return about, nil
	}
	named := map[string]bool{}
	for _, a := range attestations {
		for _, subject := range a.Statement.Subject {
			for algorithm, value := range subject.Digest {
				named[fmt.Sprintf("%.20s:%.128s", algorithm, value)] = true
			}
		}
	}
	const shown = 5
	digests := slices.Sorted(maps.Keys(named))
	if len(digests) > shown {
		digests = append(digests[:shown], fmt.Sprintf("and %d more", len(digests)-shown))
	} else if len(digests) == 0 {
		digests = []string{"no digest"}
	}
	return nil, fmt.Errorf("it is about another artifact: it names %s, not %s", strings.Join(digests, ", "), digest)
}
