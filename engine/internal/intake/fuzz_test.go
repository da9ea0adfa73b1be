package intake_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/intake"
	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/jsonx"
)

var fuzzLimits = intake.Limits{Bytes: 1 << 20, Depth: 50, Signatures: 4}

func FuzzContainers(f *testing.F) {
	for _, c := range containers {
		f.Add([]byte(c.text))
	}
	fuzzSamples(f, "", string(h.SBOM("pkg:npm/a@1 MIT")), string(h.Gzip([]byte(envelope))), `{"matches":[],"descriptor":{}}`)
}

func FuzzCycloneDXXML(f *testing.F) {
	fuzzSamples(f, "cyclonedx-xml", fmt.Sprintf(xmlSBOM, "1.5"), looseXML)
}

func FuzzSPDXTagValue(f *testing.F) { fuzzSamples(f, "spdx-tag-value", tagValueWithText) }
func FuzzSPDXYAML(f *testing.F)     { fuzzSamples(f, "spdx-yaml", yamlWithAliases) }
func FuzzSPDXWrapped(f *testing.F)  { fuzzSamples(f, "spdx-wrapped") }
func FuzzSPDX3(f *testing.F)        { fuzzSamples(f, "spdx3", microsoftSPDX3) }
func FuzzSyft(f *testing.F)         { fuzzSamples(f, "syft") }
func FuzzOSVScanner(f *testing.F)   { fuzzSamples(f, "osv-scanner") }
func FuzzNPMAudit(f *testing.F)     { fuzzSamples(f, "npm-audit") }
func FuzzGovulncheck(f *testing.F)  { fuzzSamples(f, "govulncheck") }
func FuzzSnyk(f *testing.F)         { fuzzSamples(f, "snyk") }
func FuzzCSAF(f *testing.F)         { fuzzSamples(f, "csaf") }
func FuzzSARIF(f *testing.F)        { fuzzSamples(f, "sarif", sarifWithRules) }

func FuzzOwnDocument(f *testing.F) {
	for _, seed := range []string{`{"failed":3}`, `[1,"a"]`, envelope, string(h.SBOM("pkg:npm/a@1"))} {
		f.Add("tests", []byte(seed))
	}
	f.Fuzz(func(t *testing.T, name string, data []byte) {
		content, err := intake.ReadOwn(name, data, fuzzLimits)
		if err != nil {
			return
		}
		checkStorable(t, content)
		h.Equal(t, []int{len(content.Documents), len(content.Attestations)}, []int{1, 0})
		document := content.Documents[0]
		h.Equal(t, formats.Canonical(document.Type), "urn:provgate:document:"+name)
		h.SameJSON(t, h.Must(jsonx.Marshal(formats.Read(document.Type, document.JSON).Facts)), "{}")
	})
}

// fuzzSamples starts from a folder of testdata/formats, if one is named, and from more seeds.
func fuzzSamples(f *testing.F, folder string, more ...string) {
	if folder != "" {
		for _, file := range h.Files(f, filepath.Join(h.Root(), "testdata", "formats", folder)) {
			f.Add(h.Must(os.ReadFile(file)))
		}
	}
	for _, seed := range more {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if content, err := intake.Read(data, fuzzLimits); err == nil {
			checkStorable(t, content)
		}
	})
}

// checkStorable holds that whatever is accepted can be read again from the store, and given to a policy.
func checkStorable(t *testing.T, content intake.Content) {
	h.Equal(t, len(content.Documents)+len(content.Attestations) > 0, true)
	for _, document := range content.Documents {
		stored := h.Must(intake.Parse(h.Sign(h.Statement(h.Shop, document.Type, string(document.JSON)))))
		h.Must(jsonx.Marshal(formats.Read(document.Type, stored.Statement.Predicate).Facts))
	}
	for _, a := range content.Attestations {
		h.Equal(t, h.Must(intake.Parse(a.Document)).Envelope.Payload, a.Envelope.Payload)
	}
}
