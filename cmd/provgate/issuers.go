package main

import (
	"bytes"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"os"
	"time"

	"github.com/provgate/provgate/cmd/provgate/internal/config"
	"github.com/provgate/provgate/connectors"
	"github.com/provgate/provgate/internal/weburl"
)

func (w *wiring) issuerClient(transport http.RoundTripper) *http.Client {
	return connectors.NewClient(connectors.ClientOptions{
		Source: "oidc", Observer: w.observer, Timeout: 5 * time.Second, MaxSize: 1 << 20, Transport: transport,
	})
}

// issuerClients returns, by URI, those of the issuers that need a credential or a CA of their own, as a cluster's does.
func (w *wiring) issuerClients() (map[string]*http.Client, error) {
	clients := map[string]*http.Client{}
	for _, name := range w.config.Issuers.Names() {
		issuer := w.config.Issuers[name]
		transport, err := newIssuerTransport(*issuer)
		if clients[issuer.URI] != nil {
			err = errors.New("another issuer has that uri")
		}
		if err != nil {
			return nil, fmt.Errorf("oidc.issuers.%s: %w", name, err)
		}
		clients[issuer.URI] = w.issuerClient(transport)
	}
	return clients, nil
}

type issuerTransport struct {
	*http.Transport
	tokenFile string
}

func newIssuerTransport(issuer config.Issuer) (t issuerTransport, err error) {
	t.Transport = &http.Transport{Proxy: http.ProxyFromEnvironment}
	t.tokenFile = issuer.TokenFile
	if weburl.Parse(issuer.URI) == nil {
		return t, errors.New("uri must be the https:// URL that a grant has as withIssuerUri")
	}
	if issuer.CAFile != "" {
		authorities, err := readAuthorities(issuer.CAFile)
		if err != nil {
			return t, fmt.Errorf("ca-file: %w", err)
		}
		t.TLSClientConfig = &tls.Config{MinVersion: tls.VersionTLS12, RootCAs: authorities}
	}
	if t.tokenFile != "" {
		_, err = t.token()
	}
	return t, err
}

// token reads the file each time, since Kubernetes renews it.
func (t issuerTransport) token() (string, error) {
	token, err := os.ReadFile(t.tokenFile)
	if err != nil {
		return "", fmt.Errorf("token-file: %w", err)
	}
	if len(bytes.TrimSpace(token)) == 0 {
		return "", errors.New("token-file is empty")
	}
	return string(bytes.TrimSpace(token)), nil
}

func (t issuerTransport) RoundTrip(req *http.Request) (*http.Response, error) {
	if t.tokenFile == "" {
		return t.Transport.RoundTrip(req)
	}
	if weburl.IsExposed(req.URL) {
		return nil, errors.New("the token is sent only over https://")
	}
	token, err := t.token()
	if err != nil {
		return nil, err
	}
	req = req.Clone(req.Context())
	req.Header.Set("Authorization", "Bearer "+token)
	return t.Transport.RoundTrip(req)
}
