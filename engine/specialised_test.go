package engine_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/format"
	oparego "github.com/open-policy-agent/opa/v1/rego"
	"github.com/open-policy-agent/opa/v1/storage/inmem"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/signer"
	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/rego"
)

// generalRego returns the library with testdata/general in place of what is now written for each gate.
func generalRego(t *testing.T) map[string]string {
	modules := map[string]string{}
	for _, folder := range []fs.FS{rego.FS, os.DirFS("testdata/general")} {
		h.OK(t, fs.WalkDir(folder, "provgate", func(file string, _ fs.DirEntry, err error) error {
			if path.Ext(file) == ".rego" && !strings.HasSuffix(file, "_test.rego") {
				modules[file] = string(h.Must(fs.ReadFile(folder, file)))
			}
			return err
		}))
	}
	for _, file := range []string{
		"newest/newest", "inputs/inputs", "judge/set_aside", "kinds/package_url/names", "connectors",
	} {
		delete(modules, "provgate/"+file+".rego")
	}
	return modules
}

func decodeNumbers[T any](t *testing.T, data []byte) (value T) {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	h.OK(t, decoder.Decode(&value))
	return value
}

// prepareGeneral runs on OPA as it comes, with the bundle's data and custom modules.
func prepareGeneral(t *testing.T, library map[string]string, b bundle.Bundle) oparego.PreparedEvalQuery {
	options := []func(*oparego.Rego){
		oparego.Query(bundle.ScanQuery),
		oparego.Store(inmem.NewFromObject(decodeNumbers[map[string]any](t, b.Data))),
		oparego.StrictBuiltinErrors(true),
	}
	for file, source := range library {
		options = append(options, oparego.Module(file, source))
	}
	for file, source := range b.Modules {
		if strings.HasPrefix(file, "custom/") || strings.HasPrefix(file, "provgate/modules/") {
			options = append(options, oparego.Module(file, source))
		}
	}
	return h.Must(oparego.New(options...).PrepareForEval(t.Context()))
}

// maker draws gates and evidence.
type maker struct {
	*rand.Rand
	ci, stranger signer.Signer
}

func (m maker) one(choices ...string) string { return choices[m.IntN(len(choices))] }

func (m maker) some(most int, each func() string) string {
	items := make([]string, m.IntN(most+1))
	for i := range items {
		items[i] = each()
	}
	return strings.Join(items, ", ")
}

func (m maker) name() string {
	return m.one("lib", "log", "ui") + m.one("", "-a", "-ab", "2", "-core", "é")
}

func (m maker) group() string {
	return m.one("npm", "npm/%40team", "maven/org.a", "maven/org.ab", "golang/example.org/x")
}

func (m maker) pattern() string {
	name := m.one(m.name(), m.name(), m.name()+"*", "*"+m.one("-a", "ore", "2"), "l*g*", "*i*-a", "*", "**", "**/"+m.name())
	group := m.one(m.group(), m.group(), m.group(), "maven/org.*")
	return fmt.Sprintf(`"pkg:%s/%s%s"`, group, name, m.one("", "", "@1.0.0", "@2.*"))
}

// longList has wildcards that mostly fit nothing, as a real one does.
func (m maker) longList() string {
	return m.some(m.IntN(2)*120, func() string {
		return fmt.Sprintf(`"pkg:%s/%s"`, m.group(), m.one("%d-*", "*-%d", "lib*%d", "log-a%d*"))
	})
}

func (m maker) packageList() string {
	list := strings.Trim(m.pattern()+", "+m.some(3, m.pattern), ", ")
	n := 0
	for entry := range strings.SplitSeq(m.longList(), ", ") {
		if n++; entry != "" {
			list += ", " + strings.Replace(entry, "%d", fmt.Sprint(n), 1)
		}
	}
	return list
}

func (m maker) spec() (kind, spec string) {
	strategy := "matchingStrategy: " + m.one("none-match", "none-match", "must-match")
	coverage := m.one("", "", ", skipScopes: [development]") + m.one("", "", ", unjudged: warn", ", unjudged: deny")
	module := func(rules string) string { return fmt.Sprintf("module: %q", "package main\n"+rules) }
	switch m.IntN(10) {
	case 0, 1, 2:
		return "PackageUrl", strategy + ", purls: [" + m.packageList() + "]" + coverage
	case 3:
		return "Licenses", strategy + ", licenses: [" + m.one("MIT", "MIT, Apache-2.0", "GPL-*", "BSD-*, GPL-2.0-only WITH Classpath-exception-2.0") + "]" + coverage
	case 4:
		return "Vulnerabilities", "failOn: high" + m.one("", ", vex: {signedBy: ci}", ", maxAge: 1d") + coverage
	case 5:
		return "Rego", `predicateTypes: ["urn:tests"], params: {least: 50}, ` + module(m.one(
			"allow if input.predicate.percent >= input.params.least",
			`warn contains "low" if input.predicate.percent < input.params.least`,
			`deny contains {"msg": "low", "item": "pkg:npm/lib"} if input.predicate.percent < input.params.least`))
	case 6:
		return "Rego", m.one(
			`predicateTypes: ["https://cyclonedx.org/bom"], `+module(`deny contains id if { some id, p in input.facts.packages; endswith(p.name, "-a") }`),
			`scope: artifact, `+module("allow if count(input.attestations) > 2"))
	case 7:
		return "AttestationsExist", "expectedPredicates: [" + m.one(`"urn:*"`, `"https://cyclonedx.org/bom", "urn:tests"`) + "]"
	case 8:
		return "TrustedPublicKeys", "signers: [" + m.one("ci", "self, publisher, ci") + "]"
	}
	return "VerificationSummary", strategy + ", summaryRequirements: [{policyUri: /policies/PolicyScanDefinition/earlier, verificationResult: PASSED}]"
}

