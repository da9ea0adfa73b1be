package standing

import (
	"context"
	"fmt"
	"path"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/fault"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/verdict"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

// Offline asks whether a pass stands, as far as its summary can tell.
type Offline struct {
	Artifact attest.Artifact
	Gate     string
	Demands
	Keys      []signer.PublicKey
	Limits    intake.Limits
	TimeLimit time.Duration
}

// Verify takes the summary's file. One that is not signed for this artifact and gate is no verdict on it.
func (o Offline) Verify(ctx context.Context, file []byte, now time.Time) (gate.Answer, error) {
	envelope, summary, err := o.read(file)
	if err != nil {
		return gate.Answer{}, fault.Errorf(fault.ErrInvalid, "it is not a verification summary of provgate's: %w", err)
	}
	if misfit := o.misfit(envelope, summary); misfit != "" {
		return gate.Answer{Reasons: []string{misfit}}, nil
	}
	verified := summary.GetTimeVerified().AsTime()
	end, err := summary.StatedEnd()
	if err != nil {
		return gate.Answer{TimeVerified: &verified}, fault.Errorf(fault.ErrInvalid, "%w", err)
	}
	f := verdictFacts{
		URI:     summary.URI(),
		Result:  summary.GetVerificationResult(),
		Time:    text.Time(verified),
		Trusted: true,
	}
	if end != nil {
		f.StatedEnd = new(text.Time(*end))
	}
	q := o.question(o.Gate, now)
	if q.Standing, err = jsonx.Marshal(facts{Verdicts: map[string]verdictFacts{q.Asked.Gate: f}}); err != nil {
		return gate.Answer{}, err
	}
	return gate.Ask(ctx, q, o.TimeLimit)
}

func (o Offline) read(file []byte) (attest.Envelope, verdict.Summary, error) {
	content, err := intake.Read(file, o.Limits)
	if err == nil && len(content.Attestations) != 1 {
		err = fmt.Errorf("it holds %d attestations, not one", len(content.Attestations))
	}
	if err != nil {
		return attest.Envelope{}, verdict.Summary{}, err
	}
	envelope := content.Attestations[0].Envelope
	summary, err := verdict.ParseSummary(envelope)
	return envelope, summary, err
}

// misfit says why the summary is no verdict on what was asked about. It is empty if it is one.
func (o Offline) misfit(envelope attest.Envelope, summary verdict.Summary) string {
	subject := summary.Statement.Subject[0]
	trusted := evidence.Self{Active: o.Keys}
	signedGate := path.Base(summary.GetPolicy().GetUri())
	switch {
	case !trusted.Signed(envelope):
		return "The summary's signature does not verify with the given key"
	case subject.Annotations[attest.SubmittedBy] != nil:
		return "The summary was handed in by a publisher, and is no verdict"
	case !summary.Statement.Names(o.Artifact.Digest):
		return fmt.Sprintf("The summary is for another digest than %s", o.Artifact.Digest)
	case !evidence.IsAbout(summary.Statement, o.Artifact.Package):
		return fmt.Sprintf("The summary is for another package, %s", subject.Name)
	case !strings.EqualFold(signedGate, o.Gate):
		return fmt.Sprintf("The summary is from another gate, %s", signedGate)
	}
	return ""
}
