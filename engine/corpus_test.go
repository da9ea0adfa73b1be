package engine_test

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/keyless"
	"github.com/provgate/provgate/engine/signer"
	h "github.com/provgate/provgate/internal/harness"
)

type manifestSBOM struct {
	Format        string
	DistinctPurls int
}

type manifestEntry struct {
	File, Container string
	SBOM            *manifestSBOM
	Findings        int
	Statements      []struct {
		PredicateType, BuilderID, SourceURI string
		SubjectCount                        int
		Subjects                            []attest.Subject
		SBOM                                *manifestSBOM
		Signatures                          []struct {
			Verified    bool
			KeyFile     string
			Certificate *struct {
				OIDCIssuer, TlogKind string
				SAN                  []string
			}
		}
	}
}

// refused are the corpus's files that are no attachment, with the cause.
var refused = map[string]string{
	"provenance/dsse-spec-vector.dsse.json":        "payloadType is", // not an in-toto statement
	"vuln/cosign-vuln-spec-example.predicate.json": `the keys ["predicate"]`,
}

func corpusFile(t *testing.T, name string) []byte { return h.Must(os.ReadFile(h.Corpus(t, name))) }

func TestTheCorpusManifest(t *testing.T) {
	walked := 0
	for _, entry := range h.Decode[[]manifestEntry](corpusFile(t, "MANIFEST.json")) {
		if strings.HasPrefix(entry.File, "keys/") || strings.HasPrefix(entry.File, "suites/") ||
			strings.Contains(entry.File, "osv-") {
			continue
		}
		walked++
		t.Run(entry.File, func(t *testing.T) {
			content, err := intake.Read(corpusFile(t, entry.File), intake.Limits{Bytes: 64 << 20, Depth: 200, Signatures: 32})
			if cause := refused[entry.File]; cause != "" {
				h.Contains(t, err, cause)
				return
			}
			h.OK(t, err)
			if entry.Statements == nil {
				reading := firstReading(content)
				h.Equal(t, []any{reading.Problem, len(reading.Findings)}, []any{"", entry.Findings})
				checkPackages(t, entry.File, entry.SBOM, reading)
			}
			h.Equal(t, len(content.Attestations), len(entry.Statements))
			for i := range content.Attestations {
				checkStatement(t, entry, i, content.Attestations[i])
			}
		})
	}
	h.Equal(t, walked > 30, true)
}

func checkPackages(t *testing.T, file string, want *manifestSBOM, reading formats.Reading) {
	if want == nil {
		return
	}
	// The manifest counts purls as they are written, and an SPDX document's root among them.
	written := map[string]int{"sbom/github-kubernetes-2.3.spdx.json": 1, "sbom/suse-cavil-3.0.1.spdx3.json": 1}[file]
	for _, p := range reading.Packages {
		written += len(p.Variants)
	}
	h.Equal(t, written, want.DistinctPurls)
}

func checkStatement(t *testing.T, entry manifestEntry, i int, a intake.Attestation) {
	want, s := entry.Statements[i], a.Statement
	h.Equal(t, []any{s.PredicateType, len(s.Subject)}, []any{want.PredicateType, want.SubjectCount})
	for j, subject := range want.Subjects {
		h.Equal(t, []any{s.Subject[j].Name, s.Subject[j].Digest}, []any{subject.Name, subject.Digest})
	}
	reading := formats.Read(s.PredicateType, s.Predicate)
	h.Equal(t, reading.Problem, "")
	checkPackages(t, entry.File, want.SBOM, reading)
	if p := reading.Provenance; p != nil || want.BuilderID != "" {
		repository, _ := formats.SplitSource(want.SourceURI)
		if strings.Contains(entry.File, "buildkit") {
			repository = "" // BuildKit's vcs metadata is the client's word, which the builder does not check
		}
		h.Equal(t, []string{p.BuilderID, p.Repository}, []string{want.BuilderID, repository})
	}
	tampered := a.Envelope
	tampered.Payload = bytes.Replace(tampered.Payload, []byte("in-toto.io"), []byte("in-toto.iO"), 1)
	for j, signature := range want.Signatures {
		switch {
		case signature.KeyFile != "":
			key, one := h.Must(signer.ParsePublicKey(corpusFile(t, signature.KeyFile))), a.Envelope
			one.Signatures = one.Signatures[j : j+1]
			h.Equal(t, []bool{key.Verifies(one), key.Verifies(tampered)}, []bool{signature.Verified, false})
		case signature.Certificate != nil && signature.Certificate.TlogKind == "":
			// Nothing proves when the short-lived certificate was used.
			r := h.New(t, h.Gate("release")+h.Doc("TrustedPublicKeys", "k", "{}"))
			r.Artifact.Digest = digestOf(s)
			r.Attach(a.Document).Expect(failed, keyless.ErrNoTime.Error())
		case signature.Certificate != nil:
			root := h.Must(keyless.NewRoot(corpusFile(t, "keys/sigstore-public-good.trusted_root.json")))
			identity, err := root.Verify(a.Document, a.Envelope.Payload, digestOf(s))
			h.OK(t, err)
			h.Equal(
				t,
				[]string{identity.Issuer, identity.Subject},
				[]string{signature.Certificate.OIDCIssuer, signature.Certificate.SAN[0]},
			)
			encode := base64.StdEncoding.AppendEncode
			_, err = root.Verify(
				bytes.Replace(a.Document, encode(nil, a.Envelope.Payload), encode(nil, tampered.Payload), 1),
				tampered.Payload,
				digestOf(s),
			)
			h.Contains(t, err, "does not verify")
		}
	}
}

