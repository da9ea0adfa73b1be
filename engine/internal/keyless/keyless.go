// Package keyless verifies Sigstore bundles offline, against a trusted root.
package keyless

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/moby/policy-helpers/roots"
	"github.com/sigstore/sigstore-go/pkg/bundle"
	"github.com/sigstore/sigstore-go/pkg/fulcio/certificate"
	"github.com/sigstore/sigstore-go/pkg/root"
	"github.com/sigstore/sigstore-go/pkg/verify"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/oci"
)

// ErrNoTime explains why a certificate alone is not trusted.
var ErrNoTime = errors.New("its certificate comes with no transparency log entry or signed timestamp to prove when it was used")

// PublicRoot returns the trusted root of Sigstore's public instance, as of this build.
func PublicRoot() ([]byte, error) {
	return roots.EmbeddedTUF.ReadFile("tuf-root/targets/trusted_root.json")
}

// Identity is what a verified certificate says.
type Identity struct {
	Issuer, Subject         string
	Repository, Ref, Commit string
}

// Root verifies bundles against the instances of Sigstore in one file.
type Root struct{ instances []instance }

type instance struct {
	material *root.TrustedRoot
	verifier *verify.Verifier
	// hasLog is false for a private instance, such as GitHub's, which has only signed timestamps.
	hasLog bool
}

// Compact returns a trusted_root.json without its spacing. Several roots, as `gh attestation trusted-root`
// prints them, come one to a line.
func Compact(data []byte) ([]byte, error) {
	var lines [][]byte
	roots, err := split(data)
	for _, value := range roots {
		err = cmp.Or(err, value.Compact())
		lines = append(lines, value)
	}
	return bytes.Join(lines, []byte("\n")), err
}

func split(data []byte) ([]jsonx.Value, error) {
	const depth = 100
	roots, err := jsonx.Split(slices.Clone(data), depth)
	if err == nil && len(roots) == 0 {
		err = errors.New("it is empty")
	}
	if err != nil {
		return nil, fmt.Errorf("not a Sigstore trusted root: %w", err)
	}
	return roots, nil
}

// NewRoot reads one or more trusted roots.
func NewRoot(data []byte) (*Root, error) {
	roots, err := split(data)
	r := &Root{instances: make([]instance, len(roots))}
	for i := 0; i < len(roots) && err == nil; i++ {
		if r.instances[i], err = newInstance(roots[i]); err != nil && len(roots) > 1 {
			err = fmt.Errorf("root %d of %d: %w", i+1, len(roots), err)
		}
	}
	return r, err
}

func newInstance(data []byte) (i instance, _ error) {
	material, err := root.NewTrustedRootFromJSON(data)
	if err != nil {
		return i, fmt.Errorf("not a Sigstore trusted root: %w", err)
	}
	if i.material = material; len(material.FulcioCertificateAuthorities()) == 0 {
		return i, errors.New("the trusted root names no certificate authority")
	}
	options := []verify.VerifierOption{verify.WithoutStatementPredicate()}
	if len(material.CTLogs()) > 0 {
		options = append(options, verify.WithSignedCertificateTimestamps(1))
	}
	// Where there is a log, it is how the owner of an identity learns that it was used.
	if i.hasLog = len(material.RekorLogs()) > 0; i.hasLog {
		options = append(options, verify.WithTransparencyLog(1), verify.WithObserverTimestamps(1))
	} else {
		options = append(options, verify.WithSignedTimestamps(1))
	}
	i.verifier, err = verify.NewVerifier(material, options...)
	return i, err
}

// issued only chooses which failure to tell of.
func (i instance) issued(leaf *x509.Certificate) bool {
	return slices.ContainsFunc(i.material.FulcioCertificateAuthorities(), func(authority root.CertificateAuthority) bool {
		_, err := authority.Verify(leaf, leaf.NotBefore)
		return err == nil
	})
}

// Verify checks the bundle's signature and certificate at a proven time, and that the payload
// it covers is the given one. The caller decides whether the identity is one that it trusts.
func (r *Root) Verify(document, payload []byte, artifact attest.Digest) (Identity, error) {
	b, early, err := parse(document)
	if err != nil {
		return Identity{}, fmt.Errorf("its Sigstore bundle is malformed: %w", err)
	}
	// Two parsers read the bundle; they must have seen the same payload.
	if string(b.GetDsseEnvelope().GetPayload()) != string(payload) {
		return Identity{}, errors.New("its Sigstore bundle is ambiguous about its payload")
	}
	material := b.GetVerificationMaterial()
	logged := early != nil || len(material.GetTlogEntries()) > 0
	stamped := len(material.GetTimestampVerificationData().GetRfc3161Timestamps()) > 0
	if !logged && !stamped {
		return Identity{}, ErrNoTime
	}
	policy, err := policyFor(b, artifact)
	if err != nil {
		return Identity{}, err
	}
	content, err := b.VerificationContent()
	if err != nil || content.Certificate() == nil {
		return Identity{}, errNoCertificate
	}
	err = fmt.Errorf("its authority, %.100q, is not in it; for a private repository on GitHub, "+
		"set trustedRoot to what `gh attestation trusted-root` prints", content.Certificate().Issuer)
	for _, i := range r.instances {
		var summary *certificate.Summary
		var failure error
		if early != nil {
			summary, failure = i.verifyEarly(b, early, document)
		} else {
			summary, failure = i.verify(b, policy)
		}
		switch {
		case failure == nil:
			return identityOf(summary), nil
		case !i.issued(content.Certificate()):
		case i.hasLog && !logged:
			err = errors.New("that root has a transparency log, and the bundle has no entry in it")
		default:
			// The library wraps an error that may be nil.
			err = errors.New(strings.TrimSuffix(failure.Error(), "; error: %!w(<nil>)"))
		}
	}
	return Identity{}, fmt.Errorf("its certificate does not verify against the trusted root: %w", err)
}

var errNoCertificate = errors.New("its Sigstore bundle holds no certificate")

// policyFor says what the signature must cover. It changes the bundle of a legacy signature to match.
func policyFor(b *bundle.Bundle, artifact attest.Digest) (verify.PolicyBuilder, error) {
	sum, err := hex.DecodeString(artifact.Hex)
	covered := verify.WithArtifactDigest(artifact.Algorithm, sum)
	if envelope := b.GetDsseEnvelope(); envelope.GetPayloadType() == oci.TypeSignature {
		covered = verify.WithArtifactDigest("sha256", new(sha256.Sum256(envelope.GetPayload()))[:])
		err = asMessage(b)
	}
	return verify.NewPolicy(covered, verify.WithoutIdentitiesUnsafe()), err
}

func (i instance) verify(b *bundle.Bundle, policy verify.PolicyBuilder) (*certificate.Summary, error) {
	result, err := i.verifier.Verify(b, policy)
	if err != nil {
		return nil, err
	}
	if result.Signature == nil || result.Signature.Certificate == nil {
		return nil, errNoCertificate
	}
	return result.Signature.Certificate, nil
}

func identityOf(c *certificate.Summary) Identity {
	identity := Identity{
		Issuer: c.Issuer, Subject: c.SubjectAlternativeName, Repository: c.SourceRepositoryURI,
		Ref: cmp.Or(c.SourceRepositoryRef, c.GithubWorkflowRef), Commit: cmp.Or(c.SourceRepositoryDigest, c.GithubWorkflowSHA),
	}
	if identity.Repository == "" && c.GithubWorkflowRepository != "" && c.Issuer == "https://token.actions.githubusercontent.com" {
		identity.Repository = "https://github.com/" + c.GithubWorkflowRepository
	}
	return identity
}
