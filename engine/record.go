package engine

import (
	"cmp"
	"context"
	"errors"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/opa/eval"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

// judged is a scan that has been evaluated.
type judged struct {
	ScanRequest
	gate  *gate
	input evidence.Input
	out   outcome
	now   time.Time
}

// record signs and stores the Policy Scan predicate and then the summary, whose URI it returns.
// In that order, a summary that exists always has its whole audit pack.
func (e *Engine) record(ctx context.Context, j judged) (string, error) {
	subject, err := attest.NewSubject(j.Artifact, first(j.Repositories), nil)
	if err != nil {
		return "", err
	}
	scan, scanEnvelope, err := e.signScan(ctx, j, subject)
	if err != nil {
		return "", err
	}
	scanDigest := ledger.SHA256(scanEnvelope.Payload)
	event := ledger.Event{Time: j.now, Label: strings.ToLower(j.out.Result), ID: ledger.OwnID(scanDigest)}
	summary, err := e.signSummary(ctx, j, subject, describe(e.location(j.Artifact, event.ID).String(), scanDigest))
	if err != nil {
		return "", err
	}
	id := ledger.SummaryID(event.ID)
	body, err := ledger.Record{ID: id, Artifact: j.Artifact.String(), ReceivedAt: j.now.UTC(), Origin: ledger.Gathered, Document: summary}.Encode()
	if err != nil {
		return "", err
	}
	scan.Summary = ledger.Folder(j.Artifact) + ledger.Gates + ledger.GateFolder(j.gate.Metadata.Name) + event.String()
	if err := e.ledger.PutScan(ctx, j.Artifact, id, scan); err != nil {
		return "", err
	}
	if err := e.ledger.Put(ctx, scan.Summary, body); err != nil {
		return "", err
	}
	return e.location(j.Artifact, id).String(), e.shareVerdict(ctx, j, scanEnvelope, summary)
}

func (e *Engine) signScan(ctx context.Context, j judged, subject attest.Subject) (scan ledger.Scan, envelope attest.Envelope, err error) {
	scan = ledger.Scan{Input: j.input.Pieces, Bundle: j.gate.bundle, Files: map[string]string{}}
	predicate := scanPredicate{
		SourcedFromURI: e.config.BaseURL + j.gate.URI(), EnforcementPoint: j.EnforcementPoint, RequestedBy: j.Caller.URN(),
		Entries: entriesOf(j.out.Rows),
		Replay:  replayLinks{j.gate.bundle.Blob, j.input.SHA256(), bundle.ScanQuery, eval.OPAVersion(), map[string]string{}},
	}
	for _, entry := range j.input.Entries {
		scan.Types = append(scan.Types, entry.Copies[0].PredicateType)
		for _, c := range entry.Copies {
			file := attestationsFolder + c.Location.ID + ".json"
			if !ledger.IsID(c.Location.ID) {
				file = attestationsFolder + path.Base(c.Key) + ".json" // a registry's ids are too long for file names
			}
			scan.Files[file], predicate.Replay.Attestations[file] = c.Key, c.RecordSHA256
		}
	}
	encoded, err := jsonx.Marshal(predicate)
	if err != nil {
		return scan, envelope, err
	}
	payload, err := attest.NewPayload(subject, attest.TypePolicyScan, encoded)
	if err != nil {
		return scan, envelope, err
	}
	const end = "}}"
	scan.Payload = []ledger.Piece{{Text: string(payload[:len(payload)-len(end)]) + `,"evaluatedPolicies":`}, j.gate.documents, {Text: end}}
	if envelope, err = e.sign(ctx, slices.Concat(scan.Payload[0].Bytes(), j.gate.documents.Bytes(), []byte(end))); err != nil {
		return scan, envelope, err
	}
	scan.Signatures = envelope.Signatures
	scan.Rows, err = jsonx.Marshal(j.out.Rows)
	return scan, envelope, err
}

func (e *Engine) signSummary(ctx context.Context, j judged, subject attest.Subject, scan descriptor) ([]byte, error) {
	predicate := summaryPredicate{
		TimeVerified: text.Time(j.now), ResourceURI: j.Artifact.ResourceURI(first(j.Repositories)),
		Policy: describe(j.gate.URI(), j.gate.bundle.Blob), Result: j.out.Result, VerifiedLevels: []string{report.Failed}, SLSAVersion: "1.0",
	}
	predicate.Verifier.ID = cmp.Or(e.config.VerifierID, e.config.BaseURL+j.Artifact.Path()+"/policy-scans/"+j.gate.Metadata.Name)
	predicate.Verifier.Version = map[string]string{"provgate": e.config.Version}
	if j.out.Result == report.Passed {
		predicate.VerifiedLevels = j.levels()
	}
	for _, entry := range j.input.Entries {
		predicate.InputAttestations = append(predicate.InputAttestations, describe(entry.URI, entry.PayloadSHA256))
	}
	predicate.InputAttestations = append(predicate.InputAttestations, scan)
	encoded, err := jsonx.Marshal(predicate)
	if err != nil {
		return nil, err
	}
	payload, err := attest.NewPayload(subject, attest.TypeSummary, encoded)
	if err != nil {
		return nil, err
	}
	envelope, err := e.sign(ctx, payload)
	if err != nil {
		return nil, err
	}
	return envelope.JSON()
}

// levels are those that a pass claims: none, if the gate let provenance through that did not meet its policy.
func (j judged) levels() []string {
	for _, row := range j.out.Rows {
		if strings.HasPrefix(row.Policy(), "SlsaProvenance/") && row.State() != report.Satisfied {
			return nil
		}
	}
	return j.gate.needs.VerifiedLevels
}

// shareVerdict puts both envelopes beside the artifact in the registries.
func (e *Engine) shareVerdict(ctx context.Context, j judged, scan attest.Envelope, summary []byte) error {
	if len(e.config.Registries) == 0 {
		return nil
	}
	encoded, err := scan.JSON()
	for _, envelope := range [][]byte{encoded, summary} {
		if err == nil {
			e.attachToRegistries(ctx, j.Artifact, j.Repositories, envelope, func(_ attest.Location, failure error) { err = errors.Join(err, failure) })
		}
	}
	return err
}
