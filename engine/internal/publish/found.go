package publish

import (
	"strconv"

	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/internal/oci"
)

// queueFound takes what a caller found in an image's registry.
func (p *publication) queueFound(data []byte) error {
	found, err := oci.DecodeFound(data)
	if err != nil {
		return err
	}
	content, err := intake.ReadFound(found, p.Artifact.Digest, p.Limits.Intake)
	if err != nil {
		return err
	}
	if len(content.Documents)+len(content.Attestations)+len(p.pending) > p.Limits.Attestations {
		return p.overTheLimit()
	}
	p.indexes = found.Indexes
	var records []newRecord
	for _, document := range content.Documents {
		record, err := p.wrap(document)
		if err != nil {
			return err
		}
		record.warn(content.Warning)
		records = append(records, record)
	}
	for _, a := range content.Attestations {
		record := p.foreignRecord(a)
		record.cameAlone = true
		record.warn(content.Warning)
		records = append(records, record)
	}
	for i, record := range records {
		// A caller skips a blob whose id is stored, so one of several records must not have that id.
		if record.id = found.ID(); len(records) > 1 {
			record.id = ledger.OwnID(record.id, strconv.Itoa(i))
		}
		p.queue(record)
	}
	return nil
}

// ofPlatforms returns those of a file's attestations that are about the image's platforms, if its index has come.
func (p *publication) ofPlatforms(attestations []intake.Attestation) (found []intake.Attestation) {
	for _, a := range attestations {
		if p.indexes == nil || a.Statement.Names(p.Artifact.Digest) {
			continue
		}
		// The attestation and the index have both been read, so an error can only say that it is about another image.
		if a, err := intake.ParsePulled(a.Document, p.Artifact.Digest, oci.Proof{Indexes: p.indexes}, ""); err == nil {
			found = append(found, a)
		}
	}
	return found
}
