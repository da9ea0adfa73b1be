package attest

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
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
		PayloadType string `json:"payloadType"`
		Signatures  []struct {
			KeyID       string `json:"keyid"`
			Sig         string `json:"sig"`
			Certificate string `json:"cert"`
		} `json:"signatures"`
	}
	quoted, err := jsonx.UnmarshalExcept(data, "payload", &raw)
	if err != nil {
		return Envelope{}, fmt.Errorf("not a DSSE envelope: %w", err)
	}
	if quoted.Kind() != '"' || raw.PayloadType == "" {
		return Envelope{}, errors.New("the DSSE envelope lacks its payload or payloadType")
	}
	encoded := []byte(quoted[1 : len(quoted)-1])
	if bytes.IndexByte(encoded, '\\') >= 0 {
		encoded = jsonx.Unquote(quoted) // What it cannot unquote is not base64.
	}
	payload, err := decodeBase64(encoded)
	if err != nil {
		return Envelope{}, fmt.Errorf("the envelope's payload is not base64: %w", err)
	}
	envelope := Envelope{Payload: payload, PayloadType: raw.PayloadType}
	for _, s := range raw.Signatures {
		sig, err := decodeBase64([]byte(s.Sig))
		if err != nil {
			sig = nil
		}
		envelope.Signatures = append(envelope.Signatures, Signature{s.KeyID, sig, s.Certificate})
	}
	return envelope, nil
}

func decodeBase64(encoded []byte) ([]byte, error) {
	encoding := base64.RawStdEncoding
	if bytes.IndexByte(encoded, '-') >= 0 || bytes.IndexByte(encoded, '_') >= 0 {
		encoding = base64.RawURLEncoding
	}
	return encoding.AppendDecode(nil, bytes.TrimRight(encoded, "=\r\n"))
}

// PAE is what a signature covers, DSSE's pre-authentication encoding: this header, then the payload.
// They stay apart so that a large payload can be hashed without a copy.
func (e Envelope) PAE() (header, payload []byte) {
	return fmt.Appendf(nil, "DSSEv1 %d %s %d ", len(e.PayloadType), e.PayloadType, len(e.Payload)), e.Payload
}

// JSON encodes the envelope in padded standard base64.
func (e Envelope) JSON() ([]byte, error) {
	// The payload may be many megabytes, so it is encoded once, into its place.
	const start = `{"payload":"`
	rest, err := jsonx.Marshal(Envelope{PayloadType: e.PayloadType, Signatures: e.Signatures})
	if err != nil {
		return nil, err
	}
	out := append(make([]byte, 0, len(rest)+base64.StdEncoding.EncodedLen(len(e.Payload))), start...)
	return append(base64.StdEncoding.AppendEncode(out, e.Payload), rest[len(start):]...), nil
}

// Statement reads the payload.
func (e Envelope) Statement() (Statement, error) {
	statement, err := parseStatement(bytes.TrimSpace(text.TrimBOM(e.Payload)))
	// The second form is for storage in OCI registries: application/vnd.in-toto.<predicate>+json.
	isInToto := strings.HasPrefix(e.PayloadType, "application/vnd.in-toto") && strings.HasSuffix(e.PayloadType, "+json")
	// One producer writes the statement's own type there.
	isOwnType := err == nil && statement.Type != "" && e.PayloadType == statement.Type
	if !isInToto && !isOwnType {
		return Statement{}, fmt.Errorf("the envelope's payloadType is %.100q, not %s", e.PayloadType, PayloadType)
	}
	return statement, err
}
