package publish

import (
	"errors"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/call"
	"github.com/provgate/provgate/engine/policy"
)

// Request hands in evidence about an artifact, and asks for more to be gathered.
type Request struct {
	Artifact attest.Artifact
	// Repositories are as attest.ParseRepositories returns them.
	Repositories []string
	Caller       call.Caller
	Annotations  map[string]string
	Attachments  []Attachment

	BuildScanIDs, BuildScanQueries []string
	// Provenance asks for SLSA provenance v0.2.
	Provenance bool
	// DryRun checks the request and matches connectors, and calls and stores nothing.
	DryRun bool
	// OnStored, if set, is called for each attestation and store as soon as it is durable, one call at a time.
	OnStored func(Stored)
}

// Result is what a publish did.
type Result struct {
	// Requests are the connector calls that were made, or in a dry run would be.
	Requests []policy.Request
	Stored   []Stored
	Failures []Failure
}

// Stored is one attestation in one store.
type Stored struct {
	Location      attest.Location
	PredicateType string
	// Envelope is nil for an attachment.
	Envelope []byte
	// Warning is set for a document that plainly names another package or digest.
	Warning string
}

// Failure is a source or a store that failed. Err names it and the cause.
type Failure struct {
	// Source is such as "connector:sonar", "develocity", "signer" or "s3:audit".
	Source        string
	PredicateType string
	Err           error
}

// Err joins the failures, and is nil if there are none.
func (p Result) Err() error {
	errs := make([]error, len(p.Failures))
	for i, failure := range p.Failures {
		errs[i] = failure.Err
	}
	return errors.Join(errs...)
}
