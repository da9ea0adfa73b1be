package engine_test

import (
	"context"
	"crypto"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sigstore/sigstore-go/pkg/root"
	"github.com/sigstore/sigstore-go/pkg/testing/ca"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/signer"
	h "github.com/provgate/provgate/internal/harness"
)

var sbomStatement = h.Statement(h.Shop, cycloneDX, string(h.SBOM("pkg:npm/b@1")))

func signerDoc(name string, key signer.Signer, types string) string {
	return h.Doc("Signer", name, "{predicateTypes: ['"+types+"'], key: "+h.KeyYAML(key)+"}")
}

func TestOnlyKnownSignersCount(t *testing.T) {
	ci := h.Key()
	r := h.New(t, h.Deny("pkg:npm/a")).Attach(h.Sign(sbomStatement, ci))
	r.Expect(failed, "it is signed by an unknown key")
	r.Restart(h.Deny("pkg:npm/a")+signerDoc("ci", ci, "urn:other")).
		Expect(failed, "ci, whose predicateTypes do not include this one")

	// The same engine and caches: a reload must count, and then revoke, at once.
	for _, step := range [][2]string{{signerDoc("ci", ci, cycloneDX), passed}, {"", failed}} {
		r.Engine = h.Must(r.WithPolicies(h.Policies(t, h.Deny("pkg:npm/a")+step[0])))
		r.Expect(step[1])
	}
}

func TestABareStatementCountsOnlyForAnyone(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a")).Attach(sbomStatement)
	r.Expect(failed, "it is not signed")
	r.Restart(strings.Replace(h.Deny("pkg:npm/a"), "{matchingStrategy", "{signedBy: [anyone], matchingStrategy", 1)).
		Expect(passed)
}

func TestCopiesOfAPayloadAreOneAttestationWithEverySignature(t *testing.T) {
	first, second := h.Key(), h.Key()
	r := h.New(t, h.Deny("pkg:npm/a")+signerDoc("again", first, "**")+h.Doc(
		"TrustedPublicKeys",
		"keys",
		"{threshold: 2, signers: [again], keys: {a: "+h.KeyYAML(
			first,
		)+", b: "+h.KeyYAML(
			first,
		)+", c: "+h.KeyYAML(
			second,
		)+"}}",
	))
	r.Attach(sbomStatement, h.Sign(sbomStatement, h.Key()))
	signed := h.Must(r.TryAttach(h.Sign(sbomStatement, first, first))).Stored[0].Location
	v := r.Expect(failed, "PackageUrl/deny satisfied", "has 1 of the 2 trusted signatures needed")
	h.Equal(t, []any{len(v.Rows), *v.Rows[0].AttestationURI}, []any{2, signed.String()})
	r.Attach(h.Sign(sbomStatement, second)).Expect(passed)
}

func TestABuilderCannotBeClaimedByAnotherSigner(t *testing.T) {
	ours, theirs := h.Key(), h.Key()
	yaml := h.Gate("release") + signerDoc("ours", ours, "**") + signerDoc("theirs", theirs, "**") +
		h.Doc("SlsaProvenance", "p", "{builders: [{id: urn:ours, signedBy: ours}, {id: urn:theirs, signedBy: theirs}]}")
	provenance := h.Statement(h.Shop, attest.TypeProvenance, `{"builder":{"id":"urn:ours"},"buildType":"t"}`)
	h.New(t, yaml).Attach(h.Sign(provenance, ours)).Expect(passed)
	h.New(t, yaml).Attach(h.Sign(provenance, theirs)).Expect(failed, "claimed by theirs, which may not sign for it")
}

func TestWhatACallerHandsInIsNeverSelf(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a"))
	r = r.Restart(strings.Replace(h.Deny("pkg:npm/a"), "{matchingStrategy", "{signedBy: [self], matchingStrategy", 1) +
		h.Doc("TrustedPublicKeys", "keys", "{keys: {own: "+h.KeyYAML(r.Config.Signers[0])+"}}"))
	stored := h.Must(r.TryAttach(h.SBOM())).Stored[0].Location
	r.Expect(
		failed,
		"it is signed by keys/own, publisher, and the policy trusts only self",
		"TrustedPublicKeys/keys satisfied",
	)
	envelope := fetch(t, r, stored.String()).Envelope
	r.Artifact.Package.Name = "other"
	_, err := r.TryAttach(envelope)
	h.Equal(t, errors.Is(err, engine.ErrInvalid), true)
}

func TestKeyRotation(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a")).Attach(h.SBOM())
	old, next, also := r.PublicKey(), h.Key(), h.Key()
	rotated := r.Restart(h.Deny("pkg:npm/a"), func(c *engine.Config) {
		c.Signers, c.RetiredKeys = []signer.Signer{next, also}, []signer.PublicKey{old}
	})
	summary := h.Must(attest.ParseEnvelope(fetch(t, rotated, rotated.Expect(passed).SummaryURI).Envelope))
	h.Equal(
		t,
		[]bool{next.Public().Verifies(summary), also.Public().Verifies(summary), old.Verifies(summary)},
		[]bool{true, true, false},
	)
	dropped := rotated.Restart(h.Deny("pkg:npm/a"), func(c *engine.Config) { c.RetiredKeys = nil })
	dropped.Expect(failed, "unknown key")
	dropped.Attach(h.SBOM()).Expect(passed)
}

type brokenSigner struct{ signer.Signer }

func (brokenSigner) Sign(context.Context, []byte) ([]byte, error) {
	return nil, errors.New("the key is disabled")
}

