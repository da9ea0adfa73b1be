package engine

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/facts"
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
	return nil
}

func (p *publication) readAttachment(data []byte) error {
	content, err := intake.Read(data, p.config.Limits.intake())
	if err != nil {
		return err
	}
	if content.PredicateType != "" {
		// Nothing is ever deleted, so a document that cannot be judged would fail every later scan.
		if problem := facts.Read(content.PredicateType, content.Predicate).Problem; problem != "" {
			return fmt.Errorf("it is malformed: %s", problem)
		}
		d, err := p.draft(content.PredicateType, content.Predicate, ledger.Wrapped)
		d.attachment = true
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
		p.queue(draft{id: ledger.ForeignID(a.Document), predicateType: a.Statement.PredicateType, origin: ledger.Attached, attachment: true, foreign: &a})
	}
	return err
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
