package policy_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/provgate/provgate/engine/policy"
	h "github.com/provgate/provgate/internal/harness"
)

func load(files ...string) (*policy.Set, error) {
	fsys := fstest.MapFS{}
	for i := 0; i < len(files); i += 2 {
		fsys[files[i]] = &fstest.MapFile{Data: []byte(files[i+1])}
	}
	return policy.LoadFS(fsys, policy.Limits{FileSize: 1 << 20})
}

const misspelt = `apiVersion: policy.gradle.com/v1
kind: PackageUrl
metadata:
  name: deps
spec:
  matchStrategy: none-match
  purls:
    - pkg:maven/org.example
---
apiVersion: provgate/v1
kind: Rego
metadata: {name: a}
spec:
  predicateTypes: [urn:t]
  module: |
    package a

    denny contains "x" if input.x
---
apiVersion: provgate/v1
kind: Rego
metadata: {name: b}
spec: {predicateTypes: [urn:t], file: lib/b.rego}
`

func TestEveryFaultIsReportedAtOnceWithItsPlace(t *testing.T) {
	_, err := load("deps.yaml", misspelt, "lib/b.rego", "package b\n\nallow if {\n\thttp.send({})\n}\n")
	h.Equal(t, strings.Split(err.Error(), "\n"), []string{
		`deps.yaml:6:3: unknown field "matchStrategy" in PackageUrl; did you mean "matchingStrategy"?`,
		`deps.yaml:8:7: bad purl pattern "pkg:maven/org.example": a maven pattern needs a group and a name; did you mean "pkg:maven/org.example/*"?`,
		`deps.yaml:18:1: the module defines none of allow, deny and warn, so it could never fail. It defines "denny"; did you mean "deny"?`,
		`lib/b.rego:4:2: http.send is not allowed, because a verdict must replay: fetch the data with a FactConnector, and read its attestation (Rego/b)`,
	})
}

