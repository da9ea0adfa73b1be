package formats

import (
	"fmt"
	"iter"
	"regexp"
	"strings"
)

var (
	spdxTagMark = regexp.MustCompile(`(?m)^[ \t]*SPDXVersion[ \t]*:`)
	tagSyntax   = regexp.MustCompile(`^[A-Za-z][\w-]*$`)
)

// tagValue is one statement of SPDX's tag-value form.
type tagValue struct {
	tag, value string
	line       int
	// isText is set if the value stood between <text> and </text>.
	isText bool
}

// tagValues splits a document, and ends at its first error.
func tagValues(document string) iter.Seq2[tagValue, error] {
	return func(yield func(tagValue, error) bool) {
		s := tagScanner{rest: strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(document)}
		for s.rest != "" {
			statement, err := s.next()
			if statement.tag == "" && err == nil {
				continue
			}
			if !yield(statement, err) || err != nil {
				return
			}
		}
	}
}

type tagScanner struct {
	rest string
	line int
}

// next returns a statement with no tag for a blank line or a comment.
func (s *tagScanner) next() (tagValue, error) {
	const textStart, textEnd = "<text>", "</text>"
	whole := s.rest
	line, rest, _ := strings.Cut(whole, "\n")
	s.rest = rest
	s.line++
	if trimmed := strings.TrimSpace(line); trimmed == "" || trimmed[0] == '#' {
		return tagValue{}, nil
	}
	tag, value, ok := strings.Cut(line, ":")
	statement := tagValue{tag: strings.TrimSpace(tag), value: strings.TrimSpace(value), line: s.line}
	if !ok || !tagSyntax.MatchString(statement.tag) {
		return statement, fmt.Errorf("line %d is not \"Tag: value\": %.40q", s.line, line)
	}
	if !strings.HasPrefix(statement.value, textStart) {
		return statement, nil
	}
	_, text, _ := strings.Cut(whole, textStart)
	if statement.value, s.rest, ok = strings.Cut(text, textEnd); !ok {
		return statement, fmt.Errorf("the %s on line %d has no end", textStart, s.line)
	}
	// A lost </text> would swallow the packages up to the next one.
	if strings.Contains(statement.value, "\nPackageName:") && strings.Contains(statement.value, textStart) {
		return statement, fmt.Errorf("the %s on line %d has no end before the next package", textStart, s.line)
	}
	statement.isText = true
	// The rest of its last line comes next.
	s.line += strings.Count(statement.value, "\n") - 1
	return statement, nil
}
