package kube

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/provgate/provgate/internal/text"
)

// Manifests is what a file of objects says about images.
type Manifests struct {
	// Uses have the object and the line in their Place.
	Uses []Use
	// Unread names each object that may have other images than those, and says why.
	Unread []string

	source *source
	hasBOM bool
	// nodes holds the scalar of each use, and written the node, which may be an alias, that stands in the container.
	nodes   []*yaml.Node
	written map[*yaml.Node]bool
	steps   int
}

// mostSteps bounds the walk, which aliases could otherwise make endless.
const mostSteps = 20_000_000

var errTooInvolved = errors.New("its aliases expand without end, or to too much")

// ReadManifests reads YAML documents or JSON values, each an object or a list of them.
func ReadManifests(data []byte) (*Manifests, error) {
	decoded, err := text.Decode(data)
	if err != nil {
		return nil, err
	}
	m := &Manifests{hasBOM: bytes.HasPrefix(data, []byte("\xef\xbb\xbf")), written: map[*yaml.Node]bool{}}
	if m.source, err = parse(decoded); err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(m.source.documents, func(document *yaml.Node) bool { return !isNull(document) }) {
		return nil, errors.New("it holds no object; did the command that renders it fail?")
	}
	for _, document := range m.source.documents {
		if err := m.readObject(document, Kind{}, 0); err != nil {
			return nil, err
		}
	}
	if m.steps > mostSteps {
		return nil, errTooInvolved
	}
	return m, nil
}

func resolve(node *yaml.Node) *yaml.Node { return cmp.Or(node.Alias, node) }

func isNull(node *yaml.Node) bool {
	return resolve(node).Kind == yaml.ScalarNode && resolve(node).Tag == "!!null"
}

// nameOf reads a key as Kubernetes does, which decodes one that is written in base64.
func nameOf(key *yaml.Node) (name string) {
	if key.Tag != "!!binary" || key.Decode(&name) != nil {
		return key.Value
	}
	return name
}

// values returns each value that a field may have. Readers disagree on which of a repeated key's counts,
// and on whether a later merge wins, so all of those are checked.
func (m *Manifests) values(mapping *yaml.Node, field string, depth int) (found []*yaml.Node) {
	const deepestMerge = 32
	mapping = resolve(mapping)
	if m.steps += 1 + len(mapping.Content); depth > deepestMerge {
		m.steps += mostSteps
	}
	if mapping.Kind != yaml.MappingNode || m.steps > mostSteps {
		return nil
	}
	var merged []*yaml.Node
	for pair := range slices.Chunk(mapping.Content, 2) {
		switch key, value := resolve(pair[0]), pair[1]; {
		case key.Tag == "!!merge" && resolve(value).Kind == yaml.SequenceNode:
			for _, item := range resolve(value).Content {
				merged = append(merged, m.values(item, field, depth+1)...)
			}
		case key.Tag == "!!merge":
			merged = append(merged, m.values(value, field, depth+1)...)
		case nameOf(key) == field:
			found = append(found, value)
			merged = nil
		}
	}
	return slices.DeleteFunc(append(found, merged...), isNull)
}

// at follows a path of fields.
func (m *Manifests) at(node *yaml.Node, path string) []*yaml.Node {
	nodes := []*yaml.Node{node}
	for field := range strings.SplitSeq(path, ".") {
		var next []*yaml.Node
		for _, node := range nodes {
			next = append(next, m.values(node, field, 0)...)
		}
		nodes = next
	}
	return nodes
}

// text is empty unless the field has one value.
func (m *Manifests) text(node *yaml.Node, path string) (value string) {
	for i, found := range m.at(node, path) {
		if i > 0 && resolve(found).Value != value {
			return ""
		}
		value = resolve(found).Value
	}
	return value
}

