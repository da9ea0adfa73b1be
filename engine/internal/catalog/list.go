// Package catalog lists and fetches what is stored, for people and for the API. It only reads.
package catalog

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/collect"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/store"
)

// Catalog reads one ledger, and the registries beside it.
type Catalog struct {
	Ledger     *ledger.Ledger
	Registries []store.Registry
	Collector  *collect.Collector
	// Importer must store nothing.
	Importer collect.Importer
	Self     evidence.Self
	// WithdrawnKeys and RecalledGates say what a list marks as withdrawn.
	WithdrawnKeys, RecalledGates []string
}

// Listed is an attestation in a list.
type Listed struct {
	Location      attest.Location
	PredicateType string
	ReceivedAt    time.Time
	Gate, Result  string
	Withdrawn     bool
}

// Attestations returns a page of an artifact's evidence, and if all is set, of its verdicts, look-ups and withdrawals too.
// The last page, whose cursor is empty, ends with what only a registry holds.
func (c Catalog) Attestations(
	ctx context.Context,
	a attest.Artifact,
	all bool,
	after string,
	limit int,
) ([]Listed, string, error) {
	page, err := c.Ledger.ListAttestations(ctx, a, all, after, limit)
	if err != nil {
		return nil, "", err
	}
	metas, err := c.Collector.Describe(ctx, a, page.Evidence, nil)
	if err != nil {
		return nil, "", err
	}
	events, err := c.eventsIn(a, page)
	if err != nil {
		return nil, "", err
	}
	items := append(c.byReceipt(metas), events...)
	if page.Next != "" {
		return items, page.Next, nil
	}
	imported, err := c.onlyInRegistries(ctx, a)
	return append(items, imported...), "", err
}

// eventsIn reads names only. A verdict is two items.
func (c Catalog) eventsIn(a attest.Artifact, page ledger.Attestations) (items []Listed, _ error) {
	sections := []struct {
		refs          []ledger.Ref
		predicateType string
	}{
		{refs: page.Summaries, predicateType: attest.TypePolicyScan},
		{refs: page.Lookups, predicateType: attest.TypeInsights},
		{refs: page.Withdrawals, predicateType: attest.TypeWithdrawal},
	}
	for _, section := range sections {
		for _, ref := range section.refs {
			event, err := ref.Event()
			if err != nil {
				return nil, err
			}
			if section.predicateType == attest.TypePolicyScan {
				result := strings.ToUpper(event.Label)
				items = append(items, Listed{
					Location:      summaryOf(a, ref, event),
					PredicateType: attest.TypeSummary,
					ReceivedAt:    event.Time,
					Gate:          ref.Gate(),
					Result:        result,
					Withdrawn:     result == report.Passed && slices.Contains(c.RecalledGates, ref.Gate()),
				})
			}
			location := attest.Location{Artifact: a, Store: ref.Store.Name(), ID: event.ID}
			items = append(items, Listed{Location: location, PredicateType: section.predicateType, ReceivedAt: event.Time})
		}
	}
	return items, nil
}

func summaryOf(a attest.Artifact, ref ledger.Ref, event ledger.Event) attest.Location {
	return attest.Location{Artifact: a, Store: ref.Store.Name(), ID: ledger.SummaryID(event.ID)}
}

func (c Catalog) onlyInRegistries(ctx context.Context, a attest.Artifact) ([]Listed, error) {
	if len(c.Registries) == 0 {
		return nil, nil
	}
	published, err := c.Ledger.ListEvidence(ctx, a)
	if err != nil {
		return nil, err
	}
	all, err := c.Collector.Describe(ctx, a, published, c.Importer)
	isPublished := func(meta evidence.RecordMeta) bool { return ledger.IsID(meta.Location.ID) }
	var metas []evidence.RecordMeta
	for _, group := range evidence.Merge(all) {
		if !slices.ContainsFunc(group.Records, isPublished) {
			metas = append(metas, group.Records...)
		}
	}
	return c.byReceipt(metas), err
}

func (c Catalog) byReceipt(metas []evidence.RecordMeta) (items []Listed) {
	for _, meta := range metas {
		items = append(items, Listed{
			Location:      meta.Location,
			PredicateType: meta.PredicateType,
			ReceivedAt:    meta.ReceivedAt,
			Withdrawn:     slices.Contains(c.WithdrawnKeys, meta.PredicateKey),
		})
	}
	slices.SortFunc(items, func(a, b Listed) int {
		return cmp.Or(
			a.ReceivedAt.Compare(b.ReceivedAt),
			cmp.Compare(a.PredicateType, b.PredicateType),
			cmp.Compare(a.Location.ID, b.Location.ID),
		)
	})
	return items
}