func TestRefusals(t *testing.T) {
	const all, deny = `predicateTypes: ["**"]`, "matchingStrategy: none-match, purls: [pkg:npm/a]"
	key := h.KeyYAML(h.Key())
	connector := func(fields string) string {
		return h.Doc("FactConnector", "c", `{matchAnnotations: [{key: a}], `+fields+"}")
	}
	const get = `predicateType: urn:t, uriTemplates: ["https://h/"], `
	waiver := func(fields string) string { return h.Doc("Waiver", "w", "{reason: r, "+fields+"}") }
	access := func(who, resource string) string {
		return h.Doc(
			"AccessControl",
			"a",
			"{identityMatchingStrategy: {"+who+"}, canPerform: [read-attestations], withResources: ['"+resource+"']}",
		)
	}
	bomb := "---\na: &a [x, x, x, x, x, x, x, x, x]\n"
	for i := range 9 {
		bomb += fmt.Sprintf("%c: &%[1]c [%s]\n", 'b'+i, strings.Repeat(fmt.Sprintf("*%c,", 'a'+i), 9))
	}
	for _, c := range []struct{ name, document, want string }{
		{"invalid YAML", "---\na: [", "invalid YAML"},
		{"list for a policy", "---\n- a", "a policy must be a mapping, not a list"},
		{"tests under a policy's name", "---\ntests: []", "end the file's name in _test.yaml"},
		{"alias bomb", bomb, "aliases expanded"},
		{"alias of itself", "---\na: &a [*a]", "nested deeper"},
		{"deep nesting", "---\na: " + strings.Repeat("[", 300) + strings.Repeat("]", 300), "nested deeper than the limit of 200"},
		{"misspelt kind", h.Doc("PackageURL", "p", "{}"), `unknown kind "PackageURL"; did you mean "PackageUrl"?`},
		{"unsupported kind", h.Doc("DependencyScoring", "p", "{}"), "not supported yet; a Vulnerabilities policy"},
		{"repeated name", h.Doc("PackageUrl", "deny", "{"+deny+"}"), "duplicate name: PackageUrl/deny is also at p.yaml:"},
		{"gate name in another case", h.Gate("RELEASE"), "duplicate name"},
		{"slash in a name", h.Doc("PackageUrl", "a/b", "{"+deny+"}"), "part of URIs"},
		{"repeated key", h.Doc("PackageUrl", "p", "{"+deny+", purls: []}"), `duplicate key "purls"`},
		{"no matchingStrategy", h.Doc("PackageUrl", "p", "{purls: [pkg:npm/a]}"), `needs the field "matchingStrategy"; use one of: must-match, none-match`},
		{"no purls", h.Doc("PackageUrl", "p", "{matchingStrategy: none-match, purls: []}"), "purls must not be empty"},
		{"wildcard purl type", h.Doc("PackageUrl", "p", "{matchingStrategy: none-match, purls: ['pkg:*/a']}"), "type of a purl pattern is literal"},
		{"comparison in a purl", h.Doc("PackageUrl", "p", "{matchingStrategy: none-match, purls: ['pkg:npm/a@<2']}"), "range goes in its own field"},
		{"bad range", h.Doc("PackageUrl", "p", "{matchingStrategy: none-match, purls: [{purl: pkg:npm/a, range: '^1'}]}"), "bad range"},
		{"yes for true", h.Doc("PackageUrl", "p", "{"+deny+", requireEvidence: yes}"), "must be true or false"},
		{"ambiguous date", h.Doc("PackageUrl", "p", "{"+deny+", effectiveFrom: 01/02/2027}"), "could be 2027-02-01 or 2027-01-02"},
		{"misspelt signer", h.Doc("PackageUrl", "p", "{"+deny+", signedBy: [publsher]}"), `did you mean "publisher"?`},
		{"keys of another gate", h.Doc("PackageUrl", "p", "{"+deny+", signedBy: [k/a]}") + h.DocFor("other", "TrustedPublicKeys", "k", "{keys: {a: "+key+"}}"), "does not select"},
		{"empty gate", h.Gate("empty"), `the gate "empty" selects no policy`},
		{"NotIn without values", h.Doc("PolicyScanDefinition", "g", "{policySelector: {matchExpressions: [{key: a, operator: NotIn}]}}"), "need values"},
		{"signer named self", h.Doc("Signer", "self", "{"+all+", key: "+key+"}"), "built-in signer"},
		{"missing key file", h.Doc("Signer", "s", "{"+all+", key: {file: gone.pem}}"), "cannot read gone.pem"},
		{"keyless without a subject", h.Doc("Signer", "s", "{"+all+", keyless: {issuer: https://i}}"), "needs a subject or a repository"},
		{"zero threshold", h.Doc("TrustedPublicKeys", "k", "{threshold: 0}"), "threshold must be 1 or more"},
		{"short key id", h.Doc("VerificationSummary", "v", "{matchingStrategy: must-match, summaryRequirements: [{signatureKeyIds: [abc]}]}"), "six or more hex digits"},
		{"builder without a signer", h.Doc("SlsaProvenance", "s", "{builders: [{id: b}]}"), `needs the field "signedBy"`},
		{"no severity threshold", h.Doc("Vulnerabilities", "v", "{}"), "exactly one of failOn and maxCvss"},
		{"licence expression", h.Doc("Licenses", "l", "{matchingStrategy: none-match, licenses: [MIT OR ISC]}"), "list each licence by itself"},
		{"waiver of a misspelt policy", waiver("policy: PackageUrl/deni, artifacts: [pkg:npm/a], expires: 2027-01-01"), `did you mean "PackageUrl/deny"?`},
		{"waiver of a version", waiver("policy: PackageUrl/deny, artifacts: [pkg:npm/a@1], expires: 2027-01-01"), "names a version needs digests"},
		{"waiver without expiry", waiver("policy: PackageUrl/deny, artifacts: [pkg:npm/a]"), `needs the field "expires"`},
		{"allow as a function", h.Rego("r", all, "allow(x) if x"), "not a function"},
		{"Rego syntax", h.Rego("r", all, "allow if {"), "unexpected"},
		{"caret in a purl", h.Doc("PackageUrl", "p", "{matchingStrategy: none-match, purls: [pkg:npm/a@^4.0.0]}"), "range goes in its own field"},
		{"Maven coordinates", h.Doc("PackageUrl", "p", "{matchingStrategy: none-match, purls: ['pkg:maven/g:a']}"), `did you mean "pkg:maven/g/a"?`},
		{"misspelt parameter", h.Rego("r", all+", params: {minimun: 1}", "deny contains 1 if input.params.minimum > 0"), `did you mean "minimun"?`},
		{"field outside a schema", h.Rego("r", all, "# METADATA\n# schemas:\n# - input: {type: object, properties: {a: {type: string}}}\nallow if input.b"), "undefined ref"},
		{"clock", h.Rego("r", all, "allow if time.now_ns() > 0"), "input.now"},
		{"opa.runtime through with", h.Rego("r", all, "allow if { count([1]) > 0 with count as opa.runtime }"), "opa.runtime is not allowed"},
		{"certificate check", h.Rego("r", all, `allow if crypto.x509.parse_and_verify_certificates("")[0]`), "reads the clock"},
		{"certificate check with options", h.Rego("r", all, `allow if crypto.x509.parse_and_verify_certificates_with_options("", {})[0]`), "reads the clock"},
		{"local time zone", h.Rego("r", all, `zone := "Local"`+"\nallow if time.clock([0, zone])[0] < 9"), `time zone "Local"`},
		{"local time zone in params", h.Rego("r", all+", params: {zone: Local}", "allow if time.clock([0, input.params.zone])[0] < 9"), `time zone "Local"`},
		{"undefined data", h.Rego("r", all, "deny contains x if some x in data.banned"), "data.banned is defined neither"},
		{"undefined import", h.Rego("r", all, "import data.lib.gone\ndeny contains 1 if gone.bad"), "data.lib.gone.bad is defined neither"},
		{"internal data", h.Rego("r", all, "allow if data.provgate.gate"), "is defined neither"},
		{"reserved package", h.Doc("Rego", "r", `{`+all+`, module: "package provgate.row\nallow := true"}`), "reserved"},
		{"a document's type", connector(`predicateType: "URN:provgate:document:a", uriTemplates: ["https://h/"]`), "reserved"},
		{"reserved predicate type", connector(`predicateType: "https://SLSA.dev/provenance/v1", uriTemplates: ["https://h/"]`), "reserved"},
		{"variable host", connector(`predicateType: urn:t, uriTemplates: ["https://{host}/x"]`), "send the credential elsewhere"},
		{"variable after the host", connector(`predicateType: urn:t, uriTemplates: ["https://h{x}"]`), "send the credential elsewhere"},
		{"FTP URI", connector(`predicateType: urn:t, uriTemplates: ["ftp://h/"]`), "https:// or http://"},
		{"unclosed variable", connector(`predicateType: urn:t, uriTemplates: ["https://h/{a"]`), "closing }"},
		{"long timeout", connector(get + "responseTimeout: PT6M"), "at most 5m"},
		{"large response", connector(get + "maxResponseSize: 11MB"), "at most 10MB"},
		{"zero concurrency", connector(get + "maxConcurrency: 0"), "1 or more"},
		{"DELETE", connector(get + "method: DELETE"), "GET, POST, PUT, PATCH"},
		{"GET with a body", connector(get + "bodyTemplate: '{}'"), "GET request has no body"},
		{"body and form", connector(get + "method: POST, bodyTemplate: '{}', formTemplate: {a: b}"), "not both"},
		{"malformed body", connector(get + `method: POST, bodyTemplate: '{"a": "${b}"'`), "not valid JSON"},
		{"OIDC without claims", access("withOidc: [{withIssuerUri: https://i}]", "pkg:*"), `needs the field "withClaims"`},
		{"OIDC with empty claims", access("withOidc: [{withIssuerUri: https://i, withClaims: {}}]", "pkg:*"), "would admit all of its users"},
		{"OIDC over HTTP", access("withOidc: [{withIssuerUri: http://i, withClaims: {a: b}}]", "pkg:*"), "https://"},
		{"resource with a version", access("withBasicIdentity: [{withName: a}]", "pkg:npm/a@1"), "names no version"},
		{"part of an Artifactory", access("withBasicIdentity: [{withName: a}]", "af:corp/one-repo"), "granted whole"},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, err := load("p.yaml", h.Deny("pkg:npm/a")+c.document)
			if err == nil || !strings.HasPrefix(err.Error(), "p.yaml:") || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%.300s\n got: %v\nwant: %s", c.document, err, c.want)
			}
		})
	}
}

