package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"
)

const (
	headerTimeout  = 10 * time.Second
	idleTimeout    = 2 * time.Minute
	largestHeaders = 64 << 10
	// drainTimeout outlasts a connector's longest call.
	drainTimeout = 6 * time.Minute
)

// Serve answers on both listeners until ctx ends, and then finishes the requests in flight.
// For TLS, pass a tls.Listener.
func (s *Server) Serve(ctx context.Context, api, management net.Listener) error {
	address, isTCP := api.Addr().(*net.TCPAddr)
	isLoopback := isTCP && address.IP.IsLoopback()
	if s.current.Load().open && !isLoopback {
		err := fmt.Errorf("with no identity and no AccessControl policy the server is open to anyone, "+
			"so it will not listen on %s; configure access control, or listen on 127.0.0.1", api.Addr())
		return errors.Join(err, api.Close(), management.Close())
	}
	apiServer := s.httpServer(s)
	managementServer := s.httpServer(s.management())
	stopped := make(chan error, 2)
	go func() { stopped <- apiServer.Serve(api) }()
	go func() { stopped <- managementServer.Serve(management) }()
	s.config.Logger.Info(
		"listening",
		"address",
		api.Addr().String(),
		"management",
		management.Addr().String(),
		"open",
		s.current.Load().open,
	)
	var failure error
	select {
	case failure = <-stopped:
	case <-ctx.Done():
	}
	s.health.stopping.Store(true)
	s.config.Logger.Info("stopping once the requests in flight are done")
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTimeout)
	defer cancel()
	return cmp.Or(failure, apiServer.Shutdown(ctx), managementServer.Close())
}

func (s *Server) httpServer(handler http.Handler) *http.Server {
	limit := s.config.Limits.ClientTimeout
	return &http.Server{
		Handler:           handler,
		ReadHeaderTimeout: min(headerTimeout, limit),
		ReadTimeout:       limit,
		WriteTimeout:      limit,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    largestHeaders,
		ErrorLog:          slog.NewLogLogger(s.config.Logger.Handler(), slog.LevelWarn),
	}
}
