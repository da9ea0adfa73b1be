// Package audit makes audit packs, and reproduces the verdicts in them.
package audit

import (
	"context"
	"errors"
	"fmt"

	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/opa/eval"
	"github.com/provgate/provgate/engine/internal/verdict"
)

// The files of an audit pack.
const (
	summaryFile = "summary.dsse.json"
	scanFile    = "policy-scan.dsse.json"
	bundleFile  = "bundle.tar.gz"
	inputFile   = "input.json"
	readmeFile  = "README.txt"
)

// ReplayCommand reproduces a verdict with stock OPA, in an audit pack's folder.
const ReplayCommand = "opa eval --strict-builtin-errors -b " + bundleFile + " -i " + inputFile + " " + bundle.ScanQuery

// Pack is an audit pack's files, by their slash-separated paths.
type Pack = map[string][]byte

// Export puts a stored verdict's pack together.
func Export(ctx context.Context, l *ledger.Ledger, records verdict.Records) (Pack, error) {
	envelope, err := verdict.ScanEnvelope(ctx, l, records.Scan)
	if err != nil {
		return nil, err
	}
	pack := Pack{summaryFile: records.Summary}
	var scanErr, bundleErr, inputErr error
	pack[scanFile], scanErr = envelope.JSON()
	pack[bundleFile], bundleErr = l.Join(ctx, records.Scan.Bundle)
	pack[inputFile], inputErr = l.Join(ctx, records.Scan.Input...)
	if err := errors.Join(scanErr, bundleErr, inputErr); err != nil {
		return nil, err
	}
	signed, err := verdict.ParseScan(envelope)
	if err != nil {
		return nil, err
	}
	for file, key := range records.Scan.Files {
		if pack[file], err = l.GetCopy(ctx, key, signed.Replay.Attestations[file]); err != nil {
			return nil, err
		}
	}
	pack[readmeFile], err = readme(records, envelope)
	return pack, err
}

// UnsignedPack is the part of an audit pack that a dry run has.
func UnsignedPack(g *gate.Gate, input evidence.Input) Pack {
	pack := Pack{bundleFile: g.Bundle, readmeFile: fmt.Appendf(nil, dryRunReadme, eval.OPAVersion(), ReplayCommand)}
	for _, chunk := range input.Chunks {
		pack[inputFile] = append(pack[inputFile], chunk.Bytes()...)
	}
	return pack
}
