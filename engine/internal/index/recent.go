package index

import (
	"sync/atomic"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/support/cache"
)

// Recent hands the index what a publish has parsed, which is most of the cost of indexing it.
// It keeps nothing unless an index follows the store in this process.
type Recent struct {
	documents atomic.Pointer[cache.Cache[recordName, document]]
}

// recordName has the version too, on which the mentions depend.
type recordName struct {
	artifact attest.Artifact
	id       string
}

func (r *Recent) start() {
	const mostMentions = 150_000
	r.documents.Store(cache.New[recordName, document](mostMentions))
}

// Offer takes a record that is about to be stored.
func (r *Recent) Offer(a attest.Artifact, id, predicateType string, reading formats.Reading) {
	if documents := r.documents.Load(); documents != nil {
		d := documentOf(a, predicateType, reading)
		documents.Add(recordName{artifact: a, id: id}, d, int64(1+len(d.mentions)))
	}
}

func (r *Recent) take(a attest.Artifact, id string) (document, bool) {
	if documents := r.documents.Load(); documents != nil {
		return documents.Take(recordName{artifact: a, id: id})
	}
	return document{}, false
}
