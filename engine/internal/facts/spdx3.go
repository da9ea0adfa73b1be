package facts

import (
	"cmp"
	"errors"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// spdxElement is a node of an SPDX 3 graph, with the fields of every class that is read.
type spdxElement struct {
	ID          string `json:"spdxId"`
	NodeID      string `json:"@id"`
	Type        string `json:"type"`
	NodeType    string `json:"@type"`
	Name        string `json:"name"`
	Created     string `json:"created"`
	Purl        string `json:"software_packageUrl"`
	Purpose     string `json:"software_primaryPurpose"`
	Identifiers []struct {
		Type       string `json:"externalIdentifierType"`
		Identifier string `json:"identifier"`
	} `json:"externalIdentifier"`
	Relationship string     `json:"relationshipType"`
	From         spdxLink   `json:"from"`
	To           []spdxLink `json:"to"`
	Roots        []spdxLink `json:"rootElement"`
	Elements     []spdxLink `json:"element"`
	Expression   string     `json:"simplelicensing_licenseExpression"`
	Members      []spdxLink `json:"expandedlicensing_member"`
	OrLater      spdxLink   `json:"expandedlicensing_subjectLicense"`
	Extended     spdxLink   `json:"expandedlicensing_subjectExtendableLicense"`
	Addition     spdxLink   `json:"expandedlicensing_subjectAddition"`
}

// spdxLink is an element's id, or the element itself written in place.
type spdxLink struct {
	id     string
	inline *spdxElement
}

func (l *spdxLink) UnmarshalJSONFrom(dec *jsontext.Decoder) error {
	if dec.PeekKind() != '{' {
		return json.UnmarshalDecode(dec, &l.id)
	}
	if err := json.UnmarshalDecode(dec, &l.inline); err != nil {
		return err
	}
	l.id = l.inline.id()
	return nil
}

func (e *spdxElement) id() string    { return cmp.Or(e.ID, e.NodeID) }
func (e *spdxElement) class() string { return cmp.Or(e.Type, e.NodeType) }

type spdxGraph struct {
	all  []*spdxElement
	byID map[string]*spdxElement
}

func (g *spdxGraph) add(e *spdxElement) {
	if e == nil {
		return
	}
	g.all, g.byID[e.id()] = append(g.all, e), e
	for _, links := range [][]spdxLink{{e.From}, e.To, e.Roots, e.Elements} {
		for _, link := range links {
			g.add(link.inline)
		}
	}
}

func isSPDXPackage(e *spdxElement) bool { return e != nil && strings.HasSuffix(e.class(), "Package") }

func readSPDX3(r *Reading, elements []spdxElement) error {
	graph := spdxGraph{byID: map[string]*spdxElement{}}
	for i := range elements {
		graph.add(&elements[i])
	}
	var roots []string
	licenses := map[[2]string][]string{} // by element and relationship
	document := false
	for _, e := range graph.all {
		document = document || e.class() == "SpdxDocument" || strings.HasSuffix(e.class(), "Sbom") || isSPDXPackage(e)
		for _, link := range e.Roots {
			if isSPDXPackage(graph.byID[link.id]) {
				roots = append(roots, link.id)
			}
		}
		for _, link := range e.To {
			if key := [2]string{e.From.id, e.Relationship}; strings.HasSuffix(e.Relationship, "License") {
				licenses[key] = append(licenses[key], graph.license(link, new(mostTokens)))
			}
		}
		if created := parseTime(e.Created); created.After(r.Time) {
			r.Time = created
		}
	}
	if !document {
		return errors.New("its @graph holds no SPDX 3 document or package")
	}
	r.addComponents(graph.components(onlyOne(roots), licenses))
	return nil
}

func (g *spdxGraph) components(root string, licenses map[[2]string][]string) []component {
	var components []component
	for _, e := range g.all {
		if !isSPDXPackage(e) || root != "" && e.id() == root {
			continue
		}
		var purls []string
		if e.Purl != "" {
			purls = append(purls, e.Purl)
		}
		for _, identifier := range e.Identifiers {
			if identifier.Type == "packageUrl" {
				purls = append(purls, identifier.Identifier)
			}
		}
		concluded := joinLicenses("AND", licenses[[2]string{e.id(), "hasConcludedLicense"}])
		declared := joinLicenses("AND", licenses[[2]string{e.id(), "hasDeclaredLicense"}])
		components = append(components, spdxComponents(e.Name, e.Purpose, purls, concluded, declared)...)
	}
	return components
}

// license spells a licence element as an expression. The budget ends a cycle in the graph.
func (g *spdxGraph) license(link spdxLink, budget *int) string {
	name := link.id[strings.LastIndexAny(link.id, "/#")+1:]
	e := cmp.Or(link.inline, g.byID[link.id])
	*budget--
	switch {
	case *budget < 0, link.id == "" && link.inline == nil, strings.Contains(name, "NoAssertion"):
		return noAssertion
	case e == nil:
		return name
	case e.Expression != "":
		return e.Expression
	case strings.HasSuffix(e.class(), "OrLaterOperator"):
		return g.license(e.OrLater, budget) + "+"
	case strings.HasSuffix(e.class(), "WithAdditionOperator"):
		return g.license(e.Extended, budget) + " WITH " + g.license(e.Addition, budget)
	case e.Members == nil:
		return name
	}
	members := make([]string, len(e.Members))
	for i, member := range e.Members {
		members[i] = g.license(member, budget)
	}
	if strings.HasSuffix(e.class(), "DisjunctiveLicenseSet") {
		return joinLicenses("OR", members)
	}
	return joinLicenses("AND", members)
}
