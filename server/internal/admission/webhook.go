// Package admission is the validating webhook, which admits an image only while its pass stands.
package admission

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/internal/oci"
)

const (
	// The API server sends up to 7 MiB, unless JSON's escapes swell an object.
	largestReview = 8 << 20
	// reviewStart holds the uid. It is read before a review takes any room.
	reviewStart = 4 << 10
	// A review takes room by its size, and at least leastRoom. It is apart from the API's, which scans can fill.
	room      = 64 << 20
	leastRoom = room / 256

	usualTimeout   = 10 * time.Second
	longestTimeout = 30 * time.Second
)

// Config is what a webhook is made from.
type Config struct {
	// Engine returns the one with the policies in force.
	Engine func() *engine.Engine
	Naming oci.Naming
	Logger *slog.Logger
	// Count is told of each decision. The name is empty if no ImageAdmission has it.
	Count func(name, decision string, elapsed time.Duration)
}

type webhook struct {
	Config
	room *semaphore.Weighted
}

// New returns a handler of POST /admission/{name}, and of nothing else.
func New(c Config) http.Handler {
	mux := http.NewServeMux()
	// Any name gets a denial, since under failurePolicy: Ignore a 404 would admit.
	mux.Handle("POST /admission/{name...}", &webhook{Config: c, room: semaphore.NewWeighted(room)})
	return mux
}

func (h *webhook) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	started := time.Now()
	timeout := timeoutOf(r)
	control := http.NewResponseController(w)
	// The API server rounds its timeout up, so only half of it is sure to be there.
	deadline := started.Add(timeout / 2)
	_ = errors.Join(control.SetReadDeadline(deadline), control.EnableFullDuplex()) // Without them it is only slower.
	ctx, cancel := context.WithDeadline(r.Context(), deadline)
	defer cancel()

	name := r.PathValue("name")
	c := checker{engine: h.Engine(), naming: h.Naming}
	var isKnown bool
	c.Admission, isKnown = c.engine.Policies().Admission(name)
	start, _ := io.ReadAll(io.LimitReader(r.Body, reviewStart)) // Reading the rest reports any error.
	var out outcome
	if isKnown {
		out = h.review(ctx, c, r, start)
	} else {
		out = troubled(request{UID: uidIn(start)}, fmt.Errorf("provgate has no ImageAdmission named %.100q", name))
		name = ""
	}
	decision := answer(w, c, out)
	h.Count(name, decision, time.Since(started))
	h.log(r, decision, out, time.Since(started))

	// A caller that cannot finish sending may not see the answer.
	_ = errors.Join(control.Flush(), control.SetReadDeadline(started.Add(timeout)))
	_, _ = io.CopyN(io.Discard, r.Body, room)
}

func timeoutOf(r *http.Request) time.Duration {
	timeout, err := time.ParseDuration(r.URL.Query().Get("timeout"))
	if err != nil || timeout <= 0 {
		return usualTimeout
	}
	return min(timeout, longestTimeout)
}

var (
	errTooLarge = fmt.Errorf("the review is over the limit of %d bytes", largestReview)
	errLate     = errors.New("the review did not arrive whole and in time")
)

// review returns by the context's deadline, even if a store never does.
func (h *webhook) review(ctx context.Context, c checker, r *http.Request, start []byte) outcome {
	req := request{UID: uidIn(start)}
	size := r.ContentLength
	if size > largestReview {
		return troubled(req, errTooLarge)
	} else if size < 0 {
		size = largestReview
	}
	if ctx.Err() != nil {
		return troubled(req, errLate)
	}
	size = max(size, leastRoom)
	if h.room.Acquire(ctx, size) != nil {
		return troubled(req, errors.New("provgate is overloaded; try again"))
	}
	read, err := readRequest(io.MultiReader(bytes.NewReader(start), r.Body))
	if err != nil {
		h.room.Release(size)
		return troubled(req, err)
	}
	done := make(chan outcome, 1)
	go func() {
		defer h.room.Release(size)
		done <- decide(ctx, c, read)
	}()
	select {
	case out := <-done:
		return out
	case <-ctx.Done():
		return outcome{request: read, trouble: cannotTell, cause: context.Cause(ctx)}
	}
}

const cannotTell = "provgate cannot tell whether the images have a pass, since its store is down or slow; try again"

func readRequest(body io.Reader) (request, error) {
	data, err := io.ReadAll(io.LimitReader(body, largestReview+1))
	switch {
	case err != nil:
		return request{}, errLate
	case len(data) > largestReview:
		return request{}, errTooLarge
	}
	return parseRequest(data)
}

func decide(ctx context.Context, c checker, r request) outcome {
	uses, err := r.newUses()
	if err == nil && len(uses) > mostImages {
		err = fmt.Errorf("it has %d images, over the limit of %d", len(uses), mostImages)
	}
	if err != nil {
		return troubled(r, err)
	}
	out := outcome{request: r}
	for _, use := range uses {
		out.images = append(out.images, fmt.Sprintf("%.400s", use.Image))
	}
	if out.objections, out.cause = c.check(ctx, uses); out.cause != nil {
		out.trouble = cannotTell
	}
	return out
}
