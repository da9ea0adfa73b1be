package facts

import (
	"cmp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/provgate/provgate/engine/internal/purl"
	"github.com/provgate/provgate/engine/internal/text"
)

// VEXStatement is what an OpenVEX statement says of one product.
type VEXStatement struct {
	// Vulnerabilities holds the name and its aliases, in upper case.
	Vulnerabilities []string `json:"vulnerabilities"`
	Status          string   `json:"status"`
	Justification   string   `json:"justification"`
	// Time is empty if neither the statement nor its document has one.
	Time    string   `json:"time"`
	Product Identity `json:"product"`
	// Digests holds the product's, as "sha256:HEX".
	Digests       []string   `json:"digests"`
	Subcomponents []Identity `json:"subcomponents"`
}

type vexFields struct {
	ID          string   `json:"@id"`
	Name        string   `json:"name"`
	Aliases     []string `json:"aliases"`
	Identifiers struct {
		Purl string `json:"purl"`
	} `json:"identifiers"`
	Hashes        map[string]string `json:"hashes"`
	Subcomponents []vexThing        `json:"subcomponents"`
}

// vexThing is a vulnerability or a component. Before v0.2, OpenVEX wrote both as strings.
type vexThing struct{ vexFields }

func (t *vexThing) UnmarshalJSONFrom(dec *jsontext.Decoder) error {
	if dec.PeekKind() == '"' {
		return json.UnmarshalDecode(dec, &t.ID)
	}
	return json.UnmarshalDecode(dec, &t.vexFields)
}

func (t vexThing) purl() (purl.Purl, error) { return purl.Parse(cmp.Or(t.Identifiers.Purl, t.ID)) }

func (t vexThing) identity() Identity {
	if parsed, err := t.purl(); err == nil {
		return Identify(parsed)
	}
	return Identity{}
}

func readOpenVEX(r *Reading, predicate []byte) error {
	var doc struct {
		Timestamp  string `json:"timestamp"`
		Updated    string `json:"last_updated"`
		Statements []struct {
			Vulnerability vexThing   `json:"vulnerability"`
			Products      []vexThing `json:"products"`
			Subcomponents []vexThing `json:"subcomponents"`
			Status        string     `json:"status"`
			Justification string     `json:"justification"`
			Timestamp     string     `json:"timestamp"`
			Updated       string     `json:"last_updated"`
		} `json:"statements"`
	}
	err := text.Unmarshal(predicate, &doc)
	r.Time, r.VEX = parseTime(doc.Updated, doc.Timestamp), []VEXStatement{}
	for _, s := range doc.Statements {
		base := VEXStatement{Status: s.Status, Justification: s.Justification}
		for _, name := range append([]string{cmp.Or(s.Vulnerability.Name, s.Vulnerability.ID)}, s.Vulnerability.Aliases...) {
			base.Vulnerabilities = append(base.Vulnerabilities, strings.ToUpper(name))
		}
		if t := parseTime(s.Updated, s.Timestamp, doc.Timestamp); !t.IsZero() {
			base.Time = text.Time(t)
		}
		if len(s.Products) == 0 {
			s.Products = []vexThing{{}}
		}
		for _, product := range s.Products {
			r.VEX = append(r.VEX, base.about(product, s.Subcomponents))
		}
	}
	return lacking(err, doc.Statements == nil, "statements")
}

func (s VEXStatement) about(product vexThing, subcomponents []vexThing) VEXStatement {
	s.Product = product.identity()
	for algorithm, hex := range product.Hashes {
		s.Digests = append(s.Digests, strings.ToLower(strings.ReplaceAll(algorithm, "-", "")+":"+hex))
	}
	if parsed, err := product.purl(); err == nil && parsed.Qualifiers["checksum"] != "" {
		s.Digests = append(s.Digests, strings.Split(strings.ToLower(parsed.Qualifiers["checksum"]), ",")...)
	}
	slices.Sort(s.Digests)
	for _, subcomponent := range slices.Concat(product.Subcomponents, subcomponents) {
		s.Subcomponents = append(s.Subcomponents, subcomponent.identity())
	}
	return s
}