func digestOf(s attest.Statement) attest.Digest {
	if hex := s.Subject[0].Digest["sha512"]; hex != "" {
		return attest.Digest{Algorithm: "sha512", Hex: hex}
	}
	return attest.Digest{Algorithm: "sha256", Hex: s.Subject[0].Digest["sha256"]}
}

func TestRealProvenanceNeedsItsSignerBuilderAndSource(t *testing.T) {
	const hosted = "https://github.com/actions/runner/github-hosted"
	const generator = "https://github.com/slsa-framework/slsa-github-generator/.github/workflows/generator_generic_slsa3.yml@refs/tags/v2.*"
	for file, right := range map[string][3]string{
		"gh-reusable-workflow.sigstore.json": {"https://github.com/github/artifact-attestations-workflows/**", hosted, "github.com/malancas/attest-demo"},
		"gha-generic-v2.1.0.intoto.jsonl":    {generator, generator, "github.com/slsa-framework/example-package"},
		"npm-gundam-visor.attestations.json": {"https://github.com/*/gundam-visor/.github/workflows/npm-publish.yml@**", hosted, "github.com/*/gundam-visor"},
	} {
		t.Run(file, func(t *testing.T) {
			data := corpusFile(t, "provenance/"+file)
			statement := h.Must(intake.Read(data, intake.Limits{Bytes: 1 << 20, Depth: 200, Signatures: 1})).Attestations[0].Statement
			for wrong, c := range []struct{ name, reason string }{
				{"wrong signer", "no Signer has its issuer"},
				{"wrong builder", "is not a listed builder"},
				{"wrong source", "The source repository github.com/"},
				{"all right", ""},
			} {
				t.Run(c.name, func(t *testing.T) {
					parts := append(slices.Clone(right[:]), "")
					parts[wrong] += "/wrong"
					// No trustedRoot, so this is the one that is built in.
					r := h.New(t, h.Gate("release")+
						h.Doc(
							"Signer",
							"ci",
							fmt.Sprintf(
								`{predicateTypes: ["https://slsa.dev/provenance/*"], keyless: {issuer: "https://token.actions.githubusercontent.com", subject: %q}}`,
								parts[0],
							),
						)+
						h.Doc(
							"SlsaProvenance",
							"p",
							fmt.Sprintf(
								"{builders: [{id: %q, signedBy: ci}], sourceRepositories: [%q], allowedParameters: []}",
								parts[1],
								parts[2],
							),
						))
					r.Artifact.Digest = digestOf(statement)
					v := r.Attach(data).Expect(map[bool]string{true: passed, false: failed}[c.reason == ""], c.reason)
					h.Equal(t, v.Rows[0].Findings().ViolationCount, min(1, len(c.reason)))
				})
			}
		})
	}
}

func TestALargeRealSBOM(t *testing.T) {
	sbom := corpusFile(t, "sbom/npm-juice-shop-nested-large-1.4.cdx.json")
	r := h.New(t, h.Deny("pkg:npm/not-in-there")).Attach(sbom)
	r.Expect(passed)
	h.Equal(t, h.Items(r.Restart(h.Deny("pkg:npm/zlibjs")).Expect(failed)), []string{"pkg:npm/zlibjs@0.3.1"})

	type component struct {
		Purl       string
		Components []component
	}
	top, onlyNested := h.Decode[component](sbom).Components, ""
	for _, parent := range top {
		for _, child := range parent.Components {
			if !slices.ContainsFunc(top, func(c component) bool { return c.Purl == child.Purl }) &&
				!strings.ContainsAny(child.Purl, "?#") {
				onlyNested = cmp.Or(onlyNested, child.Purl)
			}
		}
	}
	h.Equal(t, h.Items(r.Restart(h.Deny(onlyNested)).Expect(failed)), []string{onlyNested})
}
