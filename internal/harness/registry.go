package harness

import (
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/google/go-containerregistry/pkg/registry"
)

// Registry is a real container registry on loopback.
type Registry struct {
	Host string
	// Backend is nil for Distribution.
	*Backend

	t         testing.TB
	intercept atomic.Pointer[Interceptor]
}

// Interceptor stands in front of a registry.
type Interceptor func(w http.ResponseWriter, r *http.Request, registry http.Handler)

// NewRegistry runs go-containerregistry's, as `crane registry serve` does, with or without the referrers API.
func NewRegistry(t testing.TB, referrers bool) *Registry {
	handler := registry.New(registry.WithReferrersSupport(referrers), registry.Logger(log.New(io.Discard, "", 0)))
	r := &Registry{t: t}
	r.Backend = NewBackend(t, func(w http.ResponseWriter, req *http.Request) {
		if intercept := r.intercept.Load(); intercept != nil && *intercept != nil {
			(*intercept)(w, req, handler)
		} else {
			handler.ServeHTTP(w, req)
		}
	})
	r.Host = strings.TrimPrefix(r.URL, "http://")
	return r
}

// Intercept passes every later request to a function, or with nil to the registry again.
func (r *Registry) Intercept(intercept Interceptor) { r.intercept.Store(&intercept) }

// NewDistribution runs the CNCF's Distribution, which has no referrers API, and deletes only if told to.
func NewDistribution(t testing.TB, deletes bool) *Registry {
	t.Helper()
	if _, err := exec.LookPath("docker-registry"); err != nil {
		Missing(t, "docker-registry")
	}
	listener := Must(net.Listen("tcp", "127.0.0.1:0"))
	r := &Registry{t: t, Host: listener.Addr().String()}
	OK(t, listener.Close())
	dir := t.TempDir()
	Write(t, dir, "config.yml", fmt.Sprintf(
		"{version: 0.1, http: {addr: %q}, storage: {filesystem: {rootdirectory: %q}, delete: {enabled: %t}}}",
		r.Host, filepath.Join(dir, "data"), deletes))
	cmd := exec.Command("docker-registry", "serve", filepath.Join(dir, "config.yml"))
	OK(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	Eventually(t, "docker-registry to listen", func() bool {
		conn, err := net.Dial("tcp", r.Host)
		return err == nil && conn.Close() == nil
	})
	return r
}
