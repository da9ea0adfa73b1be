// Package keyless verifies Sigstore bundles offline, against a trusted root.
package keyless

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"

	"github.com/moby/policy-helpers/roots"
	"github.com/sigstore/sigstore-go/pkg/bundle"
	"github.com/sigstore/sigstore-go/pkg/root"
	"github.com/sigstore/sigstore-go/pkg/verify"

	"github.com/provgate/provgate/engine/attest"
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

// Root verifies bundles against one trusted root.
type Root struct {
	byLog, byTimestamp *verify.Verifier
}

// NewRoot reads a trusted_root.json.
func NewRoot(data []byte) (*Root, error) {
	material, err := root.NewTrustedRootFromJSON(data)
	if err != nil {
		return nil, fmt.Errorf("not a Sigstore trusted root: %w", err)
	}
	if len(material.FulcioCertificateAuthorities()) == 0 {
		return nil, errors.New("the trusted root names no certificate authority")
	}
	options := []verify.VerifierOption{verify.WithoutStatementPredicate()}
	// Private instances, such as GitHub's, run no certificate transparency log.
	if len(material.CTLogs()) > 0 {
		options = append(options, verify.WithSignedCertificateTimestamps(1))
	}
	byLog, logErr := verify.NewVerifier(material, append(slices.Clip(options), verify.WithTransparencyLog(1), verify.WithObserverTimestamps(1))...)
	byTimestamp, timestampErr := verify.NewVerifier(material, append(slices.Clip(options), verify.WithSignedTimestamps(1))...)
	return &Root{byLog, byTimestamp}, errors.Join(logErr, timestampErr)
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
	var result *verify.VerificationResult
	if logged {
		result, err = r.byLog.Verify(&b, policy)
	}
	if stamped && result == nil {
		result, err = r.byTimestamp.Verify(&b, policy)
	}
	if err != nil {
		return Identity{}, fmt.Errorf("its certificate does not verify against the trusted root: %w", err)
	}
	return identityOf(result)
}

func identityOf(result *verify.VerificationResult) (Identity, error) {
	if result.Signature == nil || result.Signature.Certificate == nil {
		return Identity{}, errors.New("its Sigstore bundle holds no certificate")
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
