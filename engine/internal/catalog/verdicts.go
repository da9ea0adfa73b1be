package catalog

import (
	"cmp"
	"context"
	"errors"
	"path"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/verdict"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/jsonx"
)

// PastVerdict is a stored verdict in a list.
type PastVerdict struct {
	Gate, Result string
	Time         time.Time
	Summary      attest.Location
}

// History returns a page of an artifact's verdicts at one gate, newest first. It reads names only.
func (c Catalog) History(ctx context.Context, a attest.Artifact, gate, after string, limit int) (
	verdicts []PastVerdict, next string, _ error,
) {
	refs, next, err := c.Ledger.History(ctx, a, gate, after, limit)
	for _, ref := range refs {
		event, err := ref.Event()
		if err != nil {
			return verdicts, next, err
		}
		verdicts = append(verdicts, PastVerdict{
			Gate:    strings.ToLower(gate),
			Result:  strings.ToUpper(event.Label),
			Time:    event.Time,
			Summary: summaryOf(a, ref, event),
		})
	}
	return verdicts, next, err
}

// StoredVerdict is a verdict as it was given.
type StoredVerdict struct {
	report.Verdict
	Time         time.Time
	RequestedBy  string
	BundleSHA256 string
	Evidence     []Listed
	PolicyScan   attest.Location
}

// ReadVerdict reads the records of the summary at a location. It checks no signature.
func ReadVerdict(l attest.Location, records verdict.Records) (v StoredVerdict, _ error) {
	summary, err := records.ParseSummary()
	if err != nil {
		return v, err
	}
	v.Result = summary.GetVerificationResult()
	v.Gate = path.Base(summary.GetPolicy().GetUri())
	v.SummaryURI = l.String()
	v.BundleSHA256 = summary.BundleSHA256()
	v.Time = summary.GetTimeVerified().AsTime()
	if v.RequestedBy, err = records.RequestedBy(); err != nil {
		return v, err
	}
	if v.PolicyScan, err = attest.ParseLocation(summary.Scan.GetUri()); err != nil {
		return v, err
	}
	// The version is the one that was scanned, whichever the link gave.
	v.Artifact = v.PolicyScan.Artifact
	for i, input := range summary.Evidence {
		location, err := attest.ParseLocation(input.GetUri())
		if err != nil || i >= len(records.Scan.Types) {
			return v, cmp.Or(err, errors.New("the scan's record does not match its summary"))
		}
		v.Evidence = append(v.Evidence, Listed{Location: location, PredicateType: records.Scan.Types[i]})
	}
	err = jsonx.Unmarshal(records.Scan.Rows, &v.Rows)
	return v, err
}
