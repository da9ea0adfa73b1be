package web

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/fleet"
)

// optionalWait is how long a page that can do without the index waits for it.
const optionalWait = 3 * time.Second

// indexState is what a page must say of the answers behind it.
type indexState struct {
	// Down and Behind say why there is no answer, or only part of one.
	Down, Behind string
	Notes        []string
	Caveat       string
}

// IsPartial keeps an empty list from being called "none".
func (s indexState) IsPartial() bool { return s.Down != "" || s.Behind != "" }

// questions asks the index for one page. It is safe for concurrent use.
type questions struct {
	Request
	// wait is zero for a page that is nothing without the index.
	wait time.Duration

	mu    sync.Mutex
	state indexState
}

func (r Request) requiredIndex() *questions { return &questions{Request: r} }

func (r Request) optionalIndex() *questions { return &questions{Request: r, wait: optionalWait} }

func (q *questions) asker(limit int) fleet.Asker {
	return fleet.Asker{Sees: q.Access.Allows, Policies: q.Engine.Policies(), Limit: limit}
}

// ask gives an empty answer if the index is down, which the page then says.
func ask[T any](q *questions, question func(context.Context) (fleet.Answer[T], error)) (answer fleet.Answer[T], _ error) {
	if _, err := q.reader(); err != nil && q.wait == 0 {
		return answer, err
	} else if err != nil {
		q.add(indexState{Down: err.Error()})
		return answer, nil
	}
	if q.Index == nil {
		q.add(indexState{Down: "this server has none; see index.url"})
		return answer, nil
	}
	ctx := q.context()
	if q.wait > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, q.wait)
		defer cancel()
	}
	answer, err := question(ctx)
	if err != nil && q.context().Err() == nil && (errors.Is(err, fleet.ErrUnavailable) || ctx.Err() != nil) {
		q.Logger.Error("the index is down", "error", err)
		q.add(indexState{Down: "it is down, slow or cannot be written; the server's log has the cause"})
		return fleet.Answer[T]{}, nil
	}
	q.add(indexState{Behind: answer.Incomplete, Notes: answer.Notes, Caveat: answer.Caveat()})
	return answer, err
}

func (q *questions) add(s indexState) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.state.Down = cmp.Or(q.state.Down, s.Down)
	q.state.Behind = cmp.Or(q.state.Behind, s.Behind)
	q.state.Caveat = cmp.Or(q.state.Caveat, s.Caveat)
	q.state.Notes = slices.Compact(slices.Sorted(slices.Values(append(q.state.Notes, s.Notes...))))
}

func (q *questions) search(s fleet.Search, asker fleet.Asker) (fleet.Answer[fleet.Artifact], error) {
	return ask(q, func(ctx context.Context) (fleet.Answer[fleet.Artifact], error) { return q.Index.Search(ctx, s, asker) })
}

func (q *questions) verdicts(h fleet.History, asker fleet.Asker) (fleet.Answer[fleet.Outline], error) {
	return ask(q, func(ctx context.Context) (fleet.Answer[fleet.Outline], error) { return q.Index.Verdicts(ctx, h, asker) })
}

// survey takes the zero package for all that the caller sees.
func (q *questions) survey(p attest.Package) (survey, error) {
	answer, err := ask(q, func(ctx context.Context) (fleet.Answer[fleet.Status], error) {
		return q.Index.Survey(ctx, p, q.asker(0))
	})
	return answer.Items, err
}

func (q *questions) page(template, title string, data any) Page {
	p := Page{template: template, title: title, data: data, index: q.state}
	if q.wait == 0 && q.state.Down != "" {
		p.Status = http.StatusServiceUnavailable
	}
	return p
}
