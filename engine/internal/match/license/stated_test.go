package license_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/provgate/provgate/engine/internal/match/license"
	h "github.com/provgate/provgate/internal/harness"
)

const (
	mitURL  = "https://opensource.org/licenses/MIT"
	cc0URL  = "http://repository.jboss.org/licenses/cc0-1.0.txt"
	agplURL = "https://example.org/agpl-3.0.html"
)

func longText(title string) string {
	return title + "\n\n" + strings.Repeat("Some terms.\n", 200) + "See the GNU Affero General Public License."
}

func TestReferences(t *testing.T) {
	type definition = license.Definition
	for _, c := range []struct {
		name, text string
		definition definition
		want       string
	}{
		{"name", "LicenseRef-7", definition{Name: "GPLv3+"}, "GPL-3.0-or-later"},
		{"short text", "LicenseRef-7", definition{Name: "NOASSERTION", Text: "GPLv2 or MIT"}, "GPL-2.0-only | MIT"},
		{"URL", "LicenseRef-7", definition{URLs: []string{mitURL}}, "MIT"},
		{"title", "LicenseRef-7", definition{Text: longText("Mozilla Public License\nVersion 2.0")}, "? MPL-2.0"},
		{"permissive title", "LicenseRef-7", definition{Text: longText("MIT License")}, "? MIT"},
		{"stricter text", "LicenseRef-7", definition{Name: "MIT", Text: "AGPLv3"}, "MIT AGPL-3.0-only"},
		{"rider", "LicenseRef-7", definition{Name: "MIT", Text: longText("Commons Clause")}, "? MIT"},
		{"unknown name", "LicenseRef-7", definition{Name: "Acme", URLs: []string{mitURL}}, "? MIT"},
		{"itself", "LicenseRef-7", definition{Name: "MIT AND LicenseRef-7"}, "? MIT"},
		{"paid choice", "GPL-3.0 OR LicenseRef-7", definition{Name: "Acme EULA"}, "GPL-3.0-only | ?"},
		{"in broken text", "(MIT AND LicenseRef-7", definition{Name: "AGPLv3"}, "? MIT AGPL-3.0-only"},
		{"spelling", "DocumentRef-x:LicenseRef-scancode-agpl-3.0", definition{}, "AGPL-3.0-only"},
		{"lost plus", "LicenseRef-GPLv3-", definition{}, "GPL-3.0-or-later"},
		{"spelling mentions", "LicenseRef-AGPL-3.0-Acme", definition{}, "? AGPL-3.0-only"},
		{"definition over spelling", "LicenseRef-MIT", definition{Name: "Acme EULA"}, "? MIT"},
		{"own text over spelling", "LicenseRef-MIT", definition{Text: longText("Acme EULA")}, "? MIT"},
	} {
		t.Run(c.name, func(t *testing.T) {
			definitions := map[string]definition{"LicenseRef-7": c.definition, "LicenseRef-MIT": c.definition}
			h.Equal(t, show(license.Parse(c.text, definitions)), c.want)
		})
	}
}

func TestEntries(t *testing.T) {
	type entry = license.Entry
	for _, c := range []struct {
		name       string
		entry      entry
		text, want string
	}{
		{"nothing", entry{Name: " "}, "", ""},
		{"agreeing URL", entry{ID: "MIT", URL: mitURL}, "MIT", "MIT"},
		{"laxer URL", entry{Name: "GPLv3", URL: mitURL}, "GPLv3", "GPL-3.0-only"},
		{"stricter URL", entry{ID: "MIT", URL: agplURL}, "MIT <" + agplURL + ">", "MIT AGPL-3.0-only"},
		{"project name", entry{ID: "MIT", URL: "https://github.com/a/mpl-tools/blob/main/LICENSE"}, "MIT", "MIT"},
		{"narrowed", entry{Name: "AGPL", URL: agplURL}, "AGPL <" + agplURL + ">", "AGPL-3.0-only"},
		{"not a member", entry{Name: "GPL", URL: mitURL}, "GPL <" + mitURL + ">", "{GPL} MIT"},
		{"placeholder", entry{Name: "Unknown - See URL", URL: mitURL}, "Unknown - See URL <" + mitURL + ">", "MIT"},
		{"unknown words", entry{Name: "Acme", URL: mitURL}, "Acme <" + mitURL + ">", "? MIT"},
		{"dedication", entry{Name: "Public Domain", URL: cc0URL}, "Public Domain <" + cc0URL + ">", "CC0-1.0"},
		{"no dedication", entry{Name: "Public Domain", URL: mitURL}, "Public Domain <" + mitURL + ">", "? MIT"},
		{"unknown URL", entry{Name: "Unknown", URL: "https://example.org/eula"}, "Unknown", "?"},
		{"body", entry{ID: "MPL-2.0", Text: longText("Mozilla Public License 2.0")}, "MPL-2.0", "MPL-2.0"},
		{"title", entry{Text: "MIT\n\nLicense"}, "MIT License…", "? MIT"},
	} {
		t.Run(c.name, func(t *testing.T) {
			stated := license.FromEntry(c.entry)
			h.Equal(t, stated.Text, c.text)
			h.Equal(t, show(stated.Alternatives), c.want)
		})
	}
}

func statements(names ...string) []license.Stated {
	var stated []license.Stated
	for _, name := range names {
		stated = append(stated, license.FromEntry(license.Entry{Name: name}))
	}
	return stated
}

func TestJoins(t *testing.T) {
	for _, c := range []struct {
		name         string
		names        []string
		text         string
		all, choices string
	}{
		{"none", []string{""}, "", "", ""},
		{"repeat", []string{"MIT", "MIT"}, "MIT", "MIT", "MIT"},
		{"own name", []string{"MIT", "MIT License"}, "MIT AND (MIT License)", "MIT", "MIT"},
		{"own family", []string{"Apache", "Apache-2.0"}, "Apache AND Apache-2.0", "Apache-2.0", "Apache-2.0"},
		{"other family", []string{"MIT", "GPL"}, "MIT AND GPL", "MIT {GPL}", "MIT | {GPL}"},
		{"unknown", []string{"GPL", "other"}, "GPL AND other", "{GPL} ?", "{GPL} | ? {GPL}"},
		{"choice", []string{"MIT", "ISC OR Zlib"}, "MIT AND (ISC OR Zlib)", "MIT ISC | MIT Zlib", "MIT | ISC | Zlib"},
	} {
		t.Run(c.name, func(t *testing.T) {
			all := license.All(statements(c.names...))
			h.Equal(t, all.Text, c.text)
			h.Equal(t, show(all.Alternatives), c.all)
			h.Equal(t, show(license.Any(statements(c.names...)).Alternatives), c.choices)
		})
	}
}

func TestJoinsGiveUpChoicePastTheBound(t *testing.T) {
	var names []string
	for i := range 300 {
		names = append(names, fmt.Sprintf("MIT OR LicenseRef-%d", i))
	}
	for name, joined := range map[string]license.Stated{
		"All": license.All(statements(names...)),
		"Any": license.Any(statements(names...)),
	} {
		t.Run(name, func(t *testing.T) {
			h.Equal(t, len(joined.Alternatives), 1)
			h.Equal(t, len(joined.Alternatives[0]), 301)
		})
	}
}

func TestAFamilyIsNotAKnownID(t *testing.T) {
	h.Equal(t, license.All(statements("BSD", "other")).NamesKnown(), false)
	h.Equal(t, license.All(statements("BSD", "Expat")).NamesKnown(), true)
}
