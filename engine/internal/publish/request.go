package publish

import (
	"context"
	"slices"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/policy"
)

// Request is what to publish. The engine's PublishRequest documents the fields that they share.
type Request struct {
	Artifact     attest.Artifact
	Repositories []string
	Caller       Caller
	Annotations  map[string]string
	Attachments  []Attachment
	Documents    []Attachment
	// NamesBuilds is set if the request names Build Scans. ReadBuilds reads them, and is nil if there is no source.
	NamesBuilds bool
	ReadBuilds  func(context.Context) ([]Build, error)
	Provenance  bool
	DryRun      bool
	// Withdrawn holds the artifact's withdrawals, by the key of their target.
	Withdrawn map[string]gate.InForce
	// OnStored may be nil.
	OnStored func(Stored)
}

// Caller is who asks, once that has been checked. Issuer and Claims are set for a token.
type Caller struct {
	URN, Name, Issuer string
	Claims            map[string]string
}

// Attachment is a file that a caller hands in.
type Attachment struct {
	Name string
	Data []byte
}

// Result is what a publish did.
type Result struct {
	Requests []policy.Request
	Stored   []Stored
	Failures []Failure
	Warnings []string
}

// warn takes each warning once, though every store repeats it. The text may be empty.
func (r *Result) warn(text string) {
	if text != "" && !slices.Contains(r.Warnings, text) {
		r.Warnings = append(r.Warnings, text)
	}
}

// Stored is one attestation in one store.
type Stored struct {
	Location      attest.Location
	PredicateType string
	Envelope      []byte
	Warning       string
}

// Failure is a source or a store that failed.
type Failure struct {
	Source, PredicateType string
	Err                   error
}
