// Package standing gathers the facts from which Rego decides whether a pass stands. It only reads.
package standing

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/collect"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/support/cache"
	"github.com/provgate/provgate/internal/text"
)

// cacheSize bounds each cache, by the size of what was read for it.
const cacheSize = 16 << 20

// Service is safe for concurrent use. Its caches hold only what stored objects say, which never changes.
type Service struct {
	ledger    *ledger.Ledger
	collector *collect.Collector
	self      evidence.Self
	timeLimit time.Duration

	verdicts *cache.Cache[ledger.Key, *storedVerdict]
	// terms and described are by the digest of a blob.
	terms     *cache.Cache[string, *gate.Terms]
	described *cache.Cache[string, attestation]
}

// New returns a service whose evaluations have a time limit.
func New(l *ledger.Ledger, collector *collect.Collector, self evidence.Self, timeLimit time.Duration) *Service {
	return &Service{
		ledger:    l,
		collector: collector,
		self:      self,
		timeLimit: timeLimit,
		verdicts:  cache.New[ledger.Key, *storedVerdict](cacheSize),
		terms:     cache.New[string, *gate.Terms](cacheSize),
		described: cache.New[string, attestation](cacheSize),
	}
}

// Request names an artifact, and the policies that are in force.
type Request struct {
	Artifact attest.Artifact
	Gate     *gate.Gate
	Policies *gate.Set
	// Importer must store nothing.
	Importer collect.Importer
}

// Demands are what a caller may ask of a pass, besides that it stands.
type Demands struct {
	MaxAge  bundle.MaxAge
	Current bool
}

func (d Demands) question(gateName string, now time.Time) gate.Question {
	q := gate.Question{Now: text.Time(now)}
	q.Asked.Gate = strings.ToLower(gateName)
	q.Asked.MaxAge = d.MaxAge
	q.Asked.Current = d.Current
	return q
}

// Verify answers for the request's gate.
func (s *Service) Verify(ctx context.Context, req Request, demands Demands, now time.Time) (gate.Answer, error) {
	verdicts, err := s.verdictsBehind(ctx, req)
	if err != nil {
		return gate.Answer{}, err
	}
	// Listed after the verdicts, so that nothing which they knew of is missed.
	q := demands.question(req.Gate.Metadata.Name, now)
	if q.Withdrawals, err = s.collector.Withdrawals(ctx, req.Artifact); err != nil {
		return gate.Answer{}, err
	}
	published, err := s.ledger.ListEvidence(ctx, req.Artifact)
	if err != nil {
		return gate.Answer{}, err
	}
	today := present{Service: s, Request: req, withdrawals: q.Withdrawals, published: evidence.IDsOf(published)}
	if q.Standing, err = today.facts(ctx, verdicts); err != nil {
		return gate.Answer{}, err
	}
	return gate.Ask(ctx, q, s.timeLimit)
}

// verdictsBehind returns the newest verdict at the request's gate, and if that is part of a chain, at every other.
func (s *Service) verdictsBehind(ctx context.Context, req Request) ([]*storedVerdict, error) {
	own, err := s.ownVerdict(ctx, req)
	if err != nil || len(own) == 0 || !slices.ContainsFunc(own[0].terms.Checks, bundle.Check.Chains) {
		return own, err
	}
	refs, err := s.ledger.NewestSummaries(ctx, req.Artifact, req.Gate.Metadata.Name)
	if err != nil {
		return nil, err
	}
	others, err := s.readAll(ctx, req.Artifact, refs)
	return append(own, others...), err
}

// ownVerdict returns the newest verdict at the request's gate, if there is one.
func (s *Service) ownVerdict(ctx context.Context, req Request) ([]*storedVerdict, error) {
	refs, err := s.ledger.NewestSummary(ctx, req.Artifact, req.Gate.Metadata.Name)
	if err != nil {
		return nil, err
	}
	return s.readAll(ctx, req.Artifact, refs)
}

// AddTo returns a scan's input with the facts about earlier verdicts, if its gate asks about them.
func (s *Service) AddTo(ctx context.Context, input evidence.Input, req Request) (evidence.Input, error) {
	if !req.Gate.Needs.Standing {
		return input, nil
	}
	// The very summaries that the input has, whatever has been stored since.
	others, err := s.readAll(ctx, req.Artifact, input.Listing.Summaries)
	if err != nil {
		return input, err
	}
	// One of them may have relied on this gate.
	own, err := s.ownVerdict(ctx, req)
	if err != nil {
		return input, err
	}
	today := present{Service: s, Request: req, withdrawals: input.Withdrawals(), published: input.Listing.Published}
	facts, err := today.facts(ctx, append(own, others...))
	if err != nil {
		return input, err
	}
	return input.WithStanding(facts)
}
