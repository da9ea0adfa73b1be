package license

import (
	"regexp"
	"strings"
	"sync"
)

const (
	// longestNotice, in bytes, fits a notice such as "This program is free software...", read whole.
	longestNotice = 1000
	longestTitle  = 400
	titleLines    = 6
)

// bodyStart matches where the common licences end their titles.
var bodyStart = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)everyone is permitted to copy|\bpreamble\b|\b1\. definitions`)
})

// licenseText is the part of a licence's text that says which licence it is. The body is left out,
// since the GPL and the MPL name other licences there. A title is only an excerpt: any terms may
// follow "MIT License". It ends in an ellipsis, so that it never shares a key with that name.
func licenseText(text string) source {
	text = strings.TrimSpace(text)
	if len(text) <= longestName && strings.Count(text, "\n") <= 1 {
		return source{text: oneLine(text)}
	}
	if len(text) > longestNotice {
		text = title(text)
	}
	text = oneLine(text)
	if body := bodyStart().FindStringIndex(text); body != nil && body[0] > 0 {
		text = strings.TrimSpace(text[:body[0]])
	}
	return source{text: text + "…", excerpt: true}
}

func title(text string) string {
	var lines []string
	for line := range strings.Lines(text) {
		if line = strings.Trim(line, " \t\r\n=-*#"); line != "" {
			lines = append(lines, line[:min(len(line), longestNotice)])
		}
		if len(lines) == titleLines {
			break
		}
	}
	text = oneLine(strings.Join(lines, " "))
	if len(text) > longestTitle {
		text = strings.ToValidUTF8(text[:longestTitle], "")
	}
	return text
}

func oneLine(text string) string {
	return strings.Join(strings.Fields(text), " ")
}
