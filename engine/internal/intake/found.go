package intake

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/opencontainers/go-digest"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/oci"
	"github.com/provgate/provgate/internal/text"
)

// ReadFound is Read for what was found in an image's registry. Its attestations are all about the image.
func ReadFound(found oci.Found, of attest.Digest, limits Limits) (Content, error) {
	if int64(len(found.Blob)) > limits.Bytes {
		return Content{}, fmt.Errorf("%w, %d bytes", ErrTooLarge, limits.Bytes)
	}
	if found.Kind == oci.KindUnsigned {
		return readUnsigned(found, of, limits)
	}
	document, err := documentOf(found, of, limits)
	if err != nil {
		return Content{}, err
	}
	a, err := readPulled(document, of, found.Proof, limits)
	return Content{Attestations: []Attestation{a}}, err
}

func documentOf(found oci.Found, of attest.Digest, limits Limits) ([]byte, error) {
	switch found.Kind {
	case oci.KindIndex:
		return indexDocument(found, of)
	case oci.KindEmbedded:
		return attest.Envelope{Payload: found.Blob, PayloadType: attest.PayloadType}.JSON()
	}
	document, err := found.Document()
	if err != nil {
		return nil, err
	}
	values, err := jsonx.Split(document, limits.Depth)
	const neither = "it is neither a Sigstore bundle nor a DSSE envelope"
	if err != nil {
		return nil, Junk{fmt.Errorf("%s: %w", neither, err)}
	} else if len(values) != 1 {
		return nil, Junk{errors.New(neither)}
	}
	return values[0], nil
}

// indexDocument lists the platforms for people. A scan reads them from the proof.
func indexDocument(found oci.Found, of attest.Digest) ([]byte, error) {
	root := digest.Digest(of.String())
	image, err := oci.Proved(root, found.Indexes)
	if err != nil {
		return nil, err
	}
	predicate, err := jsonx.Marshal(map[string][]oci.Platform{"platforms": image.Platforms})
	if err != nil {
		return nil, err
	}
	payload, err := attest.NewPayload(oci.SubjectOf(root), formats.TypeImageIndex, predicate)
	if err != nil {
		return nil, err
	}
	return attest.Envelope{Payload: payload, PayloadType: attest.PayloadType}.JSON()
}

func readPulled(document []byte, of attest.Digest, proof oci.Proof, limits Limits) (Attestation, error) {
	a, err := ParsePulled(document, of, proof, "")
	switch {
	case err != nil:
		return a, err
	case len(a.Envelope.Signatures) > limits.Signatures:
		return a, Junk{tooManySignatures(a, limits)}
	case oci.GateOf(a.Statement) != "":
		return a, Junk{errors.New(oci.OwnVerdict)}
	}
	if _, err := jsonx.Split(text.TrimBOM(a.Envelope.Payload), limits.Depth); err != nil {
		return ParsePulled(document, of, proof, err.Error())
	}
	return a, nil
}

// saysEvidence reports whether a media type names a format of evidence. Such a file is never junk.
func saysEvidence(mediaType string) bool {
	isNamed := func(format string) bool { return strings.Contains(strings.ToLower(mediaType), format) }
	return slices.ContainsFunc([]string{"spdx", "cyclonedx", "syft", "sbom", "sarif", "vex", "csaf"}, isNamed)
}

// readUnsigned gives each document the platform of the manifest that the file lay beside.
func readUnsigned(found oci.Found, of attest.Digest, limits Limits) (Content, error) {
	image, err := oci.Proved(digest.Digest(of.String()), found.Indexes)
	if err != nil {
		return Content{}, err
	}
	file, err := Read(found.Blob, limits)
	if errors.As(err, new(unknownFormat)) && !saysEvidence(found.MediaType) {
		why, _, _ := strings.Cut(err.Error(), "; "+accepted())
		return Content{}, Junk{errors.New(why)}
	} else if err != nil {
		return Content{}, err
	}
	content := Content{Warning: file.Warning}
	platforms := image.PlatformsOf(found.Beside)
	if platforms == nil {
		content.Documents = file.Documents
	}
	for _, platform := range platforms {
		for _, document := range file.Documents {
			document.Platform = platform
			content.Documents = append(content.Documents, document)
		}
	}
	var junk []error
	for _, a := range file.Attestations {
		switch a, err := readPulled(a.Document, of, found.Proof, limits); {
		case err == nil:
			content.Attestations = append(content.Attestations, a)
		case errors.As(err, new(Junk)):
			junk = append(junk, err)
		default:
			return Content{}, err
		}
	}
	switch {
	case junk == nil:
		return content, nil
	case len(content.Attestations) == 0:
		return content, junk[0]
	}
	content.Warning = fmt.Sprintf("%d of the file's %d attestations were skipped, the first because %v",
		len(junk), len(file.Attestations), junk[0])
	return content, nil
}
