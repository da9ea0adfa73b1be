package text

import (
	"fmt"
	"regexp"
	"strings"
)

// Plain makes text safe for one line of a terminal or a log.
func Plain(s string) string {
	var b strings.Builder
	for _, r := range strings.TrimSpace(s) {
		switch {
		case r == '\n' || r == '\t' || r == '\r':
			b.WriteByte(' ')
		case IsUnsafe(r):
			fmt.Fprintf(&b, `\u%04x`, r)
		default:
			b.WriteRune(r)
		}
	}
	return b.String()
}

var (
	markdownSyntax = regexp.MustCompile("[\\\\`*_\\[\\]<>&|~$!#]|^[-+=]")
	listNumber     = regexp.MustCompile(`^(\d+)([.)])`)
	// Hosts make links of these even when they are escaped, so they go in code spans.
	autolink = regexp.MustCompile(`\S*(://|www\.|@|#\d|:\w+:)\S*`)
)

// Markdown makes one line of text that renders as itself, and links to and mentions nothing.
func Markdown(s string) string {
	s = Plain(s)
	var b strings.Builder
	for s != "" {
		span := autolink.FindStringIndex(s)
		if span == nil {
			span = []int{len(s), len(s)}
		}
		// The punctuation around a name is no part of it.
		word := s[span[0]:span[1]]
		if bare := strings.Trim(word, `,.;:()"`); autolink.MatchString(bare) {
			span[0] += len(word) - len(strings.TrimLeft(word, `,.;:()"`))
			span[1] = span[0] + len(bare)
		}
		b.WriteString(markdownSyntax.ReplaceAllString(s[:span[0]], `\$0`))
		if span[1] > span[0] {
			b.WriteString(Code(s[span[0]:span[1]]))
		}
		s = s[span[1]:]
	}
	return listNumber.ReplaceAllString(b.String(), `$1\$2`)
}

// Code makes a Markdown code span of any text.
func Code(s string) string {
	s = Plain(s)
	if !strings.Contains(s, "`") {
		return "`" + s + "`"
	}
	fence := "``"
	for strings.Contains(s, fence) {
		fence += "`"
	}
	return fence + " " + s + " " + fence
}
