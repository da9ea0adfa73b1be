package policy_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	h "github.com/provgate/provgate/internal/harness"
)

func denying(entry string) string {
	return h.Doc("PackageUrl", "p", "{matchingStrategy: none-match, purls: ["+entry+"]}")
}

func ranged(purl, versions string) string {
	return denying(fmt.Sprintf("{purl: %q, range: %q}", purl, versions))
}

func granting(resource string) string {
	return h.Doc("AccessControl", "a", fmt.Sprintf(`{identityMatchingStrategy: {withBasicIdentity: [{withName: a}]},
  canPerform: [read-attestations], withResources: [%q]}`, resource))
}

func waiving(fields string) string {
	return h.Doc("Waiver", "w", "{policy: PackageUrl/deny, reason: r, "+fields+"}")
}

func TestEntriesThatCanFitNothingDoNotLoad(t *testing.T) {
	const log4j = "pkg:maven/org.apache.logging.log4j/log4j-core"
	for _, c := range []struct{ document, mend string }{
		{ranged("pkg:npm/lodash", "4.0.0 - 4.17.20"), `">=4.0.0|<=4.17.20"`},
		{ranged("pkg:npm/lodash", ">=4.0.0 <4.18.0"), `">=4.0.0|<4.18.0"`},
		{ranged("pkg:npm/lodash", "^0.2.3"), `">=0.2.3|<0.3"`},
		{ranged("pkg:npm/lodash", "~4.17.1"), `">=4.17.1|<4.18"`},
		{ranged("pkg:pypi/requests", ">=2.0, <2.20"), `">=2.0|<2.20"`},
		{ranged("pkg:pypi/requests", "~=2.19.1"), `">=2.19.1|<2.20"`},
		{ranged(log4j, "<=2.14.x"), `"<2.15"`},
		{ranged(log4j, "2.14.*"), `">=2.14|<2.15"`},
		{ranged(log4j, "2.+"), `">=2|<3"`},
		{ranged(log4j, "2.0 to 2.14.1"), `">=2.0|<=2.14.1"`},
		{ranged(log4j, "2.0..2.14.1"), `">=2.0|<=2.14.1"`},
		{ranged(log4j, "2.0–2.14.1"), `">=2.0|<=2.14.1"`},
		{ranged(log4j, "≥2.0"), `">=2.0"`},
		{ranged(log4j, "[2.0,2.15.0)"), `">=2.0|<2.15.0"`},
		{ranged("pkg:deb/debian/xz-utils", "5.6.0 - 5.6.1"), `">=5.6.0|<=5.6.1"`},
		{ranged("pkg:rpm/fedora/xz", "5.6.x"), `">=5.6|<5.7"`},
		{denying(log4j + ":2.14.1"), log4j + `@2.14.1"`},
		{denying("pkg:maven/org.apache.logging.log4j:log4j-core:jar:2.14.1"), log4j + `@2.14.1"`},
		{denying(log4j + "/2.14.1"), log4j + `@2.14.1"`},
		{denying("pkg:maven/org/apache/logging/log4j/log4j-core"), log4j + `"`},
		{denying("pkg:maven/log4j-core"), `"pkg:maven/*/log4j-core"`},
		{denying(log4j + "@LATEST"), "names no release"},
		{denying(log4j + "@2.+"), "names no release"},
		{denying("pkg:pypi/requests==2.19.0"), `"pkg:pypi/requests@2.19.0"`},
		{denying("pkg:pypi/requests>=2.19"), `range: ">=2.19"`},
		{denying("pkg:pypi/requests@==2.19.0"), `range: "2.19.0"`},
		{denying("'pkg:pypi/requests[security]'"), `"pkg:pypi/requests"`},
		{denying("pkg:apk/alpine/xz=5.6.0-r0"), `"pkg:apk/alpine/xz@5.6.0-r0"`},
		{denying("pkg:docker/library/nginx:latest"), `"pkg:docker/library/nginx@latest"`},
		{denying("pkg:npm/lodash 4.17.20"), `"pkg:npm/lodash@4.17.20"`},
		{denying("'pkg:npm/lodash@4.17.15,4.17.16'"), `range: "4.17.15|4.17.16"`},
		{denying("pkg:npm/lodash@4.0.0 - 4.17.20"), `range: ">=4.0.0|<=4.17.20"`},
		{denying("pkg:npm/lodash@4.17"), `"pkg:npm/lodash@4.17.*"`},
		{denying("pkg:npm/lodash@4.X"), "names no release"},
		{denying("pkg:npm/lodash@latest"), "names no release"},
		{denying("pkg:golang/example.org/a@master"), "names no release"},
		{denying("pkg:npm/@shop"), `"pkg:npm/@shop/*"`},
		{denying("pkg:npm/%40shop"), `"pkg:npm/@shop/*"`},
		{denying("'pkg:npm/{a,b}'"), "an entry of its own"},
		{denying("pkg:npm/a - pkg:npm/b"), "an entry of its own"},
		{denying("pkg:npm/left\u200b-pad"), "an invisible character (U+200B)"},
		{denying("pkg:deb/xz-utils"), `"pkg:deb/**/xz-utils"`},
		{denying("pkg:rpm/xz@5.6.0"), `"pkg:rpm/**/xz@5.6.0"`},
		{denying("pkg:apk/*"), `"pkg:apk/**/*"`},
		{denying("pkg:composer/monolog"), `"pkg:composer/**/monolog"`},
		{denying("pkg:swift/Alamofire"), `"pkg:swift/**/Alamofire"`},
		{waiving("expires: 2999-01-01, artifacts: ['pkg:oci/app:1.0']"), `"pkg:oci/app@1.0"`},
		{waiving("expires: 2999-01-01, artifacts: ['pkg:oci/app?tag=']"), "needs a value"},
		{granting("pkg:oci/app?repository_url=r.example/shop/app"), "would cover every pkg:oci/app"},
		{granting("pkg:oci/*?repository_url=r.example/shop/*"), "would cover every pkg:oci/*"},
		{granting("pkg:oci/app:prod"), "names no version"},
		{granting("pkg:golang/example.org/a#cmd"), "narrowed by #cmd"},
	} {
		t.Run(c.mend, func(t *testing.T) {
			_, err := load("p.yaml", h.Deny("pkg:npm/a")+c.document)
			h.Contains(t, err, "p.yaml:", c.mend)
		})
	}
}