func starterFiles() (yaml, module string) {
	dir := filepath.Join(h.Root(), "policies", "starter")
	read := func(name string) string { return string(h.Must(os.ReadFile(filepath.Join(dir, name)))) }
	return read("release.yaml"), read("versions_known.rego")
}

func bundleOf(files ...string) []byte { return h.Must(h.Must(load(files...)).Gate("release")).Bundle }

func TestTheSamePoliciesGiveTheSameBundle(t *testing.T) {
	text, module := starterFiles()
	text += h.Rego("inline", "predicateTypes: [urn:t], params: {b: 1, a: 2}", "allow := true")
	want := bundleOf("a.yaml", text, "versions_known.rego", module)
	documents := strings.Split(text, "---\n")
	slices.Reverse(documents)
	variants := map[string][]string{
		"reordered": {
			"z/B.YML",
			"\n# nothing\n---\n" + strings.Join(documents, "---\n") + "---\n",
			"z/versions_known.rego",
			module,
		},
		"renamed": {
			"a.yaml",
			strings.Replace(text, "versions_known.rego", "x.rego", 1),
			"x.rego",
			module,
			"a_test.yaml",
			"tests: [",
			".hidden/b.yaml",
			"[",
			"sbom.json",
			`{"bomFormat":""}`,
		},
		"with another gate": {
			"a.yaml",
			text + h.Gate("other") + h.DocFor("other", "AttestationsExist", "e", "{expectedPredicates: [urn:t]}"),
			"versions_known.rego",
			module,
		},
	}
	for name, saved := range h.Savings([]byte(text)) {
		variants[name] = []string{"a.yaml", string(saved), "versions_known.rego", string(h.Savings([]byte(module))[name])}
	}
	for name, files := range variants {
		t.Run(name, func(t *testing.T) {
			if !bytes.Equal(bundleOf(files...), want) {
				t.Errorf("%s gives another bundle", name)
			}
		})
	}
	withKey := func() []byte {
		return bundleOf(
			"a.yaml",
			h.Deny("pkg:npm/a")+h.Doc("Signer", "s", `{predicateTypes: ["**"], key: `+h.KeyYAML(h.Key())+"}"),
		)
	}
	h.Equal(t, bytes.Equal(withKey(), withKey()), false)
}

