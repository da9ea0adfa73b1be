package vers_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/vers"
)

// A departure is a group of the suite's pairs on which provgate disagrees with it, or declines to answer.
type departure struct {
	typ      string
	declined bool
	count    int
	line     string // a regular expression that the suite's lines match
	why      string
}

var departures = []departure{
	{typ: "composer", count: 7, line: `^(v\d(\.\d)?[ -]|1\.0\.0 > 1\.0$)`,
		why: "Composer pads to four numbers before it compares, and the suite does not"},
	{typ: "composer", count: 3, line: `ALPHA`, why: "Composer ignores the case of a stability"},
	{typ: "composer", count: 1, line: `-stable`, why: "Composer drops -stable"},
	{typ: "maven", count: 18, line: `\.(?i:rc|sec|beta)\d`, why: "since 3.8.7, Maven reads .RC1 as -RC1"},
	{typ: "maven", count: 1, line: `^1-1 = 1-ga-1$`, why: "Maven keeps the group that ga leaves empty"},

	{typ: "apk", declined: true, count: 33,
		line: `\.\.|\.r\d|-r(\D|$)|-r0-|[A-Z]|_(blah|csv|foo)|(^| )[.a-c]|0bc`, why: "apk-tools 3 calls them invalid"},
	{typ: "composer", declined: true, count: 29, line: `post|test|dev\d|4\.3-2|#|9{20}`, why: "Composer refuses them"},
	{typ: "composer", declined: true, count: 2, line: `dev-foo`, why: "a branch is no release"},
	{typ: "gem", declined: true, count: 2, line: ` 1(beta|gamma)$`, why: "RubyGems refuses them"},
	{typ: "maven", declined: true, count: 7, line: `(^| )[A-Za-z_]+( |$)|1\.5\.X`, why: "no digit, or a wildcard"},
	{typ: "rpm", declined: true, count: 12, line: `^\D+$`, why: "text with no digit could be a placeholder"},
	{typ: "npm", declined: true, count: 3, line: `9{20}|1\.1\.3\.4\.5`, why: "too large for npm, or five numbers"},
	{typ: "pub", declined: true, count: 3, line: `9{20}|1\.1\.3\.4\.5`, why: "too large for pub, or five numbers"},
	{typ: "nuget", declined: true, count: 2, line: `9{20}`, why: "too large for NuGet"},
	{typ: "pypi", declined: true, count: 80, line: `-[A-Za-z]|\dT\d|\d[mp]\d|fix|svn|trunk|^a3|beta6\.1`,
		why: "they are not PEP 440 versions"},
}

func typeOfSuite(file string) string {
	name, _, _ := strings.Cut(filepath.Base(file), "-")
	switch name {
	case "alpine":
		return "apk"
	case "debian":
		return "deb"
	case "packagist":
		return "composer"
	case "redhat":
		return "rpm"
	case "rubygems":
		return "gem"
	case "semver":
		return "npm"
	}
	return name
}

// The suite is osv-scalibr's. Its lines read "1.0 < 2.0".
func TestVersionOrderSuite(t *testing.T) {
	archive := h.Corpus(t, "suites/version-order.tar.xz")
	dir := t.TempDir()
	h.OK(t, exec.Command("tar", "-xf", archive, "-C", dir).Run())
	files := h.Must(filepath.Glob(filepath.Join(dir, "*.txt")))
	h.Equal(t, len(files), 16)
	counts := make([]int, len(departures))
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			for line := range strings.Lines(string(h.Must(os.ReadFile(file)))) {
				checkPair(t, typeOfSuite(file), strings.TrimSpace(line), counts)
			}
		})
	}
	for i, d := range departures {
		if counts[i] != d.count {
			t.Errorf("%s, %s: %d pairs, want %d", d.typ, d.why, counts[i], d.count)
		}
	}
}

// checkPair fails the test unless provgate agrees with the line, or a departure that it counts explains why not.
func checkPair(t *testing.T, typ, line string, counts []int) {
	t.Helper()
	if line == "" || strings.HasPrefix(line, "#") || strings.HasPrefix(line, "//") {
		return
	}
	fields := strings.Fields(line)
	result, ok := vers.Compare(typ, fields[0], fields[2])
	if ok && result == strings.Index("<=>", fields[1])-1 {
		return
	}
	i := slices.IndexFunc(departures, func(d departure) bool {
		return d.typ == typ && d.declined != ok && regexp.MustCompile(d.line).MatchString(line)
	})
	if i < 0 {
		t.Errorf("%s: got %d, comparable %t", line, result, ok)
		return
	}
	counts[i]++
}
