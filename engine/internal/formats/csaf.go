package formats

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/internal/jsonx"
)

type csafDocument struct {
	Document struct {
		Publisher struct {
			Namespace scalar `json:"namespace"`
		} `json:"publisher"`
		Tracking struct {
			ID       scalar `json:"id"`
			Version  scalar `json:"version"`
			Status   scalar `json:"status"`
			Released string `json:"current_release_date"`
			First    string `json:"initial_release_date"`
		} `json:"tracking"`
	} `json:"document"`
	Tree            csafTree            `json:"product_tree"`
	Vulnerabilities []csafVulnerability `json:"vulnerabilities"`
}

type csafVulnerability struct {
	CVE string `json:"cve"`
	IDs hint[[]struct {
		Text string `json:"text"`
	}] `json:"ids"`
	Status map[string][]string `json:"product_status"`
	Flags  hint[[]struct {
		Label    string   `json:"label"`
		Products []string `json:"product_ids"`
	}] `json:"flags"`
}

// csafStatuses gives OpenVEX's word for each list that states a status.
var csafStatuses = map[string]string{
	"known_not_affected":  "not_affected",
	"fixed":               "fixed",
	"first_fixed":         "fixed",
	"known_affected":      "affected",
	"first_affected":      "affected",
	"last_affected":       "affected",
	"under_investigation": "under_investigation",
	"unknown":             "under_investigation",
}

func recogniseCSAF(file File) ([]byte, error) {
	if file.Object.Text("document", "csaf_version") != "" {
		return file.Data, nil
	}
	return nil, nil
}

func readCSAF(r *Reading, predicate []byte) error {
	var doc csafDocument
	if err := jsonx.Unmarshal(predicate, &doc); err != nil {
		return err
	}
	tracking := doc.Document.Tracking
	r.Time = parseTime(tracking.Released, tracking.First)
	r.Document = &Document{Kind: "CSAF document", Version: documentVersion(tracking.Version)}
	if tracking.ID != "" {
		r.Document.Series = string(doc.Document.Publisher.Namespace + " " + tracking.ID)
	}
	r.VEX = []VEXStatement{}
	products := doc.Tree.statements()
	for _, v := range doc.Vulnerabilities {
		for _, statement := range v.statements(products, r.Time) {
			if tracking.Status.is("draft") {
				statement.Doubt = "its document is a draft"
			}
			r.VEX = append(r.VEX, statement)
		}
	}
	return nil
}

// A tracker's bare number could be taken for another scanner's id.
var advisoryID = regexp.MustCompile(`^[A-Za-z]+-[\w:.-]+$`)

func (v csafVulnerability) names() []string {
	names := strings.Fields(v.CVE)
	for _, id := range v.IDs.value {
		if advisoryID.MatchString(id.Text) {
			names = append(names, id.Text)
		}
	}
	return names
}

// statements has one for each product with a purl, and one for each status of those without.
func (v csafVulnerability) statements(products map[string]VEXStatement, made time.Time) (statements []VEXStatement) {
	justifications := map[string]string{}
	for _, flag := range v.Flags.value {
		for _, id := range flag.Products {
			justifications[id] = flag.Label
		}
	}
	base := newVEXStatement(v.names(), "under_investigation", "", made)
	base.Unidentified = true
	for _, list := range slices.Sorted(maps.Keys(v.Status)) {
		status, isStatus := csafStatuses[list]
		hasUnidentified := false
		for _, id := range v.Status[list] {
			s, isIdentified := products[id]
			if !isStatus || !isIdentified && hasUnidentified {
				continue
			}
			hasUnidentified = hasUnidentified || !isIdentified
			s.Vulnerabilities = base.Vulnerabilities
			s.Time = base.Time
			s.Status = status
			s.Justification = justifications[id]
			s.Unidentified = !isIdentified
			s.ProductName = cmp.Or(s.ProductName, id)
			statements = append(statements, s)
		}
	}
	if len(statements) == 0 {
		return []VEXStatement{base}
	}
	return statements
}
