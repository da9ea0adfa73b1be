package engine

import (
	"context"
	"errors"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/publish"
	"github.com/provgate/provgate/engine/internal/support/heap"
	"github.com/provgate/provgate/engine/policy"
)

// PublishRequest hands in evidence about an artifact, and asks for more to be gathered.
type PublishRequest struct {
	Artifact attest.Artifact
	// Repositories are as attest.ParseRepositories returns them.
	Repositories []string
	Caller       Caller
	Annotations  map[string]string
	Attachments  []Attachment
	// Documents is JSON of the caller's own. Each is signed under the type urn:provgate:document:<its Name>.
	Documents []Attachment

	BuildScanIDs, BuildScanQueries []string
	// Provenance asks for SLSA provenance v0.2.
	Provenance bool
	// DryRun checks the request and matches connectors, and calls and stores nothing.
	DryRun bool
	// OnStored, if set, is called for each attestation and store as soon as it is durable, one call at a time.
	OnStored func(Stored)
}

// Attachment is a file that a caller hands in. Unless it is among Documents, its name is only for messages.
type Attachment struct {
	Name string
	Data []byte
}

// UnpackedSize is the attachment's length, after gzip if it has that, up to a limit. A server uses
// it to bound the memory that requests take.
func (a Attachment) UnpackedSize(limit int64) int64 { return intake.Size(a.Data, limit) }

func (a Attachment) forPublisher() publish.Attachment { return publish.Attachment(a) }

// Published is what a publish did.
type Published struct {
	// Requests are the connector calls that were made, or in a dry run would be.
	Requests []policy.Request
	Stored   []Stored
	Failures []Failure
	// Warnings holds each Warning of Stored once. A dry run has them too.
	Warnings []string
}

// Stored is one attestation in one store.
type Stored struct {
	Location      attest.Location
	PredicateType string
	// Envelope is nil for an attachment.
	Envelope []byte
	// Warning is set for a document that plainly names another package or digest, has been withdrawn, or
	// had bytes that are not UTF-8.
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
func (p Published) Err() error {
	errs := make([]error, len(p.Failures))
	for i, failure := range p.Failures {
		errs[i] = failure.Err
	}
	return errors.Join(errs...)
}

// Publish stores attachments, and gathers, signs and stores facts. A fault in the request is found
// before any connector is called or anything stored. When a source or a store fails, the rest is
// still stored, and the result comes with its Err.
func (e *Engine) Publish(ctx context.Context, req PublishRequest) (Published, error) {
	if err := e.checkArtifact(req.Artifact, req.Caller); err != nil {
		return Published{}, err
	}
	ctx, end := heap.WithLimit(ctx, e.config.Limits.EvaluationMemory)
	defer end()
	prepared, err := e.publisher.Prepare(ctx, e.forPublisher(ctx, req), e.gates)
	if err != nil {
		return Published{}, err
	}
	if req.DryRun {
		return publishedOf(prepared.DryRun()), nil
	}
	defer e.journal.Begin()()
	published := publishedOf(prepared.Run(ctx))
	// A retry stores nothing, and the first try may have been killed before its note.
	if len(published.Stored) > 0 {
		e.journal.Suspect(req.Artifact)
	}
	return published, published.Err()
}

func (e *Engine) forPublisher(ctx context.Context, req PublishRequest) publish.Request {
	caller := req.Caller
	r := publish.Request{
		Artifact:     req.Artifact,
		Repositories: req.Repositories,
		Caller:       publish.Caller{URN: caller.URN(), Name: caller.Name, Issuer: caller.Issuer, Claims: caller.Claims},
		Annotations:  req.Annotations,
		Attachments:  each(req.Attachments, Attachment.forPublisher),
		Documents:    each(req.Documents, Attachment.forPublisher),
		NamesBuilds:  len(req.BuildScanIDs)+len(req.BuildScanQueries) > 0,
		Provenance:   req.Provenance,
		DryRun:       req.DryRun,
	}
	// They are only for a warning. If a store is down, the others still get the evidence.
	r.Withdrawn, _ = e.withdrawals.InForce(ctx, req.Artifact)
	if source := e.config.Builds; source != nil {
		r.ReadBuilds = func(ctx context.Context) ([]publish.Build, error) {
			builds, err := source.Builds(ctx, req.BuildScanIDs, req.BuildScanQueries, caller)
			return each(builds, func(b Build) publish.Build { return publish.Build(b) }), err
		}
	}
	if req.OnStored != nil {
		r.OnStored = func(s publish.Stored) { req.OnStored(Stored(s)) }
	}
	return r
}

func publishedOf(result publish.Result) Published {
	return Published{
		Requests: result.Requests,
		Stored:   each(result.Stored, func(s publish.Stored) Stored { return Stored(s) }),
		Failures: each(result.Failures, func(f publish.Failure) Failure { return Failure(f) }),
		Warnings: result.Warnings,
	}
}
