package verdict

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/jsonx"
)

// Outline is what a stored verdict says, without its violations.
type Outline struct {
	// Summary has the version that was scanned.
	Summary      attest.Location
	Repositories []string
	Gate, Result string
	Time         time.Time
	RequestedBy  string
	Outcome
}

// Outcome is how each policy fared.
type Outcome struct {
	// States holds those of each policy's rows, by "Kind/name".
	States map[string][]string `json:"states"`
	// Waivers names those that covered a violation.
	Waivers []string `json:"waivers"`
}

// Outline returns what ReadOutline will, once the scan is stored.
func (s Scan) Outline(summary attest.Location) Outline {
	return Outline{
		Summary:      summary,
		Repositories: s.Repositories,
		Gate:         s.Gate.Metadata.Name,
		Result:       s.Result,
		Time:         s.Time,
		RequestedBy:  s.RequestedBy,
		Outcome:      OutcomeOf(s.Rows),
	}
}

// ReadOutline reads one object and no blob. It checks no signature.
func ReadOutline(ctx context.Context, l *ledger.Ledger, a attest.Artifact, summary ledger.Ref) (Outline, error) {
	event, err := summary.Event()
	if err != nil {
		return Outline{}, err
	}
	o := Outline{
		Summary: attest.Location{Artifact: a, Store: summary.Store.Name(), ID: ledger.SummaryID(event.ID)},
		Result:  strings.ToUpper(event.Label),
		Time:    event.Time,
	}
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

// readRequester puts null in place of the policies, which are a blob.
func (o *Outline) readRequester(scan ledger.Scan) error {
	var payload []byte
	for _, chunk := range scan.Payload {
		payload = append(payload, chunk.Text...)
		if chunk.Blob != "" {
			payload = append(payload, "null"...)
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
	o.Outcome = OutcomeOf(rows)
	return nil
}

// OutcomeOf sums rows up.
func OutcomeOf(rows []report.Row) Outcome {
	o := Outcome{States: map[string][]string{}}
	with := func(list []string, item string) []string {
		return slices.Compact(slices.Sorted(slices.Values(append(list, item))))
	}
	for _, row := range rows {
		o.States[row.Policy()] = with(o.States[row.Policy()], row.State())
		if row.State() == report.Satisfied {
			continue
		}
		for _, waiver := range row.Findings().Waivers {
			o.Waivers = with(o.Waivers, path.Base(waiver.URI))
		}
	}
	return o
}

// With returns the policies that have a row in a state, in order.
func (o Outcome) With(state string) (policies []string) {
	for policy, states := range o.States {
		if slices.Contains(states, state) {
			policies = append(policies, policy)
		}
	}
	slices.Sort(policies)
	return policies
}
