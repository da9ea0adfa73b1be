package policy_test

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/provgate/provgate/engine/internal/keyless"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/policy"
	h "github.com/provgate/provgate/internal/harness"
)

// What an empty or null list, or map, does.
const (
	refused  = "it does not load"
	none     = "it admits nothing, while leaving it out admits anything"
	leftOut  = "it is as if left out"
	forProse = "it is for people, and changes no verdict"
)

// whenEmpty is the decision for each list and map. One without a kind is of every kind that has the field.
var whenEmpty = map[string]string{
	"signedBy":      none,
	"resultsLabels": forProse,
	"skipScopes":    leftOut,
	"uris":          refused,

	"PolicyScanDefinition verifiedLevels":                           leftOut,
	"PolicyScanDefinition policySelector.matchLabels":               leftOut,
	"PolicyScanDefinition policySelector.matchExpressions":          leftOut,
	"PolicyScanDefinition policySelector.matchExpressions.values":   refused,
	"AccessControl identityMatchingStrategy.withBasicIdentity":      leftOut,
	"AccessControl identityMatchingStrategy.withOidc":               leftOut,
	"AccessControl identityMatchingStrategy.withOidc.withClaims":    refused,
	"AccessControl identityMatchingStrategy.withOidc.withAudiences": none,
	"AccessControl canPerform":                                      refused,
	"AccessControl withResources":                                   refused,
	"FactConnector uriTemplates":                                    refused,
	"FactConnector matchAnnotations":                                refused,
	"FactConnector formTemplate":                                    leftOut,
	"ImageAdmission exempt":                                         leftOut,
	"Signer predicateTypes":                                         refused,
	"Waiver artifacts":                                              refused,
	"Waiver digests":                                                none,
	"Waiver items":                                                  none,
	"AttestationsExist expectedPredicates":                          refused,
	"Licenses licenses":                                             refused,
	"Licenses overrides":                                            leftOut,
	"PackageUrl purls":                                              refused,
	"Vulnerabilities vex.signedBy":                                  refused,
	"SlsaProvenance builders":                                       refused,
	"SlsaProvenance builders.signedBy":                              refused,
	"SlsaProvenance sourceRepositories":                             none,
	"SlsaProvenance refs":                                           none,
	"SlsaProvenance entryPoints":                                    none,
	"SlsaProvenance buildTypes":                                     none,
	"SlsaProvenance allowedParameters":                              none,
	"SlsaProvenance requireComplete":                                leftOut,
	"Rego libraries":                                                leftOut,
	"TrustedPublicKeys keys":                                        leftOut,
	"TrustedPublicKeys signers":                                     leftOut,
	"VerificationSummary summaryRequirements":                       refused,
	"BuildTool buildTools":                                          refused,
	"JavaToolchains toolchains":                                     refused,

	// These choose what is judged, so "none" would judge nothing, and pass.
	"Rego predicateTypes":              leftOut,
	"TrustedPublicKeys predicateTypes": leftOut,

	// The Governor documents that these constrain nothing when they are empty.
	"BuildTool buildTools.toolVersions":                       leftOut,
	"BuildTool buildTools.agentVersions":                      leftOut,
	"JavaToolchains toolchains.versions":                      leftOut,
	"VerificationSummary summaryRequirements.signatureKeyIds": leftOut,
}

const commonFields = `description: d, remediation: r, resultsLabels: {a: b}, signedBy: [self], requireEvidence: true,
  judge: newest, enforcement: enforce, unjudged: warn, effectiveFrom: 2020-01-01, `

