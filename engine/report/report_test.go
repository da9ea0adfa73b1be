package report_test

import (
	"bytes"
	"flag"
	"fmt"
	"html"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/joshdk/go-junit"
	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/extension"
	rendered "github.com/yuin/goldmark/renderer/html"

	"github.com/provgate/provgate/engine/report"
	h "github.com/provgate/provgate/internal/harness"
)

var update = flag.Bool("update", false, "rewrite the golden files")

// verdict has a row in every state, from a real scan. Its ids, which follow from a new key, are replaced.
func verdict(t *testing.T) report.Verdict {
	purls := []string{"pkg:npm/request@2.88.2", "pkg:npm/charts@1.0.0 AGPL-3.0-only"}
	for i := range 12 {
		purls = append(purls, fmt.Sprintf("pkg:npm/old-%02d@1.0.0", i))
	}
	r := h.New(t, h.Gate("release")+
		h.Doc(
			"PackageUrl",
			"no-old",
			"{description: Nothing old., remediation: Upgrade., matchingStrategy: none-match, purls: [pkg:npm/old-*]}",
		)+
		h.Doc("PackageUrl", "no-request", "{matchingStrategy: none-match, purls: [pkg:npm/request]}")+
		h.Doc(
			"Waiver",
			"for-now",
			"{policy: PackageUrl/no-request, artifacts: ['pkg:maven/**'], reason: Until the rewrite., expires: 2999-03-31}",
		)+
		h.Doc(
			"Waiver",
			"once",
			"{policy: PackageUrl/no-old, artifacts: ['pkg:maven/**'], reason: It was urgent., expires: 2020-01-31}",
		)+
		h.Doc("Licenses", "copyleft", "{effectiveFrom: 2999-01-01, matchingStrategy: none-match, licenses: [AGPL-*]}")+
		h.Doc("BuildTool", "gradle", "{matchingStrategy: must-match, buildTools: [{toolType: gradle}]}")+
		h.Doc("AttestationsExist", "sbom", "{expectedPredicates: [https://cyclonedx.org/bom]}"))
	dated := bytes.Replace(
		h.SBOM(purls...),
		[]byte("{"),
		[]byte(`{"metadata":{"timestamp":"2026-03-04T10:00:00Z","tools":[{"name":"syft"}]},`),
		1,
	)
	v := r.Attach(dated).Judge("release")
	v.SummaryURI, v.Link = "/packages/summary", "https://gate.example.org/ui/packages/summary"
	for _, row := range v.Rows {
		if row.AttestationURI != nil {
			*row.AttestationURI = "/packages/sbom"
		}
	}
	return v
}

func write(t *testing.T, v report.Verdict, format string) []byte {
	var out bytes.Buffer
	h.OK(t, report.Write(&out, v, report.Options{Format: format, File: "build/sbom 1.json", Version: "test"}))
	return out.Bytes()
}

func TestGolden(t *testing.T) {
	v := verdict(t)
	for _, format := range report.Formats() {
		t.Run(format, func(t *testing.T) {
			file := filepath.Join(h.Root(), "testdata", "reports", format+".golden")
			if *update {
				h.Write(t, filepath.Dir(file), filepath.Base(file), string(write(t, v, format)))
			}
			h.Equal(t, string(write(t, v, format)), string(h.Must(os.ReadFile(file))))
		})
	}
}

const hostile = "<img src=x onerror=a()> [l](https://e.example) ![i](x) *b* `c` | &amp; @team #1 www.e.example ]]> {0} \x1b[2J\u009b\u202e\n# h"

func hostileVerdict(t *testing.T) report.Verdict {
	r := h.New(
		t,
		h.Gate(
			"release",
		)+h.Rego(
			"r",
			fmt.Sprintf(
				"predicateTypes: [urn:t], signedBy: anyone, description: %s, remediation: %[1]s",
				strconv.QuoteToASCII(hostile),
			),
			`deny contains {"msg": input.predicate, "item": "x"}`,
		),
	)
	r.Artifact = h.Artifact("pkg:generic/%3Cb%3E%60@%E2%80%AE1")
	return r.Attach(h.Statement(r.Artifact, "urn:t", string(h.JSON(hostile)))).Judge("release")
}

func TestTextStaysText(t *testing.T) {
	v := hostileVerdict(t)
	for _, format := range report.Formats() {
		t.Run(format, func(t *testing.T) {
			h.Lacks(t, write(t, v, format), "\x1b", "\u009b", "\u202e", "\n# h")
		})
	}
	h.Equal(t, strings.Count(renderedText(t, v), report.Plain(hostile)), 3)
}

// renderedText is the Markdown report as a reader sees it. It must render to no other markup than its own.
func renderedText(t *testing.T, v report.Verdict) string {
	var page bytes.Buffer
	h.OK(
		t,
		goldmark.New(goldmark.WithExtensions(extension.GFM), goldmark.WithRendererOptions(rendered.WithUnsafe())).
			Convert(write(t, v, "markdown"), &page),
	)
	rest := regexp.MustCompile(`</?(h2|h3|p|ul|li|strong|code)>`).ReplaceAllString(page.String(), "")
	h.Lacks(t, rest, "<")
	return html.UnescapeString(rest)
}

