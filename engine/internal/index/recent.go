package index

import (
	"sync/atomic"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/support/cache"
	"github.com/provgate/provgate/engine/internal/verdict"
	"github.com/provgate/provgate/internal/fleet"
)

// Recent hands the index what a publish has parsed or a scan has judged, which is most of the cost of indexing it.
// It keeps nothing unless an index follows the store in this process.
type Recent struct {
	documents atomic.Pointer[cache.Cache[recordName, document]]
	// verdicts is by the summary's id.
	verdicts atomic.Pointer[cache.Cache[string, fleet.Outline]]
}

// recordName has no version, as a folder has none.
type recordName struct {
	artifact attest.Artifact
	id       string
}

func (r *Recent) start() {
	const mostMentions = 150_000
	r.documents.Store(cache.New[recordName, document](mostMentions))
	const mostPolicies = 50_000
	r.verdicts.Store(cache.New[string, fleet.Outline](mostPolicies))
}

// Offer takes a record that has just been stored.
func (r *Recent) Offer(p evidence.Parsed) {
	if documents := r.documents.Load(); documents != nil {
		a := p.Location.Artifact
		d := documentOf(a, p.Content.Statement.PredicateType, *p.Content.Reading)
		d.receivedAt = p.Head.ReceivedAt
		a.Version = ""
		documents.Add(recordName{artifact: a, id: p.Location.ID}, d, int64(1+len(d.mentions)))
	}
}

func (r *Recent) take(a attest.Artifact, id string) (document, bool) {
	if documents := r.documents.Load(); documents != nil {
		return documents.Take(recordName{artifact: a, id: id})
	}
	return document{}, false
}

// OfferVerdict takes a verdict that is about to be stored.
func (r *Recent) OfferVerdict(s verdict.Scan, summary attest.Location) {
	if verdicts := r.verdicts.Load(); verdicts != nil {
		outline := s.Outline(summary)
		verdicts.Add(summary.ID, outline, int64(1+len(outline.States)))
	}
}

func (r *Recent) takeVerdict(summary ledger.Ref) (fleet.Outline, bool) {
	verdicts := r.verdicts.Load()
	event, err := summary.Event()
	if verdicts == nil || err != nil {
		return fleet.Outline{}, false
	}
	outline, ok := verdicts.Take(ledger.SummaryID(event.ID))
	outline.Summary.Store = summary.Store.Name()
	outline.Time = event.Time
	return outline, ok
}
