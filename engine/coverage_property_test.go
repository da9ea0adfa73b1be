package engine_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/report"
	h "github.com/provgate/provgate/internal/harness"
)

// generated is a document, with what its generator put in it.
type generated struct {
	text string
	// holds is the number of things for each unit that the document has.
	holds map[string]int
}

func pick(t *rapid.T, label string, choices ...string) string {
	return rapid.SampledFrom(choices).Draw(t, label)
}

// drawComponents returns entries of CycloneDX or of SPDX, and how many different things they list.
func drawComponents(t *rapid.T, asSPDX bool) (entries []string, things int) {
	purls := map[string]bool{}
	for i := range rapid.IntRange(0, 6).Draw(t, "components") {
		name := pick(t, "name", "a", "b", "bad", "c")
		kind := pick(t, "kind", "library", "library", "application", "firmware", "file", "operating-system", "container")
		purl := pick(t, "purl", "", "pkg:npm/"+name+"@1.0.0", "pkg:npm/"+name+"@2.0.0", "pkg:npm/"+name+"@%zz")
		license := pick(t, "licence", "", "MIT", "GPLv3", "Acme EULA", "BSD", "MIT OR GPL-3.0-only")
		switch {
		case strings.HasSuffix(purl, ".0"):
			purls[purl] = true
		case purl != "" || kind != "file" && kind != "operating-system":
			things++
		}
		if asSPDX {
			fields := fmt.Sprintf(`"primaryPackagePurpose":%q,"licenseDeclared":%q,`, strings.ToUpper(kind), license)
			entries = append(entries, spdxPackage(fmt.Sprint("p", i), purl, fields))
			continue
		}
		entries = append(entries, fmt.Sprintf(`{"bom-ref":"p%d","type":%q,"name":%q,"purl":%q,"scope":%q,"licenses":[%s]}`,
			i, kind, name, purl, pick(t, "scope", "required", "excluded"), named(license)))
	}
	return entries, things + len(purls)
}

func drawFindings(t *rapid.T, format string) []string {
	findings := make([]string, rapid.IntRange(0, 3).Draw(t, "findings"))
	for i := range findings {
		findings[i] = fmt.Sprintf(format, pick(t, "id", "CVE-1", "CVE-2"), pick(t, "severity", "low", "critical", "unknown"))
	}
	return findings
}

func drawCycloneDX(t *rapid.T, day int) generated {
	entries, things := drawComponents(t, false)
	root := pick(
		t,
		"root",
		"null",
		`{"name":"."}`,
		`{"purl":"pkg:maven/org.example/shop@2.1.0"}`,
		`{"purl":"pkg:npm/other@1.0.0"}`,
	)
	findings := drawFindings(t, `{"id":%q,"ratings":[{"severity":%q}],"affects":[{"ref":"p0"}]}`)
	holds := map[string]int{"packages": things + strings.Count(root, "other"), "findings": len(findings)}
	if len(findings) == 0 {
		delete(holds, "findings")
	} else if len(entries) == 0 {
		delete(holds, "packages")
	}
	return generated{text: bom(madeOn(day, root), components(entries...), vulnerabilities(findings...)), holds: holds}
}

func drawDocument(t *rapid.T) generated {
	day := rapid.IntRange(1, 3).Draw(t, "day")
	switch pick(t, "format", "cyclonedx", "spdx", "trivy", "grype") {
	case "cyclonedx":
		return drawCycloneDX(t, day)
	case "spdx":
		entries, things := drawComponents(t, true)
		created := fmt.Sprintf(`"creationInfo":{"created":"2026-03-%02dT10:00:00Z"}`, day)
		return generated{
			text:  spdx(created, `"packages":[`+strings.Join(entries, ",")+"]"),
			holds: map[string]int{"packages": things},
		}
	case "trivy":
		findings := drawFindings(t, `{"VulnerabilityID":%q,"Severity":%q}`)
		text := trivyOf(day, "", trivyResult(pick(t, "target", "pom.xml", "go.mod"), findings...))
		return generated{text: text, holds: map[string]int{"findings": len(findings)}}
	}
	const match = `{"vulnerability":{"id":%q,"severity":%q}}`
	matches := drawFindings(t, match)
	ignored := drawFindings(t, match)
	members := fmt.Sprintf(`"matches":[%s],"ignoredMatches":[%s]`, strings.Join(matches, ","), strings.Join(ignored, ","))
	return generated{
		text:  grypeOf(day, `"."`, "", members),
		holds: map[string]int{"findings": len(matches) + len(ignored)},
	}
}

