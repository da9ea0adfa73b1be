package server

import (
	"context"
	"net"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/internal/oci"
	"github.com/provgate/provgate/server/internal/admission"
)

// ServeAdmission answers Kubernetes' admission reviews until ctx ends, and serves nothing else. It asks for no
// credentials, so beyond loopback pass a tls.Listener.
func (s *Server) ServeAdmission(ctx context.Context, listener net.Listener) error {
	webhook := s.httpServer(admission.New(admission.Config{
		Engine: func() *engine.Engine { return s.current.Load().engine },
		Naming: oci.Naming(s.config.ImagePackage),
		Logger: s.config.Logger,
		Count:  s.config.Metrics.reviewed,
	}))
	// A review sets its own limits, which a short client timeout must not cut into an error that admits.
	webhook.WriteTimeout = time.Minute
	stopped := make(chan error, 1)
	go func() { stopped <- webhook.Serve(listener) }()
	s.config.Logger.Info("listening for admission reviews", "admission", listener.Addr().String())
	select {
	case failure := <-stopped:
		return failure
	case <-ctx.Done():
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Minute)
	defer cancel()
	return webhook.Shutdown(ctx)
}
