package yamlx

import (
	"bytes"
	"regexp"
	"sort"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/provgate/provgate/internal/text"
)

var (
	indentingTab = regexp.MustCompile(`(?m)^[ -]*\t`)
	// A special space where YAML needs a plain one: in the indentation, after a dash, or beside a key's colon.
	misplacedSpace  = regexp.MustCompile(`^[ -]*(?:[\w./-]+:?)?[^\PZ ]|^ *\p{Cf}`)
	anySpecialSpace = regexp.MustCompile(`^[^#]*?[^\PZ ]`)
)

// blameTab finds the tab that the parser gave up on, which its own message puts on another line or does not name.
// Tabs are fine inside a block of text, so it is the first one that the file cannot be read up to.
func blameTab(file string, data []byte, cause error) *Error {
	if !strings.Contains(cause.Error(), "tab character") && !strings.Contains(cause.Error(), "cannot start any token") {
		return nil
	}
	tabs := indentingTab.FindAllIndex(data, -1)
	breaks := func(length int) bool {
		return firstError(data[:length]).Error() == cause.Error()
	}
	i := sort.Search(len(tabs), func(i int) bool {
		line, _, _ := bytes.Cut(data[tabs[i][0]:], []byte("\n"))
		return breaks(tabs[i][0] + len(line))
	})
	if i == len(tabs) || breaks(tabs[i][0]) {
		return nil
	}
	at := Position{File: file, Line: 1 + bytes.Count(data[:tabs[i][0]], []byte("\n")), Column: tabs[i][1] - tabs[i][0]}
	return &Error{Position: at, Message: "this line is indented with a tab, which YAML does not allow; use spaces"}
}

// firstError is io.EOF for a sound file.
func firstError(data []byte) error {
	dec := yaml.NewDecoder(bytes.NewReader(data))
	for {
		if err := dec.Decode(new(yaml.Node)); err != nil {
			return err
		}
	}
}

// MisplacedSpaces finds the no-break spaces and their like that explain a file's faults: those that stand where YAML
// needs a plain space, or else those on a line with a fault. YAML takes them for text, and so blames something else.
func MisplacedSpaces(file string, data []byte, faults []*Error) []*Error {
	if len(faults) == 0 {
		return nil
	}
	data, _ = text.DecodeLines(data) // What cannot be decoded has no lines to blame.
	lines := strings.Split(string(data), "\n")
	if causes := findSpaces(file, lines, misplacedSpace); causes != nil {
		return causes
	}
	faulty := make([]string, len(lines)+1)
	for _, fault := range faults {
		if fault.File != file || fault.Line > len(lines) {
			continue
		}
		count := 1
		if strings.HasPrefix(fault.Message, invalidYAML) {
			count = 2 // The parser often names the line before.
		}
		copy(faulty[fault.Line-1:fault.Line-1+count], lines[fault.Line-1:])
	}
	return findSpaces(file, faulty, anySpecialSpace)
}

func findSpaces(file string, lines []string, upToSpace *regexp.Regexp) (found []*Error) {
	for i, line := range lines {
		start := upToSpace.FindString(strings.TrimPrefix(line, "\ufeff"))
		if name := text.Unseen(start); name != "" {
			at := Position{File: file, Line: i + 1, Column: utf8.RuneCountInString(start)}
			found = append(found, &Error{Position: at, Message: "this is " + name + "; use a plain space"})
		}
	}
	return found
}