// countingPolicies has each kind under each strategy. None requires evidence, so that only what a document says can fail.
func countingPolicies(fields string) string {
	policies := strings.Replace(h.Gate("release"), "{policySelector", "{allowEmpty: true, policySelector", 1)
	for i, policy := range []string{
		denying + "[pkg:npm/bad@1.0.0]",
		allowing + "[pkg:npm/a, pkg:npm/b, pkg:npm/c], skipScopes: [development]",
		denyingLicenses + "[GPL-*], severalLicenses: any, skipScopes: [development]",
		allowingLicenses + "[MIT, BSD-*], unknown: allow, overrides: [{purl: pkg:npm/c, license: MIT, reason: r}]",
		nothingHigh,
		nothingHigh + ", unjudged: deny, skipScopes: [development]",
	} {
		kind, spec, _ := strings.Cut(policy, ": ")
		policies += h.Doc(kind, fmt.Sprint("p", i), "{requireEvidence: false, "+fields+spec+"}")
	}
	return policies
}

func dryRun(t *rapid.T, r *h.Rig, documents ...generated) report.Verdict {
	request := engine.ScanRequest{Artifact: h.Shop, Gate: "release", DryRun: true}
	for _, document := range documents {
		request.Attachments = append(request.Attachments, h.Attachments([]byte(document.text))...)
	}
	v, err := r.Scan(t.Context(), request)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func TestJudgedAndNotJudgedAddUpToWhatADocumentHolds(t *testing.T) {
	r := h.New(t, countingPolicies(""))
	h.Property(t, func(t *rapid.T) {
		document := drawDocument(t)
		for _, row := range dryRun(t, r, document).Rows {
			unit := "packages"
			if strings.HasPrefix(row.Policy(), "Vulnerabilities/") {
				unit = "findings"
			}
			coverage := h.Decode[struct {
				Coverage struct {
					Unit      string
					Judged    int
					NotJudged []struct{ Count int }
				}
			}]([]byte(row.Details)).Coverage
			total := coverage.Judged
			for _, gap := range coverage.NotJudged {
				total += gap.Count
			}
			want, applies := document.holds[unit]
			if total != want || coverage.Judged < 0 || applies != (coverage.Unit == unit) {
				t.Fatalf("%s holds %d %s, but %s has %s", document.text, want, unit, row.Policy(), row.Details)
			}
		}
	})
}

func TestTheOrderOfAttachmentsChangesNoRow(t *testing.T) {
	r := h.New(t, countingPolicies("judge: newest, "))
	h.Property(t, func(t *rapid.T) {
		documents := rapid.SliceOfN(rapid.Custom(drawDocument), 2, 3).Draw(t, "documents")
		first := dryRun(t, r, documents...)
		second := dryRun(t, r, rapid.Permutation(documents).Draw(t, "order")...)
		if !reflect.DeepEqual(first.Rows, second.Rows) {
			t.Fatalf("%s\nbecame\n%s", h.Details(first), h.Details(second))
		}
	})
}

// It holds for each policy, and so for every gate of them.
func TestAnotherDocumentInARequestNeverTurnsAFailureIntoAPass(t *testing.T) {
	for _, judge := range []string{"all", "newest"} {
		t.Run(judge, func(t *testing.T) {
			r := h.New(t, countingPolicies("judge: "+judge+", "))
			h.Property(t, func(t *rapid.T) {
				documents := rapid.SliceOfN(rapid.Custom(drawDocument), 2, 3).Draw(t, "documents")
				after := dryRun(t, r, documents...)
				for _, row := range dryRun(t, r, documents[1:]...).Rows {
					stillFails := func(other report.Row) bool {
						return other.PolicyURI == row.PolicyURI && other.Status == report.Unsatisfied
					}
					if row.Status == report.Unsatisfied && !slices.ContainsFunc(after.Rows, stillFails) {
						t.Fatalf("%s no longer fails: %s", row.Policy(), h.Details(after))
					}
				}
			})
		})
	}
}