func TestWhatWorksLoadsWithoutAWord(t *testing.T) {
	documents := map[string]string{
		"spaces in a range":         ranged("pkg:npm/lodash", ">= 4.0.0 | < 4.18"),
		"spaces in an operator":     ranged("pkg:npm/lodash", "vers:npm/ > = 4.0.0"),
		"range with a gap":          ranged("pkg:npm/lodash", "<1.0.0|>=2.0.0"),
		"epoch and revision":        ranged("pkg:deb/debian/xz-utils", "1:5.6.0-0.2"),
		"grant without a namespace": granting("pkg:deb/shop"),
		"wildcards": denying(
			"pkg:npm/lodash, pkg:npm/lodash*, pkg:npm/left**, pkg:maven/org.example.*/*, pkg:npm/event-*",
		),
		"unusual version and type": denying("pkg:maven/com.google.devtools.ksp/api@1.9.22-1.0.17, pkg:nix/glibc"),
		"denied licences": h.Doc(
			"Licenses",
			"l",
			"{matchingStrategy: none-match, licenses: [UNLICENSED, '**GPL**', AGPL-*, GPL-2.0+, EUPL-1.1+, EUPL-1.2]}",
		),
		"allowed licences": h.Doc(
			"Licenses",
			"l",
			"{matchingStrategy: must-match, licenses: [MIT, GPL-2.0+, Public Domain, Acme Terms of Use, BSD*]}",
		),
		"grant of a namespace": granting("pkg:maven/org.example/*"),
		"waiver": waiving(
			"expires: 2999-01-01, artifacts: [pkg:deb/shop, 'pkg:oci/*?repository_url=r.example/shop']",
		),
		"no allowed parameters": h.Doc(
			"SlsaProvenance",
			"s",
			"{builders: [{id: b, signedBy: self}], allowedParameters: []}",
		),
		"predicate types": h.Doc(
			"AttestationsExist",
			"e",
			`{expectedPredicates: [https://spdx.dev/Document/v2.3, "https://slsa.dev/provenance/*",
  https://in-toto.io/attestation/test-result/v0.1, https://slsa.dev/source-provenance/v1]}`,
		),
	}
	for entry := range strings.FieldsSeq(`
		pkg:deb/**/xz-utils pkg:deb/*/xz-utils pkg:deb/** pkg:deb/debian/libc6@1:2.36-9+deb12u4 pkg:npm/@shop/* pkg:npm/@shop**
		pkg:npm/lodash@4.* pkg:npm/lodash@4.17.21-rc.1 pkg:pypi/requests@2.19 pkg:composer/a/b@dev-master pkg:cpan/Foo::Bar
		pkg:maven/org.springframework.cloud/bom@Hoxton.SR1 pkg:maven/a/b@Finchley.RELEASE pkg:maven/com.github.a/b@a1b2c3d
		pkg:maven/**/log4j-core pkg:maven/a/b@*-SNAPSHOT pkg:github/actions/checkout@main pkg:oci/app@latest
		pkg:docker/localhost:5000/app pkg:golang/stdlib@go1.21 pkg:golang/gopkg.in/yaml.v3 pkg:golang/example.org/a/v2
		pkg:generic/a:1 pkg:nuget/Json.NET%20.NET%206.0 pkg:rpm/fedora/libstdc++`) {
		documents[entry] = denying(entry)
	}
	for name, document := range documents {
		t.Run(name, func(t *testing.T) {
			set, err := load("p.yaml", h.Deny("pkg:npm/a")+document)
			h.OK(t, err)
			h.Equal(t, set.Warnings(), nil)
		})
	}
}

