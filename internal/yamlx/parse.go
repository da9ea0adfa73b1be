// Package yamlx decodes YAML into structs strictly, keeping each value's spelling and position.
//
// Fields are named by their json tags. `enum:"a,b"` limits a value, and `doc` describes it in the JSON Schema.
// `empty` says what an empty or null list means, for the warning that it gets. `spec` holds any of:
//
//	required    it must have a value, and one that is not empty
//	prose       it is text for people, so it may be blank and hold any character
//	mayBeEmpty  [] is a fair thing to write, so only null gets the warning
package yamlx

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"

	"go.yaml.in/yaml/v3"

	"github.com/provgate/provgate/internal/text"
)

// Position is a place in a file.
type Position struct {
	File         string
	Line, Column int
}

func (p Position) String() string { return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column) }

// Error is a fault at a position.
type Error struct {
	Position
	Message string
}

func (e *Error) Error() string { return e.String() + ": " + e.Message }

// Join orders faults by place and drops repeats, which an alias gives. It is nil for none.
func Join(faults []*Error) error {
	var errs []error
	for _, fault := range InOrder(faults) {
		errs = append(errs, fault)
	}
	return errors.Join(errs...)
}

// InOrder is Join for a list.
func InOrder(faults []*Error) []*Error {
	faults = slices.Clone(faults)
	slices.SortStableFunc(faults, func(a, b *Error) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Column, b.Column))
	})
	seen := map[Error]bool{}
	return slices.DeleteFunc(faults, func(fault *Error) bool {
		repeated := seen[*fault]
		seen[*fault] = true
		return repeated
	})
}

// Limits bound a file once its aliases are expanded.
type Limits struct {
	Bytes int64
	Depth int
}

// Parse returns the documents of a file, without the empty ones.
func Parse(file string, data []byte, limits Limits) ([]*yaml.Node, *Error) {
	start := Position{file, 1, 1}
	data, err := text.DecodeLines(data)
	if err != nil {
		return nil, &Error{start, err.Error()}
	}
	// Joining files leaves their byte-order marks at the start of a line.
	data = bytes.ReplaceAll(data, []byte("\n\xef\xbb\xbf"), []byte("\n"))
	data = newerVersion.ReplaceAll(data, []byte("${1}1.1"))
	var documents []*yaml.Node
	remaining := limits.Bytes
	dec := yaml.NewDecoder(bytes.NewReader(data))
	for {
		var document yaml.Node
		if err := dec.Decode(&document); errors.Is(err, io.EOF) {
			return documents, nil
		} else if err != nil {
			return nil, cmp.Or(blameTab(file, data, err), blameFence(file, data), syntaxError(start, err))
		}
		if len(document.Content) == 0 || isNull(document.Content[0]) {
			continue
		}
		root := document.Content[0]
		if err := measure(root, limits, 1, &remaining); err != nil {
			return nil, &Error{Position{file, root.Line, root.Column}, err.Error()}
		}
		documents = append(documents, root)
	}
}

// The library reads scalars by YAML 1.2's rules, yet refuses a file that asks for them.
var newerVersion = regexp.MustCompile(`(?m)^(%YAML[ \t]+)1\.2\b`)

// blameFence finds the line that a file has from being copied out of Markdown.
func blameFence(file string, data []byte) *Error {
	i := bytes.Index(append([]byte("\n"), data...), []byte("\n```"))
	if i < 0 {
		return nil
	}
	at := Position{File: file, Line: 1 + bytes.Count(data[:i], []byte("\n")), Column: 1}
	return &Error{Position: at, Message: "this is Markdown's code fence, which is no part of YAML; take it out"}
}

const invalidYAML = "invalid YAML: "

var syntaxMessage = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)`)

func syntaxError(at Position, err error) *Error {
	match := syntaxMessage.FindStringSubmatch(err.Error())
	if match == nil {
		return &Error{at, err.Error()}
	}
	if line, err := strconv.Atoi(match[1]); err == nil {
		at.Line = max(line, 1)
	}
	return &Error{at, invalidYAML + match[2]}
}

func measure(node *yaml.Node, limits Limits, depth int, remaining *int64) error {
	const nodeOverhead = 2
	node = resolve(node)
	if *remaining -= int64(len(node.Value)) + nodeOverhead; *remaining < 0 {
		return fmt.Errorf("with its aliases expanded, the file is over the limit of %d bytes", limits.Bytes)
	}
	if depth > limits.Depth && len(node.Content) > 0 {
		return fmt.Errorf("with its aliases expanded, the document is nested deeper than the limit of %d levels", limits.Depth)
	}
	for _, child := range node.Content {
		if err := measure(child, limits, depth+1, remaining); err != nil {
			return err
		}
	}
	return nil
}

func resolve(node *yaml.Node) *yaml.Node {
	for node.Kind == yaml.AliasNode {
		node = node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool { return node.Kind == yaml.ScalarNode && node.ShortTag() == "!!null" }
