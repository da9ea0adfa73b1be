package verdict

import (
	"encoding/json"
	"time"

	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/report"
)

// ScanPredicate is the Policy Scan predicate, less evaluatedPolicies, which is stored once for
// all scans of a bundle and joined to it.
type ScanPredicate struct {
	SourcedFromURI   string      `json:"sourcedFromUri"`
	EnforcementPoint string      `json:"enforcementPoint,omitempty"`
	RequestedBy      string      `json:"requestedBy"`
	Entries          []Entry     `json:"entries,omitempty"`
	Replay           ReplayLinks `json:"replay"`
	// Evidence describes the summary's first inputs, in order. It is nil in the first release's verdicts.
	Evidence []evidence.Brief `json:"evidence"`
}

// Entry is a row as it is signed.
type Entry struct {
	PolicyURI      string          `json:"policyUri"`
	AttestationURI *string         `json:"attestationUri"`
	Status         string          `json:"status"`
	Outcome        string          `json:"outcome,omitempty"`
	Details        json.RawMessage `json:"details"`
}

// ReplayLinks ties the entries to all that gave them.
type ReplayLinks struct {
	BundleSHA256 string `json:"bundleSha256"`
	InputSHA256  string `json:"inputSha256"`
	Query        string `json:"query"`
	OPAVersion   string `json:"opaVersion"`
	// Attestations holds the digest of each file in the pack's attestations folder, by its path.
	Attestations map[string]string `json:"attestations"`
}

// EntriesOf leaves out the rows that do not apply.
func EntriesOf(rows []report.Row) []Entry {
	var entries []Entry
	for _, row := range rows {
		if row.Status != report.NotApplicable {
			entries = append(entries, Entry{
				PolicyURI:      row.PolicyURI,
				AttestationURI: row.AttestationURI,
				Status:         row.Status,
				Outcome:        row.Outcome,
				Details:        row.Details,
			})
		}
	}
	return entries
}

// summaryPredicate is SLSA's verification summary. in-toto's generated type reads it, but does not write
// it, because protobuf's JSON leaves out an empty verifiedLevels and varies its spacing.
type summaryPredicate struct {
	Verifier struct {
		ID      string            `json:"id"`
		Version map[string]string `json:"version"`
	} `json:"verifier"`
	TimeVerified      string       `json:"timeVerified"`
	ResourceURI       string       `json:"resourceUri"`
	Policy            descriptor   `json:"policy"`
	InputAttestations []descriptor `json:"inputAttestations"`
	Result            string       `json:"verificationResult"`
	VerifiedLevels    []string     `json:"verifiedLevels"`
	SLSAVersion       string       `json:"slsaVersion"`
	extension
}

// extension is provgate's own field of a summary. SLSA asks that its name be a URI.
type extension struct {
	// Validity is nil in the first release's summaries.
	Validity *validity `json:"https://github.com/provgate/provgate/attestation/validity/v1"`
}

type validity struct {
	// ValidUntil is the earliest end of a waiver that the verdict needed, through the chain, or nil for none.
	ValidUntil *time.Time `json:"validUntil"`
}

type descriptor struct {
	URI    string `json:"uri"`
	Digest struct {
		SHA256 string `json:"sha256"`
	} `json:"digest"`
}

func describe(uri, sha256 string) descriptor {
	d := descriptor{URI: uri}
	d.Digest.SHA256 = sha256
	return d
}
