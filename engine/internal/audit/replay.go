package audit

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"path"
	"slices"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/verdict"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/internal/jsonx"
)

// offlineLimit bounds an evaluation that no server waits for. It is generous, since a verdict
// must replay on a slower machine than the one that gave it.
const offlineLimit = 5 * time.Minute

// Replayed is a verdict that has been reproduced from its audit pack.
type Replayed struct {
	Verdict report.Verdict

	pack    fs.FS
	keys    []signer.PublicKey
	summary verdict.Summary
	scan    verdict.ScanPredicate
	bundle  []byte
	input   []byte
	records []evidence.Record
}

// Replay follows the links from the summary down, evaluates the bundle, and compares the outcome with what was signed.
func Replay(ctx context.Context, pack fs.FS, keys []signer.PublicKey) (*Replayed, error) {
	r := &Replayed{pack: pack, keys: keys}
	if err := r.checkSummary(); err != nil {
		return nil, err
	}
	if err := r.checkScan(); err != nil {
		return nil, err
	}
	if err := r.checkBundleAndInput(); err != nil {
		return nil, err
	}
	if err := r.checkAttestations(); err != nil {
		return nil, err
	}
	out, err := gate.Evaluate(ctx, r.bundle, r.input, r.scan.Replay.Query, offlineLimit)
	if err != nil {
		return nil, err
	}
	r.Verdict.Result = out.Result
	r.Verdict.Rows = out.Rows
	return r, r.compare(out)
}

func sha256Of(input *verdict.Input) string { return input.GetDigest()["sha256"] }

func (r *Replayed) checkSummary() error {
	envelope, err := r.readSigned(summaryFile)
	if err != nil {
		return err
	}
	if r.summary, err = verdict.ParseSummary(envelope); err != nil {
		return broken(summaryFile, "%v", err)
	}
	location, err := attest.ParseLocation(r.summary.URI())
	if err != nil || !r.summary.Statement.Names(location.Artifact.Digest) {
		return broken(summaryFile, "its last input is not a Policy Scan predicate of its subject")
	}
	r.Verdict = report.Verdict{
		Gate:       path.Base(r.summary.GetPolicy().GetUri()),
		Artifact:   location.Artifact,
		SummaryURI: location.String(),
	}
	return nil
}

func (r *Replayed) checkScan() error {
	envelope, err := r.readSigned(scanFile)
	if err != nil {
		return err
	}
	if ledger.SHA256(envelope.Payload) != sha256Of(r.summary.Scan) {
		return broken(scanFile, "it is not the one that %s lists", summaryFile)
	}
	if r.scan, err = verdict.ParseScan(envelope); err != nil {
		return broken(scanFile, "%v", err)
	}
	if r.scan.Replay.BundleSHA256 != r.summary.BundleSHA256() {
		return broken(scanFile, "it names another bundle than %s does", summaryFile)
	}
	return nil
}

func (r *Replayed) checkBundleAndInput() (err error) {
	if r.bundle, err = r.readDigested(bundleFile, r.summary.BundleSHA256(), summaryFile); err != nil {
		return err
	}
	r.input, err = r.readDigested(inputFile, r.scan.Replay.InputSHA256, scanFile)
	return err
}

func (r *Replayed) checkAttestations() error {
	for _, file := range slices.Sorted(maps.Keys(r.scan.Replay.Attestations)) {
		record, err := r.readAttestation(file)
		if err != nil {
			return err
		}
		r.records = append(r.records, record)
	}
	for _, input := range r.summary.Evidence {
		isIt := func(record evidence.Record) bool { return record.Meta.PayloadSHA256 == sha256Of(input) }
		if !slices.ContainsFunc(r.records, isIt) {
			return broken(verdict.AttestationsFolder, "it lacks %s", input.GetUri())
		}
	}
	return nil
}

// readAttestation takes the record's store from the summary, which must list it.
func (r *Replayed) readAttestation(file string) (evidence.Record, error) {
	body, err := r.readDigested(file, r.scan.Replay.Attestations[file], scanFile)
	if err != nil {
		return evidence.Record{}, err
	}
	record, err := evidence.Read(r.Verdict.Artifact, "", "", body)
	if err != nil {
		return record, broken(file, "%v", err)
	}
	for _, input := range r.summary.Evidence {
		if listed, err := attest.ParseLocation(input.GetUri()); err == nil && sha256Of(input) == record.Meta.PayloadSHA256 {
			record.Meta.Location.Store = listed.Store
		}
	}
	if record.Meta.Location.Store == "" {
		return record, broken(file, "%s does not list it", summaryFile)
	}
	return record, nil
}

func (r *Replayed) compare(out gate.Outcome) error {
	if signed := r.summary.GetVerificationResult(); out.Result != signed {
		return broken(summaryFile, "it says %s, but the bundle gives %s", signed, out.Result)
	}
	signed, signedErr := jsonx.Marshal(r.scan.Entries)
	replayed, replayedErr := jsonx.Marshal(verdict.EntriesOf(out.Rows))
	if err := errors.Join(signedErr, replayedErr); err != nil {
		return err
	}
	if !jsonx.Equal(signed, replayed) {
		return broken(scanFile, "its entries are not the rows that the bundle gives")
	}
	return nil
}
