// Package engine publishes evidence, scans artifacts and replays verdicts.
//
// It reads, verifies and normalises evidence. Every verdict comes out of OPA.
package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/support/cache"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/engine/store"
)

const (
	localStore = "fs:local"
	// knownCopies bounds the descriptions of stored attestations, which take about 1 KB each.
	knownCopies = 20_000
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

	Limits Limits
	// Now is the clock. The default is time.Now.
	Now func() time.Time
}

// Limits bound a request. A zero field has the default that is given for it.
type Limits struct {
	AttachmentSize int64         // 64 MiB, also once unpacked
	Annotations    int           // 256
	AnnotationSize int64         // 4 KiB, for a key or a value
	Nesting        int           // 200 levels of JSON or XML
	Attestations   int           // 2,000 published for one artifact
	Signatures     int           // 32 on one envelope
	Evaluation     time.Duration // 10 s
	CacheSize      int64         // 64 MiB of verified, parsed evidence
}

// WithDefaults returns the limits with every zero field filled in.
func (l Limits) WithDefaults() Limits {
	return Limits{
		cmp.Or(l.AttachmentSize, 64<<20), cmp.Or(l.Annotations, 256), cmp.Or(l.AnnotationSize, 4<<10), cmp.Or(l.Nesting, 200),
		cmp.Or(l.Attestations, 2000), cmp.Or(l.Signatures, 32), cmp.Or(l.Evaluation, 10*time.Second), cmp.Or(l.CacheSize, 64<<20),
	}
}

func (l Limits) intake() intake.Limits {
	return intake.Limits{Bytes: l.AttachmentSize, Depth: l.Nesting, Signatures: l.Signatures}
}

// Engine works with one set of policies. It is safe for concurrent use.
type Engine struct {
	config Config
	self   evidence.Self
	ledger *ledger.Ledger
	// described holds the descriptions of stored attestations by store and key, which never change.
	described *cache.Cache[[2]string, evidence.Copy]
	// entries holds input by bundle and copies. The bundle holds the signers, so a reload revokes at once.
	entries *cache.Cache[string, *evidence.Entry]
	// parsing bounds how many requests hold unparsed evidence in memory at once.
	parsing *semaphore.Weighted

	compiled *compiled
}

// New checks the configuration. Gates are compiled for OPA on first use.
func New(c Config) (*Engine, error) {
	if c.Policies == nil || len(c.Stores) == 0 || len(c.Signers) == 0 {
		return nil, errors.New("an engine needs policies, a store and a signer")
	}
	c.BaseURL = strings.TrimRight(cmp.Or(c.BaseURL, "http://127.0.0.1:8080"), "/")
	c.Version, c.Limits = cmp.Or(c.Version, "unknown"), c.Limits.WithDefaults()
	if c.Now == nil {
		c.Now = time.Now
	}
	e := &Engine{
		config: c, ledger: ledger.New(c.Stores),
		self:      evidence.Self{Retired: c.RetiredKeys, BaseURL: c.BaseURL, VerifierID: c.VerifierID},
		described: cache.New[[2]string, evidence.Copy](knownCopies),
		entries:   cache.New[string, *evidence.Entry](c.Limits.CacheSize),
		parsing:   semaphore.NewWeighted(int64(max(2, runtime.GOMAXPROCS(0)))),
	}
	for _, s := range c.Signers {
		e.self.Active = append(e.self.Active, s.Public())
	}
	e.compiled = compile(c.Policies, e.self)
	return e, nil
}

// WithPolicies returns an engine for another set, with every gate compiled. It shares this one's
// stores and caches, and leaves this one as it is for the requests that are using it.
func (e *Engine) WithPolicies(set *policy.Set) (*Engine, error) {
	next := *e
	next.config.Policies, next.compiled = set, compile(set, e.self)
	return &next, next.compiled.check()
}

// Policies returns the set in force.
func (e *Engine) Policies() *policy.Set { return e.config.Policies }

// PublicKey returns the first signer's key.
func (e *Engine) PublicKey() signer.PublicKey { return e.self.Active[0] }

// Limits returns the limits in force, with their defaults filled in.
func (e *Engine) Limits() Limits { return e.config.Limits }

// Ready reports whether every store can be read and written.
func (e *Engine) Ready(ctx context.Context) error {
	for _, registry := range e.config.Registries {
		if _, err := registry.List(ctx, attest.Digest{Algorithm: "sha256", Hex: strings.Repeat("0", 64)}); err != nil {
			return fmt.Errorf("store %s: %w", registry.Name(), err)
		}
	}
	return e.ledger.Check(ctx)
}

func (e *Engine) storeNames() []string {
	var names []string
	for _, s := range e.config.Stores {
		names = append(names, s.Name())
	}
	for _, registry := range e.config.Registries {
		names = append(names, registry.Name())
	}
	return names
}

// needEveryStore keeps what a request sees from depending on who asked.
func (e *Engine) needEveryStore(caller Caller) error {
	names := e.storeNames()
	if i := slices.IndexFunc(names, func(name string) bool { return !caller.MayUse(name) }); i >= 0 {
		return Errorf(ErrForbidden, "this request uses every store, and %s is not granted; add %s/* to withResources", names[i], names[i])
	}
	return nil
}

func (e *Engine) sign(ctx context.Context, payload []byte) (attest.Envelope, error) {
	envelope := attest.Envelope{Payload: payload, PayloadType: attest.PayloadType}
	message := slices.Concat(envelope.PAE())
	for _, s := range e.config.Signers {
		sig, err := s.Sign(ctx, message)
		if err != nil {
			return envelope, fmt.Errorf("signing: %w", err)
		}
		envelope.Signatures = append(envelope.Signatures, attest.Signature{KeyID: s.Public().ID(), Sig: sig})
	}
	return envelope, nil
}

func first(repositories []string) string {
	if len(repositories) == 0 {
		return ""
	}
	return repositories[0]
}
