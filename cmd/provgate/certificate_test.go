package main

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"log/slog"
	"math/big"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"

	h "github.com/provgate/provgate/internal/harness"
)

func selfSigned(serial int64) (certPEM, keyPEM string) {
	public, private, _ := ed25519.GenerateKey(nil)
	template := &x509.Certificate{SerialNumber: big.NewInt(serial)}
	der := h.Must(x509.CreateCertificate(rand.Reader, template, template, public, private))
	return string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})),
		string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: h.Must(x509.MarshalPKCS8PrivateKey(private))}))
}

func TestACertificateIsRenewedOrTheFailureLogged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		oldCert, oldKey := selfSigned(1)
		newCert, newKey := selfSigned(2)
		dir := h.Write(t, t.TempDir(), "cert", oldCert, "key", oldKey)
		var log bytes.Buffer
		c := &certificate{certFile: filepath.Join(dir, "cert"), keyFile: filepath.Join(dir, "key")}
		c.log = slog.New(slog.NewTextHandler(&log, nil))
		h.OK(t, c.read())
		servedLater := func() int64 {
			time.Sleep(61 * time.Second)
			return h.Must(c.get(nil)).Leaf.SerialNumber.Int64()
		}
		h.Write(t, dir, "cert", newCert)
		h.Equal(t, servedLater(), 1)
		h.Contains(t, log.String(), "level=ERROR", "the old certificate stays", "does not match")
		h.Write(t, dir, "key", newKey)
		h.Equal(t, servedLater(), 2)
	})
}
