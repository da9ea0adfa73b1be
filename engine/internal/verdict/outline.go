package verdict

import (
	"context"
	"errors"
	"fmt"
	"path"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/jsonx"
)

// Outline is what a stored verdict says, without its violations.
type Outline struct {
	fleet.Outline
	Repositories []string
	// PoliciesSHA256 is the digest of the gate's policies as they were written.
	PoliciesSHA256 string
}

// Outline returns what ReadOutline will, once the scan is stored.
func (s Scan) Outline(summary attest.Location) fleet.Outline {
	return fleet.Outline{
		Summary:     summary,
		Gate:        s.Gate.Metadata.Name,
		Result:      s.Result,
		Time:        s.Time,
		RequestedBy: s.RequestedBy,
		Outcome:     fleet.OutcomeOf(s.Rows),
	}
}

// ReadOutline reads one object and no blob. It checks no signature.
func ReadOutline(ctx context.Context, l *ledger.Ledger, a attest.Artifact, summary ledger.Ref) (Outline, error) {
	event, err := summary.Event()
	if err != nil {
		return Outline{}, err
	}
	o := Outline{Outline: fleet.Outline{
		Summary: attest.Location{Artifact: a, Store: summary.Store.Name(), ID: ledger.SummaryID(event.ID)},
		Result:  strings.ToUpper(event.Label),
		Time:    event.Time,
	}}
	scan, err := l.GetScan(ctx, a, o.Summary.ID)
	if err == nil {
		err = errors.Join(o.readRequest(scan), o.readRequester(scan), o.readRows(scan.Rows))
	}
	if err != nil {
		return o, fmt.Errorf("the verdict %s cannot be read: %w", summary.Key, err)
	}
	return o, nil
}

func (o *Outline) readRequest(scan ledger.Scan) error {
	encoded, err := evidence.ArtifactIn(scan.Input)
	if err != nil {
		return err
	}
	var request evidence.Request
	err = jsonx.Unmarshal(encoded, &request.Artifact)
	o.Summary.Artifact.Version = request.Artifact.Version
	o.Repositories = request.Artifact.Repositories
	return err
}

// RequestedBy returns the URN of the caller who asked for the scan.
func (r Records) RequestedBy() (string, error) {
	var o Outline
	err := o.readRequester(r.Scan)
	return o.RequestedBy, err
}

// readRequester puts null in place of the policies, which are a blob.
func (o *Outline) readRequester(scan ledger.Scan) error {
	var payload []byte
	for _, chunk := range scan.Payload {
		payload = append(payload, chunk.Text...)
		if chunk.Blob != "" {
			payload = append(payload, "null"...)
			o.PoliciesSHA256 = chunk.Blob
		}
	}
	var statement struct {
		Predicate struct {
			SourcedFromURI string `json:"sourcedFromUri"`
			RequestedBy    string `json:"requestedBy"`
		} `json:"predicate"`
	}
	err := jsonx.Unmarshal(payload, &statement)
	o.Gate = path.Base(statement.Predicate.SourcedFromURI)
	o.RequestedBy = statement.Predicate.RequestedBy
	return err
}

func (o *Outline) readRows(encoded []byte) error {
	var rows []report.Row
	if err := jsonx.Unmarshal(encoded, &rows); err != nil {
		return err
	}
	o.Outcome = fleet.OutcomeOf(rows)
	return nil
}
