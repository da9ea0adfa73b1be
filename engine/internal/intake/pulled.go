package intake

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/opencontainers/go-digest"
	v1 "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/internal/oci"
)

// Pulled is what the image's own bytes say of an attestation from its registry.
type Pulled struct {
	oci.Proof
	// Problem says why its predicate cannot be read. It is kept, since only a policy knows whether its signer counts.
	Problem string
	// About is a digest that it names: the image's, or that of the Platforms, which are empty for the image's.
	About     attest.Digest
	Platforms []string
	// AllPlatforms are the image's.
	AllPlatforms []oci.Platform
}

// IsEmbedded reports whether the image's digest covers the attestation. The receiver may be nil.
func (p *Pulled) IsEmbedded() bool { return p != nil && p.Manifest != nil }

// Junk is the error for what a registry holds that is no evidence about the image.
type Junk struct{ error }

// ParsePulled is Parse for a document from a registry. It follows the proof down from the image's digest.
func ParsePulled(document []byte, of attest.Digest, proof oci.Proof, problem string) (Attestation, error) {
	image, err := oci.Proved(digest.Digest(of.String()), proof.Indexes)
	if err != nil {
		return Attestation{}, err
	}
	a, err := parseContainer(document)
	if err != nil {
		return a, Junk{err}
	}
	a.Pulled = &Pulled{Proof: proof, Problem: problem, AllPlatforms: image.Platforms}
	if a.Pulled.IsEmbedded() {
		err = a.readEmbedded(image)
	} else {
		err = a.readSigned()
	}
	if err != nil {
		return a, err
	}
	if err := a.place(of, image); err != nil {
		return a, err
	}
	if a.Pulled.Problem != "" {
		subject := oci.SubjectOf(digest.Digest(a.Pulled.About.String()))
		a.Statement = attest.Statement{Subject: []attest.Subject{subject}, PredicateType: a.Statement.PredicateType}
	}
	return a, nil
}

// IsBareSignature reports whether it is cosign's legacy signature, which covers its payload without DSSE's header.
func (a Attestation) IsBareSignature() bool {
	return a.Pulled != nil && a.Envelope.PayloadType == oci.TypeSignature
}

func (a *Attestation) readSigned() (err error) {
	if a.IsBareSignature() {
		a.Statement, err = oci.SignatureStatement(a.Envelope.Payload)
	} else if a.Statement, err = a.Envelope.Statement(); err != nil && a.Envelope.PayloadType == attest.PayloadType {
		a.Pulled.Problem = cmp.Or(a.Pulled.Problem, err.Error())
		if a.Statement = headOf(a.Envelope.Payload); a.Statement.PredicateType != "" {
			return nil
		}
	}
	if err != nil {
		return Junk{err}
	}
	return nil
}

// headOf reads what it can of a statement that is not well formed.
func headOf(payload []byte) attest.Statement {
	var head struct {
		Subject       []attest.Subject `json:"subject"`
		PredicateType string           `json:"predicateType"`
	}
	_ = json.Unmarshal(payload, &head) // What it lacks stays empty.
	return attest.Statement{Subject: head.Subject, PredicateType: head.PredicateType}
}

// readEmbedded leaves the statement only the subjects that the index gives its manifest too.
func (a *Attestation) readEmbedded(image *oci.Image) error {
	described := image.DescribedBy(a.Pulled.Manifest)
	manifest, err := oci.ParseManifest(a.Pulled.Manifest)
	i := slices.IndexFunc(manifest.Layers, func(l v1.Descriptor) bool { return oci.Matches(l.Digest, a.Envelope.Payload) })
	if err != nil || i < 0 || len(described) == 0 {
		return errors.New("it is said to be embedded, and the image's digest does not cover it")
	}
	s, err := a.Envelope.Statement()
	// BuildKit gives no subject for an image that has no name.
	lacksOnlySubject := len(s.Subject) == 0 && s.PredicateType != "" && s.Predicate != nil
	if err != nil && !lacksOnlySubject {
		a.Pulled.Problem = cmp.Or(a.Pulled.Problem, err.Error())
		s = headOf(a.Envelope.Payload)
		s.PredicateType = cmp.Or(s.PredicateType, manifest.Layers[i].Annotations["in-toto.io/predicate-type"])
	}
	if !formats.IsSBOM(s.PredicateType) && !formats.IsProvenance(s.PredicateType) {
		return Junk{fmt.Errorf("only SBOMs and provenance count inside an image, and its type is %.200q", s.PredicateType)}
	}
	described = slices.DeleteFunc(described, func(d digest.Digest) bool { return image.PlatformsOf(d) == nil })
	if len(s.Subject) == 0 {
		for _, d := range described {
			s.Subject = append(s.Subject, oci.SubjectOf(d))
		}
	}
	s.Subject = slices.DeleteFunc(s.Subject, func(subject attest.Subject) bool {
		return len(named(attest.Statement{Subject: []attest.Subject{subject}}, described)) == 0
	})
	if a.Statement = s; len(s.Subject) == 0 {
		return Junk{errors.New("it is not about the platform that the index lists it for")}
	}
	return nil
}

func named(s attest.Statement, digests []digest.Digest) []digest.Digest {
	return slices.DeleteFunc(slices.Clone(digests), func(d digest.Digest) bool { return !s.Names(digestOf(d)) })
}

func digestOf(d digest.Digest) attest.Digest {
	return attest.Digest{Algorithm: d.Algorithm().String(), Hex: d.Encoded()}
}

// place goes by what the statement names, and not by where it was found.
func (a *Attestation) place(of attest.Digest, image *oci.Image) error {
	if a.Statement.Names(of) {
		a.Pulled.About = of
		return nil
	}
	parts := named(a.Statement, image.Parts())
	if len(parts) == 0 {
		_, err := About([]Attestation{*a}, of)
		return Junk{err}
	}
	a.Pulled.About = digestOf(parts[0])
	a.Pulled.Platforms = image.PlatformsOf(parts...)
	return nil
}
