package connectors_test

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/provgate/provgate/connectors"
	h "github.com/provgate/provgate/internal/harness"
)

type roundTrip func(*http.Request) (*http.Response, error)

func (f roundTrip) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

// The clock is synctest's, which starts in 2000 and moves only while everything waits.
func TestRetryAfterIsHeeded(t *testing.T) {
	for header, want := range map[string][]time.Duration{
		"30":                            {0, 30 * time.Second},
		"Sat, 01 Jan 2000 00:00:45 GMT": {0, 45 * time.Second},
		"3600":                          {0},
	} {
		synctest.Test(t, func(t *testing.T) {
			start := time.Now()
			var sentAt []time.Duration
			busy := roundTrip(func(*http.Request) (*http.Response, error) {
				sentAt = append(sentAt, time.Since(start))
				return &http.Response{
					StatusCode: http.StatusTooManyRequests,
					Header:     http.Header{"Retry-After": {header}},
					Body:       io.NopCloser(strings.NewReader("")),
				}, nil
			})
			resp, err := connectors.NewClient(connectors.ClientOptions{Attempts: 2, Transport: busy}).Get("http://localhost/")
			h.OK(t, err)
			defer resp.Body.Close()
			h.Equal(t, sentAt, want)
		})
	}
}
