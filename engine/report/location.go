package report

import (
	"bytes"
	"io"
	"io/fs"
	"net/url"
	"path"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/purl"
)

// place is a line of a file in the repository.
type place struct {
	file string
	line int
}

// locator finds the manifests that evidence names, in a repository that may be nil.
type locator struct {
	repository fs.FS
	otherwise  string
	// contents holds nil for a file that is not there.
	contents map[string][]byte
}

// placeOf takes the manifest that the evidence gives for a package, which may be empty.
func (l *locator) placeOf(manifest, pkg string) place {
	// The scanner may have run in another folder, or in a container.
	for rest := manifest; rest != ""; _, rest, _ = strings.Cut(rest, "/") {
		if content := l.read(rest); content != nil {
			return place{file: rest, line: lineOf(content, pkg)}
		}
	}
	if fs.ValidPath(manifest) && !strings.Contains(manifest, ":") {
		return place{file: manifest, line: 1}
	}
	return place{file: l.otherwise, line: 1}
}

func (l *locator) read(name string) []byte {
	const largest = 32 << 20
	content, known := l.contents[name]
	if known || l.repository == nil {
		return content
	}
	if info, err := fs.Stat(l.repository, name); err == nil && info.Mode().IsRegular() {
		if file, err := l.repository.Open(name); err == nil {
			content, _ = io.ReadAll(io.LimitReader(file, largest)) // As much as was read will do.
			_ = file.Close()
		}
	}
	l.contents[name] = content
	return content
}

// lineOf finds where a manifest names a package, by the spellings that leave least doubt first.
func lineOf(content []byte, pkg string) int {
	name, _ := url.PathUnescape(pkg) // Without a name, it is line 1.
	var version string
	if at := strings.LastIndexByte(name, '@'); at > 0 {
		version = name[at+1:]
		name = name[:at]
	}
	if p, err := purl.Parse(pkg); err == nil {
		name = p.Path()
		version = p.Version
	}
	last := path.Base(name)
	for _, spelling := range []string{
		`node_modules/` + name + `"`, name + "@" + version, name + " " + version, name + "==", last + ":" + version,
		`"` + name + `"`, ">" + last + "<", name + "@", name + " ", ":" + last,
	} {
		if start := indexOfRelease(content, spelling, version); start >= 0 && name != "" {
			return 1 + bytes.Count(content[:start], []byte("\n"))
		}
	}
	return 1
}

// indexOfRelease prefers the mention that has the version on its line or the next, since a lock file may have several.
func indexOfRelease(content []byte, word, version string) int {
	const near = 300
	first := indexOfWord(content, word)
	for start := first; start >= 0; {
		lines := bytes.SplitN(content[start:min(start+near, len(content))], []byte("\n"), 3)
		if bytes.Contains(bytes.Join(lines[:min(len(lines), 2)], nil), []byte(version)) {
			return start
		}
		next := indexOfWord(content[start+len(word):], word)
		if next < 0 {
			break
		}
		start += len(word) + next
	}
	return first
}

// indexOfWord passes over the end of a longer name.
func indexOfWord(content []byte, word string) int {
	isNamePart := func(c byte) bool {
		return 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' || c == '-' || c == '_' || c == '.'
	}
	for from := 0; ; from++ {
		i := bytes.Index(content[from:], []byte(word))
		if from += i; i < 0 {
			return -1
		}
		if from == 0 || !isNamePart(word[0]) || !isNamePart(content[from-1]) {
			return from
		}
	}
}
