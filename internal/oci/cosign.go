package oci

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	intoto "github.com/in-toto/attestation/go/v1"
	"github.com/opencontainers/go-digest"

	"github.com/provgate/provgate/engine/attest"
)

// The media types of layers that hold evidence.
const (
	BundlePrefix  = "application/vnd.dev.sigstore.bundle"
	TypeEnvelope  = "application/vnd.dsse.envelope.v1+json"
	TypeSignature = "application/vnd.dev.cosign.simplesigning.v1+json"
)

// PredicateSignature is the predicate type of a plain `cosign sign`.
const PredicateSignature = "https://sigstore.dev/cosign/sign/v1"

// The annotations of a layer in cosign's legacy form.
const (
	AnnotationSignature   = "dev.cosignproject.cosign/signature"
	annotationCertificate = "dev.sigstore.cosign/certificate"
	annotationLogEntry    = "dev.sigstore.cosign/bundle"
	annotationTimestamp   = "dev.sigstore.cosign/rfc3161timestamp"
)

// IsSigned reports whether a layer of this type holds something with its own signature.
func IsSigned(mediaType string) bool {
	isInToto := strings.HasPrefix(mediaType, "application/vnd.in-toto") && strings.HasSuffix(mediaType, "+dsse")
	return strings.HasPrefix(mediaType, BundlePrefix) || mediaType == TypeEnvelope || mediaType == TypeSignature || isInToto
}

// Material keeps the annotations that verification reads.
func Material(annotations map[string]string) map[string]string {
	kept := map[string]string{}
	for _, name := range []string{AnnotationSignature, annotationCertificate, annotationLogEntry, annotationTimestamp} {
		if value := annotations[name]; value != "" {
			kept[name] = value
		}
	}
	return kept
}

// Document returns a signed layer as a DSSE envelope or a Sigstore bundle. A legacy signature becomes an envelope
// whose payloadType is TypeSignature; that signature covers the bare payload.
func (f Found) Document() (document []byte, err error) {
	document = f.Blob
	if f.MediaType == TypeSignature {
		type signature struct {
			Sig string `json:"sig"`
		}
		document, err = json.Marshal(struct {
			Payload     []byte      `json:"payload"`
			PayloadType string      `json:"payloadType"`
			Signatures  []signature `json:"signatures"`
		}{Payload: f.Blob, PayloadType: TypeSignature, Signatures: []signature{{Sig: f.Annotations[AnnotationSignature]}}})
	}
	if err != nil || f.Annotations[annotationCertificate] == "" || strings.HasPrefix(f.MediaType, BundlePrefix) {
		return document, err
	}
	material, err := json.Marshal(materialOf(f.Annotations))
	const bundle = `{"mediaType":"%s+json;version=0.1","verificationMaterial":%s,"dsseEnvelope":%s}`
	return fmt.Appendf(nil, bundle, BundlePrefix, material, document), err
}

// SignatureStatement says what a legacy signature's payload does, as the statement that cosign 3 signs instead.
func SignatureStatement(payload []byte) (attest.Statement, error) {
	var signed struct {
		Critical struct {
			Identity struct {
				Reference string `json:"docker-reference"`
			} `json:"identity"`
			Image struct {
				Digest digest.Digest `json:"docker-manifest-digest"`
			} `json:"image"`
			Type string `json:"type"`
		} `json:"critical"`
		Optional map[string]json.RawMessage `json:"optional"`
	}
	err := json.Unmarshal(payload, &signed)
	critical := signed.Critical
	isCosigns := critical.Type == "cosign container image signature" || critical.Type == PredicateSignature
	if err != nil || !isCosigns || critical.Image.Digest.Validate() != nil {
		return attest.Statement{}, errors.New("its payload is not that of cosign's signature of an image")
	}
	subject := SubjectOf(critical.Image.Digest)
	subject.Name = critical.Identity.Reference
	subject.Annotations = signed.Optional
	return attest.Statement{
		Type:          intoto.StatementTypeUri,
		Subject:       []attest.Subject{subject},
		PredicateType: PredicateSignature,
		Predicate:     json.RawMessage("{}"),
	}, nil
}

// SubjectOf names a digest, which must be valid.
func SubjectOf(d digest.Digest) attest.Subject {
	return attest.Subject{Digest: map[string]string{d.Algorithm().String(): d.Encoded()}}
}
