package formats

import (
	"bytes"
	"cmp"

	cdx "github.com/CycloneDX/cyclonedx-go"
)

// Before version 1.4, CycloneDX XML held findings in an extension, which cyclonedx-go skips.
const vulnerabilityExtension = "http://cyclonedx.org/schema/ext/vulnerability/1.0"

// extensionHolder is the document, or one of its components.
type extensionHolder struct {
	Ref        string            `xml:"bom-ref,attr"`
	Name       string            `xml:"name"`
	Version    string            `xml:"version"`
	Purl       string            `xml:"purl"`
	Components []extensionHolder `xml:"components>component"`
	Root       []extensionHolder `xml:"metadata>component"`
	Lists      []struct {
		Findings []extensionFinding `xml:"vulnerability"`
	} `xml:"http://cyclonedx.org/schema/ext/vulnerability/1.0 vulnerabilities"`
}

type extensionFinding struct {
	Ref     string `xml:"ref,attr"`
	ID      string `xml:"id"`
	Ratings []struct {
		Score    string `xml:"score>base"`
		Severity string `xml:"severity"`
		Method   string `xml:"method"`
		Vector   string `xml:"vector"`
	} `xml:"ratings>rating"`
}

// addExtensionFindings writes the extension's findings as later versions of CycloneDX do.
func addExtensionFindings(bom *cdx.BOM, data []byte) error {
	if !bytes.Contains(data, []byte(vulnerabilityExtension)) {
		return nil
	}
	var document extensionHolder
	if err := NewXMLDecoder(data).Decode(&document); err != nil {
		return err
	}
	if found := document.vulnerabilities(); len(found) > 0 {
		if bom.Vulnerabilities != nil {
			found = append(found, *bom.Vulnerabilities...)
		}
		bom.Vulnerabilities = &found
	}
	return nil
}

func (h extensionHolder) vulnerabilities() []cdx.Vulnerability {
	var found []cdx.Vulnerability
	for _, list := range h.Lists {
		for _, finding := range list.Findings {
			found = append(found, finding.vulnerability(h))
		}
	}
	for _, inner := range append(h.Root, h.Components...) {
		found = append(found, inner.vulnerabilities()...)
	}
	return found
}

func (f extensionFinding) vulnerability(in extensionHolder) cdx.Vulnerability {
	affected := f.Ref
	if in.Name != "" {
		affected = cmp.Or(in.Ref, in.Purl, in.Name+"@"+in.Version)
	}
	var ratings []cdx.VulnerabilityRating
	for _, r := range f.Ratings {
		var score *float64
		if value, ok := parseScore(r.Score); ok {
			score = &value
		}
		ratings = append(ratings, cdx.VulnerabilityRating{
			Score:    score,
			Severity: cdx.Severity(r.Severity),
			Method:   cdx.ScoringMethod(r.Method),
			Vector:   r.Vector,
		})
	}
	return cdx.Vulnerability{ID: f.ID, Ratings: &ratings, Affects: &[]cdx.Affects{{Ref: affected}}}
}