func TestSelectorsAndMergeKeys(t *testing.T) {
	leaf := func(name, labels string) string {
		return "---\n{apiVersion: provgate/v1, kind: AttestationsExist, metadata: {name: " + name + ", labels: &l {" + labels + "}, annotations: {<<: *l}}, spec: {<<: {expectedPredicates: [x]}, expectedPredicates: [no]}}\n"
	}
	for expression, want := range map[string]string{
		"{key: tier, operator: In, values: [1.10]}":    "a",
		"{key: tier, operator: NotIn, values: [1.10]}": "bc",
		"{key: tier, operator: Exists}":                "ab",
		"{key: tier, operator: DoesNotExist}":          "c",
	} {
		t.Run(expression, func(t *testing.T) {
			set := h.Must(
				load(
					"p.yaml",
					leaf(
						"a",
						"tier: 1.10",
					)+leaf(
						"b",
						"tier: 1.1",
					)+leaf(
						"c",
						"",
					)+h.Doc(
						"PolicyScanDefinition",
						"g",
						"{policySelector: {matchExpressions: ["+expression+"]}}",
					),
				),
			)
			got := ""
			for _, p := range h.Must(set.Gate("G")).Policies {
				got += p.Metadata.Name
				h.Contains(t, p.Spec, `"expectedPredicates":["no"]`)
			}
			h.Equal(t, got, want)
		})
	}
}

