package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"encoding/pem"
	"fmt"
	"maps"
	"strings"
	"testing"

	v1 "github.com/opencontainers/image-spec/specs-go/v1"
	"github.com/sigstore/sigstore-go/pkg/root"
	"github.com/sigstore/sigstore-go/pkg/testing/ca"
	"github.com/sigstore/sigstore-go/pkg/tlog"

	"github.com/provgate/provgate/engine/attest"
	h "github.com/provgate/provgate/internal/harness"
)

const (
	annotationCertificate = "dev.sigstore.cosign/certificate"
	annotationEntry       = "dev.sigstore.cosign/bundle"
	typeSimpleSigning     = "application/vnd.dev.cosign.simplesigning.v1+json"
	typeSignature         = "https://sigstore.dev/cosign/sign/v1"
)

// legacyEntry is the value of cosign's annotation for a log entry.
type legacyEntry struct {
	SignedEntryTimestamp []byte
	Payload              struct {
		Body           []byte `json:"body"`
		IntegratedTime int64  `json:"integratedTime"`
		LogIndex       int64  `json:"logIndex"`
		LogID          string `json:"logID"`
	}
}

// legacyLayer is a layer of one of cosign's tags, to be changed and pushed again.
type legacyLayer struct {
	mediaType   string
	blob        []byte
	annotations map[string]string
}

func (l legacyLayer) push(r *h.Repository, subject v1.Descriptor, suffix string, change func(*legacyLayer)) {
	l.annotations = maps.Clone(l.annotations)
	change(&l)
	d := r.Blob(l.mediaType, l.blob)
	d.Annotations = l.annotations
	r.Legacy(subject, suffix, d)
}

func inEntry(change func(*legacyEntry)) func(*legacyLayer) {
	return func(l *legacyLayer) {
		entry := h.Decode[legacyEntry](l.annotations[annotationEntry])
		change(&entry)
		l.annotations[annotationEntry] = string(h.JSON(entry))
	}
}

func inEnvelope(change func(*attest.Envelope)) func(*legacyLayer) {
	return func(l *legacyLayer) {
		envelope := h.Must(attest.ParseEnvelope(l.blob))
		change(&envelope)
		l.blob = h.Must(envelope.JSON())
	}
}

// tamperings change what proves a keyless signature, a byte at a time.
func tamperings() map[string]func(*legacyLayer) {
	return map[string]func(*legacyLayer){
		"the certificate": func(l *legacyLayer) {
			block, _ := pem.Decode([]byte(l.annotations[annotationCertificate]))
			block.Bytes[len(block.Bytes)-9]++
			l.annotations[annotationCertificate] = string(pem.EncodeToMemory(block))
		},
		"the certificate's PEM": func(l *legacyLayer) { l.annotations[annotationCertificate] = "-" },
		"the entry's body":      inEntry(func(e *legacyEntry) { e.Payload.Body = append(e.Payload.Body, ' ') }),
		"the entry's time":      inEntry(func(e *legacyEntry) { e.Payload.IntegratedTime++ }),
		"the entry's index":     inEntry(func(e *legacyEntry) { e.Payload.LogIndex++ }),
		"the entry's log":       inEntry(func(e *legacyEntry) { e.Payload.LogID = "00" + e.Payload.LogID[2:] + "00" }),
		"the signed promise":    inEntry(func(e *legacyEntry) { e.SignedEntryTimestamp[20]++ }),
		"no promise":            inEntry(func(e *legacyEntry) { e.SignedEntryTimestamp = nil }),
		"no entry":              func(l *legacyLayer) { delete(l.annotations, annotationEntry) },
	}
}

func builtIn(repository string) string {
	return h.Gate("release") +
		h.Doc("Signer", "github", `{predicateTypes: ["https://slsa.dev/provenance/*"],
  keyless: {issuer: "https://token.actions.githubusercontent.com", repository: `+repository+"}}") +
		h.Doc("SlsaProvenance", "built", `{sourceRepositories: [`+repository+`],
  builders: [{id: "https://github.com/slsa-framework/slsa-github-generator/**", signedBy: github}]}`)
}