// fullSpecs has, for each kind, specs that between them give every field.
func fullSpecs() map[string][]string {
	key := fmt.Sprintf("{pem: %q}", keyPEM)
	const listed = commonFields + "matchingStrategy: must-match, "
	const connector = `description: d, predicateType: "urn:t", method: POST, uriTemplates: ["https://h/"], credentialRef: c,
  matchAnnotations: [{key: a, value: b}], responseTimeout: 1s, maxResponseSize: 1KB, maxConcurrency: 1, `
	keys := []string{key, "{file: key.pem}", "{pemBase64: " + base64.StdEncoding.EncodeToString([]byte(keyPEM)) + "}"}
	specs := map[string][]string{
		"PolicyScanDefinition": {`description: d, verifiedLevels: [L], allowEmpty: true, policySelector:
  {matchLabels: {gate: release}, matchExpressions: [{key: gate, operator: In, values: [release]}]}`},
		"AccessControl": {
			`description: d, canPerform: [read-attestations], withResources: ["pkg:*"], identityMatchingStrategy:
  {withBasicIdentity: [{withName: a}], withOidc: [{withIssuerUri: "https://i", withClaims: {a: b}, withAudiences: [x]}]}`,
		},
		"FactConnector": {connector + "formTemplate: {a: b}", connector + "bodyTemplate: x, bodyContentType: text/plain"},
		"Signer": {`description: d, revoked: false, predicateTypes: ["**"],
  keyless: {issuer: "https://i", subject: s, repository: h/r, trustedRoot: root.txt}`},
		"Waiver": {`policy: PackageUrl/deny, artifacts: [pkg:npm/a], items: [i], reason: r, owner: o, expires: 2999-01-01,
  digests: [` + strings.Repeat("ab", 32) + "]"},
		"ImageAdmission":    {`description: d, gate: release, exempt: [h.org/**], maxAge: 90d, requireCurrent: true, enforcement: warn`},
		"AttestationsExist": {commonFields + `expectedPredicates: ["urn:t"]`},
		"BuildTool":         {listed + "buildTools: [{toolType: gradle, toolVersions: [8.*], agentVersions: [4.*]}]"},
		"JavaToolchains":    {listed + "toolchains: [{vendor: v, versions: [21.*]}]"},
		"Licenses": {listed + `licenses: [MIT], unknown: deny, severalLicenses: any, skipScopes: [development],
  overrides: [{purl: pkg:npm/a, license: MIT, reason: r}]`},
		"PackageUrl": {
			listed + `skipScopes: [development], purls: [{purl: pkg:npm/a, range: "<1.0.0"}]`,
		},
		"PublishRepositories":              {listed + "uris: [h/r]"},
		"ResolvedDependenciesRepositories": {listed + "uris: [h/r]"},
		"Rego": {
			commonFields + `predicateTypes: ["urn:t"], scope: artifact, params: {a: 1}, file: m.rego, libraries: [l.rego]`,
			commonFields + `scope: artifact, module: "package m\nallow if input.attestations[0].predicate"`,
		},
		"SlsaProvenance": {commonFields + `builders: [{id: b, signedBy: [self]}], sourceRepositories: [h/r], refs: [refs/*],
  entryPoints: [e], buildTypes: [t], allowedParameters: [p], requireComplete: [materials], requireReproducible: true,
  requirePinnedMaterials: true`},
		"VerificationSummary": {listed + `maxAge: 7d, requireCurrent: true, summaryRequirements:
  [{verifierId: v, policyUri: /policies/PolicyScanDefinition/release, verificationResult: PASSED, signatureKeyIds: [abcdef]}]`},
		"Vulnerabilities": {
			commonFields + `failOn: high, unknownSeverity: deny, onlyFixable: true, maxAge: 7d, lookup: true,
  skipScopes: [development], vex: {signedBy: [self]}`,
			"maxCvss: 7",
		},
	}
	for _, given := range keys {
		specs["Signer"] = append(specs["Signer"], `predicateTypes: ["**"], key: `+given)
		specs["TrustedPublicKeys"] = append(specs["TrustedPublicKeys"], commonFields+`signers: [self], threshold: 1,
  ignoreSigningFailures: false, predicateTypes: ["urn:t"], keys: {k: `+given+"}")
	}
	return specs
}

const keyPEM = `-----BEGIN PUBLIC KEY-----
MCowBQYDK2VwAyEAYhUg3EWS7koDYQjzfMcN6m8+Tw21gKT88iqZQXmLoGQ=
-----END PUBLIC KEY-----
`

type specField struct {
	reflect.StructField
	path []string
}

// fieldsBelow lists a type's fields at every depth. The path of one in a map has "k" for the key.
func fieldsBelow(t reflect.Type, path []string) (fields []specField) {
	switch t.Kind() {
	case reflect.Pointer, reflect.Slice:
		return fieldsBelow(t.Elem(), path)
	case reflect.Map:
		return fieldsBelow(t.Elem(), append(slices.Clone(path), "k"))
	case reflect.Struct:
		for _, f := range reflect.VisibleFields(t) {
			if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name != "" {
				below := append(slices.Clone(path), name)
				fields = append(fields, specField{StructField: f, path: below})
				fields = append(fields, fieldsBelow(f.Type, below)...)
			}
		}
	default:
	}
	return fields
}

// edited returns the spec with the field at path replaced by a key and a value, or taken out if the key is empty.
// It is false if the spec has no such field.
func edited(spec string, path []string, key, value string) (string, bool) {
	var document yaml.Node
	if err := yaml.Unmarshal([]byte("{"+spec+"}"), &document); err != nil {
		panic(err)
	}
	node := document.Content[0]
	for depth, name := range path {
		if node.Kind == yaml.SequenceNode {
			node = node.Content[0]
		}
		i := 0
		for i < len(node.Content) && node.Content[i].Value != name {
			i += 2
		}
		switch {
		case i >= len(node.Content):
			return "", false
		case depth < len(path)-1:
			node = node.Content[i+1]
		case key == "":
			node.Content = slices.Delete(node.Content, i, i+2)
		default:
			node.Content[i].Value = key
			if value != "" {
				var replacement yaml.Node
				_ = yaml.Unmarshal([]byte(value), &replacement)
				node.Content[i+1] = replacement.Content[0]
			}
		}
	}
	return strings.TrimSpace(string(h.Must(yaml.Marshal(&document)))), true
}

