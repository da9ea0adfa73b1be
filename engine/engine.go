// Package engine publishes and withdraws evidence, scans artifacts, and verifies and replays verdicts.
//
// It reads, verifies and normalises evidence. Every verdict comes out of OPA.
package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/collect"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/index"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/lookup"
	"github.com/provgate/provgate/engine/internal/publish"
	"github.com/provgate/provgate/engine/internal/registry"
	"github.com/provgate/provgate/engine/internal/signing"
	"github.com/provgate/provgate/engine/internal/standing"
	"github.com/provgate/provgate/engine/internal/support/slots"
	"github.com/provgate/provgate/engine/internal/verdict"
	"github.com/provgate/provgate/engine/internal/withdraw"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/engine/store"
)

// Config is what an Engine is made from. Policies, Stores and Signers are required.
type Config struct {
	Policies *policy.Set
	// Stores are all written and all read. The first one names new verdicts.
	Stores     []store.Store
	Registries []store.Registry
	// Signers all sign. RetiredKeys signed once, and are still trusted.
	Signers     []signer.Signer
	RetiredKeys []signer.PublicKey

	// BaseURL starts the URIs that are signed. The default is http://127.0.0.1:8080.
	BaseURL string
	// VerifierID, if set, is the verifier id of every summary.
	VerifierID string
	// Version is provgate's, for the summary.
	Version string

	Fetcher    Fetcher
	Builds     BuildSource
	Advisories AdvisorySource

	// StorageFormat is that of new objects: 2, the default, which is compressed, or 1, which the first release can read.
	StorageFormat int
	// WriteChangeNotes adds to the first store a note of each request's writes, by which a server's index follows them at once.
	WriteChangeNotes bool

	Limits Limits
	// Now is the clock. The default is time.Now.
	Now func() time.Time
}

// Engine works with one set of policies. It is safe for concurrent use.
type Engine struct {
	config Config
	self   evidence.Self
	ledger *ledger.Ledger
	// journal is nil unless changes are noted.
	journal *ledger.Journal
	recent  *index.Recent

	// The steps of a scan, in order.
	publisher *publish.Publisher
	collector *collect.Collector
	standing  *standing.Service
	lookups   *lookup.Service
	gates     *gate.Set
	recorder  *verdict.Recorder

	withdrawals *withdraw.Service
	// judging keeps scans from starving Verify.
	judging *slots.Slots
}

// New checks the configuration. Gates are compiled for OPA on first use.
func New(c Config) (*Engine, error) {
	if c.Policies == nil || len(c.Stores) == 0 || len(c.Signers) == 0 {
		return nil, errors.New("an engine needs policies, a store and a signer")
	}
	format := cmp.Or(ledger.Format(c.StorageFormat), ledger.Compressed)
	if format != ledger.Plain && format != ledger.Compressed {
		return nil, fmt.Errorf("the storage format must be 1 or 2, not %d", c.StorageFormat)
	}
	c.BaseURL = strings.TrimRight(cmp.Or(c.BaseURL, "http://127.0.0.1:8080"), "/")
	c.Version = cmp.Or(c.Version, "unknown")
	c.Limits = c.Limits.WithDefaults()
	if c.Now == nil {
		c.Now = time.Now
	}
	keys, err := signing.New(c.Signers)
	if err != nil {
		return nil, err
	}
	var journal *ledger.Journal
	if c.WriteChangeNotes {
		journal, c.Stores = ledger.NewJournal(c.Stores)
	}
	e := &Engine{
		config:  c,
		journal: journal,
		recent:  new(index.Recent),
		self:    evidence.Self{Retired: c.RetiredKeys, BaseURL: c.BaseURL, VerifierID: c.VerifierID},
		ledger:  ledger.New(c.Stores),
		judging: slots.New(),
	}
	e.ledger.Format = format
	for _, s := range c.Signers {
		e.self.Active = append(e.self.Active, s.Public())
	}
	e.makeSteps(keys)
	return e, nil
}

func (e *Engine) makeSteps(keys *signing.Keys) {
	c := e.config
	e.publisher = &publish.Publisher{
		Ledger:     e.ledger,
		Stores:     c.Stores,
		Registries: c.Registries,
		Keys:       keys,
		Self:       e.self,
		Fetcher:    c.Fetcher,
		Limits:     c.Limits.publish(),
		OnParsed: func(p evidence.Parsed) {
			e.recent.Offer(p)
			e.collector.Offer(p)
		},
		Now: c.Now,
	}
	e.collector = collect.New(e.ledger, c.Registries, e.self, c.Limits.CacheSize)
	e.standing = standing.New(e.ledger, e.collector, e.self, c.Limits.Evaluation)
	e.lookups = &lookup.Service{
		Ledger:    e.ledger,
		Collector: e.collector,
		Keys:      keys,
		TimeLimit: c.Limits.Evaluation,
		Now:       c.Now,
	}
	if c.Advisories != nil {
		e.lookups.Source = advisories{AdvisorySource: c.Advisories}
	}
	e.gates = gate.NewSet(c.Policies, e.self)
	e.recorder = &verdict.Recorder{
		Ledger:          e.ledger,
		Registries:      c.Registries,
		Keys:            keys,
		BaseURL:         c.BaseURL,
		VerifierID:      c.VerifierID,
		Version:         c.Version,
		OnVerdictStored: e.recent.OfferVerdict,
	}
	e.withdrawals = &withdraw.Service{
		Ledger:    e.ledger,
		Collector: e.collector,
		Keys:      keys,
		Most:      c.Limits.Attestations,
		TimeLimit: c.Limits.Evaluation,
		Now:       c.Now,
	}
}

func (e *Engine) importer(now time.Time, dryRun bool) registry.Importer {
	limits := e.config.Limits.intake()
	return registry.Importer{Ledger: e.ledger, Self: e.self, Limits: limits, Now: now, DryRun: dryRun}
}

func (e *Engine) forStanding(a attest.Artifact, g *gate.Gate) standing.Request {
	return standing.Request{Artifact: a, Gate: g, Policies: e.gates, Importer: e.importer(e.config.Now(), true)}
}

// WithPolicies returns an engine for another set, with every gate compiled. It shares this one's
// stores and caches, and leaves this one as it is for the requests that are using it.
func (e *Engine) WithPolicies(set *policy.Set) (*Engine, error) {
	next := *e
	next.config.Policies = set
	next.gates = gate.NewSet(set, e.self)
	return &next, next.gates.Compile()
}

// Policies returns the set in force.
func (e *Engine) Policies() *policy.Set { return e.config.Policies }

// PublicKey returns the first signer's key.
func (e *Engine) PublicKey() signer.PublicKey { return e.self.Active[0] }

// Limits returns the limits in force, with their defaults filled in.
func (e *Engine) Limits() Limits { return e.config.Limits }

// Ready reports whether every store can be read and written.
func (e *Engine) Ready(ctx context.Context) error {
	nothing := attest.Digest{Algorithm: "sha256", Hex: strings.Repeat("0", 64)}
	for _, r := range e.config.Registries {
		if _, err := r.List(ctx, nothing); err != nil {
			return fmt.Errorf("store %s: %w", r.Name(), err)
		}
	}
	return e.ledger.Check(ctx)
}
