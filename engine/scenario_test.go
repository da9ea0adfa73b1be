package engine_test

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	h "github.com/provgate/provgate/internal/harness"
)

// scenario publishes documents and scans. Stock OPA must reproduce the verdict.
type scenario struct {
	name string
	// policy is "Kind: fields", and more holds further policy documents.
	policy, more string
	// artifact is h.Shop's purl if it is empty. Its digest is always testDigest.
	artifact, repository string
	// documents are sent in one request, and each of later in one of its own.
	documents []string
	later     [][]string
	result    string
	says      []string
	lacks     []string
}

var testDigest = attest.Digest{Algorithm: "sha256", Hex: strings.Repeat("ab", 32)}

func runScenarios(t *testing.T, scenarios []scenario) {
	for _, s := range scenarios {
		t.Run(s.name, func(t *testing.T) {
			t.Parallel()
			r := h.New(t, gateOf(s.policy)+s.more)
			r.Artifact = h.Must(attest.ParseArtifact(cmp.Or(s.artifact, h.Shop.String()), testDigest))
			for _, request := range append([][]string{s.documents}, s.later...) {
				r.Attach(filesOf(request)...)
			}
			request := engine.ScanRequest{
				Artifact:     r.Artifact,
				Gate:         "release",
				Repositories: h.Must(attest.ParseRepositories(s.repository)),
			}
			v := h.Must(r.Scan(t.Context(), request))
			h.StockReplay(t, r.PackOf(v), v.Result, h.JSON(v.Rows))
			if v.Result != s.result {
				t.Errorf("the result is %s: %s", v.Result, h.Details(v))
			}
			h.Contains(t, h.Details(v), s.says...)
			h.Lacks(t, h.Details(v), s.lacks...)
		})
	}
}

func gateOf(policy string) string {
	kind, fields, _ := strings.Cut(policy, ": ")
	return h.Gate("release") + h.Doc(kind, "p", "{"+fields+"}")
}

func filesOf(documents []string) (files [][]byte) {
	for _, document := range documents {
		files = append(files, []byte(document))
	}
	return files
}

func one(text ...string) []string { return text }

func waiverOf(kind, item string) string {
	return h.Doc(
		"Waiver",
		"w",
		fmt.Sprintf("{policy: %s/p, artifacts: ['pkg:maven/**'], items: [%q], reason: r, expires: 2999-01-01}", kind, item),
	)
}

// bom writes CycloneDX with these members.
func bom(members ...string) string {
	return `{"bomFormat":"CycloneDX","specVersion":"1.6",` + strings.Join(members, ",") + "}"
}

func components(entries ...string) string { return `"components":[` + strings.Join(entries, ",") + "]" }

func vulnerabilities(entries ...string) string {
	return `"vulnerabilities":[` + strings.Join(entries, ",") + "]"
}

// madeOn writes the metadata of a document from a day of March 2026.
func madeOn(day int, root string) string {
	return fmt.Sprintf(`"metadata":{"timestamp":"2026-03-%02dT10:00:00Z","component":%s}`, day, root)
}

// spdx writes SPDX 2 that describes the package "root", with these members.
func spdx(members ...string) string {
	return `{"spdxVersion":"SPDX-2.3","SPDXID":"SPDXRef-DOCUMENT","documentDescribes":["root"],` + strings.Join(
		members,
		",",
	) + "}"
}

func spdxPackage(id, purl, more string) string {
	return fmt.Sprintf(
		`{"SPDXID":%q,"name":%[1]q,%s"externalRefs":[{"referenceType":"purl","referenceLocator":%q}]}`,
		id,
		more,
		purl,
	)
}

// trivyOf writes a report of the target "." from a day of March 2026.
func trivyOf(day int, members string, results ...string) string {
	return fmt.Sprintf(`{"SchemaVersion":2,"CreatedAt":"2026-03-%02dT10:00:00Z","ArtifactName":".",%s"Results":[%s]}`,
		day, members, strings.Join(results, ","))
}

func trivyResult(target string, findings ...string) string {
	return fmt.Sprintf(`{"Target":%q,"Class":"lang-pkgs","Vulnerabilities":[%s]}`, target, strings.Join(findings, ","))
}

const trivyCritical = `{"VulnerabilityID":"CVE-1","PkgName":"a","InstalledVersion":"1.0.0",
	"PkgIdentifier":{"PURL":"pkg:npm/a@1.0.0"},"Severity":"CRITICAL"}`

func grypeOf(day int, target, configuration, members string) string {
	return fmt.Sprintf(
		`{"source":{"target":%s},"descriptor":{"timestamp":"2026-03-%02dT10:00:00Z","configuration":{%s}},%s}`,
		target,
		day,
		configuration,
		members,
	)
}

const grypeCritical = `{"vulnerability":{"id":"GHSA-a","severity":"Critical"},"relatedVulnerabilities":[{"id":"CVE-1"}],
	"artifact":{"purl":"pkg:npm/a@1.0.0"}}`
