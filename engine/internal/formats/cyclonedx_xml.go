package formats

import (
	"bytes"
	"fmt"
	"strings"

	cdx "github.com/CycloneDX/cyclonedx-go"
)

const cycloneDXNamespace = "http://cyclonedx.org/schema/bom/"

// cycloneDXFromXML converts the document, since a predicate has to be JSON.
func cycloneDXFromXML(file File) ([]byte, error) {
	// The library would take the extension's elements for its own.
	if !bytes.Contains(file.Data, []byte(vulnerabilityExtension)) && !hasStrays(file.Data) {
		if predicate, err := convertCycloneDX(file, file.Data); err == nil {
			return predicate, nil
		}
	}
	mended, err := mendCycloneDX(file.Data)
	if err != nil {
		return nil, fmt.Errorf("the CycloneDX XML is malformed: %w", err)
	}
	return convertCycloneDX(file, mended)
}

// convertCycloneDX takes the file's data as it is, or mended.
func convertCycloneDX(file File, data []byte) ([]byte, error) {
	var bom cdx.BOM
	if err := NewXMLDecoder(data).Decode(&bom); err != nil {
		return nil, fmt.Errorf("the CycloneDX XML is malformed: %w", err)
	}
	if err := addExtensionFindings(&bom, file.Data); err != nil {
		return nil, fmt.Errorf("the CycloneDX XML has malformed vulnerabilities: %w", err)
	}
	bom.BOMFormat = cdx.BOMFormat
	bom.SpecVersion = cdx.SpecVersion1_6
	// A version newer than the library's is written as the one above.
	_ = bom.SpecVersion.UnmarshalJSON(fmt.Appendf(nil, "%q", strings.TrimPrefix(file.Root.Space, cycloneDXNamespace)))
	bom.SpecVersion = max(bom.SpecVersion, cdx.SpecVersion1_2) // the first that has JSON
	var predicate bytes.Buffer
	if err := cdx.NewBOMEncoder(&predicate, cdx.BOMFileFormatJSON).Encode(&bom); err != nil {
		return nil, fmt.Errorf("the CycloneDX XML cannot be written as JSON: %w", err)
	}
	return bytes.TrimSpace(predicate.Bytes()), nil
}
