package authn

import (
	"bytes"
	"io"
	"net/http"
	"sync"
	"time"
)

const (
	mostRefetches = 3
	refetchEvery  = 10 * time.Second
)

// rationed repeats an issuer's latest reply when it is asked too often. go-oidc fetches the keys
// again for every token that none of them verifies, and anyone can send such a token.
type rationed struct {
	client *http.Client

	mu     sync.Mutex
	latest map[string]reply
	// paidUntil runs ahead of the clock by the time that the recent fetches have used up.
	paidUntil time.Time
}

type reply struct {
	status int
	header http.Header
	body   []byte
	err    error
}

func ration(client *http.Client) *http.Client {
	return &http.Client{Transport: &rationed{client: client, latest: map[string]reply{}}}
}

func (r *rationed) RoundTrip(req *http.Request) (*http.Response, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	latest, isRepeat := r.latest[req.URL.String()]
	if !isRepeat || r.mayRefetch() {
		latest = r.fetch(req)
		r.latest[req.URL.String()] = latest
	}
	if latest.err != nil {
		return nil, latest.err
	}
	return &http.Response{
		StatusCode: latest.status, Status: http.StatusText(latest.status), Header: latest.header, Request: req,
		Body: io.NopCloser(bytes.NewReader(latest.body)),
	}, nil
}

func (r *rationed) mayRefetch() bool {
	owed := max(time.Until(r.paidUntil), 0)
	if owed > (mostRefetches-1)*refetchEvery {
		return false
	}
	r.paidUntil = time.Now().Add(owed + refetchEvery)
	return true
}

func (r *rationed) fetch(req *http.Request) reply {
	resp, err := r.client.Do(req)
	if err != nil {
		return reply{err: err}
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	return reply{status: resp.StatusCode, header: resp.Header, body: body, err: err}
}
