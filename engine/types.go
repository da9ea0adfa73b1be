package engine

import (
	"github.com/provgate/provgate/engine/internal/audit"
	"github.com/provgate/provgate/engine/internal/call"
	"github.com/provgate/provgate/engine/internal/catalog"
	"github.com/provgate/provgate/engine/internal/lookup"
	"github.com/provgate/provgate/engine/internal/policytest"
	"github.com/provgate/provgate/engine/internal/publish"
)

// The engine's parts define these types. Their fields and methods are documented there.
type (
	// Caller is who makes a request: a Name, a token's Issuer and Claims, and which Instances it may use.
	// The zero value is anonymous, and may use everything.
	Caller = call.Caller
	// Limits bound a request. A zero field has its default.
	Limits = call.Limits

	// Attachment is a file that a caller hands in, as a Name, which is only for messages, and Data.
	Attachment = publish.Attachment
	// PublishRequest hands in Attachments about an Artifact, and asks for more to be gathered.
	PublishRequest = publish.Request
	// Published is what a publish did: its connector Requests, what was Stored, and its Failures.
	Published = publish.Result
	// Stored is one attestation in one store.
	Stored = publish.Stored
	// Failure is a source or a store that failed.
	Failure = publish.Failure

	// Fetcher makes the calls of Fact Connectors.
	Fetcher = publish.Fetcher
	// BuildSource reads Build Scans.
	BuildSource = publish.BuildSource
	// Build is what a Build Scan says.
	Build = publish.Build
	// AdvisorySource knows the vulnerabilities of packages.
	AdvisorySource = lookup.AdvisorySource
	// Dependency is a package to look up.
	Dependency = lookup.Dependency

	// Attestation is one stored attestation, with who signed it.
	Attestation = catalog.Attestation
	// Listed is an attestation in a list.
	Listed = catalog.Listed
	// PastVerdict is a stored verdict in a list.
	PastVerdict = catalog.PastVerdict
	// StoredVerdict is a verdict as it was given.
	StoredVerdict = catalog.StoredVerdict

	// Pack is an audit pack's files, by their slash-separated paths.
	Pack = audit.Pack
	// Replayed is a Verdict that has been reproduced from its audit pack. Under judges it by other policies.
	Replayed = audit.Replayed
	// BrokenLinkError is the first Part of an audit pack that is not what was signed.
	BrokenLinkError = audit.BrokenLinkError

	// TestResult is the outcome of one YAML case or one Rego test.
	TestResult = policytest.Result
)

// The kinds of error that are the caller's to mend. Test for them with errors.Is; any other
// error is a failure of provgate, a store or a source.
var (
	ErrInvalid   = call.ErrInvalid
	ErrTooLarge  = call.ErrTooLarge
	ErrNotFound  = call.ErrNotFound
	ErrForbidden = call.ErrForbidden
)

// Errorf returns an error of one of those kinds, whose text is the message alone. It keeps a cause given with %w.
func Errorf(kind error, format string, args ...any) error { return call.Errorf(kind, format, args...) }
