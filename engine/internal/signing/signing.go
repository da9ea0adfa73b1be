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
	signers   []signer.Signer
	ids       []string
	envelopes *dsse.EnvelopeSigner
}

// New needs at least one signer.
func New(signers []signer.Signer) (*Keys, error) {
	k := &Keys{signers: signers}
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

// Sign signs a statement with every key.
func (k *Keys) Sign(ctx context.Context, payload []byte) (attest.Envelope, error) {
	const large = 32 << 10
	sign := k.signatures
	if len(payload) > large {
		sign = k.signaturesOfLarge
	}
	signatures, err := sign(ctx, payload)
	if err != nil {
		return attest.Envelope{}, fmt.Errorf("signing: %w", err)
	}
	return attest.Envelope{Payload: payload, PayloadType: attest.PayloadType, Signatures: signatures}, nil
}

func (k *Keys) signatures(ctx context.Context, payload []byte) (signatures []attest.Signature, _ error) {
	envelope, err := k.envelopes.SignPayload(ctx, attest.PayloadType, payload)
	if err != nil {
		return nil, err
	}
	for _, s := range envelope.Signatures {
		sig, err := base64.StdEncoding.DecodeString(s.Sig)
		if err != nil {
			return nil, err
		}
		signatures = append(signatures, attest.Signature{KeyID: s.KeyID, Sig: sig})
	}
	return signatures, nil
}

// signaturesOfLarge gives the same with one copy of the payload, where the library makes five.
func (k *Keys) signaturesOfLarge(ctx context.Context, payload []byte) (signatures []attest.Signature, _ error) {
	message := slices.Concat(attest.Envelope{Payload: payload, PayloadType: attest.PayloadType}.PAE())
	for i, s := range k.signers {
		sig, err := s.Sign(ctx, message)
		if err != nil {
			return nil, err
		}
		signatures = append(signatures, attest.Signature{KeyID: k.ids[i], Sig: sig})
	}
	return signatures, nil
}
