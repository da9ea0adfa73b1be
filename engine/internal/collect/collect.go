// Package collect turns an artifact's records into verified evidence, and caches it. It only reads.
package collect

import (
	"context"
	"runtime"

	"golang.org/x/sync/semaphore"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/support/cache"
	"github.com/provgate/provgate/engine/store"
)

// knownRecords bounds the descriptions of stored attestations, which take about 1 KB each.
const knownRecords = 20_000

// Collector is safe for concurrent use.
type Collector struct {
	ledger     *ledger.Ledger
	registries []store.Registry
	self       evidence.Self
	// withdrawals holds nil for one that does not count.
	withdrawals *cache.Cache[place, *evidence.Withdrawal]
	// metas spares a scan the reading of records that it has seen, which never change.
	metas *cache.Cache[place, evidence.RecordMeta]
	// entries spares it verifying and parsing them, which is most of a first scan. Its keys hold the bundle's digest,
	// and the bundle holds the signers, so a reload revokes at once.
	entries *cache.Probation[string, *evidence.Entry]
	// parsed holds large records from their publish to their first scan, which then need not read them back.
	parsed *cache.Cache[attest.Location, evidence.Parsed]
	// parseSlots bounds how many requests hold unparsed evidence in memory at once.
	parseSlots *semaphore.Weighted
}

type place struct {
	store string
	key   ledger.Key
}

// New returns a collector that keeps up to cacheSize bytes of parsed evidence.
func New(l *ledger.Ledger, registries []store.Registry, self evidence.Self, cacheSize int64) *Collector {
	return &Collector{
		ledger:      l,
		registries:  registries,
		self:        self,
		withdrawals: cache.New[place, *evidence.Withdrawal](knownRecords),
		metas:       cache.New[place, evidence.RecordMeta](knownRecords),
		entries:     cache.NewProbation[string, *evidence.Entry](cacheSize),
		parsed:      cache.New[attest.Location, evidence.Parsed](cacheSize),
		parseSlots:  semaphore.NewWeighted(int64(max(2, runtime.GOMAXPROCS(0)))),
	}
}

// Offer takes a record that has just been stored.
func (c *Collector) Offer(p evidence.Parsed) {
	const worthKeeping = 64 << 10
	if p.Cost() > worthKeeping {
		c.parsed.Add(p.Location, p, p.Cost())
	}
}

// Importer makes a record of a registry's attestation that the ledger does not have.
type Importer interface {
	// Import returns the record, and its key if it is now stored. The record is nil for what is not evidence.
	Import(ctx context.Context, registry store.Registry, a attest.Artifact, id string) ([]byte, ledger.Key, error)
}

// Request asks for the input of one gate.
type Request struct {
	Artifact attest.Artifact
	// Head is the part of the input that is not evidence.
	Head evidence.Request
	// Gate is the gate's name. Its own verdicts are no evidence for it.
	Gate    string
	Builder *evidence.Builder
	// Unsaved is evidence that no store has, as in a dry run.
	Unsaved  []evidence.Record
	Importer Importer
}

// Input returns all that is published, the newest summary from each other gate, and the withdrawals.
func (c *Collector) Input(ctx context.Context, req Request) (evidence.Input, error) {
	entries, listing, err := c.entriesOf(ctx, req)
	if err != nil {
		return evidence.Input{}, err
	}
	req.Head.Platforms = listing.Platforms
	// Listed after the evidence, since a request's record is written before it.
	if evidence.HasRivals(entries) {
		if req.Head.Together, err = c.ledger.Requests(ctx, req.Artifact); err != nil {
			return evidence.Input{}, err
		}
	}
	if req.Head.Withdrawals, err = c.Withdrawals(ctx, req.Artifact); err != nil {
		return evidence.Input{}, err
	}
	input, err := req.Builder.Input(req.Head, entries)
	input.Listing = listing
	return input, err
}

func (c *Collector) entriesOf(
	ctx context.Context,
	req Request,
) (entries []*evidence.Entry, listing evidence.Listing, _ error) {
	r := c.newReader(req.Artifact, req.Unsaved...)
	defer r.close()
	published, err := c.ledger.ListEvidence(ctx, req.Artifact)
	if err != nil {
		return nil, listing, err
	}
	listing.Published = evidence.IDsOf(published)
	for _, record := range req.Unsaved {
		listing.Published = append(listing.Published, record.Meta.Location.ID)
	}
	if listing.Summaries, err = c.ledger.NewestSummaries(ctx, req.Artifact, req.Gate); err != nil {
		return nil, listing, err
	}
	if err := r.addStored(ctx, append(published, listing.Summaries...)); err != nil {
		return nil, listing, err
	}
	if err := r.addFromRegistries(ctx, req.Importer); err != nil {
		return nil, listing, err
	}
	listing.Platforms = r.found.platforms()
	for _, group := range evidence.Merge(r.found.metas) {
		if !evidence.IsEvidence(group.Records[0].PredicateType) {
			for _, meta := range group.Records {
				listing.NotEvidence = append(listing.NotEvidence, meta.Location.ID)
			}
			continue
		}
		entry, err := r.entry(ctx, req.Builder, group)
		if err != nil {
			return nil, listing, err
		}
		entries = append(entries, entry)
	}
	return entries, listing, nil
}

// Entry returns one stored record as evidence.
func (c *Collector) Entry(
	ctx context.Context,
	a attest.Artifact,
	builder *evidence.Builder,
	ref ledger.Ref,
) (*evidence.Entry, error) {
	r := c.newReader(a)
	defer r.close()
	if err := r.addStored(ctx, []ledger.Ref{ref}); err != nil {
		return nil, err
	}
	return r.entry(ctx, builder, evidence.Merge(r.found.metas)[0])
}

// Describe describes stored records, in no order. With an importer, it adds what the registries hold.
func (c *Collector) Describe(
	ctx context.Context,
	a attest.Artifact,
	refs []ledger.Ref,
	importer Importer,
) ([]evidence.RecordMeta, error) {
	r := c.newReader(a)
	defer r.close()
	err := r.addStored(ctx, refs)
	if err == nil && importer != nil {
		err = r.addFromRegistries(ctx, importer)
	}
	return r.found.metas, err
}
