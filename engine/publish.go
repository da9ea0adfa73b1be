package engine

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/store"
)

// PublishRequest hands in evidence about an artifact, and asks for more to be gathered.
type PublishRequest struct {
	Artifact attest.Artifact
	// Repositories are as attest.ParseRepositories returns them.
	Repositories []string
	Caller       Caller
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

// Attachment is a file that a caller hands in. Its name is only for messages.
type Attachment struct {
	Name string
	Data []byte
}

// Published is what a publish did.
type Published struct {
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
	if err := e.admitArtifact(req.Artifact, req.Caller); err != nil {
		return Published{}, err
	}
	p := e.newPublication(req)
	for _, step := range []func() error{
		p.checkAnnotations,
		p.readAttachments,
		p.attestRepositories,
		func() error { return p.routeConnectors(ctx) },
		func() error { return p.attestBuilds(ctx) },
		func() error { return p.checkRoom(ctx) },
	} {
		if err := step(); err != nil {
			return Published{}, err
		}
	}
	if req.DryRun {
		return p.result, nil
	}
	result := p.run(ctx)
	return result, result.Err()
}

// publication is one publish in progress.
type publication struct {
	*Engine
	PublishRequest
	now    time.Time
	drafts []draft
	// together holds the fingerprints of attachments that share a type, and unrecorded
	// the error of each store that failed to take the record of them.
	together   []string
	unrecorded map[string]error

	mu     sync.Mutex
	result Published
}

func (e *Engine) newPublication(req PublishRequest) *publication {
	return &publication{Engine: e, PublishRequest: req, now: e.config.Now()}
}

func (p *publication) checkAnnotations() error {
	limits := p.config.Limits
	if len(p.Annotations) > limits.Annotations {
		return Errorf(ErrInvalid, "there are %d annotations, over the limit of %d", len(p.Annotations), limits.Annotations)
	}
	for key, value := range p.Annotations {
		switch {
		case int64(max(len(key), len(value))) > limits.AnnotationSize:
			return Errorf(ErrInvalid, "the annotation %.80q is over the limit of %d bytes", key, limits.AnnotationSize)
		case key == "" || strings.ToValidUTF8(key+value, "") != key+value:
			return Errorf(ErrInvalid, "the annotation %q needs a key, and must be UTF-8", key)
		case strings.HasPrefix(strings.ToLower(strings.ToUpper(strings.TrimSpace(key))), "request."):
			return Errorf(ErrInvalid, "the annotation key %q starts with \"request.\", which is reserved; choose another", key)
		}
	}
	return nil
}

// checkRoom applies the limit on one artifact's attestations. What is stored already takes no more room.
func (p *publication) checkRoom(ctx context.Context) error {
	if p.DryRun {
		return nil
	}
	if err := p.checkRoomForRequest(ctx); err != nil {
		return err
	}
	listed, err := p.ledger.List(ctx, ledger.Folder(p.Artifact)+ledger.Evidence, store.Page{})
	if err != nil {
		// The writes will say which store failed, and the others still get the evidence.
		return nil //nolint:nilerr // As above.
	}
	ids := map[string]bool{}
	for _, l := range listed {
		ids[l.Name] = true
	}
	for _, d := range p.drafts {
		ids[d.id] = true
	}
	if total, limit := len(ids)+len(p.result.Requests), p.config.Limits.Attestations; total > limit && total > len(listed) {
		return Errorf(ErrInvalid, "the artifact would have %d published attestations, over the limit of %d", total, limit)
	}
	return nil
}

// checkRoomForRequest bounds the records of requests, which every scan reads, by the same limit.
func (p *publication) checkRoomForRequest(ctx context.Context) error {
	if p.together == nil {
		return nil
	}
	// If they cannot be listed, the writes will say which store failed.
	others, _ := p.ledger.CountOtherRequests(ctx, p.Artifact, p.together)
	if limit := p.config.Limits.Attestations; others >= limit {
		return Errorf(ErrInvalid, "documents of one type have been sent together in %d ways for the artifact, which is the limit", limit)
	}
	return nil
}

// recordRequest notes which attachments came together. One of them may be stored already, with an
// earlier time of receipt. It comes first, so that no scan sees them without it.
func (p *publication) recordRequest(ctx context.Context) {
	p.unrecorded = map[string]error{}
	for i := 0; p.together != nil && i < len(p.config.Stores); i++ {
		s := p.config.Stores[i]
		p.unrecorded[s.Name()] = ledger.PutRequest(ctx, s, p.Artifact, p.together)
	}
}

// run calls the connectors, and stores everything as it comes.
func (p *publication) run(ctx context.Context) Published {
	p.recordRequest(ctx)
	var calls sync.WaitGroup
	for _, request := range p.result.Requests {
		calls.Go(func() { p.observe(ctx, request) })
	}
	var writes errgroup.Group
	writes.SetLimit(parallelReads)
	for _, d := range p.drafts {
		writes.Go(func() error {
			p.keep(ctx, d)
			return nil
		})
	}
	_ = writes.Wait() // Failures are in the result.
	calls.Wait()
	return p.result
}

// keep signs a draft if it is ours, and writes it to every store.
func (p *publication) keep(ctx context.Context, d draft) {
	body, err := p.seal(ctx, d)
	if err != nil {
		p.fail("signer", d.predicateType, err)
		return
	}
	for _, s := range p.config.Stores {
		if err := p.unrecorded[s.Name()]; err != nil && d.attachment {
			p.fail(s.Name(), d.predicateType, err)
			continue
		}
		// If it was there already, that copy is the one to report and to pass on.
		kept, err := ledger.Put(ctx, s, ledger.Folder(p.Artifact)+ledger.Evidence+d.id, body)
		if err == nil {
			body = kept
		}
		p.note(d, body, attest.Location{Artifact: p.Artifact, Store: s.Name(), ID: d.id}, err)
	}
	if len(p.config.Registries) > 0 && d.fitsRegistry() {
		envelope, err := envelopeOf(body)
		if err != nil {
			p.fail("signer", d.predicateType, err)
			return
		}
		p.attachToRegistries(ctx, p.Artifact, p.Repositories, envelope, func(l attest.Location, err error) { p.note(d, body, l, err) })
	}
}

func (p *publication) note(d draft, body []byte, location attest.Location, err error) {
	s := Stored{Location: location, PredicateType: d.predicateType, Warning: d.warning}
	if err == nil && !d.attachment {
		s.Envelope, err = envelopeOf(body)
	}
	if err != nil {
		p.fail(location.Store, d.predicateType, err)
		return
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.result.Stored = append(p.result.Stored, s)
	if p.OnStored != nil {
		p.OnStored(s)
	}
}

func (p *publication) fail(source, predicateType string, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.result.Failures = append(p.result.Failures, Failure{source, predicateType, err})
}
