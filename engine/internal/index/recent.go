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
type Recent struct{ kept atomic.Pointer[kept] }

type kept struct {
	tables    *tables
	documents *cache.Cache[recordName, offered]
	// verdicts is by the summary's id.
	verdicts *cache.Cache[string, fleet.Outline]
}

// offered is a document, and what its mentions were listed against.
type offered struct {
	document
	stored *storedMentions
}

// recordName has no version, as a folder has none.
type recordName struct {
	artifact attest.Artifact
	id       string
}

func (r *Recent) start(t *tables) {
	const mostMentions, mostPolicies = 150_000, 50_000
	r.kept.Store(&kept{
		tables:    t,
		documents: cache.New[recordName, offered](mostMentions),
		verdicts:  cache.New[string, fleet.Outline](mostPolicies),
	})
}

// Offer takes a record that has just been stored.
func (r *Recent) Offer(p evidence.Parsed) {
	k := r.kept.Load()
	if k == nil {
		return
	}
	c := k.tables.current.Load()
	if c == nil {
		return
	}
	a := p.Location.Artifact
	d := documentOf(a, p.Content.Statement.PredicateType, *p.Content.Reading, &c.stored)
	d.receivedAt = p.Head.ReceivedAt
	a.Version = ""
	k.documents.Add(recordName{artifact: a, id: p.Location.ID}, offered{document: d, stored: &c.stored}, int64(1+len(d.mentions)))
}

// take has nothing for a later connection, whose tables may lack mentions that the earlier one had.
func (r *Recent) take(a attest.Artifact, id string, stored *storedMentions) (document, bool) {
	k := r.kept.Load()
	if k == nil {
		return document{}, false
	}
	o, ok := k.documents.Take(recordName{artifact: a, id: id})
	return o.document, ok && o.stored == stored
}

// OfferVerdict takes a verdict that is about to be stored.
func (r *Recent) OfferVerdict(s verdict.Scan, summary attest.Location) {
	if k := r.kept.Load(); k != nil {
		outline := s.Outline(summary)
		k.verdicts.Add(summary.ID, outline, int64(1+len(outline.States)))
	}
}

func (r *Recent) takeVerdict(summary ledger.Ref) (fleet.Outline, bool) {
	k := r.kept.Load()
	event, err := summary.Event()
	if k == nil || err != nil {
		return fleet.Outline{}, false
	}
	outline, ok := k.verdicts.Take(ledger.SummaryID(event.ID))
	outline.Summary.Store = summary.Store.Name()
	outline.Time = event.Time
	return outline, ok
}
