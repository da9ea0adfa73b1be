package kube

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"sort"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/provgate/provgate/internal/jsonx"
)

// source is a file's documents, with what it takes to find a node in its text.
type source struct {
	data      []byte
	documents []*yaml.Node
	// lines holds the offset of each line. starts holds that of each string in JSON, and is nil for YAML.
	lines  []int
	starts map[*yaml.Node]int
}

// lineBreak is what the YAML parser counts.
var lineBreak = regexp.MustCompile("\r\n|[\r\n\u0085\u2028\u2029]")

// parse reads JSON by itself, since YAML takes neither all of its escapes nor one value after another.
func parse(data []byte) (*source, error) {
	s := &source{data: data, lines: []int{0}}
	for _, match := range lineBreak.FindAllIndex(data, -1) {
		s.lines = append(s.lines, match[1])
	}
	if start := bytes.TrimSpace(data); bytes.HasPrefix(start, []byte("{")) || bytes.HasPrefix(start, []byte("[")) {
		if s.parseJSON() == nil {
			return s, nil
		}
		s.documents = nil
		s.starts = nil
	}
	for decoder := yaml.NewDecoder(bytes.NewReader(data)); ; {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return s, nil
		} else if err != nil {
			return nil, fmt.Errorf("it is neither YAML nor JSON: %w", err)
		}
		s.documents = append(s.documents, document.Content...)
	}
}

func (s *source) parseJSON() error {
	s.starts = map[*yaml.Node]int{}
	for decoder := jsonx.NewDecoder(s.data); ; {
		document, err := s.jsonNode(decoder)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		s.documents = append(s.documents, document)
	}
}

func (s *source) jsonNode(decoder *jsonx.Decoder) (*yaml.Node, error) {
	start := int(decoder.InputOffset())
	token, err := decoder.ReadToken()
	if err != nil {
		return nil, err
	}
	node := &yaml.Node{Kind: yaml.ScalarNode, Line: sort.SearchInts(s.lines, int(decoder.InputOffset()))}
	switch token.Kind() {
	case '"':
		node.Tag = "!!str"
		node.Style = yaml.DoubleQuotedStyle
		node.Value = token.String()
		s.starts[node] = start
	case 'n':
		node.Tag = "!!null"
	case '{':
		node.Kind = yaml.MappingNode
	case '[':
		node.Kind = yaml.SequenceNode
	}
	if node.Kind == yaml.ScalarNode {
		return node, nil
	}
	for decoder.PeekKind() != '}' && decoder.PeekKind() != ']' {
		child, err := s.jsonNode(decoder)
		if err != nil {
			return nil, err
		}
		node.Content = append(node.Content, child)
	}
	_, err = decoder.ReadToken()
	return node, err
}

// startOf is the offset of a scalar, or of something just before it.
func (s *source) startOf(node *yaml.Node) int {
	if s.starts != nil {
		return s.starts[node]
	}
	offset := s.lines[min(node.Line, len(s.lines))-1]
	for range node.Column - 1 {
		_, size := utf8.DecodeRune(s.data[offset:])
		offset += size
	}
	return offset
}
