// Package signing writes in-toto statements, and signs them into DSSE envelopes.
package signing

import (
	"context"
	"encoding/base64"
	"fmt"
	"slices"

	"github.com/secure-systems-lab/go-securesystemslib/dsse"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/signer"
)

// Keys are the keys that all sign.
type Keys struct {
	ids       []string
	envelopes *dsse.EnvelopeSigner
}

// New needs at least one signer.
func New(signers []signer.Signer) (*Keys, error) {
	k := &Keys{}
	var adapted []dsse.Signer
	for _, s := range signers {
		k.ids = append(k.ids, s.Public().ID())
		adapted = append(adapted, dsseSigner{Signer: s})
	}
	var err error
	k.envelopes, err = dsse.NewEnvelopeSigner(adapted...)
	return k, err
}

type dsseSigner struct{ signer.Signer }

func (s dsseSigner) KeyID() (string, error) { return s.Public().ID(), nil }

// IDOf names a statement. With the keys in the id, sending something again after a key is dropped has it signed anew.
func (k *Keys) IDOf(payload []byte) string {
	return ledger.OwnID(append([]string{ledger.SHA256(payload)}, k.ids...)...)
}

// Signed is a DSSE envelope as JSON, and its signatures.
type Signed struct {
	JSON       []byte
	Signatures []attest.Signature
}

// Sign signs a statement with every key.
func (k *Keys) Sign(ctx context.Context, payload []byte) (Signed, error) {
	envelope, err := k.envelopes.SignPayload(ctx, attest.PayloadType, payload)
	if err != nil {
		return Signed{}, fmt.Errorf("signing: %w", err)
	}
	var signed Signed
	for _, s := range envelope.Signatures {
		sig, err := base64.StdEncoding.DecodeString(s.Sig)
		if err != nil {
			return Signed{}, err
		}
		signed.Signatures = append(signed.Signatures, attest.Signature{KeyID: s.KeyID, Sig: sig})
	}
	// Laid out as attest.Envelope does it, around a payload that may be many megabytes and is encoded already.
	const start = `{"payload":"`
	empty, err := attest.Envelope{PayloadType: envelope.PayloadType, Signatures: signed.Signatures}.JSON()
	if err != nil {
		return Signed{}, err
	}
	signed.JSON = slices.Grow([]byte(start), len(envelope.Payload)+len(empty))
	signed.JSON = append(signed.JSON, envelope.Payload...)
	signed.JSON = append(signed.JSON, empty[len(start):]...)
	return signed, nil
}
