package engine_test

import (
	"testing"

	"github.com/provgate/provgate/engine/policy"
	h "github.com/provgate/provgate/internal/harness"
)

const (
	denyingLicenses  = "Licenses: matchingStrategy: none-match, licenses: "
	allowingLicenses = "Licenses: matchingStrategy: must-match, licenses: "
)

func licensed(entries string) []string {
	return one(bom(components(`{"purl":"pkg:npm/a@1.0.0","licenses":[` + entries + "]}")))
}

func named(name string) string { return `{"license":{"name":"` + name + `"}}` }

func TestLicencesByName(t *testing.T) {
	const mit, gpl = `{"license":{"id":"MIT"}}`, `{"license":{"id":"GPL-3.0-only"}}`
	spdx3 := func(element string) []string {
		return one(
			`{"@context":"https://spdx.org/rdf/3.0.1/spdx-context.jsonld","@graph":[{"type":"software_Package","spdxId":"a"},
			{"type":"Relationship","relationshipType":"hasDeclaredLicense","from":"a","to":["l"]},{"spdxId":"l",` + element + "}]}",
		)
	}
	runScenarios(t, []scenario{
		{
			name: "evidence beside a placeholder", policy: denyingLicenses + "[GPL-*]", result: failed,
			documents: one(bom(components(
				`{"purl":"pkg:npm/a@1","licenses":[` + named("UNKNOWN") + `],"evidence":{"licenses":[` + gpl + "]}}"))),
		},
		{
			name:      "a family with a denied member",
			policy:    denyingLicenses + "[GPL-3.0-only]",
			documents: licensed(named("GPL")),
			result:    failed,
		},
		{
			name:      "a deprecated id denies its successor",
			policy:    denyingLicenses + "[GPL-2.0-with-classpath-exception]",
			documents: licensed(`{"expression":"GPL-2.0-only WITH Classpath-exception-2.0"}`),
			result:    failed,
		},
		{
			name:      "and no more than that",
			policy:    denyingLicenses + "[GPL-2.0-with-classpath-exception]",
			documents: licensed(`{"expression":"GPL-2.0-only"}`),
			result:    passed,
		},
		{
			name:      "a version or later denies that version",
			policy:    denyingLicenses + "[EUPL-1.1+]",
			documents: licensed(`{"expression":"EUPL-1.1"}`),
			result:    failed,
		},
		{
			name:      "a family with none",
			policy:    denyingLicenses + "[GPL-*], unknown: deny",
			documents: licensed(named("BSD License")),
			result:    passed,
		},
		{
			name:      "a family allowed in full",
			policy:    allowingLicenses + "[BSD-*]",
			documents: licensed(named("BSD License")),
			result:    passed,
		},
		{
			name: "a family allowed in part", policy: allowingLicenses + "[BSD-3-Clause], unknown: allow",
			documents: licensed(named("BSD License")), result: failed,
		},
		{
			name:      "the lesser licence is another",
			policy:    denyingLicenses + "[GPL-*]",
			documents: licensed(named("GNU Lesser General Public License v2.1")),
			result:    passed,
		},
		{
			name:      "a wildcard and other text",
			policy:    allowingLicenses + "['*']",
			documents: licensed(named("Acme EULA")),
			result:    failed,
		},
		{
			name:      "that very text",
			policy:    allowingLicenses + "[Acme EULA]",
			documents: licensed(named("Acme EULA")),
			result:    passed,
		},
		{
			name:      "a name that is now known",
			policy:    allowingLicenses + "[Apache License 2.0]",
			documents: licensed(named("Apache License 2.0")),
			result:    passed,
		},
		{
			name:      "a listed LicenseRef",
			policy:    allowingLicenses + "[LicenseRef-MIT-Style]",
			documents: licensed(named("LicenseRef-MIT-Style")),
			result:    passed,
		},
		{
			name:      "a wildcard for LicenseRefs",
			policy:    allowingLicenses + "[LicenseRef-Acme-*]",
			documents: licensed(named("LicenseRef-Acme-1")),
			result:    passed,
		},
		{
			name: "unknown, and let through", policy: denyingLicenses + "[GPL-*]", documents: licensed(named("Acme EULA")),
			result: passed, says: one(`"judged":0`, "unknown-license"),
		},
		{
			name:      "the same, denied",
			policy:    denyingLicenses + "[GPL-*], unjudged: deny",
			documents: licensed(named("Acme EULA")),
			result:    failed,
		},
		{
			name: "a known choice beside an unknown one", policy: denyingLicenses + "[GPL-*], unjudged: deny",
			documents: licensed(`{"expression":"MIT OR LicenseRef-paid"}`), result: passed,
		},
		{
			name:   "a vague conclusion",
			policy: denyingLicenses + "[GPL-*]",
			result: failed,
			documents: licensed(
				`{"license":{"id":"GPL-3.0-only","acknowledgement":"declared"}},{"license":{"name":"See legal","acknowledgement":"concluded"}}`,
			),
		},
		{
			name:   "evidence beside a stated licence",
			policy: denyingLicenses + "[GPL-*]",
			result: passed,
			documents: one(
				bom(components(`{"purl":"pkg:npm/a@1","licenses":[` + mit + `],"evidence":{"licenses":[` + gpl + "]}}")),
			),
		},
		{
			name:      "an entry without its wrapper",
			policy:    denyingLicenses + "[GPL-*]",
			documents: licensed(`{"id":"GPL-3.0-only"}`),
			result:    failed,
		},
		{
			name:   "SPDX's licences from files",
			policy: denyingLicenses + "[GPL-*]",
			result: failed,
			documents: one(
				spdx(`"packages":[` + spdxPackage("a", "pkg:npm/a@1", `"licenseInfoFromFiles":["MIT","GPL-3.0-only"],`) + "]"),
			),
		},
		{
			name: "an SPDX 3 custom licence", policy: denyingLicenses + "[AGPL-*]", result: failed,
			documents: spdx3(`"type":"expandedlicensing_CustomLicense","name":"GNU Affero GPL v3"`),
		},
		{
			name: "an SPDX 3 expression without its prefix", policy: denyingLicenses + "[AGPL-*]", result: failed,
			documents: spdx3(`"type":"simplelicensing_LicenseExpression","licenseExpression":"AGPL-3.0-only"`),
		},
		{
			name: "a list as a choice, but not an expression", policy: denyingLicenses + "[GPL-*], severalLicenses: any",
			documents: one(bom(components(
				`{"purl":"pkg:npm/list@1","licenses":[`+mit+","+gpl+"]}",
				`{"purl":"pkg:npm/both@1","licenses":[{"expression":"MIT AND GPL-3.0-only"}]}`))),
			result: failed, says: one("pkg:npm/both@1"), lacks: one("pkg:npm/list@1"),
		},
		{
			name: "unknown text is no choice", policy: denyingLicenses + "[GPL-*], severalLicenses: any",
			documents: licensed(gpl + "," + named("see the notice")), result: failed,
		},
	})
}

