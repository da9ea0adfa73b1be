// Package pattern compiles the pattern language into data that Rego can match quickly.
package pattern

import (
	"regexp"
	"slices"
	"strings"
)

// Matcher is a list of patterns: the literal ones as an index, the others as one expression.
type Matcher struct {
	Exact     map[string]bool `json:"exact"`
	Regex     string          `json:"regex,omitempty"`
	MatchCase bool            `json:"matchCase,omitzero"`
}

// Compile makes a matcher that ignores case.
func Compile(patterns ...string) Matcher {
	lowered := make([]string, len(patterns))
	for i, p := range patterns {
		lowered[i] = strings.ToLower(p)
	}
	m := CompileCase(lowered...)
	m.MatchCase = false
	return m
}

// CompileCase makes a matcher to which case matters.
func CompileCase(patterns ...string) Matcher {
	m := Matcher{Exact: map[string]bool{}, MatchCase: true}
	var wild []string
	for _, p := range patterns {
		if isWild(p) {
			wild = append(wild, expression(p))
		} else {
			m.Exact[p] = true
		}
	}
	m.Regex = merge(wild)
	return m
}

// Func returns the matcher for use in Go, where it selects keys and grants; it judges no evidence.
func (m Matcher) Func() func(string) bool {
	var re *regexp.Regexp
	if m.Regex != "" {
		re = regexp.MustCompile(m.Regex)
	}
	return func(s string) bool {
		if !m.MatchCase {
			s = strings.ToLower(s)
		}
		return m.Exact[s] || re != nil && re.MatchString(s)
	}
}

func isWild(p string) bool { return strings.Contains(p, "*") }

// Sorted alternatives share prefixes, which the regexp compiler factors out.
func merge(expressions []string) string {
	if len(expressions) == 0 {
		return ""
	}
	slices.Sort(expressions)
	return `(?s)\A(?:` + strings.Join(slices.Compact(expressions), "|") + `)\z`
}

func expression(p string) string {
	var b strings.Builder
	for p != "" {
		length := 1
		switch {
		case p == "/**" || strings.HasPrefix(p, "/**/"):
			b.WriteString(`(?:/.*)?`)
			length = 3
		case strings.HasPrefix(p, "**"):
			b.WriteString(`.*`)
			length = 2
		case p[0] == '*':
			b.WriteString(`[^/]+`)
		default:
			if length = 1 + strings.IndexAny(p[1:], "*/"); length == 0 {
				length = len(p)
			}
			b.WriteString(regexp.QuoteMeta(p[:length]))
		}
		p = p[length:]
	}
	return b.String()
}