func TestSARIFIsValidAndHasLocations(t *testing.T) {
	schema := jsonschema.NewCompiler().MustCompile(h.Tool(t, "sarif-schema.json"))
	clean := h.New(t, h.Deny("pkg:npm/a")).Attach(h.SBOM()).Judge("release")
	for name, v := range map[string]report.Verdict{
		"every state": verdict(t),
		"hostile":     hostileVerdict(t),
		"clean":       clean,
	} {
		t.Run(name, func(t *testing.T) {
			h.OK(t, schema.Validate(h.Decode[any](write(t, v, "sarif"))))
		})
	}
	levels := map[string]int{}
	for _, result := range h.Decode[struct {
		Runs []struct {
			Results []struct {
				Level     string
				Locations []any
			}
		}
	}](write(t, verdict(t), "sarif")).Runs[0].Results {
		levels[result.Level]++
		h.Contains(t, h.JSON(result.Locations), `"uri":"build/sbom%201.json"`, `"startLine":1`)
	}
	h.Equal(t, levels, map[string]int{"error": 12, "warning": 1})
}

func TestJUnitParsesWithAnotherReader(t *testing.T) {
	totals := h.Must(junit.Ingest(write(t, verdict(t), "junit")))[0].Totals
	h.Equal(t, []int{totals.Tests, totals.Failed, totals.Skipped, totals.Passed}, []int{5, 1, 1, 3})
	h.Equal(t, h.Must(junit.Ingest(write(t, hostileVerdict(t), "junit")))[0].Tests[0].Message, report.Plain(hostile))
}

func TestEveryFormatSaysWhatAPassDidNotJudge(t *testing.T) {
	trivy := func(day, findings string) []byte {
		return []byte(`{"SchemaVersion":2,"CreatedAt":"2026-03-` + day + `T10:00:00Z","ArtifactName":".",
			"Results":[{"Target":"pom.xml","Class":"lang-pkgs","Vulnerabilities":[` + findings + `]}]}`)
	}
	r := h.New(t, h.Deny("pkg:npm/a")+h.Doc("Vulnerabilities", "v", "{failOn: high}"))
	r.Attach(h.SBOM(), []byte(`{"bomFormat":"CycloneDX","components":[{"purl":"pkg:npm/b@1.0.0"},{"name":"codec"}]}`))
	v := r.Attach(trivy("12", `{"VulnerabilityID":"CVE-1","Severity":"HIGH"}`)).
		Attach(trivy("13", "")).
		Expect(report.Passed)
	for _, format := range []string{"text", "markdown", "sarif", "junit"} {
		t.Run(format, func(t *testing.T) {
			h.Contains(
				t,
				write(t, v, format),
				"0 packages",
				"1 package; 1 without a purl was not judged",
				"codec",
				"0 findings; replaced a Trivy report of 12 Mar 2026 that would have failed",
				"Trivy report of pom.xml in ., 13 Mar 2026",
			)
		})
	}
}

func TestViolationsAreGroupedByTheLicenceAtFault(t *testing.T) {
	r := h.New(t, h.Gate("release")+h.Doc("Licenses", "l", "{matchingStrategy: must-match, licenses: [MIT]}"))
	r.Attach(
		h.SBOM("pkg:npm/a@1 GPLv3", "pkg:npm/b@1 MIT AND GPL-3.0-only", "pkg:npm/c@1 GPL-3.0-only AND ISC", "pkg:npm/d@1"),
	)
	findings := r.Expect(report.Failed).Rows[0].Findings()
	h.Equal(t, findings.Messages(10), []string{
		"GPL-3.0-only is not allowed: pkg:npm/a@1, pkg:npm/b@1, pkg:npm/c@1",
		"ISC is not allowed: pkg:npm/c@1",
		"No licence is stated: pkg:npm/d@1",
	})
	h.Equal(t, findings.Messages(2), []string{
		"GPL-3.0-only is not allowed: pkg:npm/a@1, and 2 more",
		"ISC is not allowed: pkg:npm/c@1",
		"... and 1 more",
	})
}

func TestADocumentsOwnWordsStayText(t *testing.T) {
	name := string(h.JSON(hostile))
	r := h.New(t, h.Gate("release")+h.Doc("Licenses", "l", "{matchingStrategy: none-match, licenses: [GPL-*]}"))
	v := r.Attach([]byte(`{"bomFormat":"CycloneDX","metadata":{"tools":[{"name":` + name + `}],"component":{"name":` + name + `}},
		"components":[{"name":` + name + `}]}`)).
		Expect(report.Passed)
	for _, format := range report.Formats() {
		t.Run(format, func(t *testing.T) {
			h.Lacks(t, write(t, v, format), "\x1b", "\u009b", "\u202e", "\n# h")
		})
	}
	h.Equal(t, strings.Count(renderedText(t, v), report.Plain(hostile)), 3)
}
