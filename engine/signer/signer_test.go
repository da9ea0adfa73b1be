package signer_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/signer"
	h "github.com/provgate/provgate/internal/harness"
)

var (
	p256   = h.Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	p384   = h.Must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader))
	rsaKey = h.Must(rsa.GenerateKey(rand.Reader, 2048))
)

func encode(kind string, der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der})
}

func TestEveryKeyTypeSignsAndVerifies(t *testing.T) {
	for name, key := range map[string]crypto.Signer{
		"P-256":   p256,
		"P-384":   p384,
		"RSA":     rsaKey,
		"Ed25519": ed25519.NewKeyFromSeed(make([]byte, 32)),
	} {
		t.Run(name, func(t *testing.T) {
			s := h.Must(signer.ParsePrivateKey(encode("PRIVATE KEY", h.Must(x509.MarshalPKCS8PrivateKey(key)))))
			public := h.Must(signer.ParsePublicKey(s.Public().PEM()))
			h.Equal(t, public.ID(), ssh.FingerprintSHA256(h.Must(ssh.NewPublicKey(key.Public()))))
			envelope := h.Must(attest.ParseEnvelope(h.Sign([]byte("payload"), s)))
			h.Equal(t, public.Verifies(envelope), true)
			h.Equal(t, h.Key().Public().Verifies(envelope), false)
			envelope.PayloadType += "x"
			h.Equal(t, public.Verifies(envelope), false)
		})
	}
}

func TestSignatureEncodings(t *testing.T) {
	sum := sha256.Sum256(slices.Concat(attest.Envelope{Payload: []byte("p"), PayloadType: "t"}.PAE()))
	bare := sha256.Sum256([]byte("p"))
	r, s, err := ecdsa.Sign(rand.Reader, p256, sum[:])
	h.OK(t, err)
	for name, c := range map[string]struct {
		key  crypto.Signer
		sig  []byte
		want bool
	}{
		"raw r and s":        {p256, slices.Concat(r.FillBytes(make([]byte, 32)), s.FillBytes(make([]byte, 32))), true},
		"P-384 with SHA-256": {p384, h.Must(ecdsa.SignASN1(rand.Reader, p384, sum[:])), true},
		"PSS, a long salt":   {rsaKey, h.Must(rsa.SignPSS(rand.Reader, rsaKey, crypto.SHA256, sum[:], nil)), true},
		"PSS, a short salt":  {rsaKey, h.Must(rsa.SignPSS(rand.Reader, rsaKey, crypto.SHA256, sum[:], &rsa.PSSOptions{SaltLength: 8})), true},
		"not over the PAE":   {p256, h.Must(ecdsa.SignASN1(rand.Reader, p256, bare[:])), false},
	} {
		t.Run(name, func(t *testing.T) {
			for alphabet, encoding := range map[string]*base64.Encoding{
				"standard": base64.StdEncoding,
				"URL-safe": base64.RawURLEncoding,
			} {
				t.Run(alphabet, func(t *testing.T) {
					// Neither a signature that does not decode nor a wrong key id may hide a good one.
					text := `{"payload":"cA","payloadType":"t","signatures":[{"sig":"!"},{"keyid":"wrong","sig":"` + encoding.EncodeToString(
						c.sig,
					) + `"}]}`
					if got := h.Must(signer.NewPublicKey(c.key.Public())).
						Verifies(h.Must(attest.ParseEnvelope([]byte(text)))); got != c.want {
						t.Errorf("%s verifies: %t", name, got)
					}
				})
			}
		})
	}
}

func TestKeyFiles(t *testing.T) {
	private := slices.Concat(
		encode("EC PARAMETERS", []byte{6}),
		encode("EC PRIVATE KEY", h.Must(x509.MarshalECPrivateKey(p256))),
	)
	public := h.Must(signer.ParsePrivateKey([]byte(base64.StdEncoding.EncodeToString(private)))).Public()
	for name, saved := range h.Savings(append([]byte("A comment.\n"), public.PEM()...)) {
		t.Run(name, func(t *testing.T) {
			h.Equal(t, h.Must(signer.ParsePublicKey(saved)).ID(), public.ID())
		})
	}
	h.Must(signer.ParsePrivateKey(encode("RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(rsaKey))))
	h.Must(signer.ParsePublicKey([]byte(`{"keytype":"ed25519","keyval":{"public":"` + strings.Repeat("ab", 32) + `"}}`)))
	_, err := signer.ParsePublicKey(private)
	h.Contains(t, err, "private key, where a public one belongs")
	_, err = signer.ParsePrivateKey(public.PEM())
	h.Contains(t, err, "PUBLIC KEY, where an unencrypted private key belongs")
	_, err = signer.NewPublicKey(h.Must(rsa.GenerateKey(rand.Reader, 1024)).Public())
	h.Contains(t, err, "2048 bits")
}