func (m maker) policies() string {
	all := h.Doc("PolicyScanDefinition", "release", "{policySelector: {matchLabels: {gate: release}}"+m.one("", ", allowEmpty: true")+"}") +
		h.Doc("PolicyScanDefinition", "earlier", "{policySelector: {matchLabels: {gate: earlier}}, allowEmpty: true}") +
		h.DocFor("earlier", "PackageUrl", "earlier", "{matchingStrategy: none-match, purls: [pkg:npm/lib]}") +
		h.Doc("Signer", "ci", `{predicateTypes: ["**"], key: `+h.KeyYAML(m.ci)+"}")
	for i := range 1 + m.IntN(6) {
		kind, spec := m.spec()
		spec += m.one("", ", judge: all", ", judge: any", ", judge: newest", ", judge: newest") +
			m.one("", "", "", ", enforcement: warn", ", effectiveFrom: 2999-01-01", ", effectiveFrom: 2001-01-01") +
			m.one("", "", ", signedBy: ci", ", signedBy: [publisher, self]", ", signedBy: anyone") +
			m.one("", ", requireEvidence: false", ", requireEvidence: true")
		all += h.Doc(kind, fmt.Sprint("p", i), "{"+spec+"}")
		for w := range m.IntN(2) * m.IntN(3) {
			all += h.Doc("Waiver", fmt.Sprint("w", i, "-", w), fmt.Sprintf("{policy: %s/p%d, reason: r, artifacts: [%s], expires: %s%s}", kind, i,
				m.one("pkg:maven/org.example/shop", "pkg:maven/org.example/*", "pkg:npm/other"),
				m.one("2999-01-01", "2998-01-01", "2001-01-01"), m.one("", ", items: [pkg:npm/lib]", `, items: ["pkg:maven/**", CVE-2020-1]`)))
		}
	}
	return all
}

func (m maker) component() string {
	licence := m.one("MIT", "MIT", "Apache-2.0 OR GPL-3.0-only", "MIT AND BSD-3-Clause", "GPL-2.0-only WITH Classpath-exception-2.0", "BSD", "Our own")
	identity := fmt.Sprintf(`"purl": "pkg:%s/%s%s"`, m.group(), m.name(), m.one("@1.0.0", "@1.0.0", "@2.1.0", ""))
	identity = m.one(identity, identity, identity, identity, `"group": "org.a"`, `"purl": "pkg:npm/lib%zz"`)
	return fmt.Sprintf(`{"type": "library", "name": %q, %s, "scope": %q, "licenses": [{"expression": %q}]}`,
		m.name(), identity, m.one("required", "required", "excluded"), licence)
}

func (m maker) evidence() []byte {
	made := fmt.Sprintf("2026-0%d-01T00:00:00Z", 1+m.IntN(9))
	finding := func() string {
		return fmt.Sprintf(`{"VulnerabilityID": "CVE-2020-%d", "PkgName": "lib", "Severity": %q, "PkgIdentifier": {"PURL": "pkg:npm/lib@1.0.0"}}`,
			m.IntN(3), m.one("LOW", "HIGH", "UNKNOWN"))
	}
	predicateType := "https://cyclonedx.org/bom"
	predicate := fmt.Sprintf(`{"bomFormat": "CycloneDX", "specVersion": "1.6", "metadata": {"timestamp": %q}, "components": [%s]}`,
		made, m.some(12, m.component))
	switch m.IntN(8) {
	case 0, 1:
		return []byte(predicate)
	case 2:
		return fmt.Appendf(nil, `{"SchemaVersion": 2, "CreatedAt": %q, "ArtifactName": "shop", "ArtifactType": "filesystem",
			"Results": [{"Target": "shop", "Class": "lang-pkgs", "Vulnerabilities": [%s]}]}`, made, m.some(3, finding))
	case 3:
		predicateType = "urn:tests"
		predicate = fmt.Sprintf(`{"percent": %d}`, m.IntN(100))
	case 4:
		predicateType = "https://openvex.dev/ns"
		predicate = fmt.Sprintf(`{"@context": "https://openvex.dev/ns/v0.2.0", "timestamp": %q, "statements": [{"vulnerability": {"name": "CVE-2020-1"},
			"products": [{"@id": "pkg:npm/lib@1.0.0"}], "status": "not_affected", "justification": "component_not_present"}]}`, made)
	case 5:
		predicate = m.one(predicate, `{"components": 7}`)
	}
	keys := [][]signer.Signer{{m.ci}, {m.ci}, {m.ci}, {m.stranger}, nil}[m.IntN(5)]
	return h.Sign(h.Statement(h.Shop, predicateType, predicate), keys...)
}

