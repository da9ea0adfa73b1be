package verdict

import (
	"context"
	"errors"
	"fmt"
	"time"

	vsa "github.com/in-toto/attestation/go/predicates/vsa/v1"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/jsonx"
)

// Records is a verdict as it is stored.
type Records struct {
	Scan ledger.Scan
	// Summary is the signed envelope.
	Summary []byte
}

// Get returns the verdict that has this summary, or store.ErrNotFound.
func Get(ctx context.Context, l *ledger.Ledger, a attest.Artifact, summaryID string) (Records, error) {
	if !ledger.IsID(summaryID) {
		return Records{}, store.ErrNotFound
	}
	scan, err := l.GetScan(ctx, a, summaryID)
	if err != nil {
		return Records{}, err
	}
	body, err := l.Get(ctx, scan.Summary)
	if err != nil {
		return Records{}, err
	}
	summary, err := evidence.EnvelopeOf(body)
	return Records{Scan: scan, Summary: summary}, err
}

// ScanEnvelope puts a stored scan's signed envelope together again.
func ScanEnvelope(ctx context.Context, l *ledger.Ledger, scan ledger.Scan) (attest.Envelope, error) {
	payload, err := l.Join(ctx, scan.Payload...)
	return attest.Envelope{Payload: payload, PayloadType: attest.PayloadType, Signatures: scan.Signatures}, err
}

func statementOf(envelope attest.Envelope, predicateType string) (attest.Statement, error) {
	statement, err := envelope.Statement()
	if err == nil && statement.PredicateType != predicateType {
		err = fmt.Errorf("its predicate type is %.200q, not %s", statement.PredicateType, predicateType)
	}
	return statement, err
}

// ParseScan reads a Policy Scan predicate.
func ParseScan(envelope attest.Envelope) (predicate ScanPredicate, _ error) {
	statement, err := statementOf(envelope, attest.TypePolicyScan)
	if err == nil {
		err = jsonx.Unmarshal(statement.Predicate, &predicate)
	}
	return predicate, err
}

// Input is an attestation that a summary lists.
type Input = vsa.VerificationSummary_InputAttestation

// Summary is a verification summary that provgate signed.
type Summary struct {
	*vsa.VerificationSummary
	Statement attest.Statement
	// Evidence is what was judged, and Scan the Policy Scan predicate, which is the last of the inputs.
	Evidence []*Input
	Scan     *Input
}

// BundleSHA256 is the digest of the bundle that gave the verdict.
func (s Summary) BundleSHA256() string { return s.GetPolicy().GetDigest()["sha256"] }

// URI is the summary's own. It is empty if its last input is not one of provgate's.
func (s Summary) URI() string {
	location, err := attest.ParseLocation(s.Scan.GetUri())
	if err != nil {
		return ""
	}
	location.ID = ledger.SummaryID(location.ID)
	return location.String()
}

// StatedEnd is when the first waiver behind the verdict ends, or nil if the summary says that none does.
func (s Summary) StatedEnd() (*time.Time, error) {
	var stated extension
	if err := jsonx.Unmarshal(s.Statement.Predicate, &stated); err != nil {
		return nil, err
	}
	if stated.Validity == nil {
		return nil, errors.New("the summary does not say when its waivers end, so an earlier release signed it; " +
			"scan again, or ask the server")
	}
	return stated.Validity.ValidUntil, nil
}

// ParseSummary reads a summary, and checks no signature.
func ParseSummary(envelope attest.Envelope) (Summary, error) {
	statement, err := statementOf(envelope, attest.TypeSummary)
	if err != nil {
		return Summary{}, err
	}
	s := Summary{VerificationSummary: &vsa.VerificationSummary{}, Statement: statement}
	// The generated type lacks verifier.version, which SLSA has.
	if err := (protojson.UnmarshalOptions{DiscardUnknown: true}).Unmarshal(
		statement.Predicate,
		s.VerificationSummary,
	); err != nil {
		return Summary{}, err
	}
	last := len(s.InputAttestations) - 1
	if last < 0 {
		return Summary{}, errors.New("it lists no inputAttestations")
	}
	s.Evidence = s.InputAttestations[:last]
	s.Scan = s.InputAttestations[last]
	return s, nil
}

// ParseSummary reads the stored summary.
func (r Records) ParseSummary() (Summary, error) {
	envelope, err := attest.ParseEnvelope(r.Summary)
	if err != nil {
		return Summary{}, err
	}
	return ParseSummary(envelope)
}
