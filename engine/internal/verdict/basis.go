package verdict

import (
	"time"

	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/jsonx"
)

// basis is what a verdict rests on.
type basis struct {
	// inputs holds the evidence and then the withdrawals, and evidence describes the first of those.
	inputs   []input
	evidence []evidence.Brief
	// validUntil is nil if no waiver is behind a pass, and for a failure.
	validUntil *time.Time
}

// input is an attestation that a summary lists, with each of its stored copies.
type input struct {
	uri     string
	records []evidence.RecordMeta
}

// basisOf takes from the rows what Rego decided.
func basisOf(s Scan) (b basis, _ error) {
	withdrawn := map[string]bool{}
	for _, row := range s.Rows {
		var details struct {
			ValidUntil *time.Time `json:"validUntil"`
			SetAside   []struct {
				URI string `json:"attestationUri"`
				Why string `json:"why"`
			} `json:"setAside"`
		}
		if err := jsonx.Unmarshal(row.Details, &details); err != nil {
			return b, err
		}
		for _, entry := range details.SetAside {
			withdrawn[entry.URI] = entry.Why == "withdrawn"
		}
		end := details.ValidUntil
		if s.Result == report.Passed && end != nil && (b.validUntil == nil || end.Before(*b.validUntil)) {
			b.validUntil = end
		}
	}
	for _, entry := range s.Input.Entries {
		brief := entry.Brief
		brief.Withdrawn = withdrawn[entry.URI]
		b.evidence = append(b.evidence, brief)
		b.inputs = append(b.inputs, input{uri: entry.URI, records: entry.Records})
	}
	for _, withdrawal := range s.Input.Withdrawals() {
		b.inputs = append(b.inputs, input{uri: withdrawal.URI, records: []evidence.RecordMeta{withdrawal.Meta}})
	}
	return b, nil
}
