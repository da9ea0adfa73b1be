package formats

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/internal/jsonx"
)

// element is an object of SPDX's JSON form. A document may have tags of its own, so no struct would keep all of it.
type element map[string]any

// tagDocument converts tag-value to JSON. spdx/tools-golang would refuse a whole document for one unknown tag.
type tagDocument struct {
	root element
	// parts holds the elements of each part in order. current is the part of the latest that can have an SPDXID.
	parts   map[string][]element
	current string
	// latest is the element that the last statement was about.
	latest element
	ids    map[string]bool
	// tool is set for those that end a document with its relationships.
	tool string
}

var relatingTool = regexp.MustCompile(`^Tool: (syft|trivy)-`)

func spdxFromTagValue(file File) ([]byte, error) {
	d := &tagDocument{root: element{}, parts: map[string][]element{}, ids: map[string]bool{}}
	d.latest = d.root
	var last tagValue
	count := 0
	for statement, err := range tagValues(string(file.Data)) {
		if err == nil {
			err = d.add(statement)
		}
		if err != nil {
			return nil, fmt.Errorf("the SPDX tag-value document is malformed or truncated: %w", err)
		}
		if count++; count > jsonx.MostValues/2 {
			return nil, fmt.Errorf("it holds more than the limit of %d tags", jsonx.MostValues/2)
		}
		last = statement
	}
	if err := d.checkEnd(file, last); err != nil {
		return nil, err
	}
	for part, elements := range d.parts {
		d.root[part] = elements
	}
	if creation := d.parts[partCreation]; creation != nil {
		d.root[partCreation] = creation[0]
	}
	return jsonx.Marshal(d.root)
}

func (d *tagDocument) add(s tagValue) error {
	tag := strings.ToLower(s.tag)
	field, isKnown := tagFields[tag]
	switch {
	case tag == "spdxid":
		d.ids[s.value] = true
		field = tagField{part: d.current, key: "SPDXID"}
	case tag == "relationship":
		words := threeParts(s.value)
		d.start(partRelationship, element{
			"spdxElementId": words[0], "relationshipType": words[1], "relatedSpdxElement": words[2],
		})
		return nil
	case tag == "creator" && relatingTool.MatchString(s.value):
		d.tool = relatingTool.FindStringSubmatch(s.value)[1]
	case !isKnown:
		// It is kept under its own name, for custom Rego. The prefix keeps it from passing for a field.
		d.latest.append("tag:"+s.tag, s.value)
		return nil
	case field.starts:
		d.start(field.part, element{})
	}
	return d.set(field, s)
}

func (d *tagDocument) start(part string, e element) {
	d.parts[part] = append(d.parts[part], e)
	d.latest = e
	if part == partPackage || part == partFile {
		d.current = part
	}
}

func (d *tagDocument) set(field tagField, s tagValue) error {
	d.latest = d.root
	if field.part != partDocument {
		if d.parts[field.part] == nil {
			d.start(field.part, element{})
		}
		d.latest = d.parts[field.part][len(d.parts[field.part])-1]
	}
	var value any = s.value
	if field.convert != nil {
		value = field.convert(s.value)
	}
	switch earlier, isSet := d.latest[field.key]; {
	case field.repeats:
		d.latest.append(field.key, value)
	case !isSet:
		d.latest[field.key] = value
	case field.convert == nil && earlier == value:
	case slices.Contains(judgedKeys, field.key):
		// To take either could hide a licence, or a package whose name was lost.
		return fmt.Errorf("line %d gives %s a second time", s.line, s.tag)
	default:
		d.latest.append("tag:"+s.tag, s.value)
	}
	return nil
}

var judgedKeys = []string{"spdxVersion", "SPDXID", "versionInfo", "licenseConcluded", "licenseDeclared"}

func (e element) append(key string, value any) {
	list, _ := e[key].([]any)
	e[key] = append(list, value)
}

// checkEnd refuses what was plainly cut short. With most tools, a cut between two packages cannot be seen.
func (d *tagDocument) checkEnd(file File, last tagValue) error {
	packages := d.parts[partPackage]
	if len(packages)+len(d.parts[partFile]) == 0 {
		return errSPDXIsBare
	}
	lastLine := file.Data[bytes.LastIndexAny(file.Data, "\r\n")+1:]
	if file.Text.EndsMidLine && (!d.isWhole(last) || bytes.HasPrefix(lastLine, []byte("#"))) {
		return errEndsMidLine
	}
	if d.parts[partRelationship] == nil && d.mustHaveRelationships() {
		return errors.New("it lacks the relationships that its tool writes last, and so looks truncated; write it again")
	}
	if len(packages) == 0 || d.current != partPackage || d.parts[partRelationship] != nil {
		return nil
	}
	end := packages[len(packages)-1]
	for _, required := range []string{"SPDXID", "downloadLocation"} {
		if packages[0][required] != nil && end[required] == nil {
			return fmt.Errorf("its last package, %.100q, has no %s, so the document looks truncated", end["name"], required)
		}
	}
	return nil
}

func (d *tagDocument) mustHaveRelationships() bool {
	// Syft's first package is the root, which only a relationship marks. Without one it is from before that, or edited.
	if packages := d.parts[partPackage]; d.tool == "syft" && packages != nil {
		id, hasID := packages[0]["SPDXID"].(string)
		return !hasID || strings.HasPrefix(id, "SPDXRef-DocumentRoot-")
	}
	return d.tool != "" && d.root["spdxVersion"] == "SPDX-2.3"
}

// isWhole reports whether nothing can be missing from the end of a statement.
func (d *tagDocument) isWhole(s tagValue) bool {
	if strings.EqualFold(s.tag, "Relationship") {
		return d.ids[threeParts(s.value)[2]]
	}
	return s.isText || slices.Contains([]string{"NOASSERTION", "NONE", "true", "false"}, s.value)
}
