package kube

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"go.yaml.in/yaml/v3"
)

// Pin returns the file with a digest after each image that has one in digests. All other bytes stay,
// except that UTF-16 becomes UTF-8.
func (m *Manifests) Pin(digests map[string]string) ([]byte, error) {
	pinned := map[*yaml.Node]string{}
	ends := map[int]string{}
	for _, node := range m.nodes {
		if digest := digests[node.Value]; digest != "" {
			pinned[node] = node.Value + "@" + digest
			ends[m.source.endOf(node)] = "@" + digest
		}
	}
	var out []byte
	done := 0
	for _, end := range slices.Sorted(maps.Keys(ends)) {
		out = append(append(out, m.source.data[done:end]...), ends[end]...)
		done = end
	}
	out = append(out, m.source.data[done:]...)
	if err := m.checkPinned(out, pinned); err != nil {
		return nil, err
	}
	if m.hasBOM {
		out = append([]byte("\xef\xbb\xbf"), out...)
	}
	return out, nil
}

// The text of a scalar, from where it starts to where a digest belongs.
var (
	properties   = regexp.MustCompile(`^(?:[&!|>]\S*|#[^\r\n]*|\s)*`)
	doubleQuoted = regexp.MustCompile(`(?s)^[^"]*"(?:[^"\\]|\\.)*`)
)

// endOf may be wrong for a spelling that nobody uses, which checkPinned then finds.
func (s *source) endOf(node *yaml.Node) int {
	start := s.startOf(node)
	start += len(properties.Find(s.data[start:]))
	if node.Style&yaml.DoubleQuotedStyle != 0 {
		return start + len(doubleQuoted.Find(s.data[start:]))
	}
	at := bytes.Index(s.data[start:], []byte(node.Value))
	if at < 0 {
		return start
	}
	return start + at + len(node.Value)
}

// checkPinned reads the result again, and compares it node by node.
func (m *Manifests) checkPinned(out []byte, pinned map[*yaml.Node]string) error {
	var compare func(before, after []*yaml.Node) error
	compare = func(before, after []*yaml.Node) error {
		if len(before) != len(after) {
			return errNotPinnable
		}
		for i, node := range before {
			want, isPinned := pinned[node]
			if !isPinned {
				want = node.Value
			}
			if after[i].Value != want || after[i].Kind != node.Kind {
				return fmt.Errorf("line %d: %w", node.Line, errNotPinnable)
			}
			if pinned[resolve(node)] != "" && !m.written[node] {
				return fmt.Errorf("line %d shares an anchor with an image, and would change too; write the image out", node.Line)
			}
			if err := compare(node.Content, after[i].Content); err != nil {
				return err
			}
		}
		return nil
	}
	again, err := parse(out)
	if err != nil {
		return errNotPinnable
	}
	return compare(m.source.documents, again.documents)
}

var errNotPinnable = errors.New("an image is written in a way that cannot be pinned in place; write it as a plain string")
