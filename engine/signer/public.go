package signer

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strings"

	"github.com/secure-systems-lab/go-securesystemslib/dsse"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

const smallestRSA = 2048

// PublicKey verifies signatures. The zero value verifies none.
type PublicKey struct {
	key crypto.PublicKey
	der []byte
	id  string
}

// NewPublicKey accepts ECDSA on P-256, P-384 or P-521, Ed25519, and RSA of 2048 bits or more.
func NewPublicKey(key crypto.PublicKey) (PublicKey, error) {
	if rsaKey, ok := key.(*rsa.PublicKey); ok && rsaKey.N.BitLen() < smallestRSA {
		return PublicKey{}, fmt.Errorf("an RSA key needs at least %d bits", smallestRSA)
	}
	der, derErr := x509.MarshalPKIXPublicKey(key)
	id, idErr := dsse.SHA256KeyID(key)
	if err := errors.Join(derErr, idErr); err != nil {
		return PublicKey{}, fmt.Errorf("unsupported key: %w", err)
	}
	return PublicKey{key, der, id}, nil
}

// ParsePublicKey reads PEM, plain or in base64, or an Ed25519 key in securesystemslib's JSON.
func ParsePublicKey(data []byte) (PublicKey, error) {
	var sslib struct {
		Value struct {
			Public string `json:"public"`
		} `json:"keyval"`
	}
	if jsonx.Unmarshal(text.TrimBOM(data), &sslib) == nil && sslib.Value.Public != "" {
		if raw, err := hex.DecodeString(sslib.Value.Public); err == nil && len(raw) == ed25519.PublicKeySize {
			return NewPublicKey(ed25519.PublicKey(raw))
		}
		data = []byte(sslib.Value.Public)
	}
	block, err := decodePEM(data)
	if err != nil {
		return PublicKey{}, err
	}
	var key crypto.PublicKey
	switch {
	case strings.Contains(block.Type, "PRIVATE"):
		return PublicKey{}, errors.New("this is a private key, where a public one belongs; `provgate key public` prints the public half")
	case block.Type == "RSA PUBLIC KEY":
		key, err = x509.ParsePKCS1PublicKey(block.Bytes)
	default:
		key, err = x509.ParsePKIXPublicKey(block.Bytes)
	}
	if err != nil {
		return PublicKey{}, fmt.Errorf("the PEM block (%s) is not a public key", block.Type)
	}
	return NewPublicKey(key)
}

// ID is the key's SSH-style fingerprint, "SHA256:...".
func (k PublicKey) ID() string { return k.id }

// SHA256 is the digest of the key's DER encoding, in hex.
func (k PublicKey) SHA256() string { return fmt.Sprintf("%x", sha256.Sum256(k.der)) }

// PEM encodes the key.
func (k PublicKey) PEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: k.der})
}

// Hash is the function that this key's signatures are made with, and 0 for Ed25519.
func (k PublicKey) Hash() crypto.Hash {
	switch key := k.key.(type) {
	case ed25519.PublicKey:
		return 0
	case *ecdsa.PublicKey:
		return map[int]crypto.Hash{256: crypto.SHA256, 384: crypto.SHA384, 521: crypto.SHA512}[key.Params().BitSize]
	}
	return crypto.SHA256
}

// Verifies reports whether any of the envelope's signatures is this key's. Key ids are ignored.
func (k PublicKey) Verifies(envelope attest.Envelope) bool {
	if len(envelope.Signatures) == 0 {
		return false
	}
	header, payload := envelope.PAE()
	for _, hash := range k.hashes() {
		sum := digest(hash, header, payload)
		if slices.ContainsFunc(envelope.Signatures, func(s attest.Signature) bool { return k.verify(hash, sum, s.Sig) }) {
			return true
		}
	}
	return false
}

// VerifiesMessage reports whether a signature over the bare message is this key's.
func (k PublicKey) VerifiesMessage(message, signature []byte) bool {
	return slices.ContainsFunc(k.hashes(), func(hash crypto.Hash) bool {
		return k.verify(hash, digest(hash, nil, message), signature)
	})
}

// An envelope does not say which hash was used. cosign takes SHA-256 on every curve.
func (k PublicKey) hashes() []crypto.Hash {
	if _, ok := k.key.(*rsa.PublicKey); ok {
		return []crypto.Hash{crypto.SHA256, crypto.SHA384, crypto.SHA512}
	}
	if hash := k.Hash(); hash == crypto.SHA384 || hash == crypto.SHA512 {
		return []crypto.Hash{hash, crypto.SHA256}
	}
	return []crypto.Hash{k.Hash()}
}

func (k PublicKey) verify(hash crypto.Hash, sum, sig []byte) bool {
	switch key := k.key.(type) {
	case ed25519.PublicKey:
		return ed25519.Verify(key, sum, sig)
	case *rsa.PublicKey:
		return rsa.VerifyPKCS1v15(key, hash, sum, sig) == nil ||
			rsa.VerifyPSS(key, hash, sum, sig, &rsa.PSSOptions{SaltLength: rsa.PSSSaltLengthAuto}) == nil
	case *ecdsa.PublicKey:
		size := (key.Params().BitSize + 7) / 8
		return ecdsa.VerifyASN1(key, sum, sig) ||
			len(sig) == 2*size && ecdsa.Verify(key, sum, new(big.Int).SetBytes(sig[:size]), new(big.Int).SetBytes(sig[size:]))
	}
	return false
}
