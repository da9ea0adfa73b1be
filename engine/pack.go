package engine

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/support/archive"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/jsonx"
)

// The files of an audit pack.
const (
	summaryFile        = "summary.dsse.json"
	scanFile           = "policy-scan.dsse.json"
	bundleFile         = "bundle.tar.gz"
	inputFile          = "input.json"
	readmeFile         = "README.txt"
	attestationsFolder = "attestations/"

	largestPack = 8 << 30
)

// ReplayCommand reproduces a verdict with stock OPA, in an audit pack's folder.
const ReplayCommand = "opa eval --strict-builtin-errors -b " + bundleFile + " -i " + inputFile + " " + bundle.ScanQuery

// Pack is an audit pack's files, by their slash-separated paths.
type Pack map[string][]byte

// Archive returns the pack as a tar.gz with no enclosing folder.
func (p Pack) Archive() ([]byte, error) { return archive.Write(p) }

// ReadPack opens what Archive wrote. No path in it leads outside the pack.
func ReadPack(data []byte) (Pack, error) { return archive.Read(data, largestPack) }

// verdictRecords is a verdict as it is stored.
type verdictRecords struct {
	scan    ledger.Scan
	summary []byte
}

func (e *Engine) readVerdict(ctx context.Context, l attest.Location, caller Caller) (v verdictRecords, err error) {
	if err := errors.Join(e.needEveryStore(caller), e.needStore(l.Store)); err != nil {
		return v, err
	}
	err = store.ErrNotFound
	if ledger.IsID(l.ID) {
		v, err = e.verdictByID(ctx, l.Artifact, l.ID)
	}
	if errors.Is(err, store.ErrNotFound) {
		err = Errorf(ErrNotFound, "there is no verification summary %s for this artifact; its URI is in a scan's Provgate-Summary header", l.ID)
	}
	return v, err
}

func (e *Engine) verdictByID(ctx context.Context, a attest.Artifact, summaryID string) (v verdictRecords, err error) {
	if v.scan, err = e.ledger.GetScan(ctx, a, summaryID); err != nil {
		return v, err
	}
	body, err := e.ledger.Get(ctx, v.scan.Summary)
	if err == nil {
		v.summary, err = envelopeOf(body)
	}
	return v, err
}

func (e *Engine) scanEnvelope(ctx context.Context, scan ledger.Scan) (attest.Envelope, error) {
	payload, err := e.ledger.Join(ctx, scan.Payload...)
	return attest.Envelope{Payload: payload, PayloadType: attest.PayloadType, Signatures: scan.Signatures}, err
}

// Export returns the audit pack of a verification summary. It needs only the stores.
func (e *Engine) Export(ctx context.Context, summary attest.Location, caller Caller) (Pack, error) {
	v, err := e.readVerdict(ctx, summary, caller)
	if err != nil {
		return nil, err
	}
	pack := Pack{summaryFile: v.summary}
	envelope, err := e.scanEnvelope(ctx, v.scan)
	if err != nil {
		return nil, err
	}
	var scanErr, bundleErr, inputErr error
	pack[scanFile], scanErr = envelope.JSON()
	pack[bundleFile], bundleErr = e.ledger.Join(ctx, v.scan.Bundle)
	pack[inputFile], inputErr = e.ledger.Join(ctx, v.scan.Input...)
	if err := errors.Join(scanErr, bundleErr, inputErr); err != nil {
		return nil, err
	}
	for file, key := range v.scan.Files {
		if pack[file], err = e.ledger.Get(ctx, key); err != nil {
			return nil, err
		}
	}
	pack[readmeFile], err = readme(v.summary, envelope)
	return pack, err
}

// predicateOf decodes an envelope's predicate.
func predicateOf[T any](envelope attest.Envelope, predicateType string) (T, attest.Statement, error) {
	var predicate T
	statement, err := envelope.Statement()
	if err == nil && statement.PredicateType != predicateType {
		err = fmt.Errorf("its predicate type is %.200q, not %s", statement.PredicateType, predicateType)
	}
	if err == nil {
		err = jsonx.Unmarshal(statement.Predicate, &predicate)
	}
	return predicate, statement, err
}

func readSummary(data []byte) (summaryPredicate, error) {
	envelope, err := attest.ParseEnvelope(data)
	if err != nil {
		return summaryPredicate{}, err
	}
	summary, _, err := predicateOf[summaryPredicate](envelope, attest.TypeSummary)
	return summary, err
}

const readmeText = `Audit pack

  Result     %s
  Artifact   %s
  Gate       %s
  Time       %s

Reproduce the verdict with stock OPA (it was evaluated with %s, and with TZ=UTC):

  %s

Check that these are the files that were signed:

  sha256sum -c <<'END'
%sEND

Those digests are in the "replay" field of the statement in %s.
The statement in %s lists that statement's digest, %s,
last among its inputAttestations. To read a statement:

  jq -r .payload %[8]s | base64 -d

To do all of that and check both signatures, get the public key from a source that you trust,
never from this folder:

  provgate replay . --key PUBLIC.pem

This README is not signed.
`

func readme(summaryJSON []byte, scanEnvelope attest.Envelope) ([]byte, error) {
	summary, summaryErr := readSummary(summaryJSON)
	scan, _, scanErr := predicateOf[scanPredicate](scanEnvelope, attest.TypePolicyScan)
	digests := map[string]string{bundleFile: scan.Replay.BundleSHA256, inputFile: scan.Replay.InputSHA256}
	maps.Copy(digests, scan.Replay.Attestations)
	var sums strings.Builder
	for _, file := range slices.Sorted(maps.Keys(digests)) {
		fmt.Fprintf(&sums, "%s  %s\n", digests[file], file)
	}
	return fmt.Appendf(nil, readmeText, summary.Result, summary.ResourceURI, summary.Policy.URI, summary.TimeVerified,
		scan.Replay.OPAVersion, ReplayCommand, sums.String(), scanFile, summaryFile, ledger.SHA256(scanEnvelope.Payload),
	), errors.Join(summaryErr, scanErr)
}
