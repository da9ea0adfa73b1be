package s3_test

import (
	"net/http"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"

	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/engine/store/s3"
	h "github.com/provgate/provgate/internal/harness"
)

// The proxy does what Google Cloud Storage is reported to, in front of a server that checks signatures.
func TestAServerThatRewritesAcceptEncodingAndKnowsNoChecksums(t *testing.T) {
	server := h.NewS3(t)
	proxy := httputil.NewSingleHostReverseProxy(h.Must(url.Parse(server.Config.Endpoint)))
	front := h.NewBackend(t, func(w http.ResponseWriter, r *http.Request) {
		for name := range r.Header {
			if strings.Contains(strings.ToLower(name), "checksum") {
				http.Error(w, name, http.StatusBadRequest)
				return
			}
		}
		r.Header.Set("Accept-Encoding", r.Header.Get("Accept-Encoding")+",gzip(gfe)")
		proxy.ServeHTTP(w, r)
	})
	config := server.Config
	config.Endpoint = front.URL
	bucket := h.Must(s3.Open(t.Context(), config))
	h.OK(t, bucket.Put(t.Context(), "a/b", []byte("text")))
	h.Equal(t, string(h.Must(bucket.Get(t.Context(), "a/b"))), "text")
	h.Equal(t, h.Must(bucket.List(t.Context(), "a/", store.Page{})), []string{"b"})
}
