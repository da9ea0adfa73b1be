package attest

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"github.com/secure-systems-lab/go-securesystemslib/dsse"

	"github.com/provgate/provgate/engine/internal/text"
)

// PayloadType marks an envelope's payload as an in-toto statement.
const PayloadType = "application/vnd.in-toto+json"

// Envelope is a DSSE envelope with its payload and signatures decoded.
type Envelope struct {
	Payload     []byte      `json:"payload"`
	PayloadType string      `json:"payloadType"`
	Signatures  []Signature `json:"signatures"`
}

// Signature is one signature of an envelope.
type Signature struct {
	// KeyID is a hint that anyone can write; it proves nothing.
	KeyID string `json:"keyid"`
	Sig   []byte `json:"sig"`
	// Certificate is the PEM that some producers put beside the signature.
	Certificate string `json:"cert,omitempty"`
}

// ParseEnvelope reads base64 in both alphabets, padded or not. A signature that does not decode
// is kept empty, so that it fails alone.
func ParseEnvelope(data []byte) (Envelope, error) {
	var raw struct {
		Payload     string `json:"payload"`
		PayloadType string `json:"payloadType"`
		Signatures  []struct {
			KeyID       string `json:"keyid"`
			Sig         string `json:"sig"`
			Certificate string `json:"cert"`
		} `json:"signatures"`
	}
	if err := text.Unmarshal(data, &raw); err != nil {
		return Envelope{}, fmt.Errorf("not a DSSE envelope: %w", err)
	}
	if raw.Payload == "" || raw.PayloadType == "" {
		return Envelope{}, errors.New("the DSSE envelope lacks its payload or payloadType")
	}
	payload, err := decodeBase64(raw.Payload)
	if err != nil {
		return Envelope{}, fmt.Errorf("the envelope's payload is not base64: %w", err)
	}
	envelope := Envelope{Payload: payload, PayloadType: raw.PayloadType}
	for _, s := range raw.Signatures {
		sig, err := decodeBase64(s.Sig)
		if err != nil {
			sig = nil
		}
		envelope.Signatures = append(envelope.Signatures, Signature{s.KeyID, sig, s.Certificate})
	}
	return envelope, nil
}

func decodeBase64(s string) ([]byte, error) {
	s = strings.TrimRight(s, "=\r\n")
	if strings.Contains(s, "-") || strings.Contains(s, "_") {
		return base64.RawURLEncoding.DecodeString(s)
	}
	return base64.RawStdEncoding.DecodeString(s)
}

// PAE is what a signature covers: DSSE's pre-authentication encoding.
func (e Envelope) PAE() []byte { return dsse.PAE(e.PayloadType, e.Payload) }

// JSON encodes the envelope in padded standard base64.
func (e Envelope) JSON() ([]byte, error) { return text.Marshal(e) }

// Statement reads the payload.
func (e Envelope) Statement() (Statement, error) {
	// The second form is for storage in OCI registries: application/vnd.in-toto.<predicate>+json.
	if !strings.HasPrefix(e.PayloadType, "application/vnd.in-toto") || !strings.HasSuffix(e.PayloadType, "+json") {
		return Statement{}, fmt.Errorf("the envelope's payloadType is %.100q, not %s", e.PayloadType, PayloadType)
	}
	return parseStatement(bytes.TrimSpace(text.TrimBOM(e.Payload)))
}
