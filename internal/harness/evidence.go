package harness

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/signer"
)

// Shop is the artifact of most tests.
var Shop = Artifact("pkg:maven/org.example/shop@2.1.0")

// Artifact makes an artifact whose digest is that of its purl.
func Artifact(purl string) attest.Artifact {
	return Must(attest.ParseArtifact(purl, attest.Digest{Algorithm: "sha256", Hex: fmt.Sprintf("%x", sha256.Sum256([]byte(purl)))}))
}

// Key makes a signing key.
func Key() signer.Signer { return Must(signer.ParsePrivateKey(Must(signer.GenerateKey()))) }

// KeyYAML is a public key as policies give one.
func KeyYAML(key signer.Signer) string {
	return "{pemBase64: " + base64.StdEncoding.EncodeToString(key.Public().PEM()) + "}"
}

// Statement writes an in-toto statement.
func Statement(a attest.Artifact, predicateType, predicate string) []byte {
	return Must(attest.NewPayload(Must(attest.NewSubject(a, "", nil)), predicateType, []byte(predicate)))
}

// Sign puts a payload in an envelope, signed by each key.
func Sign(payload []byte, keys ...signer.Signer) []byte {
	envelope := attest.Envelope{Payload: payload, PayloadType: attest.PayloadType}
	for _, key := range keys {
		sig := Must(key.Sign(context.Background(), slices.Concat(envelope.PAE())))
		envelope.Signatures = append(envelope.Signatures, attest.Signature{KeyID: key.Public().ID(), Sig: sig})
	}
	return Must(envelope.JSON())
}

// SBOM writes CycloneDX with these purls. A licence expression may follow one, after a space.
func SBOM(purls ...string) []byte {
	components := make([]string, len(purls))
	for i, entry := range purls {
		purl, license, _ := strings.Cut(entry, " ")
		components[i] = fmt.Sprintf(`{"type":"library","name":"c","purl":%s,"licenses":[{"expression":%s}]}`, JSON(purl), JSON(license))
	}
	return []byte(`{"bomFormat":"CycloneDX","specVersion":"1.6","components":[` + strings.Join(components, ",") + "]}")
}

// Doc writes a policy that the gate of Gate selects.
func Doc(kind, name, spec string) string { return DocFor("release", kind, name, spec) }

// DocFor writes a policy with a gate's label.
func DocFor(gate, kind, name, spec string) string {
	return fmt.Sprintf("---\napiVersion: provgate/v1\nkind: %s\nmetadata: {name: %s, labels: {gate: %s}}\nspec: %s\n", kind, name, gate, spec)
}

// Gate writes a gate that selects the policies with its label.
func Gate(name string) string {
	return DocFor(name, "PolicyScanDefinition", name, "{policySelector: {matchLabels: {gate: "+name+"}}}")
}

// Deny writes the gate "release" with a deny list.
func Deny(purls ...string) string {
	return Gate("release") + Doc("PackageUrl", "deny", fmt.Sprintf("{matchingStrategy: none-match, purls: %s}", JSON(purls)))
}

// Rego writes a custom check of the given rules.
func Rego(name, fields, rules string) string {
	return Doc("Rego", name, fmt.Sprintf("{%s, module: %s}", fields, JSON("package checks."+name+"\n"+rules+"\n")))
}

// Sample returns a file of testdata/formats.
func Sample(name string) []byte {
	return Must(os.ReadFile(filepath.Join(Root(), "testdata", "formats", name)))
}

// Gzip compresses data.
func Gzip(data []byte) []byte {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	Must(w.Write(data))
	Must(0, w.Close())
	return out.Bytes()
}

// Savings returns text as editors and shells really save it.
func Savings(text []byte) map[string][]byte {
	crlf := bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n"))
	return map[string][]byte{
		"byte-order mark": append([]byte("\xef\xbb\xbf"), text...),
		"CRLF":            crlf,
		"UTF-16LE":        Must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(crlf)),
		"UTF-16BE":        Must(unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().Bytes(text)),
		"UTF-16, no mark": Must(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().Bytes(text)),
	}
}