// The first has an intoto 0.0.1 entry in the log, and the second a dsse one.
func TestRealKeylessImagesAreTrustedOnlyAsTheyAre(t *testing.T) {
	for _, name := range []string{"slsa-generator-v1.9.0", "slsa-generator-v2.1.0"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := h.NewRegistry(t, false).Repository("shop/app")
			index := r.Load(h.Corpus(t, "images/"+name), "1.0")
			u := newUser(t, "p.yaml", builtIn("github.com/slsa-framework/example-package"), "other.yaml", builtIn("github.com/shop/app"))
			u.judge("PASSED", "--policies p.yaml "+r.Name+":1.0")
			u.judge("FAILED", "--policies other.yaml "+r.Name+":1.0", "its certificate is valid, but no Signer has")

			d := r.Layers("sha256-" + index.Digest.Encoded() + ".att")[0]
			layer := legacyLayer{mediaType: d.MediaType, blob: r.Bytes(d), annotations: d.Annotations}
			changes := tamperings()
			changes["the payload"] = inEnvelope(func(e *attest.Envelope) { e.Payload = append(e.Payload, ' ') })
			changes["the signature"] = inEnvelope(func(e *attest.Envelope) { e.Signatures[0].Sig[20]++ })
			for what, change := range changes {
				t.Run(what, func(t *testing.T) {
					layer.push(r, index, ".att", change)
					u.in(t).sh(1, "provgate scan --dry-run --data empty --gate release --policies p.yaml "+r.Name+":1.0",
						"The evidence is not trusted", "0 skipped")
				})
			}
		})
	}
}

// privateSigstore signs as a private instance with a log would.
type privateSigstore struct {
	*ca.VirtualSigstore
	policies, root string
}

func newPrivateSigstore() privateSigstore {
	s := privateSigstore{VirtualSigstore: h.Must(ca.NewVirtualSigstore())}
	logs := s.RekorLogs()
	for _, log := range logs {
		log.ID = h.Must(hex.DecodeString(string(log.ID)))
	}
	trusted := h.Must(root.NewTrustedRoot(root.TrustedRootMediaType01, s.FulcioCertificateAuthorities(), nil, nil, logs))
	s.root = string(h.Must(trusted.MarshalJSON()))
	s.policies = h.Gate("release") + h.Doc("Signer", "ci",
		`{predicateTypes: ["**"], keyless: {issuer: "https://issuer.example.org", subject: ci@example.org, trustedRoot: root.json}}`)
	return s
}

// layer has the log promise a body, at a time.
func (s privateSigstore) layer(mediaType string, blob, certificate, body []byte, logged int64) legacyLayer {
	var entry legacyEntry
	entry.Payload.Body = body
	entry.Payload.IntegratedTime = logged
	entry.Payload.LogID = h.Must(s.RekorLogID())
	entry.SignedEntryTimestamp = h.Must(s.RekorSignPayload(tlog.RekorPayload{
		Body:           base64.StdEncoding.EncodeToString(body),
		IntegratedTime: logged,
		LogID:          entry.Payload.LogID,
	}))
	annotations := map[string]string{annotationCertificate: string(certificate), annotationEntry: string(h.JSON(entry))}
	return legacyLayer{mediaType: mediaType, blob: blob, annotations: annotations}
}

func leafOf(entity *ca.TestEntity) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: h.Must(entity.VerificationContent()).Certificate().Raw})
}