func TestWarnings(t *testing.T) {
	const deny = "matchingStrategy: none-match, "
	const build = "/policies/PolicyScanDefinition/"
	inDays := func(days int) string { return time.Now().AddDate(0, 0, days).UTC().Format(time.DateOnly) }
	requiring := func(common, requirement string) string {
		return h.Doc("VerificationSummary", "v", "{"+common+"matchingStrategy: must-match, "+
			"summaryRequirements: [{verificationResult: PASSED, "+requirement+"}]}")
	}
	licences := func(entry string) string { return h.Doc("Licenses", "l", "{"+deny+"licenses: ["+entry+"]}") }
	tools := func(entry string) string { return h.Doc("BuildTool", "b", "{"+deny+"buildTools: [{"+entry+"}]}") }
	expecting := func(entry string) string { return h.Doc("AttestationsExist", "e", "{expectedPredicates: ["+entry+"]}") }
	key := h.KeyYAML(h.Key())
	for _, c := range []struct{ document, says string }{
		{denying("'pkg:maven/**?repository_url=r.example'"), "the qualifier repository_url plays no part"},
		{strings.Replace(requiring("signedBy: self, maxAge: 7d, ", ""), "must-", "none-", 1), "maxAge has no effect under"},
		{strings.Replace(requiring("signedBy: self, requireCurrent: true, ", ""), "must-", "none-", 1), "no effect under none"},
		{requiring("signedBy: publisher, requireCurrent: true, ", ""), "only about this server's own passes"},
		{
			h.Rego("c", "predicateTypes: [https://slsa.dev/verification_summary/v1]", `allow if input.facts.summary.policyUri == "a"`),
			"also after a recall",
		},
		{expecting("https://slsa.dev/verification_summary/v1"), "even one that failed or was recalled"},
		{denying("'pkg:golang/example.org/a#b'"), "the subpath #b plays no part"},
		{denying("pkg:go/example.org/a"), `did you mean "golang"?`},
		{denying("pkg:npm/babel/core"), `"pkg:npm/@babel/core"`},
		{denying("pkg:npm/lodash/4.17.20"), `"pkg:npm/lodash@4.17.20"`},
		{denying("pkg:golang/gin"), `"pkg:golang/**/gin"`},
		{denying("pkg:pypi/psf/requests"), `"pkg:pypi/requests"`},
		{ranged("pkg:npm/lodash", "4.0.0-4.17.20"), `">=4.0.0|<=4.17.20"`},
		{ranged("pkg:npm/lodash", "<=4.17"), `"<4.18"`},
		{ranged("pkg:npm/lodash", ">=4.18.0|<4.0.0"), "lower bound is above"},
		{ranged("pkg:deb/debian/xz-utils", ">=5.6.0|<=5.6.1"), "before each packaging"},
		{ranged("pkg:apk/alpine/xz", "5.6.0|5.6.1"), "before each packaging"},
		{denying("pkg:npm/lodash*"), `"pkg:npm/lodash**"`},
		{denying("pkg:npm/*lodash*"), `"pkg:npm/**lodash**"`},
		{denying("pkg:maven/org.apache.logging.log4j*/*"), `"pkg:maven/org.apache.logging.log4j**/*"`},
		{denying("pkg:npm/*"), `"pkg:npm/**"`},
		{denying("pkg:golang/github.com/evil/*"), `"pkg:golang/github.com/evil/**"`},
		{denying("pkg:maven/a/b@2.0-2.14.1"), `">=2.0|<=2.14.1"`},
		{denying("pkg:maven/a/b@2.14.1:compile"), "not spelt like"},
		{denying("pkg:maven/a/b@2.14.1.jar"), "has no .jar"},
		{denying("pkg:rpm/fedora/xz@5.6.0-1.el9.x86_64"), "has no .x86_64"},
		{denying("pkg:npm/lodash@4.17.20."), "not spelt like"},
		{denying("pkg:npm/lodash;"), "punctuation"},
		{licences("'*GPL*'"), `does not deny GPL-1.0-only; did you mean "**GPL**"?`},
		{h.Doc("JavaToolchains", "j", "{"+deny+"toolchains: [{vendor: '**', versions: [8.*]}]}"), `"1.8.*"`},
		{h.Doc("PublishRepositories", "r", "{"+deny+"uris: ['http://*']}"), `"http://**"`},
		{h.Doc("PublishRepositories", "r", "{"+deny+"uris: [jcenter.bintray.com/*]}"), `"jcenter.bintray.com/**"`},
		{h.Doc("PublishRepositories", "r", "{"+deny+"uris: [mavenCentral()]}"), "is no URL"},
		{h.Doc("PolicyScanDefinition", "g", "{policySelector: {}, verifiedLevels: [SLSA_BUILD_LEVEL_3]}"), "checks no provenance"},
		{licences("GPL-3.0+"), `does not deny GPL-3.0-only; did you mean "GPL-*"?`},
		{licences("GPL-2.0+, GPL-3.0"), `does not deny GPL-2.0-only`},
		{licences("lgpl-2.0+, LGPL-2.0, LGPL-2.1"), `does not deny LGPL-3.0-only`},
		{licences("'GPL-2.0, GPL-3.0'"), "list each licence by itself"},
		{licences("EUPL-1.1+"), `does not deny EUPL-1.2`},
		{licences("AGLP-*"), "fits no SPDX id"},
		{licences("Apache 2"), `did you mean "Apache-2.0"?`},
		{licences("GPLv3"), `did you mean "GPL-3.0"?`},
		{licences("MIT,\u00a0GPL-3.0-only"), "a no-break space"},
		{licences("'^GPL.*'"), "only special characters"},
		{licences("GPL-2.0-only WITH Classpath-exeption-2.0"), `"Classpath-exception-2.0"`},
		{tools("toolType: gradel"), `did you mean "gradle"?`},
		{tools("toolType: gradle, toolVersions: [7.x]"), "only that very text"},
		{tools("toolType: gradle, toolVersions: ['<8']"), "only that very text"},
		{tools("toolType: gradle, toolVersions: [7]"), `"7.*"`},
		{expecting("cyclonedx"), `"https://cyclonedx.org/bom"`},
		{expecting("https://spdx.dev/Documents"), `"https://spdx.dev/Document"`},
		{expecting("https://slsa.dev/provenance"), `"https://slsa.dev/provenance/v1"`},
		{h.Doc("PublishRepositories", "r", "{"+deny+"uris: [repo1.maven.org]}"), `"repo1.maven.org/**"`},
		{h.Doc("SlsaProvenance", "s", "{builders: [{id: b, signedBy: self}], refs: [main]}"), `"refs/heads/main"`},
		{h.Doc("Vulnerabilities", "v", "{failOn: high, enforcement: warn, effectiveFrom: 2020-01-01}"), "even after"},
		{h.Doc("TrustedPublicKeys", "k", "{threshold: 2, keys: {a: "+key+"}}"), "every attestation will fail"},
		{h.Doc("TrustedPublicKeys", "k", "{signedBy: self, keys: {a: "+key+"}}"), `did you mean "signers"?`},
		{h.DocFor("other", "Vulnerabilities", "v", "{failOn: high}"), "no gate selects Vulnerabilities/v"},
		{h.Doc("PolicyScanDefinition", "g", "{policySelector: {}, verifiedLevels: [SLSA_BUILD_LEVEL3]}"), "SLSA's levels"},
		{
			h.Doc("PolicyScanDefinition", "g", "{policySelector: {matchExpressions: [{key: gate, operator: NotIn, values: [relase]}]}}"),
			`did you mean "release"?`,
		},
		{waiving("artifacts: [pkg:npm/a], expires: " + inDays(-2)), "the waiver ended"},
		{waiving("artifacts: [pkg:npm/a], expires: " + inDays(12)), "within 14 days"},
		{waiving("artifacts: ['pkg:npm/**'], expires: " + inDays(15)), "every npm artifact"},
		{waiving("artifacts: ['pkg:oci/a?tag=1'], expires: " + inDays(15)), "add digests"},
		{waiving("artifacts: ['pkg:oci/a?arch=arm64'], expires: " + inDays(15)), "the qualifier arch"},
		{waiving("artifacts: ['pkg:oci/a?repository_url=r.example/a&Repository_URL=r.example/b'], expires: " + inDays(15)), "only the last counts"},
		{waiving("artifacts: [pkg:npm/a], items: ['pkg:npm/b:1.0.0'], expires: " + inDays(15)), `"pkg:npm/b@1.0.0"`},
		{waiving("artifacts: [pkg:npm/a], items: [cve-2021-44228], expires: " + inDays(15)), "are packages such as"},
		{
			h.Doc("Vulnerabilities", "v", "{failOn: high}") + h.Doc("Waiver", "w",
				"{policy: Vulnerabilities/v, artifacts: [pkg:npm/a], items: [pkg:npm/b], reason: r, expires: "+inDays(15)+"}"),
			"are ids such as",
		},
		{requiring("", "policyUri: "+build+"release"), "neither signedBy nor verifierId"},
		{requiring("signedBy: self, ", "policyUri: "+build+"relase"), `did you mean "` + build + `release"?`},
		{requiring("signedBy: self, ", "policyUri: release"), `did you mean "` + build + `release"?`},
		{requiring("signedBy: [self, publisher], ", "policyUri: "+build+"qa"), "the gates are: release"},
		{h.Doc("Signer", "s", "{revoked: true, key: {file: gone.pem}}"), "cannot read gone.pem"},
		{
			h.Doc("Signer", "s", "{revoked: true, key: "+key+"}") + h.Doc("TrustedPublicKeys", "k", "{keys: {a: "+key+"}}"),
			"k/a has the key of the revoked Signer/s",
		},
	} {
		t.Run(c.says, func(t *testing.T) {
			set, err := load("p.yaml", h.Deny("pkg:npm/a")+c.document)
			h.OK(t, err)
			if len(set.Warnings()) == 0 || !strings.HasPrefix(set.Warnings()[0], "p.yaml:") {
				t.Fatalf("the warnings are %q", set.Warnings())
			}
			h.Contains(t, strings.Join(set.Warnings(), "\n"), c.says)
		})
	}
}
