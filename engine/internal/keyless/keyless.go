// Package keyless verifies Sigstore bundles offline, against a trusted root.
package keyless

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/moby/policy-helpers/roots"
	"github.com/sigstore/sigstore-go/pkg/bundle"
	"github.com/sigstore/sigstore-go/pkg/root"
	"github.com/sigstore/sigstore-go/pkg/verify"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/jsonx"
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
	authorities []root.CertificateAuthority
	verifier    *verify.Verifier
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
	if i.authorities = material.FulcioCertificateAuthorities(); len(i.authorities) == 0 {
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
func (i instance) issued(certificate *x509.Certificate) bool {
	return slices.ContainsFunc(i.authorities, func(authority root.CertificateAuthority) bool {
		_, err := authority.Verify(certificate, certificate.NotBefore)
		return err == nil
	})
}

// Verify checks the bundle's signature and certificate at a proven time, and that the payload
// it covers is the given one. The caller decides whether the identity is one that it trusts.
func (r *Root) Verify(document, payload []byte, artifact attest.Digest) (Identity, error) {
	var b bundle.Bundle
	if err := b.UnmarshalJSON(document); err != nil {
		return Identity{}, fmt.Errorf("its Sigstore bundle is malformed: %w", err)
	}
	// Two parsers read the bundle; they must have seen the same payload.
	if string(b.GetDsseEnvelope().GetPayload()) != string(payload) {
		return Identity{}, errors.New("its Sigstore bundle is ambiguous about its payload")
	}
	material := b.GetVerificationMaterial()
	logged, stamped := len(material.GetTlogEntries()) > 0, len(material.GetTimestampVerificationData().GetRfc3161Timestamps()) > 0
	if !logged && !stamped {
		return Identity{}, ErrNoTime
	}
	sum, err := hex.DecodeString(artifact.Hex)
	if err != nil {
		return Identity{}, err
	}
	policy := verify.NewPolicy(verify.WithArtifactDigest(artifact.Algorithm, sum), verify.WithoutIdentitiesUnsafe())
	content, err := b.VerificationContent()
	if err != nil || content.Certificate() == nil {
		return Identity{}, errNoCertificate
	}
	err = fmt.Errorf("its authority, %.100q, is not in it; for a private repository on GitHub, "+
		"set trustedRoot to what `gh attestation trusted-root` prints", content.Certificate().Issuer)
	for _, i := range r.instances {
		result, failure := i.verifier.Verify(&b, policy)
		switch {
		case failure == nil:
			return identityOf(result)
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

func identityOf(result *verify.VerificationResult) (Identity, error) {
	if result.Signature == nil || result.Signature.Certificate == nil {
		return Identity{}, errNoCertificate
	}
	c := result.Signature.Certificate
	identity := Identity{
		Issuer: c.Issuer, Subject: c.SubjectAlternativeName, Repository: c.SourceRepositoryURI,
		Ref: cmp.Or(c.SourceRepositoryRef, c.GithubWorkflowRef), Commit: cmp.Or(c.SourceRepositoryDigest, c.GithubWorkflowSHA),
	}
	if identity.Repository == "" && c.GithubWorkflowRepository != "" && c.Issuer == "https://token.actions.githubusercontent.com" {
		identity.Repository = "https://github.com/" + c.GithubWorkflowRepository
	}
	return identity, nil
}
