package engine

import (
	"context"
	"slices"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/catalog"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/store"
)

// Page asks for part of a list. After is the Next of the page before.
type Page struct {
	After string
	// Limit is 100 if it is not set.
	Limit int
}

func (p Page) limit() int {
	if p.Limit <= 0 {
		return 100
	}
	return p.Limit
}

// List is one page. Next is empty on the last.
type List[T any] struct {
	Items []T
	Next  string
}

func listOf[T any](items []T, next string, err error) (List[T], error) {
	return List[T]{Items: items, Next: next}, err
}

func (e *Engine) catalog() catalog.Catalog {
	return catalog.Catalog{
		Ledger:     e.ledger,
		Registries: e.config.Registries,
		Collector:  e.collector,
		Importer:   e.importer(e.config.Now(), true),
		Self:       e.self,
	}
}

// Packages lists the packages whose full names ("maven/org.example/app") start with a prefix, and
// that visible accepts. It reads names only, and gives up on filling a page after 5,000 of them.
func (e *Engine) Packages(
	ctx context.Context,
	prefix string,
	visible func(attest.Package) bool,
	caller Caller,
	page Page,
) (List[attest.Package], error) {
	if err := e.needEveryStore(caller); err != nil {
		return List[attest.Package]{}, err
	}
	return listOf(e.ledger.Packages(ctx, prefix, visible, page.After, page.limit()))
}

// Artifacts lists a package's artifacts by digest, each with a version that it was published under.
func (e *Engine) Artifacts(
	ctx context.Context,
	p attest.Package,
	caller Caller,
	page Page,
) (List[attest.Artifact], error) {
	if err := e.needEveryStore(caller); err != nil {
		return List[attest.Artifact]{}, err
	}
	return listOf(e.ledger.Artifacts(ctx, p, page.After, page.limit()))
}

// Listed is an attestation in a list.
type Listed struct {
	Location      attest.Location
	PredicateType string
	ReceivedAt    time.Time
	// Gate, in lower case, and Result are set for a verification summary that provgate gave.
	Gate, Result string
	// Withdrawn is set by Attestations for evidence that is withdrawn, and for each pass at a gate with a recall.
	Withdrawn bool
}

func listedOf(item catalog.Listed) Listed { return Listed(item) }

func listOfListed(items []catalog.Listed, next string, err error) (List[Listed], error) {
	return listOf(each(items, listedOf), next, err)
}

// Attestations lists an artifact's evidence, then each gate's verdicts from the newest, then its
// look-ups and withdrawals, and last what only a registry holds. A verdict is two items, and
// counts as one toward the limit.
func (e *Engine) Attestations(ctx context.Context, a attest.Artifact, caller Caller, page Page) (List[Listed], error) {
	if err := e.needEveryStore(caller); err != nil {
		return List[Listed]{}, err
	}
	var err error
	marked := e.catalog()
	if marked.WithdrawnKeys, marked.RecalledGates, err = e.withdrawals.Targets(ctx, a); err != nil {
		return List[Listed]{}, err
	}
	return listOfListed(marked.Attestations(ctx, a, true, page.After, page.limit()))
}

// Evidence is Attestations without the verdicts, look-ups and withdrawals.
func (e *Engine) Evidence(ctx context.Context, a attest.Artifact, caller Caller, page Page) (List[Listed], error) {
	if err := e.needEveryStore(caller); err != nil {
		return List[Listed]{}, err
	}
	return listOfListed(e.catalog().Attestations(ctx, a, false, page.After, page.limit()))
}

// Attestation is one stored attestation.
type Attestation struct {
	Location attest.Location
	// Envelope is the DSSE envelope as it came, and Payload the statement in it.
	Envelope, Payload []byte
	PredicateType     string
	// Signers are the names that it has under the keys now in force. If it has none, Doubt says why.
	Signers []string
	Doubt   string
}

// Fetch returns one attestation: evidence, a Policy Scan predicate, a summary or a withdrawal.
func (e *Engine) Fetch(ctx context.Context, l attest.Location, caller Caller) (Attestation, error) {
	if !caller.MayUse(l.Store) {
		return Attestation{}, Errorf(ErrForbidden, "the store %s is not granted; add %[1]s/* to withResources", l.Store)
	}
	if err := e.needStore(l.Store); err != nil {
		return Attestation{}, err
	}
	within := e.catalog()
	if i := slices.IndexFunc(e.config.Stores, func(s store.Store) bool { return s.Name() == l.Store }); i >= 0 {
		within.Ledger = ledger.New(e.config.Stores[i : i+1])
	} else if !slices.Contains(e.storeNames(), l.Store) && ledger.IsID(l.ID) {
		// The data folder has moved into the other stores, so they are all read.
		if err := e.needEveryStore(caller); err != nil {
			return Attestation{}, err
		}
	}
	trust, err := e.gates.Trust()
	if err != nil {
		return Attestation{}, err
	}
	found, err := within.Fetch(ctx, l, trust)
	return Attestation(found), err
}