// loaded is what a policy does, and what loading it said.
type loaded struct {
	err               error
	meaning, warnings string
}

func loadSpec(kind, spec string) loaded {
	set, err := load(
		"p.yaml", h.Deny("pkg:npm/a")+h.Doc(kind, "p", spec),
		"m.rego", "package m\nallow if input.attestations[0].predicate",
		"l.rego", "package l\nhelper := 1",
		"key.pem", keyPEM,
		"root.txt", string(h.Must(keyless.PublicRoot())),
	)
	if err != nil {
		return loaded{err: err}
	}
	l := loaded{warnings: strings.Join(set.Warnings(), "\n")}
	for _, gate := range set.Gates() {
		b := h.Must(bundle.Read(gate.Bundle))
		l.meaning += string(b.Data) + string(h.JSON(b.Needs))
	}
	for _, grant := range set.Grants() {
		l.meaning += fmt.Sprint(grant.Users, grant.Tokens)
	}
	for _, connector := range set.Connectors() {
		l.meaning += h.Must(connector.Requests(nil))[0].Body
	}
	return l
}

func TestEveryFieldOfEveryKind(t *testing.T) {
	specs := fullSpecs()
	for kind, specType := range policy.SpecTypes() {
		for _, f := range fieldsBelow(specType, nil) {
			t.Run(kind+" "+strings.Join(f.path, "."), func(t *testing.T) {
				t.Parallel()
				i := slices.IndexFunc(specs[kind], func(spec string) bool {
					_, has := edited(spec, f.path, "", "")
					return has
				})
				if i < 0 {
					t.Fatal("add the field to fullSpecs")
				}
				h.OK(t, loadSpec(kind, "{"+specs[kind][i]+"}").err)
				with := func(key, value string) loaded {
					spec, _ := edited(specs[kind][i], f.path, key, value)
					return loadSpec(kind, spec)
				}
				checkField(t, kind, f, with)
			})
		}
	}
}

func checkField(t *testing.T, kind string, f specField, with func(key, value string) loaded) {
	name := f.path[len(f.path)-1]
	h.Contains(t, with(name+"x", "").err, fmt.Sprintf("did you mean %q?", name))
	if strings.Contains(f.Tag.Get("spec"), "required") {
		h.Contains(t, with("", "").err, fmt.Sprintf("needs the field %q", name))
	}
	if f.Tag.Get("enum") != "" && f.Type.Kind() == reflect.String {
		h.Contains(t, with(name, "nearly").err, "use one of")
	}
	blanks := []string{"null"}
	switch k := f.Type.Kind(); {
	case f.Type == reflect.TypeFor[json.RawMessage]():
	case k == reflect.Slice:
		checkEmpty(t, kind, f, with, "[]")
		return
	case k == reflect.Map:
		checkEmpty(t, kind, f, with, "{}")
		return
	case k == reflect.String:
		blanks = append(blanks, `""`)
	}
	for _, blank := range blanks {
		t.Run(blank, func(t *testing.T) {
			if l := with(name, blank); l.err == nil && !strings.Contains(f.Tag.Get("spec"), "prose") {
				h.Contains(t, l.warnings, name, "counts as left out")
				h.Equal(t, l.meaning, with("", "").meaning)
			}
		})
	}
}

func checkEmpty(t *testing.T, kind string, f specField, with func(key, value string) loaded, empty string) {
	name := f.path[len(f.path)-1]
	path := strings.Join(f.path, ".")
	decision := cmp.Or(whenEmpty[kind+" "+path], whenEmpty[path])
	absent := with("", "")
	for _, blank := range []string{"null", empty} {
		t.Run(blank, func(t *testing.T) {
			l := with(name, blank)
			switch decision {
			case "":
				t.Fatal("decide what an empty one means, and add that to whenEmpty")
			case refused:
				h.Contains(t, l.err, "p.yaml:")
				return
			case none:
				h.Equal(t, l.meaning == absent.meaning, false)
				h.Equal(t, l.meaning, with(name, empty).meaning)
			default:
				h.Equal(t, l.meaning, absent.meaning)
			}
			h.OK(t, l.err)
			isFair := decision == forProse || blank == empty && strings.Contains(f.Tag.Get("spec"), "mayBeEmpty")
			warned := strings.Contains(l.warnings, name+" is empty, so ") || strings.Contains(l.warnings, name+" has no value")
			h.Equal(t, warned, !isFair)
		})
	}
}