func TestAKubernetesVolumeIsReadOnce(t *testing.T) {
	dir := h.Write(t, t.TempDir(), "..2026_01/p.yaml", h.Deny("pkg:npm/a"))
	h.OK(t, os.Symlink("..2026_01", filepath.Join(dir, "..data")))
	h.OK(t, os.Symlink("..data/p.yaml", filepath.Join(dir, "p.yaml")))
	h.OK(t, os.Symlink(".", filepath.Join(dir, "loop")))
	set := h.Must(policy.Load(dir, policy.Limits{}))
	h.Equal(t, len(set.Documents()), 2)
	before := set.Stamp(dir)
	h.Write(t, dir, "..2026_01/p.yaml", h.Deny("pkg:npm/other"))
	h.Equal(t, set.Stamp(dir) == before, false)
}

func TestDurationsAndSizes(t *testing.T) {
	for text, want := range map[string]time.Duration{"30s": 30 * time.Second, "PT1M30S": 90 * time.Second, "P7D": 168 * time.Hour, "1d12h": 36 * time.Hour, "P1DT1H": 25 * time.Hour, "30": 0, "P1M": 0, "-1s": 0} {
		t.Run("duration "+text, func(t *testing.T) {
			var d policy.Duration
			h.Equal(t, d.UnmarshalText([]byte(text)) == nil, want != 0)
			h.Equal(t, time.Duration(d), want)
		})
	}
	for text, want := range map[string]policy.Size{"512KB": 512 << 10, "1MB": 1 << 20, "64 MiB": 64 << 20, "100": 100} {
		t.Run("size "+text, func(t *testing.T) {
			var s policy.Size
			h.OK(t, s.UnmarshalText([]byte(text)))
			h.Equal(t, s, want)
		})
	}
}

func TestTheSchemaAcceptsTheExamplesAndNoMisspeltField(t *testing.T) {
	compiler := jsonschema.NewCompiler()
	h.OK(t, compiler.AddResource("schema.json", h.Decode[any](h.Must(policy.Schema()))))
	schema := compiler.MustCompile("schema.json")
	validate := func(text string) error {
		var document any
		h.OK(t, yaml.Unmarshal([]byte(text), &document))
		return schema.Validate(h.Decode[any](h.JSON(document)))
	}
	all, _ := starterFiles()
	for _, file := range h.Must(filepath.Glob(filepath.Join(h.Root(), "policies/examples/*/policies.yaml"))) {
		all += "---\n" + string(h.Must(os.ReadFile(file)))
	}
	for document := range strings.SplitSeq(all, "---\n") {
		h.OK(t, validate(document))
	}
	h.Contains(t, validate(strings.Split(misspelt, "---")[0]), "matchStrategy")
}

func FuzzLoad(f *testing.F) {
	f.Add(misspelt)
	for _, file := range h.Must(filepath.Glob(filepath.Join(h.Root(), "policies/examples/*/policies.yaml"))) {
		f.Add(string(h.Must(os.ReadFile(file))))
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := load(
			"p.yaml",
			text,
		); err != nil && !strings.HasPrefix(err.Error(), "p.yaml:") &&
			!strings.Contains(err.Error(), "no policies") {
			t.Errorf("an error without a place: %v", err)
		}
	})
}
