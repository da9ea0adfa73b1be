package intake

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

// Attestation is one statement with its signatures and verification material.
type Attestation struct {
	// Document is a DSSE envelope or a Sigstore bundle, as it came.
	Document               []byte
	Bundle, HasCertificate bool
	Envelope               attest.Envelope
	Statement              attest.Statement
	// Pulled is nil unless it came from an image's registry.
	Pulled *Pulled
}

// EnvelopeOf returns the DSSE envelope in a document that is one, or is a Sigstore bundle.
func EnvelopeOf(document []byte) ([]byte, error) {
	o, err := membersOf(document)
	if o.Has("dsseEnvelope") {
		return o["dsseEnvelope"], nil
	}
	return document, err
}

// Parse reads a DSSE envelope or a Sigstore bundle.
func Parse(document []byte) (Attestation, error) {
	a, err := parseContainer(document)
	if err == nil {
		a.Statement, err = a.Envelope.Statement()
	}
	return a, err
}

// parseContainer reads all but the statement.
func parseContainer(document []byte) (Attestation, error) {
	o, err := membersOf(document)
	if err != nil {
		return Attestation{}, err
	}
	if o.Has("messageSignature") && !o.Has("dsseEnvelope") && !o.Has("payload") {
		return Attestation{}, errSignedFile
	}
	a, envelope := Attestation{Document: document, Bundle: o.Has("dsseEnvelope")}, document
	if a.Bundle {
		material, _ := membersOf(o["verificationMaterial"])
		envelope, a.HasCertificate = o["dsseEnvelope"], material.Has("certificate") || material.Has("x509CertificateChain")
	}
	if a.Envelope, err = attest.ParseEnvelope(envelope); err != nil {
		return a, err
	}
	if !a.Bundle {
		a.HasCertificate = slices.ContainsFunc(
			a.Envelope.Signatures,
			func(s attest.Signature) bool { return s.Certificate != "" },
		)
	}
	return a, nil
}

var errSignedFile = errors.New(
	"the Sigstore bundle holds a signature over a file, not an attestation; make it with `cosign attest-blob`")

// wrappers are the members under which other tools put attestations, or further wrappers.
var wrappers = []string{
	"attestations", "bundle", // npm's registry and GitHub's API
	"attestation",                                  // gh attestation verify
	"attestation_bundles",                          // PyPI
	"provenance_summary", "provenance", "envelope", // gcloud
}

func (c *Content) collect(value jsonx.Value, limits Limits) error {
	if value.Kind() == '[' {
		var items []jsonx.Value
		err := jsonx.Unmarshal(value, &items)
		for i := 0; err == nil && i < len(items); i++ {
			err = c.collect(items[i], limits)
		}
		return err
	}
	o, err := membersOf(value)
	switch {
	case err != nil:
		return err
	case o.Has("dsseEnvelope"), o.Has("payload"), o.Has("payloadType"):
		return c.add(value, limits)
	case o.Has("messageSignature"):
		return errSignedFile
	case o.Has("envelope", "verification_material"):
		document, err := fromPyPI(value)
		return cmp.Or(err, c.add(document, limits))
	case o.Has("predicateType", "subject"):
		document, err := attest.Envelope{Payload: value, PayloadType: attest.PayloadType}.JSON()
		return cmp.Or(err, c.add(document, limits))
	}
	for _, name := range wrappers {
		if kind := o[name].Kind(); kind == '{' || kind == '[' {
			return c.collect(o[name], limits)
		}
	}
	return unrecognised(describeObject(o))
}

func (c *Content) add(document []byte, limits Limits) error {
	a, err := Parse(document)
	if err != nil {
		return err
	}
	// The payload was still base64 when the file was checked.
	if _, err := jsonx.Split(text.TrimBOM(a.Envelope.Payload), limits.Depth); err != nil {
		return fmt.Errorf("in the envelope's payload: %w", err)
	}
	if len(a.Envelope.Signatures) > limits.Signatures {
		return tooManySignatures(a, limits)
	}
	c.Attestations = append(c.Attestations, a)
	return nil
}

func tooManySignatures(a Attestation, limits Limits) error {
	return fmt.Errorf("an envelope has %d signatures, over the limit of %d", len(a.Envelope.Signatures), limits.Signatures)
}

// fromPyPI rewrites a PEP 740 attestation as the Sigstore bundle that it was made from.
func fromPyPI(value jsonx.Value) ([]byte, error) {
	var pep struct {
		Envelope struct {
			Statement []byte `json:"statement"`
			Signature []byte `json:"signature"`
		} `json:"envelope"`
		Material struct {
			Certificate string        `json:"certificate"`
			Entries     []jsonx.Value `json:"transparency_entries"`
		} `json:"verification_material"`
	}
	if err := jsonx.Unmarshal(value, &pep); err != nil {
		return nil, fmt.Errorf("the PyPI attestation is malformed: %w", err)
	}
	var bundle struct {
		MediaType string `json:"mediaType"`
		Material  struct {
			Certificate struct {
				RawBytes string `json:"rawBytes"`
			} `json:"certificate"`
			Entries []jsonx.Value `json:"tlogEntries"`
		} `json:"verificationMaterial"`
		Envelope attest.Envelope `json:"dsseEnvelope"`
	}
	bundle.MediaType = "application/vnd.dev.sigstore.bundle.v0.3+json"
	bundle.Material.Certificate.RawBytes, bundle.Material.Entries = pep.Material.Certificate, pep.Material.Entries
	bundle.Envelope = attest.Envelope{
		Payload:     pep.Envelope.Statement,
		PayloadType: attest.PayloadType,
		Signatures:  []attest.Signature{{Sig: pep.Envelope.Signature}},
	}
	return jsonx.Marshal(bundle)
}
