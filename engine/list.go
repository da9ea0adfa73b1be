package engine

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/store"
)

// Attestations lists an artifact's evidence, then each gate's verdicts from the newest, then its
// look-ups, and last what only a registry holds. A verdict is two items, and counts as one
// toward the limit.
func (e *Engine) Attestations(ctx context.Context, a attest.Artifact, caller Caller, page Page) (List[Listed], error) {
	gates, err := e.Gates(ctx, a, caller)
	if err != nil {
		return List[Listed]{}, err
	}
	folders := []string{ledger.Evidence}
	for _, gate := range gates {
		folders = append(folders, ledger.Gates+ledger.GateFolder(gate))
	}
	return e.listFolders(ctx, a, append(folders, ledger.Lookups), page)
}

// Evidence is Attestations without the verdicts and look-ups.
func (e *Engine) Evidence(ctx context.Context, a attest.Artifact, caller Caller, page Page) (List[Listed], error) {
	if err := e.needEveryStore(caller); err != nil {
		return List[Listed]{}, err
	}
	return e.listFolders(ctx, a, []string{ledger.Evidence}, page)
}

// listFolders takes its folders in byte order, since a page starts after a key.
func (e *Engine) listFolders(ctx context.Context, a attest.Artifact, folders []string, page Page) (list List[Listed], _ error) {
	room := page.limit()
	for _, folder := range folders {
		after, within := strings.CutPrefix(page.After, folder)
		if !within && page.After > folder {
			continue
		} else if !within {
			after = ""
		}
		listed, err := e.ledger.List(ctx, ledger.Folder(a)+folder, store.Page{After: after, Limit: room + 1})
		if err != nil {
			return list, err
		}
		more := len(listed) > room
		listed = listed[:min(room, len(listed))]
		items, err := e.itemsOf(ctx, a, folder, listed)
		if list.Items, room = append(list.Items, items...), room-len(listed); err != nil || more {
			list.Next = folder + lastName(listed)
			return list, err
		}
	}
	imported, err := e.onlyInRegistries(ctx, a)
	list.Items = append(list.Items, imported...)
	return list, err
}

func lastName(listed []ledger.Listed) string {
	if len(listed) == 0 {
		return ""
	}
	return listed[len(listed)-1].Name
}

func (e *Engine) itemsOf(ctx context.Context, a attest.Artifact, folder string, listed []ledger.Listed) (items []Listed, _ error) {
	var records []stored
	for _, l := range listed {
		if folder == ledger.Evidence {
			records = append(records, stored{l.Store, ledger.Folder(a) + folder + l.Name})
			continue
		}
		event, err := ledger.ParseEvent(l.Name)
		if err != nil {
			return nil, err
		}
		at := attest.Location{Artifact: a, Store: l.Store.Name(), ID: event.ID}
		if folder == ledger.Lookups {
			items = append(items, Listed{at, attest.TypeInsights, event.Time})
			continue
		}
		summary := attest.Location{Artifact: a, Store: at.Store, ID: ledger.SummaryID(event.ID)}
		items = append(items, Listed{summary, attest.TypeSummary, event.Time}, Listed{at, attest.TypePolicyScan, event.Time})
	}
	r := e.newBrowser(a)
	defer r.done()
	err := r.describe(ctx, records)
	return append(items, listCopies(r.copies)...), err
}

// newBrowser returns a reader that stores nothing.
func (e *Engine) newBrowser(a attest.Artifact) *reader {
	return &reader{Engine: e, artifact: a, holding: &holding{}, dryRun: true, now: e.config.Now()}
}

func (e *Engine) onlyInRegistries(ctx context.Context, a attest.Artifact) ([]Listed, error) {
	if len(e.config.Registries) == 0 {
		return nil, nil
	}
	r := e.newBrowser(a)
	defer r.done()
	published, err := r.listPublished(ctx)
	if err == nil {
		err = r.describe(ctx, published)
	}
	if err == nil {
		err = r.describeRegistries(ctx)
	}
	var copies []evidence.Copy
	for _, group := range evidence.Merge(r.copies) {
		if !slices.ContainsFunc(group.Copies, func(c evidence.Copy) bool { return ledger.IsID(c.Location.ID) }) {
			copies = append(copies, group.Copies...)
		}
	}
	return listCopies(copies), err
}

func listCopies(copies []evidence.Copy) []Listed {
	items := make([]Listed, len(copies))
	for i, c := range copies {
		items[i] = Listed{c.Location, c.PredicateType, c.ReceivedAt}
	}
	slices.SortFunc(items, func(a, b Listed) int {
		return cmp.Or(a.ReceivedAt.Compare(b.ReceivedAt), cmp.Compare(a.PredicateType, b.PredicateType), cmp.Compare(a.Location.ID, b.Location.ID))
	})
	return items
}