// step changes what is stored, and returns the URIs that can be withdrawn.
func (m maker) step(r *h.Rig, stored []string) []string {
	switch choice := m.IntN(6); {
	case choice == 0 && len(stored) > 0:
		i := m.IntN(len(stored))
		_, _ = r.TryWithdraw(stored[i], "wrong", false) // A copy of it may be withdrawn already.
		return slices.Delete(stored, i, i+1)
	case choice == 1:
		if v := h.Must(r.TryScan("earlier")); v.Result == passed {
			return append(stored, v.SummaryURI)
		}
		return stored
	}
	for range 1 + m.IntN(3) {
		stored = append(stored, r.Store(m.evidence()))
	}
	return stored
}

// onPlatforms makes an input that of an image with two.
func (m maker) onPlatforms(t *testing.T, encoded []byte) []byte {
	input := decodeNumbers[map[string]json.RawMessage](t, encoded)
	attestations := decodeNumbers[[]map[string]json.RawMessage](t, input["attestations"])
	for _, a := range attestations {
		if platform := m.one("", "linux/amd64", "linux/arm64"); platform != "" {
			a["platform"] = h.JSON(platform)
			a["platforms"] = h.JSON([]string{platform})
		}
	}
	input["attestations"] = h.JSON(attestations)
	input["platforms"] = []byte(`[{"name": "linux/amd64", "digest": "sha256:1"}, {"name": "linux/arm64", "digest": "sha256:2"}]`)
	return h.JSON(input)
}

func TestAGatesOwnBundleGivesTheRowsOfTheGeneralRego(t *testing.T) {
	library := generalRego(t)
	seeds := uint64(24)
	if os.Getenv("PROVGATE_THOROUGH") != "" {
		seeds = 500
	}
	var seen strings.Builder
	for seed := range seeds {
		m := maker{Rand: rand.New(rand.NewPCG(seed, 0)), ci: h.Key(), stranger: h.Key()}
		policies := m.policies()
		r := h.New(t, policies)
		archive := h.Must(r.Policies().Gate("release")).Bundle
		b := h.Must(bundle.Read(archive))
		checkGlue(t, b)
		general := prepareGeneral(t, library, b)
		compare := func(input, rows []byte) {
			results := h.Must(general.Eval(t.Context(), oparego.EvalParsedInput(ast.MustParseTerm(string(input)).Value)))
			if h.SameJSON(t, rows, h.JSON(results[0].Expressions[0].Value)); t.Failed() {
				t.Fatalf("seed %d, with the policies:\n%s", seed, policies)
			}
			seen.Write(rows)
		}
		stored := []string{h.Must(r.TryScan("earlier")).SummaryURI}
		var input []byte
		for range 6 {
			stored = m.step(r, stored)
			v := h.Must(r.Scan(t.Context(), engine.ScanRequest{
				Artifact: h.Shop, Gate: "release", DryRun: true, OnPack: func(p engine.Pack) { input = p["input.json"] },
			}))
			compare(input, h.JSON(gate.Outcome{Result: v.Result, Rows: v.Rows}))
		}
		input = m.onPlatforms(t, input)
		compare(input, h.JSON(h.Must(gate.Evaluate(t.Context(), archive, input, bundle.ScanQuery, time.Minute))))
	}
	for _, sign := range []string{
		`"PASSED"`, `"unsatisfied"`, `"not-applicable"`, `"waived"`, `"warned"`, `"expiredWaivers"`, `"missedWaivers"`, `"validUntil"`,
		`"effectiveFrom"`, `"ignored"`, `"replaced"`, `"withdrawn"`, `"platform"`, `"reliedOn"`, "cannot be judged", "is denied by",
	} {
		if !strings.Contains(seen.String(), sign) {
			t.Errorf("no row had %s, so the test shows too little", sign)
		}
	}
}

// checkGlue holds the generated module to what an auditor needs of it.
func checkGlue(t *testing.T, b bundle.Bundle) {
	const file = "provgate/checks/checks.rego"
	glue := b.Modules[file]
	h.Equal(t, glue, string(h.Must(format.Source(file, []byte(glue)))))
	for _, uri := range b.Needs.Judging {
		h.Contains(t, glue, "\n# "+strings.TrimPrefix(uri, "/policies/")+"\n")
	}
	for line := range strings.Lines(glue) {
		if code, _, _ := strings.Cut(line, "#"); strings.Contains(code, "pkg:") || strings.Contains(code, "urn:") {
			t.Errorf("the glue has a policy's text: %s", line)
		}
	}
}
