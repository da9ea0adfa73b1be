package main

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"
)

const certificateLasts = time.Minute

// certificate is read from its files again every minute, so that a renewal needs no restart.
type certificate struct {
	// setting names the files in the configuration.
	setting           string
	certFile, keyFile string
	// clientCAs, if set, must have signed a caller's certificate.
	clientCAs *x509.CertPool
	log       *slog.Logger

	mu      sync.Mutex
	current *tls.Certificate
	readAt  time.Time
}

func (c *certificate) listenOn(listener net.Listener) (net.Listener, error) {
	if err := c.read(); err != nil {
		return nil, fmt.Errorf("%s: %w", c.setting, err)
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: c.get, ClientCAs: c.clientCAs}
	if c.clientCAs != nil {
		config.ClientAuth = tls.RequireAndVerifyClientCert
	}
	return tls.NewListener(listener, config), nil
}

func (c *certificate) read() error {
	c.readAt = time.Now()
	pair, err := tls.LoadX509KeyPair(c.certFile, c.keyFile)
	if err == nil {
		c.current = &pair
	}
	return err
}

func (c *certificate) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Since(c.readAt) > certificateLasts {
		if err := c.read(); err != nil {
			c.log.Error("the TLS files cannot be read again; the old certificate stays", "error", err.Error())
		}
	}
	return c.current, nil
}
