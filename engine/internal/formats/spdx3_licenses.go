package formats

import (
	"cmp"
	"fmt"
	"reflect"
	"regexp"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/license"
)

// mostLicenseElements bounds one expression, and so ends a cycle in the graph.
const mostLicenseElements = 1000

// spdxLicenses holds the licence expressions of an SPDX 3 graph, by the id of the element that has them.
type spdxLicenses struct {
	graph               *spdxGraph
	reader              *licenseReader
	declared, concluded map[string][]string
	refs                map[*spdxElement]string
}

func (g *spdxGraph) licenses() spdxLicenses {
	l := spdxLicenses{
		graph:     g,
		reader:    newLicenseReader(),
		declared:  map[string][]string{},
		concluded: map[string][]string{},
		refs:      map[*spdxElement]string{},
	}
	for _, e := range g.all {
		for _, link := range e.To {
			switch e.relationship() {
			case "hasdeclaredlicense":
				l.declared[e.From.id] = append(l.declared[e.From.id], l.spell(link, new(mostLicenseElements)))
			case "hasconcludedlicense":
				l.concluded[e.From.id] = append(l.concluded[e.From.id], l.spell(link, new(mostLicenseElements)))
			}
		}
	}
	return l
}

func (l spdxLicenses) of(e *spdxElement) statedLicense {
	return spdxLicense(l.reader, l.declared[e.id()], l.concluded[e.id()])
}

// spell writes a licence element as an expression, and notes what its custom licences are.
func (l spdxLicenses) spell(link spdxLink, budget *int) string {
	name := link.id[strings.LastIndexAny(link.id, "/#:")+1:]
	e := cmp.Or(link.inline, l.graph.byID[link.id])
	*budget--
	switch {
	case *budget < 0, link.id == "" && link.inline == nil, strings.Contains(name, "NoAssertion"):
		return license.NoAssertion
	case e == nil:
		return name
	case e.Expression != "" || e.PlainExpression != "":
		for _, custom := range e.CustomIDs.value {
			l.define(custom.ID, l.graph.byID[custom.URI])
		}
		return cmp.Or(e.Expression, string(e.PlainExpression))
	case strings.HasSuffix(e.class(), "OrLaterOperator"):
		return l.spell(e.OrLater, budget) + "+"
	case strings.HasSuffix(e.class(), "WithAdditionOperator"):
		return l.spell(e.Extended, budget) + " WITH " + l.spell(e.Addition, budget)
	case e.Members != nil:
		return l.spellSet(e, budget)
	case e.Name != "" && (e.class() == "AnyLicenseInfo" || e.class() == "Element"):
		return e.Name // Microsoft's sbom-tool names an element by its expression.
	case strings.HasSuffix(e.class(), "ListedLicense") && license.IsID(e.Name) && !license.IsID(name):
		return e.Name // Syft numbers these elements.
	case e.Name == "" && e.Text+e.PlainText == "", license.IsID(name) && !strings.Contains(name, "LicenseRef-"):
		return name
	}
	// A custom licence's id need not say what it is.
	ref := l.refOf(e, name)
	l.define(ref, e)
	return ref
}

var notInLicenseRef = regexp.MustCompile(`[^A-Za-z0-9.-]+`)

// refOf gives each custom licence a reference of its own, though the ends of their ids may be alike.
func (l spdxLicenses) refOf(e *spdxElement, name string) string {
	if ref, ok := l.refs[e]; ok {
		return ref
	}
	ref := "LicenseRef-" + notInLicenseRef.ReplaceAllString(strings.TrimPrefix(name, "LicenseRef-"), "-")
	if earlier, ok := l.reader.definitions[ref]; ok && !reflect.DeepEqual(earlier, e.definition()) {
		ref = fmt.Sprintf("%s-%d", ref, len(l.refs))
	}
	l.refs[e] = ref
	return ref
}

func (l spdxLicenses) spellSet(e *spdxElement, budget *int) string {
	// One past the budget is enough to say that some went unread.
	members := make([]string, min(len(e.Members), *budget+1))
	for i, member := range e.Members[:len(members)] {
		members[i] = l.spell(member, budget)
		if len(e.Members) > 1 && strings.Contains(members[i], " ") {
			members[i] = "(" + members[i] + ")"
		}
	}
	if strings.HasSuffix(e.class(), "DisjunctiveLicenseSet") {
		return strings.Join(members, " OR ")
	}
	return strings.Join(members, " AND ")
}

func (l spdxLicenses) define(ref string, e *spdxElement) {
	if e != nil {
		l.reader.definitions[ref] = e.definition()
	}
}

func (e *spdxElement) definition() license.Definition {
	return license.Definition{Name: e.Name, Text: string(cmp.Or(e.Text, e.PlainText)), URLs: texts(e.URLs)}
}
