package server

import (
	"bytes"
	"context"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

const (
	shop     = "/packages/maven/org.example/shop/2.1.0"
	typeForm = "application/x-www-form-urlencoded"
)

// running is a server on loopback, over a rig.
type running struct {
	h.Client
	*Server
	rig        *h.Rig
	management h.Client
	log        *logBuffer
}

type logBuffer struct {
	sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(data []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.text.Write(data)
}

func (b *logBuffer) String() string {
	b.Lock()
	defer b.Unlock()
	return b.text.String()
}

func start(t *testing.T, rig *h.Rig, config Config) running {
	t.Helper()
	log := &logBuffer{}
	api := h.Must(net.Listen("tcp", "127.0.0.1:0"))
	management := h.Must(net.Listen("tcp", "127.0.0.1:0"))
	config.Engine = rig.Engine
	config.BaseURL = "https://gate.example.org"
	config.Logger = slog.New(slog.NewJSONHandler(log, nil))
	s := h.Must(New(config))
	ctx, stop := context.WithCancel(context.Background())
	stopped := make(chan error)
	go func() { stopped <- s.Serve(ctx, api, management) }()
	t.Cleanup(func() {
		http.DefaultClient.CloseIdleConnections()
		stop()
		h.OK(t, <-stopped)
	})
	return running{
		Client:     h.Client{T: t, URL: "http://" + api.Addr().String()},
		Server:     s,
		rig:        rig,
		management: h.Client{T: t, URL: "http://" + management.Addr().String()},
		log:        log,
	}
}

// in returns the server with a client that reports to a subtest.
func (s running) in(t *testing.T) running {
	s.T = t
	return s
}

// routes returns every route that Gin serves, and fails the test if one has no access rule.
func (s running) routes(t *testing.T) []route {
	t.Helper()
	var all []route
	for _, served := range s.router.gin.Routes() {
		routes := s.router.routes[routeKey{method: served.Method, path: served.Path}]
		if len(routes) == 0 {
			t.Fatalf("%s %s has no access rule", served.Method, served.Path)
		}
		all = append(all, routes...)
	}
	return all
}

func open(t *testing.T, yaml string) running { return start(t, h.New(t, yaml), Config{}) }