func TestLicenceOverrides(t *testing.T) {
	override := func(purl, license string) string {
		return allowingLicenses + "[MIT], overrides: [{purl: '" + purl + "', license: " + license + ", reason: Its LICENSE file.}]"
	}
	runScenarios(t, []scenario{
		{
			name:      "a missing licence",
			policy:    override("pkg:npm/a", "MIT"),
			documents: licensed(""),
			result:    passed,
			says:      one("Its LICENSE file.", `"judged":1`),
		},
		{name: "a wildcard", policy: override("pkg:npm/*", "MIT"), documents: licensed(named("GPL")), result: passed},
		{name: "another version", policy: override("pkg:npm/a@2.0.0", "MIT"), documents: licensed(""), result: failed},
		{
			name:      "a stricter licence",
			policy:    override("pkg:npm/a", "SSPL-1.0"),
			documents: licensed(named("MIT")),
			result:    failed,
			says:      one("SSPL-1.0"),
		},
	})
	_, err := policy.Load(h.Write(t, t.TempDir(), "p.yaml", gateOf(override("pkg:npm/a", "MTI"))), policy.Limits{})
	h.Contains(t, err, `"MTI" is not an SPDX licence`)
}

func TestAnOverrideMayStateALicenceOfOnesOwn(t *testing.T) {
	const fields = "[GPL-*], unknown: deny, overrides: [{purl: pkg:npm/a, license: LicenseRef-Bought, reason: r}]"
	h.New(t, gateOf(denyingLicenses+fields)).Attach(filesOf(licensed(named("GPL")))...).Expect(passed, `"judged":1`)
}
