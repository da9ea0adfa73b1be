package publish

import (
	"context"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/internal/fault"
	"github.com/provgate/provgate/engine/internal/intake"
)

// Limits bound one request.
type Limits struct {
	Intake         intake.Limits
	Annotations    int
	AnnotationSize int64
	// Attestations is for all that one artifact has.
	Attestations int
	Evaluation   time.Duration
}

func (p *publication) checkAnnotations() error {
	limits := p.Limits
	if len(p.Annotations) > limits.Annotations {
		return fault.Errorf(
			fault.ErrInvalid,
			"there are %d annotations, over the limit of %d",
			len(p.Annotations),
			limits.Annotations,
		)
	}
	for key, value := range p.Annotations {
		switch {
		case int64(max(len(key), len(value))) > limits.AnnotationSize:
			return fault.Errorf(
				fault.ErrInvalid,
				"the annotation %.80q is over the limit of %d bytes",
				key,
				limits.AnnotationSize,
			)
		case key == "" || strings.ToValidUTF8(key+value, "") != key+value:
			return fault.Errorf(fault.ErrInvalid, "the annotation %q needs a key, and must be UTF-8", key)
		case strings.HasPrefix(strings.ToLower(strings.ToUpper(strings.TrimSpace(key))), "request."):
			return fault.Errorf(
				fault.ErrInvalid,
				"the annotation key %q starts with \"request.\", which is reserved; choose another",
				key,
			)
		}
	}
	return nil
}

// checkRoom applies the limit on one artifact's attestations. What is stored already takes no more room.
func (p *publication) checkRoom(ctx context.Context) error {
	if p.DryRun {
		return nil
	}
	if err := p.checkRoomForRequest(ctx); err != nil {
		return err
	}
	stored, err := p.Ledger.ListEvidence(ctx, p.Artifact)
	if err != nil {
		// The writes will say which store failed, and the others still get the evidence.
		return nil //nolint:nilerr // As above.
	}
	ids := map[string]bool{}
	for _, ref := range stored {
		ids[ref.Name()] = true
	}
	for _, record := range p.pending {
		ids[record.id] = true
	}
	total := len(ids) + len(p.result.Requests)
	if limit := p.Limits.Attestations; total > limit && total > len(stored) {
		return fault.Errorf(
			fault.ErrInvalid,
			"the artifact would have %d published attestations, over the limit of %d",
			total,
			limit,
		)
	}
	return nil
}

// checkRoomForRequest bounds the records of requests, which every scan reads, by the same limit.
func (p *publication) checkRoomForRequest(ctx context.Context) error {
	if p.together == nil {
		return nil
	}
	// If they cannot be listed, the writes will say which store failed.
	others, _ := p.Ledger.CountOtherRequests(ctx, p.Artifact, p.together)
	if limit := p.Limits.Attestations; others >= limit {
		return fault.Errorf(
			fault.ErrInvalid,
			"documents of one type have been sent together in %d ways for the artifact, which is the limit",
			limit,
		)
	}
	return nil
}
