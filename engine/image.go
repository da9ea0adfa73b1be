package engine

import (
	"context"
	"errors"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/internal/oci"
)

// EvidenceIDs returns the ids of all that was published about an artifact, and reads none of it.
func (e *Engine) EvidenceIDs(ctx context.Context, a attest.Artifact, caller Caller) ([]string, error) {
	if err := e.checkArtifact(a, caller); err != nil {
		return nil, err
	}
	published, err := e.ledger.ListEvidence(ctx, a)
	return evidence.IDsOf(published), err
}

// Junk says why something that the command found in an image's registry is no evidence about that image.
// It is empty if it is or may be, and for any other attachment. It is for provgate's own command, and may change.
func (a Attachment) Junk(image attest.Digest) string {
	found, err := oci.DecodeFound(a.Data)
	if err != nil {
		return ""
	}
	var junk intake.Junk
	limits := Limits{AttachmentSize: max(int64(len(a.Data)), Limits{}.WithDefaults().AttachmentSize)}
	if _, err := intake.ReadFound(found, image, limits.WithDefaults().intake()); errors.As(err, &junk) {
		return junk.Error()
	}
	return ""
}
