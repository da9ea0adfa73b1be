package license

import (
	"slices"
	"strings"
	"testing"

	"github.com/github/go-spdx/v2/spdxexp/spdxlicenses"
)

func TestTableIsOfTheLibrarysList(t *testing.T) {
	header, _, _ := strings.Cut(spdxTable, "\n")
	if !strings.Contains(header, " "+spdxlicenses.LicenseListVersion()+". ") {
		t.Fatalf("%q is not of list %s; run go generate", header, spdxlicenses.LicenseListVersion())
	}
	count := len(spdxlicenses.GetLicenses()) + len(spdxlicenses.GetDeprecated())
	if listed := len(slices.Collect(rows(spdxTable, "\t"))); listed != count {
		t.Errorf("the table has %d licences, and the library %d", listed, count)
	}
}

func TestEverySPDXNameAndPageReadsAsItsID(t *testing.T) {
	for cells := range rows(spdxTable, "\t") {
		want, _ := readID(cells[0])
		page := "https://spdx.org/licenses/" + cells[0] + ".html"
		for _, text := range []string{cells[1], "(" + cells[1] + ")", page} {
			if got := Parse(text, nil); !sameReading(got, [][]Term{{want}}) {
				t.Errorf("%q is %v, not %s", text, got, want.ID)
			}
		}
	}
}

func TestEveryIDIsMentionedInProse(t *testing.T) {
	for _, id := range spdxlicenses.GetLicenses() {
		if !slices.ContainsFunc(mentions("see "+id+" here"), func(t Term) bool { return t.ID == id }) {
			t.Errorf("%s is lost", id)
		}
	}
}

func TestEveryListedNameFitsAnID(t *testing.T) {
	for cells := range rows(namesTable, " = ") {
		for pattern := range strings.FieldsSeq(cells[0]) {
			if len(fitting([]string{pattern}, spdxlicenses.GetLicenses()).ids) == 0 {
				t.Errorf("%s fits no id", pattern)
			}
		}
	}
}
