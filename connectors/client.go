// Package connectors calls the systems that facts come from. It holds the HTTP client that they
// all share, and the runner of Fact Connectors.
package connectors

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v5"
)

const (
	mostRedirects = 5
	// longestWait is the most that a Retry-After may ask for; past it, the reply stands.
	longestWait     = time.Minute
	idleConnections = 32
)

// Observer is told of each attempt. Status is 0 when there was no reply.
type Observer func(source string, status int, elapsed time.Duration)

// ClientOptions describe the calls to one source. A zero field has the default that is given for it.
type ClientOptions struct {
	// Source names it to the Observer, which may be nil.
	Source   string
	Observer Observer
	// Timeout covers one attempt, to the last byte of its reply. An attempt that times out is the last.
	Timeout    time.Duration // 30 s
	MaxSize    int64         // 64 MiB, after decompression
	Attempts   int           // 3
	MinBackoff time.Duration // 200 ms, doubled each time, with jitter
	// Transport makes one attempt. By default, all clients share one.
	Transport http.RoundTripper
}

var sharedTransport = func() http.RoundTripper {
	base, ok := http.DefaultTransport.(*http.Transport)
	if !ok {
		return http.DefaultTransport
	}
	t := base.Clone()
	t.MaxIdleConnsPerHost = idleConnections
	return t
}()

// NewClient returns a client whose replies are read whole, and which follows no redirect to
// another origin.
//
// It repeats a GET after a network error, a 429 or a 5xx. It repeats any other request only when
// nothing was sent, or after a 429 or a 503, unless the request is marked as safe to repeat in
// net/http's way: Header["X-Idempotency-Key"] = nil.
func NewClient(o ClientOptions) *http.Client {
	o.Timeout, o.MaxSize = cmp.Or(o.Timeout, 30*time.Second), cmp.Or(o.MaxSize, 64<<20)
	o.Attempts, o.MinBackoff = cmp.Or(o.Attempts, 3), cmp.Or(o.MinBackoff, 200*time.Millisecond)
	if o.Transport == nil {
		o.Transport = sharedTransport
	}
	return &http.Client{Transport: transport(o), CheckRedirect: func(next *http.Request, via []*http.Request) error {
		if first := via[0].URL; next.URL.Scheme != first.Scheme || next.URL.Host != first.Host {
			return fmt.Errorf("it redirects to another origin, %s://%s, which is not followed", next.URL.Scheme, next.URL.Host)
		}
		if len(via) > mostRedirects {
			return fmt.Errorf("it redirects more than %d times", mostRedirects)
		}
		return nil
	}}
}

type transport ClientOptions

// finalError marks a failure that another attempt would not mend.
type finalError struct{ error }

func (t transport) RoundTrip(req *http.Request) (*http.Response, error) {
	_, marked := req.Header["X-Idempotency-Key"]
	safe := marked || req.Method == http.MethodGet
	delays := backoff.NewExponentialBackOff()
	delays.InitialInterval, delays.Multiplier, delays.MaxInterval = t.MinBackoff, 2, longestWait/2
	for attempt := 1; ; attempt++ {
		resp, sent, err := t.attempt(req)
		wait, again := max(delays.NextBackOff(), t.MinBackoff), false
		if err == nil {
			busy := resp.StatusCode == http.StatusTooManyRequests || resp.StatusCode == http.StatusServiceUnavailable
			wait = max(wait, retryAfter(resp.Header.Get("Retry-After")))
			again = busy || safe && resp.StatusCode >= http.StatusInternalServerError
		} else {
			again = (safe || !sent) && !errors.As(err, new(finalError))
		}
		if !again || attempt >= t.Attempts || wait > longestWait {
			return resp, err
		}
		select {
		case <-time.After(wait):
		case <-req.Context().Done():
			return nil, context.Cause(req.Context())
		}
	}
}

func (t transport) attempt(req *http.Request) (resp *http.Response, sent bool, err error) {
	ctx, cancel := context.WithTimeout(req.Context(), t.Timeout)
	defer cancel()
	var connected atomic.Bool
	attempt := req.Clone(httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }}))
	if req.GetBody != nil {
		if attempt.Body, err = req.GetBody(); err != nil {
			return nil, false, err
		}
	}
	started, status := time.Now(), 0
	if resp, err = t.Transport.RoundTrip(attempt); err == nil {
		status, err = resp.StatusCode, t.readWhole(resp)
	}
	if t.Observer != nil {
		t.Observer(t.Source, status, time.Since(started))
	}
	switch {
	case err == nil:
		return resp, true, nil
	case req.Context().Err() != nil:
		err = finalError{context.Cause(req.Context())}
	case ctx.Err() != nil:
		err = finalError{fmt.Errorf("it timed out, with no whole reply within %s", t.Timeout)}
	}
	return nil, connected.Load(), err
}

func (t transport) readWhole(resp *http.Response) error {
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, t.MaxSize+1))
	if err != nil {
		return fmt.Errorf("its reply was cut short: %w", err)
	}
	if int64(len(body)) > t.MaxSize && resp.StatusCode < http.StatusMultipleChoices {
		return finalError{fmt.Errorf("its reply is too large: over the limit of %d bytes", t.MaxSize)}
	}
	resp.Body = io.NopCloser(bytes.NewReader(body))
	return nil
}

func retryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseInt(header, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if at, err := http.ParseTime(header); err == nil {
		return time.Until(at)
	}
	return 0
}
