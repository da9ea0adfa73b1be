package intake_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/provgate/provgate/engine/internal/intake"
	h "github.com/provgate/provgate/internal/harness"
)

// layout is a file of any number of entries. Each # in an entry becomes its number.
type layout struct{ name, start, entry, between, end string }

const spdxEntry = `{"SPDXID":"P#","name":"p#","licenseDeclared":"MIT",` +
	`"externalRefs":[{"referenceType":"purl","referenceLocator":"pkg:npm/p#@1.0.0"}]}`

var layouts = []layout{
	{
		"spdx-tag-value", "SPDXVersion: SPDX-2.3\n",
		"PackageName: p#\nSPDXID: P#\nPackageComment: <text>a\nb</text>\nPackageLicenseDeclared: MIT\n" +
			"ExternalRef: PACKAGE-MANAGER purl pkg:npm/p#@1.0.0\nRelationship: P0 DEPENDS_ON P#\n", "", "",
	},
	{
		"spdx-yaml", "spdxVersion: SPDX-2.3\npackages:\n",
		"- SPDXID: SPDXRef-Package-npm-p#-28143ab753457dc8\n  name: p#\n  licenseDeclared: MIT\n  externalRefs:\n" +
			"  - referenceType: purl\n    referenceLocator: pkg:npm/a-package-with-a-long-name-as-real-ones-have-p#@1.0.0\n", "", "",
	},
	{"spdx-wrapped", `{"linux/arm64":{"SPDX":{"spdxVersion":"SPDX-2.3","packages":[`, spdxEntry, ",", "]}}}"},
	{
		"spdx3", `{"@context":["https://spdx.org/rdf/3.0.1/spdx-context.json"],"@graph":[`,
		`{"type":"software_Package","spdxId":"SPDXRef-Package-#","name":"p#","externalIdentifier":["SPDXRef-Identifier-#"]},` +
			`{"type":"ExternalIdentifier","spdxId":"SPDXRef-Identifier-#","identifier":"pkg:nuget/p#@1"}`, ",", "]}",
	},
	{
		"cyclonedx-xml", `<bom xmlns="http://cyclonedx.org/schema/bom/1.4"><components>`,
		`<component type="library"><name>p#</name><modified>no</modified><purl>pkg:npm/p#@1</purl>` +
			`<description>` + strings.Repeat("A package. ", 12) + `</description></component>`, "",
		"</components></bom>",
	},
	{
		"syft", `{"artifactRelationships":[],"artifacts":[`,
		`{"name":"p#","purl":"pkg:npm/p#@1.0.0","licenses":[{"value":"MIT"}],"locations":[{"path":"/package-lock.json"}]}`, ",", "]}",
	},
	{
		"osv-scanner", `{"results":[{"source":{},"packages":[{"package":{"name":"p","ecosystem":"npm"},"vulnerabilities":[`,
		`{"id":"GHSA-aaaa-bbbb-#","aliases":["CVE-2026-#"],"summary":"A fault in a package, as an advisory tells it"}`, ",", "]}]}]}",
	},
	{
		"npm-audit", `{"auditReportVersion":2,"vulnerabilities":{`,
		`"p#":{"severity":"high","via":["p0",{"url":"https://github.com/advisories/GHSA-aaaa-bbbb-#","severity":"high"}]}`, ",", "}}",
	},
	{
		"govulncheck", `{"config":{"protocol_version":"v1.0.0"}}`,
		`{"osv":{"id":"GO-2026-#"}}{"finding":{"osv":"GO-2026-#","trace":[{"module":"example.org/a/long/path/of/p#","version":"v1.0.0"}]}}`,
		"\n", "",
	},
	{
		"snyk", `{"ok":false,"packageManager":"npm","vulnerabilities":[`,
		`{"id":"SNYK-JS-PACKAGE-#","severity":"high","packageName":"p#","version":"1.0.0","title":"A fault in a package"}`, ",", "]}",
	},
	{
		"csaf", `{"document":{"csaf_version":"2.0"},"vulnerabilities":[`,
		`{"cve":"CVE-2026-#","title":"A fault in a package","product_status":{"known_not_affected":["p#"]}}`, ",", "]}",
	},
	{
		"sarif", `{"version":"2.1.0","runs":[{"tool":{"driver":{"name":"t"}},"results":[`,
		`{"ruleId":"r#","level":"error","message":{"text":"A fault in the code, as the tool that found it tells it"}}`, ",", "]}]}",
	},
}

func (l layout) ofSize(size int) []byte {
	data := []byte(l.start + strings.ReplaceAll(l.entry, "#", "0"))
	for i := 1; len(data) < size-1000; i++ {
		data = append(data, l.between+strings.ReplaceAll(l.entry, "#", fmt.Sprint(i))...)
	}
	return append(data, l.end...)
}

func allocatedBy(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestMemoryGrowsInStepWithAFile(t *testing.T) {
	for _, l := range layouts {
		t.Run(l.name, func(t *testing.T) {
			cost := func(size int) uint64 {
				data := l.ofSize(size)
				return allocatedBy(func() { h.Must(readAll(data, limits)) })
			}
			cost(1) // Tables are built on first use.
			if small, large := cost(256<<10), cost(2<<20); large > small*8*2 {
				t.Errorf("a file 8 times as large took %d times the memory", large/small)
			}
		})
	}
}

// The rate of each format should hold from 1 MiB to the default limit of an attachment.
func BenchmarkGrowth(b *testing.B) {
	for _, l := range layouts {
		for _, mebibytes := range []int{1, 8, 64} {
			b.Run(fmt.Sprintf("%s/%dMiB", l.name, mebibytes), func(b *testing.B) {
				data := l.ofSize(mebibytes << 20)
				b.SetBytes(int64(len(data)))
				b.ReportAllocs()
				for b.Loop() {
					h.Must(readAll(data, intake.Limits{Bytes: 64 << 20, Depth: 200}))
				}
			})
		}
	}
}

func TestReferencesCannotBlowASmallFileUp(t *testing.T) {
	laughs := "spdxVersion: SPDX-2.3\npackages: []\nl0: &l0 [ha, ha]\n"
	for i := range 40 {
		laughs += fmt.Sprintf("l%d: &l%[1]d [*l%d, *l%[2]d, *l%[2]d]\n", i+1, i)
	}
	long := strings.Repeat("a", 50_000)
	for name, c := range map[string]struct{ text, want string }{
		"aliases of aliases":   {laughs, "alias"},
		"aliases of long text": {"spdxVersion: &a " + long + "\npackages: [" + strings.Repeat("*a,", 10_000) + "]\n", "alias"},
		"an alias of itself":   {"spdxVersion: SPDX-2.3\npackages: &a [*a]\n", "nested deeper"},
		"a SARIF message": {
			`{"version":"2.1.0","runs":[{"tool":{"driver":{"globalMessageStrings":{"m":{"text":"` + long + `"}}}},"results":[` +
				strings.Repeat(`{"message":{"id":"m"}},`, 2000) + "{}]}]}",
			"32 times its size",
		},
		"a package's name": {
			`{"auditReportVersion":2,"vulnerabilities":{"` + long + `":{"via":[` + strings.Repeat("{},", 2000) + "{}]}}}",
			"32 times its size",
		},
	} {
		t.Run(name, func(t *testing.T) {
			var err error
			allocated := allocatedBy(func() { _, err = readAll([]byte(c.text), limits) })
			h.Contains(t, err, c.want)
			if allocated > 20<<20 {
				t.Errorf("refusing it took %d bytes", allocated)
			}
		})
	}
}
