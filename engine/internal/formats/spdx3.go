package formats

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/provgate/provgate/internal/jsonx"
)

// spdxElement is a node of an SPDX 3 graph, with the fields of every class that is read.
type spdxElement struct {
	ID           string       `json:"spdxId"`
	NodeID       string       `json:"@id"`
	Type         string       `json:"type"`
	NodeType     string       `json:"@type"`
	Name         string       `json:"name"`
	Created      string       `json:"created"`
	Purl         string       `json:"software_packageUrl"`
	Purpose      string       `json:"software_primaryPurpose"`
	Version      scalar       `json:"software_packageVersion"`
	Identifiers  []spdxLink   `json:"externalIdentifier"`
	Scope        scalar       `json:"scope"`
	Relationship string       `json:"relationshipType"`
	From         spdxLink     `json:"from"`
	To           []spdxLink   `json:"to"`
	Roots        []spdxLink   `json:"rootElement"`
	Elements     []spdxLink   `json:"element"`
	Expression   string       `json:"simplelicensing_licenseExpression"`
	Text         scalar       `json:"simplelicensing_licenseText"`
	URLs         list[scalar] `json:"expandedlicensing_seeAlso"`
	CustomIDs    hint[[]struct {
		ID  string `json:"key"`
		URI string `json:"value"`
	}] `json:"simplelicensing_customIdToUri"`
	spdxIdentifier
	spdxOtherSpellings
	Members  []spdxLink `json:"expandedlicensing_member"`
	OrLater  spdxLink   `json:"expandedlicensing_subjectLicense"`
	Extended spdxLink   `json:"expandedlicensing_subjectExtendableLicense"`
	Addition spdxLink   `json:"expandedlicensing_subjectAddition"`
}

// spdxOtherSpellings holds fields as producers write them who leave out the profile's prefix, or use a plural.
type spdxOtherSpellings struct {
	PlainPurl       scalar                     `json:"packageUrl"`
	PlainVersion    scalar                     `json:"packageVersion"`
	PlainExpression scalar                     `json:"licenseExpression"`
	PlainText       scalar                     `json:"licenseText"`
	Plural          list[hint[spdxIdentifier]] `json:"externalIdentifiers"`
}

type spdxIdentifier struct {
	IdentifierType scalar `json:"externalIdentifierType"`
	Identifier     scalar `json:"identifier"`
}

// spdxLink is an element's id, or the element itself written in place.
type spdxLink struct {
	id     string
	inline *spdxElement
}

func (l *spdxLink) UnmarshalJSONFrom(dec *jsonx.Decoder) error {
	if dec.PeekKind() != '{' {
		return jsonx.Decode(dec, &l.id)
	}
	if err := jsonx.Decode(dec, &l.inline); err != nil {
		return err
	}
	l.id = l.inline.id()
	return nil
}

func (e *spdxElement) id() string    { return cmp.Or(e.ID, e.NodeID) }
func (e *spdxElement) class() string { return cmp.Or(e.Type, e.NodeType) }

// relationship folds the spellings hasDeclaredLicense and HAS_DECLARED_LICENSE into one.
func (e *spdxElement) relationship() string {
	return strings.ToLower(strings.ReplaceAll(e.Relationship, "_", ""))
}

type spdxGraph struct {
	all  []*spdxElement
	byID map[string]*spdxElement
}

func (g *spdxGraph) add(e *spdxElement) {
	if e == nil {
		return
	}
	g.all = append(g.all, e)
	g.byID[e.id()] = e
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
	if !slices.ContainsFunc(graph.all, isSPDXContent) {
		return errors.New("its @graph holds no SPDX 3 document or package")
	}
	r.Document = &Document{Kind: kindSPDX}
	licenses := graph.licenses()
	var roots []string
	var entries []spdxEntry
	for _, e := range graph.all {
		roots = append(roots, graph.rootsIn(e)...)
		if isSPDXPackage(e) {
			identifiers, err := graph.identifiersOf(e)
			if err != nil {
				return err
			}
			entries = append(entries, e.entry(licenses.of(e), identifiers))
		}
		if e.class() == "Tool" {
			r.Document.Tool = cmp.Or(r.Document.Tool, spdxTool.ReplaceAllString(e.Name, "$1"))
		}
		if created := parseTime(e.Created); created.After(r.Time) {
			r.Time = created
		}
	}
	r.addSPDXEntries(entries, roots, graph.dependencies())
	return nil
}

// rootsIn returns the packages that the element names as roots.
func (g *spdxGraph) rootsIn(e *spdxElement) (ids []string) {
	links := e.Roots
	// Microsoft's sbom-tool does it as in SPDX 2.
	if e.relationship() == "describes" && e.From.id == "SPDXRef-DOCUMENT" {
		links = e.To
	}
	for _, link := range links {
		if isSPDXPackage(g.byID[link.id]) {
			ids = append(ids, link.id)
		}
	}
	return ids
}

// identifiersOf also follows the ids by which Microsoft's sbom-tool links them.
func (g *spdxGraph) identifiersOf(e *spdxElement) (identifiers []spdxIdentifier, _ error) {
	for _, link := range e.Identifiers {
		switch target := cmp.Or(link.inline, g.byID[link.id]); {
		case isPurl(link.id) && link.inline == nil:
			identifiers = append(identifiers, spdxIdentifier{Identifier: scalar(link.id)})
		case target == nil:
			return nil, fmt.Errorf("the package %.100q has the identifier %.100q, which is not in it", e.Name, link.id)
		default:
			identifiers = append(identifiers, target.spdxIdentifier)
		}
	}
	for _, identifier := range e.Plural {
		identifiers = append(identifiers, identifier.value)
	}
	return identifiers, nil
}

func isSPDXContent(e *spdxElement) bool {
	return e.class() == "SpdxDocument" || strings.HasSuffix(e.class(), "Sbom") || isSPDXPackage(e)
}

func (e *spdxElement) entry(stated statedLicense, identifiers []spdxIdentifier) spdxEntry {
	entry := spdxEntry{
		id: e.id(),
		component: component{
			name:    e.Name,
			version: string(cmp.Or(e.Version, e.PlainVersion)),
			kind:    e.Purpose,
			license: stated,
		},
	}
	if purl := cmp.Or(e.Purl, string(e.PlainPurl)); purl != "" {
		entry.purls = append(entry.purls, purl)
	}
	for _, identifier := range identifiers {
		if text := string(identifier.Identifier); identifier.IdentifierType.is("packageUrl") || isPurl(text) {
			entry.purls = append(entry.purls, text)
		}
	}
	return entry
}

func (g *spdxGraph) dependencies() dependencyGraph {
	var graph dependencyGraph
	for _, e := range g.all {
		forTools := e.Scope.is("development") || e.Scope.is("test") || e.Scope.is("build")
		for _, link := range e.To {
			switch e.relationship() {
			case "dependson", "hasoptionaldependency", "hasprovideddependency", "hasprerequisite":
				if forTools {
					graph.tools = append(graph.tools, link.id)
				} else {
					graph.addNeed(e.From.id, link.id)
				}
			case "contains", "hasstaticlink", "hasdynamiclink", "hasoptionalcomponent":
				// What is linked in while building is shipped.
				graph.addNeed(e.From.id, link.id)
			}
		}
	}
	return graph
}
