package ledger

import (
	"bytes"
	"encoding/base64"
	"errors"
	"slices"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/oci"
)

// How an attestation came to be stored.
const (
	Attached = "attached" // signed by someone else, or by nobody
	Wrapped  = "wrapped"  // a caller's document, signed here
	Gathered = "gathered" // made and signed here
	Observed = "observed" // a connector's answer; each call is a record
	Pulled   = "pulled"   // from an image's registry, as it was there
)

const documentMember = `,"document":`

// Record is one stored attestation. An audit pack holds these as they are.
type Record struct {
	ID string `json:"id"`
	// Artifact is the package URL, with the version that the request gave.
	Artifact   string    `json:"artifact"`
	ReceivedAt time.Time `json:"receivedAt"`
	Origin     string    `json:"origin"`
	// Source stands for an observation's URI template, or marks one receipt of a result without a time.
	Source string `json:"source,omitempty"`
	// Proof and Problem are set only for what was Pulled. The second says why its predicate cannot be read.
	Proof   oci.Proof `json:"proof,omitzero"`
	Problem string    `json:"problem,omitempty"`
	// Document is a DSSE envelope or a Sigstore bundle.
	Document jsonx.Value `json:"document,omitzero"`
}

// Encode writes the record around its document, which it leaves as it came.
func (r Record) Encode() ([]byte, error) {
	document := r.Document
	r.Document = nil
	head, err := jsonx.Marshal(r)
	if err != nil {
		return nil, err
	}
	return slices.Concat(head[:len(head)-1], []byte(documentMember), document, []byte("}")), nil
}

// EncodeAround is Encode with an envelope as the document. A payload of megabytes is written only once, into its place.
func (r Record) EncodeAround(envelope attest.Envelope) (_ []byte, err error) {
	payload := envelope.Payload
	envelope.Payload = nil
	if r.Document, err = envelope.JSON(); err != nil {
		return nil, err
	}
	frame, err := r.Encode()
	if err != nil {
		return nil, err
	}
	const beforePayload = documentMember + `{"payload":"`
	at := bytes.Index(frame, []byte(beforePayload)) + len(beforePayload)
	body := make([]byte, 0, len(frame)+base64.StdEncoding.EncodedLen(len(payload)))
	body = append(body, frame[:at]...)
	body = base64.StdEncoding.AppendEncode(body, payload)
	return append(body, frame[at:]...), nil
}

// DecodeRecord reads a record's body. The document is a slice of it, since a copy of a large one is costly.
func DecodeRecord(body []byte) (Record, error) {
	var r Record
	// Encode puts the document last, and no string before it can hold a bare quote.
	head, document, ok := bytes.Cut(body, []byte(documentMember))
	if !ok || !bytes.HasSuffix(document, []byte("}")) {
		return r, errors.New("the record has no document")
	}
	err := jsonx.Unmarshal(append(slices.Clone(head), '}'), &r)
	r.Document = document[:len(document)-1]
	return r, err
}
