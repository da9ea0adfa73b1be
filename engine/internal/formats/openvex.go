package formats

import (
	"cmp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/internal/jsonx"
)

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

func (t *vexThing) UnmarshalJSONFrom(dec *jsonx.Decoder) error {
	if dec.PeekKind() == '"' {
		return jsonx.Decode(dec, &t.ID)
	}
	return jsonx.Decode(dec, &t.vexFields)
}

func (t vexThing) purl() (purl.Purl, error) { return purl.Parse(cmp.Or(t.Identifiers.Purl, t.ID)) }

func (t vexThing) identity() Identity {
	if parsed, err := t.purl(); err == nil {
		return identify(parsed)
	}
	return Identity{}
}

type openVEX struct {
	ID         scalar `json:"@id"`
	Version    scalar `json:"version"`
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

func recogniseOpenVEX(file File) ([]byte, error) {
	if strings.HasPrefix(file.Object.Text("@context"), TypeOpenVEX) {
		return file.Data, nil
	}
	return nil, nil
}

func readOpenVEX(r *Reading, predicate []byte) error {
	var doc openVEX
	err := jsonx.UnmarshalAnyCase(predicate, &doc)
	r.Time = parseTime(doc.Updated, doc.Timestamp)
	r.Document = &Document{Kind: "OpenVEX document", Series: string(doc.ID), Version: documentVersion(doc.Version)}
	r.VEX = []VEXStatement{}
	for _, s := range doc.Statements {
		names := append([]string{cmp.Or(s.Vulnerability.Name, s.Vulnerability.ID)}, s.Vulnerability.Aliases...)
		base := newVEXStatement(
			names,
			s.Status,
			s.Justification,
			parseTime(s.Updated, s.Timestamp, doc.Updated, doc.Timestamp),
		)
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
	s.ProductName = cmp.Or(product.ID, product.Identifiers.Purl)
	s.Digests = digestsIn(product.ID)
	if parsed, err := product.purl(); err == nil {
		s.setPurl(parsed)
	} else if named, ok := parseImage(product.ID); ok && product.Identifiers.Purl == "" {
		s.setImage(named)
	}
	for algorithm, hex := range product.Hashes {
		s.Digests = append(s.Digests, digestOf(algorithm, hex))
	}
	s.Digests = distinct(s.Digests)
	for _, subcomponent := range slices.Concat(product.Subcomponents, subcomponents) {
		s.Subcomponents = append(s.Subcomponents, subcomponent.identity())
	}
	return s
}
