package engine

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"slices"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/opa/eval"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/internal/jsonx"
)

// BrokenLinkError is the first part of an audit pack that is not what was signed.
type BrokenLinkError struct {
	// Part is a file of the pack.
	Part   string
	Reason string
}

func (e *BrokenLinkError) Error() string { return e.Part + ": " + e.Reason }

func broken(part, format string, args ...any) error {
	return &BrokenLinkError{part, fmt.Sprintf(format, args...)}
}

// Replayed is a verdict that has been reproduced from its audit pack.
type Replayed struct {
	Verdict report.Verdict

	pack    fs.FS
	keys    []signer.PublicKey
	summary summaryPredicate
	scan    scanPredicate
	bundle  []byte
	input   []byte
	held    holding
}

// Replay checks an audit pack's signatures and every digest from the summary down, evaluates the
// bundle, and compares the outcome with what was signed. Any difference is a *BrokenLinkError.
// The keys must come from somewhere other than the pack.
func Replay(ctx context.Context, pack fs.FS, keys ...signer.PublicKey) (*Replayed, error) {
	r := &Replayed{pack: pack, keys: keys}
	for _, step := range []func() error{r.checkSummary, r.checkScan, r.checkBundleAndInput, r.checkAttestations} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	out, err := r.evaluate(ctx)
	if err != nil {
		return nil, err
	}
	r.Verdict.Result, r.Verdict.Rows = out.Result, out.Rows
	return r, r.compare(out)
}

func (r *Replayed) read(file string) ([]byte, error) {
	data, err := fs.ReadFile(r.pack, file)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, broken(file, "it is missing")
	}
	return data, err
}

func (r *Replayed) readDigested(file, digest, signedIn string) ([]byte, error) {
	data, err := r.read(file)
	if actual := ledger.SHA256(data); err == nil && actual != digest {
		err = broken(file, "its SHA-256 is %s, but %s has %s", actual, signedIn, digest)
	}
	return data, err
}

// readSigned is stricter than a scan: provgate wrote the envelope, so any other spelling is a change.
func (r *Replayed) readSigned(file string) (attest.Envelope, error) {
	data, err := r.read(file)
	if err != nil {
		return attest.Envelope{}, err
	}
	envelope, err := attest.ParseEnvelope(data)
	if err != nil {
		return envelope, broken(file, "%v", err)
	}
	signed := slices.ContainsFunc(r.keys, func(key signer.PublicKey) bool {
		own := envelope
		own.Signatures = slices.DeleteFunc(slices.Clone(envelope.Signatures), func(s attest.Signature) bool { return s.KeyID != key.ID() })
		return key.Verifies(own)
	})
	if !signed {
		return envelope, broken(file, "its signature does not verify with the given key")
	}
	if written, err := envelope.JSON(); err != nil || !jsonx.Equal(written, data) {
		return envelope, broken(file, "its envelope has been altered")
	}
	return envelope, nil
}

func (r *Replayed) checkSummary() error {
	envelope, err := r.readSigned(summaryFile)
	if err != nil {
		return err
	}
	var statement attest.Statement
	if r.summary, statement, err = predicateOf[summaryPredicate](envelope, attest.TypeSummary); err != nil {
		return broken(summaryFile, "%v", err)
	}
	inputs := r.summary.InputAttestations
	if len(inputs) == 0 {
		return broken(summaryFile, "it lists no inputAttestations")
	}
	scan, err := attest.ParseLocation(inputs[len(inputs)-1].URI)
	if err != nil || !statement.Names(scan.Artifact.Digest) {
		return broken(summaryFile, "its last input is not a Policy Scan predicate of its subject")
	}
	scan.ID = ledger.SummaryID(scan.ID)
	r.Verdict = report.Verdict{Gate: path.Base(r.summary.Policy.URI), Artifact: scan.Artifact, SummaryURI: scan.String()}
	return nil
}

func (r *Replayed) checkScan() error {
	envelope, err := r.readSigned(scanFile)
	if err != nil {
		return err
	}
	if inputs := r.summary.InputAttestations; ledger.SHA256(envelope.Payload) != inputs[len(inputs)-1].Digest.SHA256 {
		return broken(scanFile, "it is not the one that %s lists", summaryFile)
	}
	if r.scan, _, err = predicateOf[scanPredicate](envelope, attest.TypePolicyScan); err != nil {
		return broken(scanFile, "%v", err)
	}
	if r.scan.Replay.BundleSHA256 != r.summary.Policy.Digest.SHA256 {
		return broken(scanFile, "it names another bundle than %s does", summaryFile)
	}
	return nil
}

func (r *Replayed) checkBundleAndInput() (err error) {
	if r.bundle, err = r.readDigested(bundleFile, r.summary.Policy.Digest.SHA256, summaryFile); err == nil {
		r.input, err = r.readDigested(inputFile, r.scan.Replay.InputSHA256, scanFile)
	}
	return err
}

func (r *Replayed) checkAttestations() error {
	inputs := r.summary.InputAttestations[:len(r.summary.InputAttestations)-1]
	r.held.contents = map[evidence.Copy]evidence.Content{}
	for _, file := range slices.Sorted(maps.Keys(r.scan.Replay.Attestations)) {
		body, err := r.readDigested(file, r.scan.Replay.Attestations[file], scanFile)
		if err != nil {
			return err
		}
		c, content, err := evidence.Read(r.Verdict.Artifact, "", "", body)
		if err != nil {
			return broken(file, "%v", err)
		}
		for _, input := range inputs {
			if listed, err := attest.ParseLocation(input.URI); err == nil && input.Digest.SHA256 == c.PayloadSHA256 {
				c.Location.Store = listed.Store
			}
		}
		if c.Location.Store == "" {
			return broken(file, "%s does not list it", summaryFile)
		}
		r.held.add(c, &content)
	}
	for _, input := range inputs {
		if !slices.ContainsFunc(r.held.copies, func(c evidence.Copy) bool { return c.PayloadSHA256 == input.Digest.SHA256 }) {
			return broken(attestationsFolder, "it lacks %s", input.URI)
		}
	}
	return nil
}

func (r *Replayed) evaluate(ctx context.Context) (outcome, error) {
	b, err := bundle.Read(r.bundle)
	if err != nil {
		return outcome{}, err
	}
	input, err := eval.Parse(r.input)
	if err != nil {
		return outcome{}, err
	}
	return query[outcome](ctx, eval.New(b, r.scan.Replay.Query), input.Value, offlineLimit, nil)
}

func (r *Replayed) compare(out outcome) error {
	if out.Result != r.summary.Result {
		return broken(summaryFile, "it says %s, but the bundle gives %s", r.summary.Result, out.Result)
	}
	signed, signedErr := jsonx.Marshal(r.scan.Entries)
	replayed, replayedErr := jsonx.Marshal(entriesOf(out.Rows))
	if err := errors.Join(signedErr, replayedErr); err != nil {
		return err
	}
	if !jsonx.Equal(signed, replayed) {
		return broken(scanFile, "its entries are not the rows that the bundle gives")
	}
	return nil
}
