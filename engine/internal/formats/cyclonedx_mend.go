package formats

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"math"
	"slices"
	"strconv"
	"strings"
)

// xmlElement is any element. CycloneDX mixes no text with elements.
type xmlElement struct {
	XMLName    xml.Name
	Attributes []xml.Attr    `xml:",any,attr"`
	Text       string        `xml:",chardata"`
	Children   []*xmlElement `xml:",any"`
}

// mendCycloneDX rewrites the slips for which cyclonedx-go would refuse a whole document.
func mendCycloneDX(data []byte) ([]byte, error) {
	var root xmlElement
	if err := NewXMLDecoder(data).Decode(&root); err != nil {
		return nil, err
	}
	namespace := root.XMLName.Space
	root.mend()
	root.XMLName.Space = namespace
	var out bytes.Buffer
	err := xml.NewEncoder(&out).Encode(root)
	return out.Bytes(), err
}

// onlyChildren has the elements in which the library refuses any but these.
var onlyChildren = map[string][]string{
	"tools":    {"tool", "components", "services"},
	"evidence": {"identity", "occurrences", "callstack", "licenses", "copyright"},
}

func (e *xmlElement) mend() {
	e.XMLName.Space = ""
	e.Attributes = slices.DeleteFunc(e.Attributes, func(a xml.Attr) bool {
		_, err := strconv.Atoi(strings.TrimSpace(a.Value))
		return a.Name.Space != "" || a.Name.Local == "xmlns" || e.is("bom") && a.Name.Local == "version" && err != nil
	})
	var kept []*xmlElement
	for _, child := range e.Children {
		allowed, isStrict := onlyChildren[e.XMLName.Local]
		if child.XMLName.Space != vulnerabilityExtension && (!isStrict || slices.Contains(allowed, child.XMLName.Local)) {
			child.mend()
			kept = append(kept, child.mended(e)...)
		}
	}
	e.Children = kept
	if e.is("licenses") && e.text() != "" {
		e.Children = append(e.Children, newElement("license", "", newElement("name", e.text())))
	}
	e.gatherStrays()
	if len(e.Children) > 0 {
		e.Text = ""
	}
	if e.is("tools") {
		e.mendTools()
	}
}

// listOf names the list that an element belongs in, if it stands in this parent without one.
func listOf(name, parent string) string {
	switch {
	case name == "component" && (parent == "component" || parent == "bom"):
		return "components"
	case (name == "license" || name == "expression") && parent == "component":
		return "licenses"
	}
	return ""
}

// hasStrays looks for what the library would pass over in silence.
func hasStrays(data []byte) bool {
	decoder := NewXMLDecoder(data)
	open := []string{""}
	for {
		token, err := decoder.RawToken()
		if err != nil {
			return false
		}
		parent := open[len(open)-1]
		switch token := token.(type) {
		case xml.StartElement:
			if listOf(token.Name.Local, parent) != "" {
				return true
			}
			open = append(open, token.Name.Local)
		case xml.EndElement:
			open = open[:max(len(open)-1, 1)]
		case xml.CharData:
			if parent == "licenses" && len(bytes.TrimSpace(token)) > 0 {
				return true
			}
		}
	}
}

func (e *xmlElement) gatherStrays() {
	lists := map[string]*xmlElement{}
	var kept []*xmlElement
	for _, child := range e.Children {
		name := listOf(child.XMLName.Local, e.XMLName.Local)
		if name == "" {
			kept = append(kept, child)
			continue
		}
		if lists[name] == nil {
			lists[name] = e.child(name)
		}
		if !lists[name].is(name) {
			lists[name] = newElement(name, "")
			kept = append(kept, lists[name])
		}
		lists[name].Children = append(lists[name].Children, child.mended(lists[name])...)
	}
	e.Children = kept
}

func (e *xmlElement) is(name string) bool { return e.XMLName.Local == name }

func (e *xmlElement) child(name string) *xmlElement {
	if i := slices.IndexFunc(e.Children, func(c *xmlElement) bool { return c.is(name) }); i >= 0 {
		return e.Children[i]
	}
	return &xmlElement{}
}

func (e *xmlElement) text() string { return strings.TrimSpace(e.Text) }

func newElement(name, text string, children ...*xmlElement) *xmlElement {
	return &xmlElement{XMLName: xml.Name{Local: name}, Text: text, Children: children}
}

// mended returns what takes the element's place in its parent, which is nothing if it says nothing.
func (e *xmlElement) mended(parent *xmlElement) []*xmlElement {
	var err error
	switch name := e.XMLName.Local; {
	case parent.is("licenses") && !e.is("expression") && !e.is("expression-detailed"):
		return e.mendedLicense()
	case name == "score", name == "confidence":
		value, ok := parseScore(cmp.Or(e.text(), e.child("base").text()))
		if !ok {
			return nil
		}
		return []*xmlElement{newElement(name, strconv.FormatFloat(value, 'g', -1, 64))}
	case name == "cwe", name == "line", name == "column", name == "offset":
		e.Text = strings.TrimPrefix(strings.ToUpper(e.text()), "CWE-")
		_, err = strconv.Atoi(e.Text)
	case name == "modified" && parent.is("component"), name == "authenticated", name == "x-trust-boundary":
		_, err = strconv.ParseBool(e.text())
	}
	if err != nil {
		return nil
	}
	return []*xmlElement{e}
}

// parseScore also takes a decimal comma, and no number that JSON cannot hold.
func parseScore(text string) (float64, bool) {
	value, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(text), ",", ".", 1), 64)
	return value, err == nil && !math.IsNaN(value) && !math.IsInf(value, 0)
}

// mendedLicense gives each licence an id or a name, and not both. Whatever it did say is still judged.
func (e *xmlElement) mendedLicense() (licenses []*xmlElement) {
	id, name := e.child("id").text(), e.child("name").text()
	if expression := e.child("expression").text(); expression != "" {
		licenses = append(licenses, newElement("expression", expression))
	}
	e.XMLName.Local = "license"
	e.Children = slices.DeleteFunc(e.Children, func(c *xmlElement) bool { return c.is("id") || c.is("name") })
	if id != "" && name != "" {
		other := newElement("license", "", newElement("name", name))
		isRef := func(a xml.Attr) bool { return a.Name.Local == "bom-ref" }
		other.Attributes = slices.DeleteFunc(slices.Clone(e.Attributes), isRef)
		licenses = append(licenses, other)
	}
	name = cmp.Or(name, e.text(), e.child("url").text())
	if name == "" && e.child("text").text() != "" {
		name = "Unnamed"
	}
	e.Text = ""
	switch {
	case id != "":
		e.Children = append(e.Children, newElement("id", id))
	case name != "":
		e.Children = append(e.Children, newElement("name", name))
	default:
		return licenses
	}
	return append([]*xmlElement{e}, licenses...)
}

// mendTools writes tools in the later form, where both forms are mixed.
func (e *xmlElement) mendTools() {
	isTool := func(c *xmlElement) bool { return c.is("tool") }
	if !slices.ContainsFunc(e.Children, func(c *xmlElement) bool { return !isTool(c) }) {
		return
	}
	components := e.child("components")
	if !components.is("components") {
		components = newElement("components", "")
		e.Children = append(e.Children, components)
	}
	for _, tool := range e.Children {
		if isTool(tool) {
			components.Children = append(components.Children, newElement("component", "", tool.Children...))
		}
	}
	e.Children = slices.DeleteFunc(e.Children, isTool)
}
