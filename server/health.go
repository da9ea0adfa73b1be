package server

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/provgate/provgate/server/internal/httperr"
)

const (
	// healthTTL keeps probes, which need no credentials, from loading the stores.
	healthTTL     = time.Second
	healthTimeout = 3 * time.Second
)

type status struct {
	Status string `json:"status"`
}

var up = status{Status: "UP"}

type health struct {
	stopping atomic.Bool

	mu      sync.Mutex
	checked time.Time
	failure error
}

func (s *Server) readiness(ctx context.Context) error {
	h := &s.health
	if h.stopping.Load() {
		return errors.New("the server is stopping")
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if time.Since(h.checked) > healthTTL {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), healthTimeout)
		defer cancel()
		h.failure = s.current.Load().engine.Ready(ctx)
		if h.failure != nil {
			s.config.Logger.Error("not ready", "error", h.failure)
		}
		h.checked = time.Now()
	}
	return h.failure
}

func (c *call) live() error { return c.json(up) }

func (c *call) ready() error {
	if c.server.readiness(c.Request.Context()) != nil {
		return httperr.Statusf(
			http.StatusServiceUnavailable,
			"a store cannot be used, or the server is stopping; its log has the cause",
		)
	}
	return c.json(up)
}

// management serves metrics and health, also at the paths that the Governor has them.
func (s *Server) management() http.Handler {
	mux := http.NewServeMux()
	metrics := s.config.Metrics.handler()
	mux.Handle("GET /metrics", metrics)
	mux.Handle("GET /actuator/prometheus", metrics)
	probe := func(check func(context.Context) error) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", typeJSON)
			reply := up
			if check(r.Context()) != nil {
				w.WriteHeader(http.StatusServiceUnavailable)
				reply = status{Status: "DOWN"}
			}
			_ = json.NewEncoder(w).Encode(reply) // The prober has gone if this fails.
		}
	}
	mux.Handle("GET /actuator/health", probe(s.readiness))
	mux.Handle("GET /actuator/health/readiness", probe(s.readiness))
	mux.Handle("GET /actuator/health/liveness", probe(func(context.Context) error { return nil }))
	return mux
}
