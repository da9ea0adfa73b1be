// Package publish turns attachments, connectors' answers, builds and provenance into signed, stored records.
package publish

import (
	"context"
	"sync"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/registry"
	"github.com/provgate/provgate/engine/internal/signing"
	"github.com/provgate/provgate/engine/store"
)

// Publisher is safe for concurrent use.
type Publisher struct {
	// OnParsed, if set, is given each attachment that was read and has now been stored, so that nobody need parse it again.
	OnParsed func(evidence.Parsed)

	Ledger     *ledger.Ledger
	Stores     []store.Store
	Registries registry.All
	Keys       *signing.Keys
	Self       evidence.Self
	// Fetcher may be nil, and a connector's call then fails.
	Fetcher Fetcher
	Limits  Limits
	Now     func() time.Time
}

// publication is one publish in progress.
type publication struct {
	*Publisher
	Request
	now     time.Time
	pending []newRecord
	// indexes are the image's, if the request has proved them.
	indexes [][]byte
	// together holds the fingerprints of attachments that share a type, and unrecorded
	// the error of each store that failed to take the record of them.
	together   []string
	unrecorded map[string]error

	mu     sync.Mutex
	result Result
}

func (p *Publisher) start(req Request) *publication {
	return &publication{Publisher: p, Request: req, now: p.Now()}
}

// Prepared is a request in which no fault was found. No connector has been called for it, and nothing stored.
type Prepared struct{ publication *publication }

// Prepare checks a request, and makes all the records that need no connector.
func (p *Publisher) Prepare(ctx context.Context, req Request, policies *gate.Set) (Prepared, error) {
	pub := p.start(req)
	if err := pub.checkAnnotations(); err != nil {
		return Prepared{}, err
	}
	if err := pub.readAttachments(ctx); err != nil {
		return Prepared{}, err
	}
	if err := pub.attestRepositories(); err != nil {
		return Prepared{}, err
	}
	if err := pub.routeConnectors(ctx, policies); err != nil {
		return Prepared{}, err
	}
	if err := pub.attestBuilds(ctx); err != nil {
		return Prepared{}, err
	}
	return Prepared{publication: pub}, pub.checkRoom(ctx)
}

// PrepareAttachments is Prepare for the attachments alone, as a scan takes them.
func (p *Publisher) PrepareAttachments(ctx context.Context, req Request) (Prepared, error) {
	pub := p.start(req)
	if err := pub.readAttachments(ctx); err != nil {
		return Prepared{}, err
	}
	return Prepared{publication: pub}, pub.checkRoom(ctx)
}

// DryRun returns the calls that Run would make, and its warnings of what was handed in.
func (p Prepared) DryRun() Result {
	pub := p.publication
	for _, record := range pub.pending {
		record.warn(pub.warnIfWithdrawn(record))
		pub.result.warn(record.warning)
	}
	return pub.result
}

// Unsaved returns the records that Run would store, as evidence for a dry run.
func (p Prepared) Unsaved() (records []evidence.Record, _ error) {
	pub := p.publication
	for _, record := range pub.pending {
		content, err := record.content()
		if err != nil {
			return nil, err
		}
		location := attest.Location{Artifact: pub.Artifact, Store: pub.Ledger.FirstStore(), ID: record.id}
		meta := evidence.NewRecordMeta(
			location,
			ledger.Record{ReceivedAt: pub.now, Origin: record.origin, Source: record.source},
			content.Attestation,
		)
		meta.Alone = record.cameAlone
		records = append(records, evidence.Record{Meta: meta, Content: content})
	}
	return records, nil
}

// Run calls the connectors, and signs and stores everything as it comes. Failures are in the result.
func (p Prepared) Run(ctx context.Context) Result {
	const parallelWrites = 8
	pub := p.publication
	pub.recordRequest(ctx)
	var work sync.WaitGroup
	for _, request := range pub.result.Requests {
		work.Go(func() { pub.observe(ctx, request) })
	}
	slots := make(chan struct{}, parallelWrites)
	for _, record := range pub.pending {
		slots <- struct{}{}
		work.Go(func() {
			defer func() { <-slots }()
			pub.signAndStore(ctx, record)
		})
	}
	work.Wait()
	return pub.result
}
