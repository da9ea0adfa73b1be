// Package verdict turns rows into the two signed records of a verdict, and reads them back.
package verdict

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/opa/eval"
	"github.com/provgate/provgate/engine/internal/registry"
	"github.com/provgate/provgate/engine/internal/signing"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

// AttestationsFolder is where the signed predicate says that an audit pack has the evidence.
const AttestationsFolder = "attestations/"

// Recorder is safe for concurrent use.
type Recorder struct {
	Ledger     *ledger.Ledger
	Registries registry.All
	Keys       *signing.Keys
	// VerifierID may be empty.
	BaseURL, VerifierID, Version string
	// OnVerdictStored, if set, is told of each verdict before it is stored.
	OnVerdictStored func(_ Scan, summary attest.Location)
}

// Scan is a scan that has been evaluated.
type Scan struct {
	signing.Subject
	gate.Outcome
	Gate             *gate.Gate
	EnforcementPoint string
	// RequestedBy is the caller's URN.
	RequestedBy string
	Time        time.Time
}

// Record signs and stores the Policy Scan predicate and the summary, and returns the summary's URI.
// After an error the URI is empty, unless a store may have the verdict.
func (r *Recorder) Record(ctx context.Context, s Scan) (string, error) {
	basis, err := basisOf(s)
	if err != nil {
		return "", err
	}
	stored, err := r.describeScan(s, basis)
	if err != nil {
		return "", err
	}
	payload := slices.Concat(stored.Payload[0].Bytes(), stored.Payload[1].Bytes(), stored.Payload[2].Bytes())
	scan, err := r.Keys.Sign(ctx, payload)
	if err != nil {
		return "", err
	}
	stored.Signatures = scan.Signatures
	digest := ledger.SHA256(payload)
	location := attest.Location{Artifact: s.Artifact, Store: r.Ledger.FirstStore(), ID: ledger.OwnID(digest)}
	summary, err := r.signSummary(ctx, s, basis, describe(location.String(), digest))
	if err != nil {
		return "", err
	}
	scanID := location.ID
	location.ID = ledger.SummaryID(scanID)
	if r.OnVerdictStored != nil {
		r.OnVerdictStored(s, location)
	}
	mayExist, err := r.Ledger.PutVerdict(ctx, ledger.Verdict{
		Artifact: s.Artifact,
		Gate:     s.Gate.Metadata.Name,
		Result:   s.Result,
		Time:     s.Time,
		ScanID:   scanID,
		Scan:     stored,
		Summary:  summary,
	})
	if !mayExist {
		return "", err
	}
	if err != nil {
		return location.String(), err
	}
	return location.String(), r.attachToRegistries(ctx, s, scan, summary)
}

// describeScan makes the scan's record, but for its signatures.
func (r *Recorder) describeScan(s Scan, basis basis) (ledger.Scan, error) {
	stored := ledger.Scan{Input: s.Input.Chunks, Bundle: s.Gate.BundleBlob, Files: map[string]ledger.Key{}}
	stored.NotEvidence = s.Input.Listing.NotEvidence
	links := ReplayLinks{
		BundleSHA256: s.Gate.BundleBlob.Blob,
		InputSHA256:  s.Input.SHA256(),
		Query:        bundle.ScanQuery,
		OPAVersion:   eval.OPAVersion(),
		Attestations: map[string]string{},
	}
	for _, input := range basis.inputs {
		stored.Types = append(stored.Types, input.records[0].PredicateType)
		for _, meta := range input.records {
			file := fileOf(meta)
			stored.Files[file] = meta.Key
			links.Attestations[file] = meta.RecordSHA256
		}
	}
	predicate, err := jsonx.Marshal(ScanPredicate{
		SourcedFromURI:   r.BaseURL + s.Gate.URI(),
		EnforcementPoint: s.EnforcementPoint,
		RequestedBy:      s.RequestedBy,
		Entries:          EntriesOf(s.Rows),
		Replay:           links,
		Evidence:         basis.evidence,
	})
	if err != nil {
		return stored, err
	}
	statement, err := s.Statement(attest.TypePolicyScan, predicate)
	if err != nil {
		return stored, err
	}
	const end = "}}"
	start := string(statement[:len(statement)-len(end)]) + `,"evaluatedPolicies":`
	stored.Payload = []ledger.Chunk{{Text: start}, s.Gate.DocumentsBlob, {Text: end}}
	stored.Rows, err = jsonx.Marshal(s.Rows)
	return stored, err
}

func fileOf(meta evidence.RecordMeta) string {
	if !ledger.IsID(meta.Location.ID) {
		return FileOf(meta.Key.Name()) // A registry's ids are too long for file names.
	}
	return FileOf(meta.Location.ID)
}

// FileOf is where an audit pack has the record with this id.
func FileOf(id string) string { return AttestationsFolder + id + ".json" }

func (r *Recorder) signSummary(ctx context.Context, s Scan, basis basis, scan descriptor) (attest.Envelope, error) {
	summary := summaryPredicate{
		TimeVerified:   text.Time(s.Time),
		ResourceURI:    s.Artifact.ResourceURI(s.Repository()),
		Policy:         describe(s.Gate.URI(), s.Gate.BundleBlob.Blob),
		Result:         s.Result,
		VerifiedLevels: s.Gate.Levels(s.Outcome),
		SLSAVersion:    "1.0",
	}
	summary.Verifier.ID = cmp.Or(r.VerifierID, r.BaseURL+s.Artifact.Path()+"/policy-scans/"+s.Gate.Metadata.Name)
	summary.Verifier.Version = map[string]string{"provgate": r.Version}
	summary.Validity = &validity{ValidUntil: basis.validUntil}
	for _, input := range basis.inputs {
		summary.InputAttestations = append(summary.InputAttestations, describe(input.uri, input.records[0].PayloadSHA256))
	}
	summary.InputAttestations = append(summary.InputAttestations, scan)
	predicate, err := jsonx.Marshal(summary)
	if err != nil {
		return attest.Envelope{}, err
	}
	payload, err := s.Statement(attest.TypeSummary, predicate)
	if err != nil {
		return attest.Envelope{}, err
	}
	return r.Keys.Sign(ctx, payload)
}

// attachToRegistries stops at the first envelope that a registry fails to take.
func (r *Recorder) attachToRegistries(ctx context.Context, s Scan, envelopes ...attest.Envelope) (failures error) {
	if len(r.Registries) == 0 {
		return nil
	}
	for _, envelope := range envelopes {
		encoded, err := envelope.JSON()
		if err != nil {
			return err
		}
		for _, err := range r.Registries.Attach(ctx, s.Artifact, s.Repositories, encoded) {
			failures = errors.Join(failures, err)
		}
		if failures != nil {
			break
		}
	}
	return failures
}
