package withdraw

import (
	"bytes"
	"context"
	"errors"
	"path"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/fault"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/verdict"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/store"
)

// targetOf tells evidence from a pass, and refuses all else.
func (s *Service) targetOf(ctx context.Context, req Request) (none evidence.Target, _ error) {
	envelope := attest.Envelope{Payload: req.Payload, PayloadType: attest.PayloadType}
	statement, err := envelope.Statement()
	if err != nil {
		return none, err
	}
	if err := checkType(req.Location, statement.PredicateType); err != nil {
		return none, err
	}
	target := evidence.Target{
		URI:           req.Location.String(),
		PredicateType: statement.PredicateType,
		PayloadSHA256: ledger.SHA256(req.Payload),
	}
	summary, err := s.ownSummary(ctx, req.Location.Artifact, envelope)
	switch {
	case err != nil:
		return none, err
	case summary == nil:
		target.Fingerprint = evidence.Fingerprint(statement.Predicate)
	case summary.GetVerificationResult() != report.Passed:
		return none, fault.Errorf(fault.ErrInvalid,
			"a FAILED verdict cannot be withdrawn; mend or withdraw the evidence that failed, and scan again")
	default:
		target.Gate = path.Base(summary.GetPolicy().GetUri())
	}
	return target, nil
}

func checkType(l attest.Location, predicateType string) error {
	switch {
	case evidence.IsWithdrawal(predicateType):
		return fault.Errorf(fault.ErrInvalid, "a withdrawal cannot be withdrawn; to undo it, give its target's URI with undo")
	case strings.EqualFold(predicateType, attest.TypePolicyScan) && ledger.IsID(l.ID):
		l.ID = ledger.SummaryID(l.ID)
		return fault.Errorf(fault.ErrInvalid,
			"this is a Policy Scan predicate; to recall its verdict, give the summary's URI, %s", l)
	case !evidence.IsEvidence(predicateType):
		return fault.Errorf(fault.ErrInvalid,
			"only evidence and PASSED verdicts can be withdrawn, and not a look-up, a Policy Scan predicate or an image's index")
	}
	return nil
}

// ownSummary is nil unless the envelope holds a verdict that is stored here. A registry has copies of those.
func (s *Service) ownSummary(ctx context.Context, a attest.Artifact, envelope attest.Envelope) (*verdict.Summary, error) {
	summary, err := verdict.ParseSummary(envelope)
	if err != nil {
		return nil, nil //nolint:nilerr // What is not such a summary is evidence.
	}
	location, err := attest.ParseLocation(summary.URI())
	if err != nil {
		return nil, nil //nolint:nilerr // As above.
	}
	records, err := verdict.Get(ctx, s.Ledger, a, location.ID)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	stored, err := attest.ParseEnvelope(records.Summary)
	if err != nil || !bytes.Equal(stored.Payload, envelope.Payload) {
		return nil, err
	}
	return &summary, nil
}
