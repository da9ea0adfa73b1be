package keyless

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"
	"time"

	protobundle "github.com/sigstore/protobuf-specs/gen/pb-go/bundle/v1"
	protocommon "github.com/sigstore/protobuf-specs/gen/pb-go/common/v1"
	protorekor "github.com/sigstore/protobuf-specs/gen/pb-go/rekor/v1"
	"github.com/sigstore/sigstore-go/pkg/bundle"
	"github.com/sigstore/sigstore-go/pkg/fulcio/certificate"
	"github.com/sigstore/sigstore-go/pkg/verify"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/provgate/provgate/internal/jsonx"
)

// asMessage gives cosign's legacy signature of an image the form in which sigstore-go checks a signed file.
func asMessage(b *bundle.Bundle) error {
	envelope := b.GetDsseEnvelope()
	if len(envelope.GetSignatures()) != 1 {
		return errors.New("its Sigstore bundle must hold one signature")
	}
	sum := sha256.Sum256(envelope.GetPayload())
	b.Content = &protobundle.Bundle_MessageSignature{MessageSignature: &protocommon.MessageSignature{
		MessageDigest: &protocommon.HashOutput{Algorithm: protocommon.HashAlgorithm_SHA2_256, Digest: sum[:]},
		Signature:     envelope.GetSignatures()[0].GetSig(),
	}}
	return nil
}

// parse also returns the only log entry if that is an intoto 0.0.1, and then leaves it out of the bundle,
// since sigstore-go cannot read it.
func parse(document []byte) (_ *bundle.Bundle, early *protorekor.TransparencyLogEntry, _ error) {
	var read protobundle.Bundle
	if err := protojson.Unmarshal(document, &read); err != nil {
		return nil, nil, err
	}
	if entries := read.GetVerificationMaterial().GetTlogEntries(); len(entries) == 1 {
		if kind := entries[0].GetKindVersion(); kind.GetKind() == "intoto" && kind.GetVersion() == "0.0.1" {
			early = entries[0]
			read.VerificationMaterial.TlogEntries = nil
		}
	}
	b, err := bundle.NewBundle(&read)
	return b, early, err
}

// verifyEarly checks what sigstore-go would: the log's promise, that the entry is of this payload and certificate,
// the certificate at the logged time, and the signature.
func (i instance) verifyEarly(
	b *bundle.Bundle,
	entry *protorekor.TransparencyLogEntry,
	document []byte,
) (*certificate.Summary, error) {
	if b.GetDsseEnvelope() == nil {
		return nil, errors.New("the log's entry is not of a signature of an image")
	}
	signer, signerErr := b.VerificationContent()
	signature, signatureErr := b.SignatureContent()
	if err := errors.Join(signerErr, signatureErr); err != nil {
		return nil, err
	}
	leaf := signer.Certificate()
	if err := i.checkPromise(entry); err != nil {
		return nil, err
	}
	if err := checkEarlyBody(entry, leaf.Raw, b.GetDsseEnvelope().GetPayload(), document); err != nil {
		return nil, err
	}
	chains, err := verify.VerifyLeafCertificate(time.Unix(entry.GetIntegratedTime(), 0), leaf, i.material)
	if err != nil {
		return nil, fmt.Errorf("at the logged time: %w", err)
	}
	if len(i.material.CTLogs()) > 0 {
		if err := verify.VerifySignedCertificateTimestamp(chains, 1, i.material); err != nil {
			return nil, err
		}
	}
	if err := verify.VerifySignature(signature, signer, i.material); err != nil {
		return nil, err
	}
	summary, err := certificate.SummarizeCertificate(leaf)
	return &summary, err
}

func (i instance) checkPromise(entry *protorekor.TransparencyLogEntry) error {
	id := hex.EncodeToString(entry.GetLogId().GetKeyId())
	logged := time.Unix(entry.GetIntegratedTime(), 0)
	log := i.material.RekorLogs()[id]
	if log == nil || log.ValidityPeriodStart.IsZero() || logged.Before(log.ValidityPeriodStart) ||
		!log.ValidityPeriodEnd.IsZero() && logged.After(log.ValidityPeriodEnd) {
		return errors.New("its log is not in that root, or was not in use at the logged time")
	}
	// The promise is over this JSON, in RFC 8785's form.
	promised := sha256.Sum256(fmt.Appendf(nil, `{"body":"%s","integratedTime":%d,"logID":"%s","logIndex":%d}`,
		base64.StdEncoding.EncodeToString(entry.GetCanonicalizedBody()), logged.Unix(), id, entry.GetLogIndex()))
	key, ok := log.PublicKey.(*ecdsa.PublicKey)
	if !ok || !ecdsa.VerifyASN1(key, promised[:], entry.GetInclusionPromise().GetSignedEntryTimestamp()) {
		return errors.New("the log's signed promise does not verify")
	}
	return nil
}

func checkEarlyBody(entry *protorekor.TransparencyLogEntry, leaf, payload, document []byte) error {
	type hash struct {
		Value string `json:"value"`
	}
	var body struct {
		Spec struct {
			Content struct {
				Envelope hash  `json:"hash"`
				Payload  *hash `json:"payloadHash"`
			} `json:"content"`
			Certificate []byte `json:"publicKey"`
		} `json:"spec"`
	}
	members, membersErr := jsonx.Members(document)
	if err := errors.Join(membersErr, jsonx.Unmarshal(entry.GetCanonicalizedBody(), &body)); err != nil {
		return err
	}
	// The earliest entries have only the envelope's hash.
	logged, signed := body.Spec.Content.Envelope, []byte(members["dsseEnvelope"])
	if body.Spec.Content.Payload != nil {
		logged, signed = *body.Spec.Content.Payload, payload
	}
	if logged.Value != fmt.Sprintf("%x", sha256.Sum256(signed)) {
		return errors.New("the log's entry is of another payload")
	}
	if block, _ := pem.Decode(body.Spec.Certificate); block == nil || !bytes.Equal(block.Bytes, leaf) {
		return errors.New("the log's entry is of another certificate")
	}
	return nil
}
