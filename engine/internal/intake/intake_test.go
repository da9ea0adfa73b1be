package intake_test

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/intake"
	h "github.com/provgate/provgate/internal/harness"
)

var (
	limits    = intake.Limits{Bytes: 16 << 20, Depth: 200, Signatures: 2}
	statement = string(h.Statement(h.Shop, "urn:t", `{"a":"???>>>"}`))
	envelope  = string(h.Sign([]byte(statement), h.Key()))
	bundle    = `{"mediaType":"application/vnd.dev.sigstore.bundle.v0.3+json","verificationMaterial":{"certificate":{}},"dsseEnvelope":` + envelope + "}"
	pep740    = `{"version":1,"verification_material":{"certificate":"AA=="},"envelope":{"signature":"AA==","statement":"` + base64.StdEncoding.EncodeToString(
		[]byte(statement),
	) + `"}}`
)

var containers = map[string]struct {
	text  string
	count int
}{
	"envelope": {envelope, 1},
	"URL-safe, unpadded": {
		`{"payloadType":"application/vnd.in-toto+json","payload":"` + base64.RawURLEncoding.EncodeToString(
			[]byte(statement),
		) + `"}`,
		1,
	},
	"escaped slashes":    {strings.ReplaceAll(envelope, "/", `\/`), 1},
	"statement":          {statement, 1},
	"statement, no type": {strings.Replace(statement, `"_type"`, `"x"`, 1), 1},
	"bundle":             {bundle, 1},
	"JSON Lines":         {envelope + "\n\n" + bundle + "\n", 2},
	"array":              {"[" + envelope + "," + bundle + "]", 2},
	"npm":                {`{"attestations":[{"predicateType":"urn:t","bundle":` + bundle + `}]}`, 1},
	"gh verify":          {`[{"attestation":{"bundle":` + bundle + `},"verificationResult":{}}]`, 1},
	"gcloud":             {`{"provenance_summary":{"provenance":[{"build":{},"envelope":` + envelope + `}]}}`, 1},
	"PyPI attestation":   {pep740, 1},
	"PyPI provenance":    {`{"attestation_bundles":[{"attestations":[` + pep740 + `]}]}`, 1},
}

func TestContainers(t *testing.T) {
	for name, c := range containers {
		t.Run(name, func(t *testing.T) {
			content, err := intake.Read([]byte(c.text), limits)
			h.OK(t, err)
			h.Equal(t, len(content.Attestations), c.count)
			for _, a := range content.Attestations {
				h.Equal(t, a.Statement.Names(h.Shop.Digest), true)
				h.Equal(t, string(a.Statement.Predicate), `{"a":"???>>>"}`)
			}
		})
	}
}

const xmlSBOM = `<?xml version="1.0" encoding="UTF-16"?><bom xmlns="http://cyclonedx.org/schema/bom/%s"><components><component type="library"><name>a</name>
<licenses><expression>MIT</expression></licenses><purl>
  pkg:npm/a@1
</purl><components><component type="library"><name>b</name><purl>pkg:npm/b@1</purl></component></components></component></components></bom>`

func TestCycloneDXInXML(t *testing.T) {
	for _, version := range []string{"1.1", "1.4", "1.6", "1.9"} {
		t.Run(version, func(t *testing.T) {
			content, err := intake.Read(fmt.Appendf(nil, xmlSBOM, version), limits)
			h.OK(t, err)
			reading := formats.Read(content.Documents[0].Type, content.Documents[0].JSON)
			h.Equal(t, len(reading.Packages), 2)
			h.Equal(t, reading.Licenses["MIT"].Packages, []string{"pkg:npm/a@1"})
		})
	}
}

func TestRefusals(t *testing.T) {
	key := h.Key()
	for text, want := range map[string]string{
		"":                                    "an empty file",
		"SPDXVersion: SPDX-2.3":               "lists no package and no file",
		"PK\x03\x04":                          "zip archive",
		"{\"a\":\"caf\xe9\"}":                 "line 1 is neither UTF-8 nor UTF-16",
		"<html></html>":                       `root element "html"`,
		"<bom><a>":                            "malformed or truncated",
		`{"name":"x"}`:                        `the keys ["name"]; accepted are CycloneDX`,
		"[]":                                  "no attestations",
		"[1]":                                 "plain value",
		envelope[:len(envelope)/2]:            "truncated",
		`{"messageSignature":{}}`:             "not an attestation",
		string(h.Gzip([]byte(envelope))[:40]): "gzip data is damaged",
		`{"bomFormat":"CycloneDX","components":[{}],` + "\n" + `"components":[]}`:   `repeats the key "components" on line 2`,
		`<!DOCTYPE b [<!ENTITY a "aa">]><bom/>`:                                     "entities",
		strings.Replace(envelope, attest.PayloadType, "text/plain", 1):              `payloadType is "text/plain"`,
		string(h.Sign([]byte(statement), key, key, key)):                            "3 signatures, over the limit of 2",
		string(h.Sign(h.Statement(h.Shop, "urn:t", `{"a":1,"a":2}`))):               `repeats the key "a"`,
		string(h.Sign([]byte(statement + statement))):                               "more after the JSON object",
		string(h.Sign([]byte(`{"predicateType":"urn:t"}`))):                         "lacks its subject",
		string(h.Sign([]byte(strings.Replace(statement, "in-toto.io", "x.io", 1)))): "not an in-toto statement",
	} {
		t.Run(want, func(t *testing.T) {
			_, err := intake.Read([]byte(text), limits)
			h.Contains(t, err, want)
		})
	}
}

func TestWhatExpandsIsRefusedInBoundedMemory(t *testing.T) {
	deep := strings.Repeat("[", 201) + strings.Repeat("]", 201)
	for _, c := range []struct {
		name string
		data []byte
		want string
	}{
		{"too large", make([]byte, limits.Bytes+1), "over the limit for one attachment"},
		{"gzip bomb", bytes.Repeat(h.Gzip(make([]byte, 1<<20)), 2000), "unpacked, it is over the limit"},
		{"deep JSON", bytes.Repeat([]byte("["), 8<<20), "nested deeper than the limit of 200"},
		{"deep XML", bytes.Repeat([]byte("<a>"), 1<<20), "nested deeper than the limit of 200"},
		{"deep signed payload", h.Sign(h.Statement(h.Shop, "urn:t", deep)), "nested deeper than the limit of 200"},
		{"too many values", []byte(`{"bomFormat":"CycloneDX","components":[` + strings.Repeat("{},", 4<<20) + "{}]}"), "more than the limit of 5000000 values"},
	} {
		t.Run(c.name, func(t *testing.T) {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			_, err := intake.Read(c.data, limits)
			runtime.ReadMemStats(&after)
			h.Contains(t, err, c.want)
			h.Equal(t, errors.Is(err, intake.ErrTooLarge), strings.Contains(c.want, "over the limit"))
			if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 2<<20 {
				t.Errorf("refusing it (%s) took %d bytes", c.want, allocated)
			}
		})
	}
}
