package engine

import (
	"context"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/standing"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/signer"
)

// VerifyRequest asks whether an artifact has a pass that stands at a gate.
type VerifyRequest struct {
	Artifact attest.Artifact
	Gate     string
	// MaxAge, if set, bounds the verdict's age. RequireCurrent demands today's policies and evidence.
	MaxAge         time.Duration
	RequireCurrent bool
	Caller         Caller
}

// Standing is the answer, as the REST API gives it. A field that does not apply is nil.
type Standing struct {
	// Stands takes the request's MaxAge and RequireCurrent into account. If it is false, Reasons says why.
	Stands       bool       `json:"stands"`
	Current      *bool      `json:"current"`
	Result       *string    `json:"result"`
	Reasons      []string   `json:"reasons"`
	SummaryURI   *string    `json:"summaryUri"`
	TimeVerified *time.Time `json:"timeVerified"`
	// ValidUntil is the first instant at which a waiver behind the pass has ended, through the whole chain.
	ValidUntil *time.Time `json:"validUntil"`
}

// Verify answers for the newest verdict at the gate. It judges no evidence, and signs and stores nothing.
// A store that cannot be read is an error, never the absence of a verdict.
func (e *Engine) Verify(ctx context.Context, req VerifyRequest) (Standing, error) {
	if err := e.checkArtifact(req.Artifact, req.Caller); err != nil {
		return Standing{}, err
	}
	demands, err := req.demands()
	if err != nil {
		return Standing{}, err
	}
	g, err := e.gates.Gate(req.Gate)
	if err != nil {
		return Standing{}, err
	}
	answer, err := e.standing.Verify(ctx, e.forStanding(req.Artifact, g), demands, e.config.Now())
	return Standing(answer), err
}

// VerifySummary answers from a signed summary alone, as of now. It cannot see a later failure, a withdrawal or a recall.
// It is an error to set RequireCurrent, or to give a summary that does not state the end of its waivers. That error
// comes with TimeVerified, so that a caller who has several summaries can tell whether it is the newest.
func VerifySummary(ctx context.Context, req VerifyRequest, summary []byte, keys ...signer.PublicKey) (Standing, error) {
	if req.RequireCurrent {
		return Standing{}, Errorf(ErrInvalid, "a summary alone cannot tell whether it is current")
	}
	demands, err := req.demands()
	if err != nil {
		return Standing{}, err
	}
	limits := Limits{}.WithDefaults()
	offline := standing.Offline{
		Artifact:  req.Artifact,
		Gate:      req.Gate,
		Demands:   demands,
		Keys:      keys,
		Limits:    limits.intake(),
		TimeLimit: limits.Evaluation,
	}
	answer, err := offline.Verify(ctx, summary, time.Now())
	return Standing(answer), err
}

func (r VerifyRequest) demands() (standing.Demands, error) {
	demands := standing.Demands{Current: r.RequireCurrent}
	if r.MaxAge < 0 {
		return demands, Errorf(ErrInvalid, "maxAge must be above zero")
	}
	if r.MaxAge == 0 {
		return demands, nil
	}
	written, err := policy.Duration(r.MaxAge).MarshalText()
	demands.MaxAge = bundle.MaxAge{Nanoseconds: int64(r.MaxAge), Text: string(written)}
	return demands, err
}