func TestAKeylessLegacySignatureIsTrustedOnlyAsItIs(t *testing.T) {
	s := newPrivateSigstore()
	r := h.NewRegistry(t, false).Repository("shop/app")
	image := r.Image("amd64", "", "1.0")
	payload := fmt.Appendf(nil, `{"critical":{"identity":{"docker-reference":%q},"image":{"docker-manifest-digest":%q},`+
		`"type":"cosign container image signature"},"optional":null}`, r.Name, image.Digest)
	entity := h.Must(s.Sign("ci@example.org", "https://issuer.example.org", payload))
	logged := h.Must(entity.TlogEntries())[0]
	body := logged.TransparencyLogEntry().GetCanonicalizedBody()
	layer := s.layer(typeSimpleSigning, payload, leafOf(entity), body, logged.IntegratedTime().Unix())
	layer.annotations["dev.cosignproject.cosign/signature"] = base64.StdEncoding.EncodeToString(h.Must(entity.SignatureContent()).Signature())
	u := newUser(t, "root.json", s.root, "p.yaml", s.policies+h.Doc("AttestationsExist", "signed", "{expectedPredicates: ["+typeSignature+"]}"))

	layer.push(r, image, ".sig", func(*legacyLayer) {})
	u.judge("PASSED", "--policies p.yaml "+r.Name+":1.0")
	changes := tamperings()
	changes["the payload"] = func(l *legacyLayer) { l.blob = bytes.Replace(l.blob, []byte("shop"), []byte("bank"), 1) }
	for what, change := range changes {
		t.Run(what, func(t *testing.T) {
			layer.push(r, image, ".sig", change)
			u.in(t).sh(1, "provgate scan --dry-run --data empty --gate release --policies p.yaml "+r.Name+":1.0", "not trusted")
		})
	}
}

// Here the log does promise each entry, so only the comparison with the envelope can refuse it.
func TestAnEarlyLogEntryMustBeOfThisEnvelopeAndInTime(t *testing.T) {
	s := newPrivateSigstore()
	r := h.NewRegistry(t, false).Repository("shop/app")
	amd := r.Image("amd64", "", "")
	r.Index("1.0", amd)
	payload := h.About(amd, typeCycloneDX, h.SBOM("pkg:npm/a@1"))
	entity := h.Must(s.Attest("ci@example.org", "https://issuer.example.org", payload))
	envelope := h.JSON(h.Must(entity.SignatureContent()).EnvelopeContent().RawEnvelope())
	leaf := leafOf(entity)
	stranger := leafOf(h.Must(s.Attest("ci@example.org", "https://issuer.example.org", payload)))
	hash := func(name string, data []byte) string {
		return fmt.Sprintf(`%q:{"algorithm":"sha256","value":"%x"}`, name, sha256.Sum256(data))
	}
	both := hash("hash", envelope) + "," + hash("payloadHash", payload)
	cases := []struct {
		name, content string
		certificate   []byte
		late          int64
		doubt         string
	}{
		{name: "as it is", content: both, certificate: leaf},
		{name: "with only the envelope's hash", content: hash("hash", envelope), certificate: leaf},
		{name: "of another envelope", content: hash("hash", nil), certificate: leaf, doubt: "of another payload"},
		{name: "of another payload", content: strings.Replace(both, hash("payloadHash", payload), hash("payloadHash", nil), 1),
			certificate: leaf, doubt: "of another payload"},
		{name: "of another certificate", content: both, certificate: stranger, doubt: "of another certificate"},
		{name: "after the certificate's end", content: both, certificate: leaf, late: 1200, doubt: "at the logged time"},
	}
	u := newUser(t, "root.json", s.root, "p.yaml", s.policies+strings.TrimPrefix(needsSBOM, h.Gate("release")))
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			body := fmt.Appendf(nil, `{"apiVersion":"0.0.1","kind":"intoto","spec":{"content":{%s},"publicKey":%s}}`, c.content, h.JSON(c.certificate))
			logged := h.Must(entity.TlogEntries())[0].IntegratedTime().Unix() + c.late
			s.layer("application/vnd.dsse.envelope.v1+json", envelope, leaf, body, logged).push(r, amd, ".att", func(*legacyLayer) {})
			u.in(t).sh(min(len(c.doubt), 1), "provgate scan --dry-run --gate release --policies p.yaml "+r.Name+":1.0", c.doubt)
		})
	}
}