func TestASignerThatFailsLeavesNoVerdict(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a")).Attach(h.SBOM())
	before := h.Files(t, r.Data)
	_, err := r.Restart(h.Deny("pkg:npm/a"), func(c *engine.Config) { c.Signers = []signer.Signer{brokenSigner{c.Signers[0]}} }).
		TryScan("release")
	h.Contains(t, err, "the key is disabled")
	h.Equal(t, h.Files(t, r.Data), before)
}

// A private Sigstore in this process, with a timestamp authority and no transparency log.
func TestKeylessBySignedTimestamp(t *testing.T) {
	rootOf := func(s *ca.VirtualSigstore) string {
		material := h.Must(
			root.NewTrustedRoot(
				root.TrustedRootMediaType01,
				s.FulcioCertificateAuthorities(),
				nil,
				s.TimestampingAuthorities(),
				nil,
			),
		)
		return filepath.Join(h.Write(t, t.TempDir(), "root.json", string(h.Must(material.MarshalJSON()))), "root.json")
	}
	sigstore := h.Must(ca.NewVirtualSigstore())
	logs := sigstore.RekorLogs()
	for _, log := range logs {
		log.ID = h.Must(hex.DecodeString(string(log.ID)))
	}
	logging := h.Must(root.NewTrustedRoot(
		root.TrustedRootMediaType01, sigstore.FulcioCertificateAuthorities(), nil, sigstore.TimestampingAuthorities(), logs))
	var lines []byte
	for _, file := range []string{rootOf(h.Must(ca.NewVirtualSigstore())), rootOf(sigstore)} {
		lines = append(append(lines, h.Must(os.ReadFile(file))...), '\n')
	}
	more := h.Write(t, t.TempDir(), "logging.json", string(h.Must(logging.MarshalJSON())), "roots.jsonl", string(lines))
	certificate, key, err := sigstore.GenerateLeafCert("ci@example.org", "https://issuer.example.org")
	h.OK(t, err)
	envelope := attest.Envelope{Payload: sbomStatement, PayloadType: attest.PayloadType}
	digest := sha256.Sum256(slices.Concat(envelope.PAE()))
	sig := h.Must(key.(crypto.Signer).Sign(rand.Reader, digest[:], crypto.SHA256))
	envelope.Signatures = []attest.Signature{{Sig: sig}}
	bundle := func(timestamps string) []byte {
		return fmt.Appendf(nil, `{"mediaType":"application/vnd.dev.sigstore.bundle.v0.3+json","dsseEnvelope":%s,
			"verificationMaterial":{"certificate":{"rawBytes":%s},"timestampVerificationData":{"rfc3161Timestamps":[%s]}}}`, h.Must(envelope.JSON()), h.JSON(certificate.Raw), timestamps)
	}
	stamp := func(signed []byte) string {
		return `{"signedTimestamp":` + string(h.JSON(h.Must(sigstore.TimestampResponse(signed)))) + "}"
	}
	for _, c := range []struct{ name, subject, root, timestamps, result, reason string }{
		{
			name:       "trusted",
			subject:    "*@example.org",
			root:       rootOf(sigstore),
			timestamps: stamp(sig),
			result:     passed,
			reason:     "",
		},
		{
			name: "a root that has a log", subject: "ci@example.org", root: filepath.Join(more, "logging.json"),
			timestamps: stamp(sig), result: failed, reason: "the bundle has no entry in it",
		},
		{
			name: "the second of two roots", subject: "ci@example.org", root: filepath.Join(more, "roots.jsonl"),
			timestamps: stamp(sig), result: passed,
		},
		{
			name: "a private instance, with the public root", subject: "ci@example.org",
			timestamps: stamp(sig), result: failed, reason: "gh attestation trusted-root",
		},
		{
			name:       "subject in another case",
			subject:    "CI@example.org",
			root:       rootOf(sigstore),
			timestamps: stamp(sig),
			result:     failed,
			reason:     "no Signer has its issuer https://issuer.example.org, subject ci@example.org",
		},
		{
			name:       "no timestamp",
			subject:    "ci@example.org",
			root:       rootOf(sigstore),
			timestamps: "",
			result:     failed,
			reason:     "no transparency log entry or signed timestamp",
		},
		{
			name:       "timestamp of another signature",
			subject:    "ci@example.org",
			root:       rootOf(sigstore),
			timestamps: stamp([]byte("another signature")),
			result:     failed,
			reason:     "does not verify against the trusted root",
		},
		{
			name:       "another root",
			subject:    "ci@example.org",
			root:       rootOf(h.Must(ca.NewVirtualSigstore())),
			timestamps: stamp(sig),
			result:     failed,
			reason:     "does not verify against the trusted root",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			h.New(t, h.Deny("pkg:npm/a")+h.Doc("Signer", "ci", fmt.Sprintf(`{predicateTypes: ["**"], keyless: {issuer: "https://issuer.example.org", subject: %q, trustedRoot: %q}}`, c.subject, c.root))).
				Attach(bundle(c.timestamps)).
				Expect(c.result, c.reason)
		})
	}
	identity := func(name, subject string, revoked bool) string {
		return h.Doc("Signer", name, fmt.Sprintf(`{revoked: %t, predicateTypes: ["**"],
  keyless: {issuer: "https://issuer.example.org", subject: %q, trustedRoot: %q}}`, revoked, subject, rootOf(sigstore)))
	}
	everyone := h.Deny("pkg:npm/a") + identity("all", "*@example.org", false)
	r := h.New(t, everyone+identity("gone", "old@example.org", true)).Attach(bundle(stamp(sig)))
	r.Expect(passed)
	r.Restart(everyone+identity("gone", "ci@example.org", true)).Expect(failed, "signed by gone, which is revoked")
}
