package formats

import (
	"strings"
	"time"

	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/internal/text"
)

// VEXStatement is what a VEX document says of one vulnerability in one product.
type VEXStatement struct {
	// Vulnerabilities holds the name and its aliases, in upper case.
	Vulnerabilities []string `json:"vulnerabilities"`
	Status          string   `json:"status"`
	Justification   string   `json:"justification"`
	// Time is empty if neither the statement nor its document has one.
	Time    string   `json:"time"`
	Product Identity `json:"product"`
	// ProductName is the product for people.
	ProductName string `json:"productName,omitempty"`
	// Image is the last segment of the product's name, if that is a container image.
	Image      string `json:"image,omitempty"`
	Tag        string `json:"tag,omitempty"`
	Repository string `json:"repository,omitempty"`
	// OfRoot is set when the product is a CycloneDX root without a purl, which stands for the artifact.
	OfRoot bool `json:"ofRoot,omitzero"`
	// RootName is the last segment of that root's name in lower case, unless it is only a path such as ".".
	RootName string `json:"rootName,omitempty"`
	// Digests holds the product's, as "sha256:HEX".
	Digests       []string   `json:"digests"`
	Subcomponents []Identity `json:"subcomponents"`
	// OwnFinding is the package of the finding in the same document that the statement analyses.
	OwnFinding *string `json:"ownFinding,omitzero"`
	// Unidentified is set for CSAF's products without a purl. Nothing is taken to be one of those.
	Unidentified bool `json:"unidentified,omitzero"`
	// Doubt says why the statement may not be about the version that it names.
	Doubt string `json:"doubt,omitempty"`
}

func newVEXStatement(names []string, status, justification string, made time.Time) VEXStatement {
	s := VEXStatement{Status: status, Justification: justification}
	for _, name := range names {
		s.Vulnerabilities = append(s.Vulnerabilities, strings.ToUpper(name))
	}
	if !made.IsZero() {
		s.Time = text.Time(made)
	}
	return s
}

func (s *VEXStatement) setPurl(p purl.Purl) {
	s.Product = identify(p)
	s.ProductName = p.String()
	s.Digests = append(s.Digests, purlDigests(p)...)
	s.Tag = p.Qualifiers["tag"]
	s.setRepository(p.Qualifiers["repository_url"])
	if named, ok := imageOf(p); ok {
		s.setImage(named)
	}
}

func (s *VEXStatement) setImage(named image) {
	s.Image = named.name
	s.Tag = named.tag
	s.setRepository(named.repository)
	if named.digest != "" {
		s.Digests = append(s.Digests, named.digest)
	}
}

func (s *VEXStatement) setRepository(uri string) {
	if uri != "" {
		_, s.Repository = SplitRepository(uri)
	}
}
