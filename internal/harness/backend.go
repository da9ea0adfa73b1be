package harness

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
)

// Call is a request that a Backend received.
type Call struct {
	*http.Request
	Text string
}

// Backend is a loopback server that records its requests.
type Backend struct {
	*httptest.Server
	mu    sync.Mutex
	calls []Call
}

// NewBackend serves until the test ends.
func NewBackend(t testing.TB, handler http.HandlerFunc) *Backend {
	b := &Backend{}
	b.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		b.mu.Lock()
		b.calls = append(b.calls, Call{r.Clone(r.Context()), string(body)})
		b.mu.Unlock()
		r.Body = io.NopCloser(bytes.NewReader(body))
		handler(w, r)
	}))
	t.Cleanup(b.Close)
	return b
}

// Reply is a handler that always sends this body.
func Reply(body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, body) }
}

// Calls returns the requests so far whose paths start with a prefix.
func (b *Backend) Calls(prefix string) []Call {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(b.calls), func(c Call) bool { return !strings.HasPrefix(c.URL.Path, prefix) })
}
