package images

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"oras.land/oras-go/v2/registry/remote/auth"
	"oras.land/oras-go/v2/registry/remote/credentials"
	"oras.land/oras-go/v2/registry/remote/errcode"
	"oras.land/oras-go/v2/registry/remote/retry"

	"github.com/provgate/provgate/internal/weburl"
)

const (
	longestSilence = 30 * time.Second
	longestCall    = 5 * time.Minute
	retries        = 3
)

// newClient also reports whether the registry speaks plain HTTP, which only one on loopback may.
func newClient(ctx context.Context, host string) (_ *auth.Client, plain bool, _ error) {
	store, err := credentials.NewStoreFromDocker(credentials.StoreOptions{})
	if err != nil {
		return nil, false, fmt.Errorf("reading your Docker credentials: %w", err)
	}
	base := &http.Transport{
		Proxy:                 http.ProxyFromEnvironment,
		DialContext:           (&net.Dialer{Timeout: longestSilence}).DialContext,
		TLSHandshakeTimeout:   longestSilence,
		ResponseHeaderTimeout: longestSilence,
		MaxIdleConnsPerHost:   parallelCalls,
		ForceAttemptHTTP2:     true,
	}
	plain = weburl.IsLoopback(&url.URL{Host: host}) && speaksPlain(ctx, base, host)
	policy := &retry.GenericPolicy{
		Retryable: mayRepeat,
		Backoff:   retry.DefaultBackoff,
		MinWait:   200 * time.Millisecond,
		MaxWait:   3 * time.Second,
		MaxRetry:  retries,
	}
	transport := &retry.Transport{Base: guard{base: base, plain: plain}, Policy: func() retry.Policy { return policy }}
	return &auth.Client{
		Client:     &http.Client{Transport: transport, Timeout: longestCall},
		Header:     http.Header{"User-Agent": {"provgate"}},
		Cache:      auth.NewCache(),
		Credential: credentials.Credential(store),
	}, plain, nil
}

// speaksPlain goes by what servers of TLS do with a plain request: they hang up, or answer 400.
func speaksPlain(ctx context.Context, transport http.RoundTripper, host string) bool {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+host+"/v2/", nil)
	if err != nil {
		return false
	}
	resp, err := transport.RoundTrip(req)
	if err != nil {
		return false
	}
	defer resp.Body.Close()
	return resp.StatusCode != http.StatusBadRequest
}

// guard keeps redirects and token services to the rule on plain HTTP.
type guard struct {
	base  http.RoundTripper
	plain bool
}

func (g guard) RoundTrip(req *http.Request) (*http.Response, error) {
	if req.URL.Scheme != "https" && (!g.plain || !weburl.IsLoopback(req.URL)) {
		return nil, errors.New("plain HTTP is only for a registry on loopback")
	}
	return g.base.RoundTrip(req)
}

// mayRepeat spares a write to a tag, which after a pause could undo another's.
func mayRepeat(resp *http.Response, err error) (bool, error) {
	var timeout net.Error
	if errors.As(err, &timeout) && timeout.Timeout() {
		return false, err
	}
	if err == nil && resp.Request.Method == http.MethodPut && strings.Contains(resp.Request.URL.Path, "/manifests/") {
		return strings.Contains(resp.Request.URL.Path, ":") && isPassing(resp.StatusCode), nil
	}
	return retry.DefaultPredicate(resp, err)
}

// isPassing reports whether the same call may well succeed a moment later.
func isPassing(status int) bool {
	return status == http.StatusTooManyRequests || status >= http.StatusInternalServerError
}

// statusOf is zero for an error that is no reply of the registry's.
func statusOf(err error) int {
	var reply *errcode.ErrorResponse
	switch {
	case errors.As(err, &reply):
		return reply.StatusCode
	case errors.Is(err, auth.ErrBasicCredentialNotFound):
		return http.StatusUnauthorized
	}
	return 0
}

// explain makes one line of a failure, with what to do about it.
func (im *Image) explain(err error) error {
	if err == nil {
		return nil
	}
	var unreached *url.Error
	cause := err.Error()
	switch status := statusOf(err); {
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		cause = fmt.Sprintf("the registry denies access (HTTP %d); check the name, and the credentials from "+
			"`docker login %s`", status, im.Registry)
	case status == http.StatusTooManyRequests:
		cause = "the registry's rate limit is reached (HTTP 429); try again later, or log in for a higher one"
	case status != 0:
		cause = fmt.Sprintf("the registry failed (HTTP %d): %s", status, cause)
	case errors.As(err, &unreached):
		// Without the URL, which after a redirect may hold a token.
		cause = "the registry cannot be reached: " + unreached.Err.Error()
	}
	return fmt.Errorf("image %s: %.600s", im.Reference, strings.Join(strings.Fields(cause), " "))
}
