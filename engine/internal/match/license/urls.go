package license

import (
	"net/url"
	"path"
	"regexp"
	"strings"
	"sync"
	"unicode"
)

func isURL(text string) bool {
	start := strings.ToLower(text[:min(len(text), len("https://"))])
	if !strings.HasPrefix(start, "http://") && start != "https://" && !strings.HasPrefix(start, "www.") {
		return false
	}
	return !strings.ContainsFunc(text, unicode.IsSpace)
}

// urlVariant matches the endings that choose a format or a language of the same page.
var urlVariant = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?:/(?:index|legalcode|deed)(?:\.[a-z_-]+)?)?` +
		`(?:(?:\.en)?\.(?:txt|html?|php|json|md|pdf))*$`)
})

// addressOf reduces a URL to what tells one page from another.
func addressOf(link string) string {
	address := strings.ToLower(link)
	for _, prefix := range []string{"http://", "https://", "www."} {
		address = strings.TrimPrefix(address, prefix)
	}
	address = strings.TrimRight(address, "/")
	// Trying the pattern on the last part alone keeps loading SPDX's URLs quick.
	last := max(strings.LastIndexByte(address, '/'), 0)
	return address[:last+urlVariant().FindStringIndex(address[last:])[0]]
}

var spdxURLs = sync.OnceValue(func() map[string]*meaning {
	pages := map[string]*meaning{}
	for cells := range rows(spdxTable, "\t") {
		term, _ := readID(cells[0])
		for _, link := range cells[2:] {
			address := addressOf(link)
			if pages[address] == nil {
				pages[address] = &meaning{}
			}
			pages[address].add(term)
		}
	}
	return pages
})

// Each line is a folder whose pages are named after the licences that they hold. After it come the
// words that such names leave out.
const licenseFolders = `
spdx.org/licenses/
opensource.org/licenses/
opensource.org/license/
choosealicense.com/licenses/
licenses.nuget.org/
api.github.com/licenses/
gnu.org/licenses/old-licenses/
gnu.org/licenses/
gnu.org/copyleft/
fsf.org/licensing/licenses/
fsf.org/licenses/
eclipse.org/legal/
eclipse.org/org/documents/
eclipse.org/org/documents/epl-2.0/
projects.eclipse.org/license/
repository.jboss.org/licenses/
repository.jboss.com/licenses/
openjdk.java.net/legal/
openjdk.org/legal/
opendatacommons.org/licenses/
polyformproject.org/licenses/ polyform
apache.org/licenses/ apache
mozilla.org/mpl/ mpl
mozilla.org/en-us/mpl/ mpl
creativecommons.org/licenses/ cc
creativecommons.org/publicdomain/ cc
`

// readURL reads a URL that SPDX lists, or one on a site that keeps licences by name. Any other site
// can put any terms under any name, so its URLs only mention licences.
func readURL(link string) (Term, bool) {
	address := addressOf(link)
	term, ok := readFolderPage(address)
	if ok {
		return term, true
	}
	if page := spdxURLs()[address]; page != nil {
		return page.term(), true
	}
	host, rest, _ := strings.Cut(address, "/")
	if strings.HasSuffix("."+host, ".mit-license.org") && rest == "" && !strings.ContainsAny(host, `?#@\`) {
		return readID("MIT")
	}
	return Term{}, false
}

func readFolderPage(address string) (Term, bool) {
	address = strings.TrimSuffix(address, "#licensetext")
	if strings.HasPrefix(address, "gnu.org/") {
		address = strings.TrimSuffix(address, "-standalone")
	}
	for cells := range rows(licenseFolders, " ") {
		page, ok := strings.CutPrefix(address, cells[0])
		if !ok || strings.Contains(page, "..") {
			continue
		}
		if term, ok := readPage(strings.Join(append(cells[1:], addressOf(page)), " ")); ok {
			return term, true
		}
	}
	return Term{}, false
}

func readPage(page string) (Term, bool) {
	if unescaped, err := url.PathUnescape(page); err == nil {
		page = unescaped
	}
	if term, ok := readID(page); ok {
		return term, true
	}
	if page == "lesser" {
		page = "lgpl"
	}
	return readWords(wordsOf(page))
}

// readFileName reads the last part of a URL on any site.
func readFileName(link string) (Term, bool) {
	if !isURL(link) || len(link) > longestName {
		return Term{}, false
	}
	return readPage(path.Base(addressOf(link)))
}

// withoutProject drops the owner and repository from a file's URL on a code host, since a project
// called mpl-tools says nothing by that about its licence.
func withoutProject(link string) string {
	parts := strings.SplitN(addressOf(link), "/", 4)
	switch parts[0] {
	case "github.com", "raw.githubusercontent.com", "raw.github.com", "gitlab.com", "bitbucket.org":
		if len(parts) == 4 {
			return "https://" + parts[0] + "/" + parts[3]
		}
	}
	return link
}
