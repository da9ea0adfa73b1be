package audit

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/verdict"
	"github.com/provgate/provgate/internal/text"
)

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

This pack proves a past verdict, and not that it still stands. For that, ask the server:

  provgate verify PURL --digest ALG:HEX --gate NAME --server URL

This README is not signed.
`

func readme(records verdict.Records, scanEnvelope attest.Envelope) ([]byte, error) {
	summary, summaryErr := records.ParseSummary()
	scan, scanErr := verdict.ParseScan(scanEnvelope)
	if err := errors.Join(summaryErr, scanErr); err != nil {
		return nil, err
	}
	digests := map[string]string{bundleFile: scan.Replay.BundleSHA256, inputFile: scan.Replay.InputSHA256}
	maps.Copy(digests, scan.Replay.Attestations)
	var sums strings.Builder
	for _, file := range slices.Sorted(maps.Keys(digests)) {
		fmt.Fprintf(&sums, "%s  %s\n", digests[file], file)
	}
	return fmt.Appendf(nil, readmeText,
		summary.GetVerificationResult(), summary.GetResourceUri(), summary.GetPolicy().GetUri(),
		text.Time(summary.GetTimeVerified().AsTime()), scan.Replay.OPAVersion, ReplayCommand, sums.String(),
		scanFile, summaryFile, ledger.SHA256(scanEnvelope.Payload),
	), nil
}

const dryRunReadme = `Dry run

These are the bundle and the input of a dry run. Nothing here is signed, so it proves nothing.
Evaluate them with stock OPA (provgate has %s, and runs it with TZ=UTC):

  %s
`