// readObject takes the kind of an item in a list such as PodList, whose items need not repeat it.
func (m *Manifests) readObject(node *yaml.Node, kind Kind, depth int) error {
	const deepestList = 8
	if isNull(node) {
		return nil
	} else if depth > deepestList || m.steps > mostSteps {
		return errTooInvolved
	}
	if written := m.text(node, "kind"); written != "" {
		apiVersion := m.text(node, "apiVersion")
		if apiVersion == "" && len(m.at(node, "apiVersion")) > 1 {
			return fmt.Errorf("line %d: apiVersion is given twice", node.Line)
		}
		group, _, _ := strings.Cut(apiVersion, "/")
		kind = Kind{Group: strings.TrimPrefix(group, "v1"), Kind: written}
	}
	lists := m.at(node, "items")
	if resolve(node).Kind == yaml.SequenceNode {
		lists = []*yaml.Node{node}
	}
	itemKind, isList := strings.CutSuffix(kind.Kind, "List")
	for _, list := range lists {
		if resolve(list).Kind != yaml.SequenceNode {
			return fmt.Errorf("line %d: items must be a list", list.Line)
		}
		for _, item := range resolve(list).Content {
			if err := m.readObject(item, Kind{Group: kind.Group, Kind: itemKind}, depth+1); err != nil {
				return err
			}
		}
	}
	if len(lists) > 0 && (isList || kind.Kind == "") || kind.Kind == "List" || kind.hasNoImages() {
		return nil
	}
	return m.readWorkload(node, kind)
}

func (m *Manifests) readWorkload(node *yaml.Node, kind Kind) error {
	name := cmp.Or(m.text(node, "metadata.name"), m.text(node, "metadata.generateName"))
	object := strings.TrimSuffix(fmt.Sprintf("%.100s/%.253s", cmp.Or(kind.Kind, "an object without a kind"), name), "/")
	why := "its kind is not built in, so only lists of containers in it were checked"
	specs := m.likePodSpecs
	if path := podSpecs[kind]; path != "" {
		why = "it has no containers under " + path
		specs = func(node *yaml.Node) []*yaml.Node { return m.at(node, path) }
	}
	before := len(m.Uses)
	for _, spec := range specs(node) {
		if err := m.readPodSpec(spec, object, podSpecs[kind] != ""); err != nil {
			return fmt.Errorf("%s: %w", object, err)
		}
	}
	if podSpecs[kind] == "" || len(m.Uses) == before {
		m.Unread = append(m.Unread, fmt.Sprintf("%s (line %d): %s", object, node.Line, why))
	}
	return nil
}

// likePodSpecs returns every mapping within a node, since a custom resource may hold a Pod's spec anywhere.
func (m *Manifests) likePodSpecs(root *yaml.Node) (mappings []*yaml.Node) {
	seen := map[*yaml.Node]bool{}
	var visit func(*yaml.Node)
	visit = func(node *yaml.Node) {
		m.steps++
		if node = resolve(node); seen[node] {
			return
		}
		seen[node] = true
		if node.Kind == yaml.MappingNode {
			mappings = append(mappings, node)
		}
		for _, child := range node.Content {
			visit(child)
		}
	}
	visit(root)
	return mappings
}

// readPodSpec is strict only where it is sure to be one.
func (m *Manifests) readPodSpec(spec *yaml.Node, object string, strict bool) error {
	for _, list := range containerLists {
		if err := m.readList(spec, list.field, "image", object+", "+list.role, strict); err != nil {
			return err
		}
	}
	return m.readList(spec, "volumes", "image.reference", object+", "+roleVolume, strict)
}

func (m *Manifests) readList(spec *yaml.Node, field, path, place string, strict bool) error {
	for _, list := range m.at(spec, field) {
		if resolve(list).Kind != yaml.SequenceNode && strict {
			return fmt.Errorf("line %d: %s must be a list", list.Line, field)
		}
		for _, entry := range resolve(list).Content {
			images := m.at(entry, path)
			images = slices.DeleteFunc(images, func(image *yaml.Node) bool { return resolve(image).Value == "" })
			needsOne := field != "volumes" || len(m.at(entry, "image")) > 0
			if len(images) == 0 && strict && needsOne && m.steps <= mostSteps {
				return fmt.Errorf("line %d: an entry of %s has no %s that is text", entry.Line, field, path)
			}
			for _, image := range images {
				where := fmt.Sprintf("%s %.253s (line %d)", place, m.text(entry, "name"), image.Line)
				m.Uses = append(m.Uses, Use{Image: resolve(image).Value, Place: where, Guessed: !strict})
				m.nodes = append(m.nodes, resolve(image))
				m.written[image] = true
				m.steps += len(where)
			}
		}
	}
	return nil
}
