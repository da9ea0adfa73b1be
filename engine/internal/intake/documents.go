package intake

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	cdx "github.com/CycloneDX/cyclonedx-go"

	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/internal/jsonx"
)

// readDocument recognises the unsigned documents that provgate wraps as predicates.
func readDocument(value jsonx.Value) (content Content, ok bool, err error) {
	o, err := membersOf(value)
	if err != nil {
		return content, false, err
	}
	content.Predicate = value
	switch {
	case strings.EqualFold(o.text("bomFormat"), "CycloneDX"):
		content.PredicateType = formats.TypeCycloneDX
	case o.has("spdxVersion"), o.has("@graph") && bytes.Contains(o["@context"], []byte("spdx.org")):
		content.PredicateType = formats.TypeSPDX
	case strings.HasPrefix(o.text("@context"), formats.TypeOpenVEX):
		content.PredicateType = formats.TypeOpenVEX
	case o.has("SchemaVersion") && (o.has("Results") || o.has("ArtifactName")):
		return wrapReport(value, "pkg:github/aquasecurity/trivy", o.text("Trivy", "Version"), o.text("CreatedAt"))
	case o.has("matches", "descriptor"):
		return wrapReport(value, "pkg:github/anchore/grype", o.text("descriptor", "version"), o.text("descriptor", "timestamp"))
	case o.has("scanner", "invocation"): // what `trivy --format cosign-vuln` writes
		content.PredicateType = formats.TypeCosignVuln
	default:
		return Content{}, false, nil
	}
	return content, true, nil
}

func wrapReport(report jsonx.Value, scanner, version, scanned string) (Content, bool, error) {
	var predicate struct {
		Invocation struct{} `json:"invocation"`
		Scanner    struct {
			URI     string      `json:"uri"`
			Version string      `json:"version"`
			Result  jsonx.Value `json:"result"`
		} `json:"scanner"`
		Metadata struct {
			Started  string `json:"scanStartedOn,omitempty"`
			Finished string `json:"scanFinishedOn,omitempty"`
		} `json:"metadata"`
	}
	predicate.Scanner.URI, predicate.Scanner.Version, predicate.Scanner.Result = scanner, version, report
	predicate.Metadata.Started, predicate.Metadata.Finished = scanned, scanned
	encoded, err := jsonx.Marshal(predicate)
	return Content{PredicateType: formats.TypeCosignVuln, Predicate: encoded}, true, err
}

const cycloneDXNamespace = "http://cyclonedx.org/schema/bom/"

func newXMLDecoder(data []byte) *xml.Decoder {
	dec := xml.NewDecoder(bytes.NewReader(data))
	// The text is UTF-8 by now, whatever its declaration still says.
	dec.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	return dec
}

// readXML converts CycloneDX XML to JSON, since a predicate has to be JSON.
func readXML(data []byte, limits Limits) (Content, error) {
	root, err := checkXML(data, limits.Depth)
	if err != nil {
		return Content{}, err
	}
	if root.Local != "bom" || !strings.HasPrefix(root.Space, cycloneDXNamespace) {
		return Content{}, unrecognised(fmt.Sprintf("XML with the root element %.40q", root.Local))
	}
	var bom cdx.BOM
	if err := newXMLDecoder(data).Decode(&bom); err != nil {
		return Content{}, fmt.Errorf("the CycloneDX XML is malformed: %w", err)
	}
	if err := addExtensionFindings(&bom, data); err != nil {
		return Content{}, fmt.Errorf("the CycloneDX XML has malformed vulnerabilities: %w", err)
	}
	bom.BOMFormat, bom.SpecVersion = cdx.BOMFormat, cdx.SpecVersion1_6
	// A version newer than the library's is written as the one above.
	_ = bom.SpecVersion.UnmarshalJSON(fmt.Appendf(nil, "%q", strings.TrimPrefix(root.Space, cycloneDXNamespace)))
	bom.SpecVersion = max(bom.SpecVersion, cdx.SpecVersion1_2) // the first that has JSON
	var predicate bytes.Buffer
	if err := cdx.NewBOMEncoder(&predicate, cdx.BOMFileFormatJSON).Encode(&bom); err != nil {
		return Content{}, fmt.Errorf("the CycloneDX XML cannot be written as JSON: %w", err)
	}
	return Content{PredicateType: formats.TypeCycloneDX, Predicate: bytes.TrimSpace(predicate.Bytes())}, nil
}

// checkXML reads all of a document before anything recurses into it, and returns its root's name.
func checkXML(data []byte, maxDepth int) (xml.Name, error) {
	var root xml.Name
	// An element takes several times the memory of a JSON value.
	if most := jsonx.MostValues / 2; bytes.Count(data, []byte("<")) > most {
		return root, fmt.Errorf("it holds more than the limit of %d tags", most)
	}
	dec := newXMLDecoder(data)
	for depth := 0; ; {
		token, err := dec.Token()
		if errors.Is(err, io.EOF) {
			return root, nil
		} else if err != nil {
			return root, fmt.Errorf("the XML is malformed or truncated: %w", err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if depth == 0 && root.Local != "" {
				return root, errors.New("the XML has a second root element; attach each document as its own file")
			}
			root = cmp.Or(root, token.Name)
			if depth++; depth > maxDepth {
				return root, fmt.Errorf("it is nested deeper than the limit of %d levels", maxDepth)
			}
		case xml.EndElement:
			depth--
		case xml.Directive:
			if bytes.Contains(token, []byte("ENTITY")) {
				return root, errors.New("the XML declares entities, which are never expanded")
			}
		}
	}
}
