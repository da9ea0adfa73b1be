package main

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"

	"github.com/provgate/provgate/cmd/provgate/internal/config"
	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/server"
)

// listenForAdmission returns nil if the webhook is off.
func listenForAdmission(ctx context.Context, c *config.Config, log *slog.Logger) (net.Listener, error) {
	a := c.Admission
	if a.Listen == "" {
		return nil, nil
	}
	listener, err := listen(ctx, a.Listen, "--admission-listen")
	if err != nil {
		return nil, err
	}
	renewed := &certificate{setting: "server.admission-tls", certFile: a.CertFile, keyFile: a.KeyFile, log: log}
	if a.CertFile == "" {
		renewed = &certificate{setting: "server.tls", certFile: c.CertFile, keyFile: c.KeyFile, log: log}
	}
	address, isTCP := listener.Addr().(*net.TCPAddr)
	switch {
	case renewed.certFile == "" && (a.ClientCAFile != "" || !isTCP || !address.IP.IsLoopback()):
		err = errors.New("the admission webhook needs TLS, except on loopback and with no client CA; " +
			"set server.admission-tls.cert-file and key-file")
	case renewed.certFile == "":
		return listener, nil
	case a.ClientCAFile != "":
		if renewed.clientCAs, err = readAuthorities(a.ClientCAFile); err != nil {
			err = fmt.Errorf("server.admission-tls.client-ca-file: %w", err)
		}
	}
	if err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	return renewed.listenOn(listener)
}

func readAuthorities(path string) (*x509.CertPool, error) {
	data, err := os.ReadFile(path)
	if err == nil {
		data, err = text.Decode(data)
	}
	pool := x509.NewCertPool()
	if err == nil && !pool.AppendCertsFromPEM(data) {
		err = errors.New("it holds no PEM certificate")
	}
	return pool, err
}

// serveWithAdmission stops the webhook last, so that it answers while the API finishes its requests.
func serveWithAdmission(ctx context.Context, s *server.Server, api, management, admission net.Listener) error {
	ctx, stopAPI := context.WithCancel(ctx)
	webhookCtx, stopWebhook := context.WithCancel(context.WithoutCancel(ctx))
	stopped := make(chan error, 1)
	go func() {
		defer stopAPI()
		stopped <- s.ServeAdmission(webhookCtx, admission)
	}()
	err := s.Serve(ctx, api, management)
	stopWebhook()
	return errors.Join(err, <-stopped)
}
