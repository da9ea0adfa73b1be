// Package signer holds the keys that sign and verify DSSE envelopes.
package signer

import (
	"bytes"
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/provgate/provgate/internal/text"
)

// Signer makes signatures. It is safe for concurrent use.
type Signer interface {
	// Public returns the key that verifies the signatures.
	Public() PublicKey
	// Sign signs a whole message, hashing it as the key's type requires.
	Sign(ctx context.Context, message []byte) ([]byte, error)
}

type privateKey struct {
	key    crypto.Signer
	public PublicKey
}

func (k privateKey) Public() PublicKey { return k.public }

func (k privateKey) Sign(_ context.Context, message []byte) ([]byte, error) {
	hash := k.public.Hash()
	return k.key.Sign(rand.Reader, digest(hash, message), hash)
}

// GenerateKey returns a new ECDSA P-256 private key as PEM.
func GenerateKey() ([]byte, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return nil, err
	}
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), nil
}

// ParsePrivateKey reads an unencrypted ECDSA, Ed25519 or RSA key from PEM, plain or in base64.
func ParsePrivateKey(data []byte) (Signer, error) {
	block, err := decodePEM(data)
	if err != nil {
		return nil, err
	}
	var key crypto.PrivateKey
	switch block.Type {
	case "PRIVATE KEY":
		key, err = x509.ParsePKCS8PrivateKey(block.Bytes)
	case "EC PRIVATE KEY":
		key, err = x509.ParseECPrivateKey(block.Bytes)
	case "RSA PRIVATE KEY":
		key, err = x509.ParsePKCS1PrivateKey(block.Bytes)
	default:
		return nil, fmt.Errorf("the PEM block is a %s, where an unencrypted private key belongs", block.Type)
	}
	if err != nil {
		return nil, fmt.Errorf("the private key does not parse: %w", err)
	}
	switch key := key.(type) {
	case *ecdsa.PrivateKey, *rsa.PrivateKey, ed25519.PrivateKey:
		signer, _ := key.(crypto.Signer)
		public, err := NewPublicKey(signer.Public())
		return privateKey{signer, public}, err
	}
	return nil, errors.New("the private key is not ECDSA, Ed25519 or RSA")
}

func decodePEM(data []byte) (*pem.Block, error) {
	data, err := text.DecodeLines(data)
	if err != nil {
		return nil, err
	}
	if !bytes.Contains(data, []byte("-----BEGIN")) {
		if decoded, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(string(data)), "")); err == nil {
			data = text.TrimBOM(decoded)
		}
	}
	for {
		var block *pem.Block
		if block, data = pem.Decode(bytes.TrimSpace(data)); block == nil {
			return nil, errors.New("no key found; expected PEM (-----BEGIN ...), plain or in base64")
		}
		// openssl ecparam writes the curve's name before the key.
		if block.Type != "EC PARAMETERS" {
			return block, nil
		}
	}
}

// digest hashes the parts as one message. Ed25519, with no hash, takes the message itself.
func digest(hash crypto.Hash, parts ...[]byte) []byte {
	if hash == 0 {
		return slices.Concat(parts...)
	}
	h := hash.New()
	for _, part := range parts {
		h.Write(part)
	}
	return h.Sum(nil)
}
