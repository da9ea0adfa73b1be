package engine_test

import (
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

func TestWhatAWaiverCovers(t *testing.T) {
	const team = "artifacts: ['pkg:oci/app?repository_url=r.example/team-a/app']"
	const anyShop = "artifacts: ['pkg:maven/**'], "
	var scenarios []scenario
	for _, c := range []struct{ name, waiver, artifact, repository, whyNot string }{
		{name: "no items", waiver: anyShop},
		{name: "empty items", waiver: anyShop + "items: []", whyNot: "its list of items is empty"},
		{name: "null items", waiver: anyShop + "items: null", whyNot: "its list of items is empty"},
		{name: "other items", waiver: anyShop + "items: [pkg:npm/b]", whyNot: "none of its items fits pkg:npm/a@1.0.0"},
		{name: "its digest", waiver: anyShop + "digests: [" + testDigest.Hex + "]"},
		{name: "null digests", waiver: anyShop + "digests: null", whyNot: "its list of digests is empty"},
		{name: "its tag", waiver: "artifacts: ['pkg:oci/app?tag=1.0']", artifact: "pkg:oci/app@1.0"},
		{name: "a pattern of tags", waiver: "artifacts: ['pkg:oci/app?TAG=1.*']", artifact: "pkg:oci/app?tag=1.0"},
		{name: "another tag", waiver: "artifacts: ['pkg:oci/app?tag=1.0']", artifact: "pkg:oci/app@2.0", whyNot: "not the tag 2.0"},
		{name: "no tag", waiver: "artifacts: ['pkg:oci/app?tag=1.0']", artifact: "pkg:oci/app@" + testDigest.String(), whyNot: "not the tag"},
		{name: "its repository", waiver: team, artifact: "pkg:oci/app@1.0", repository: "https://R.example/team-a/app/"},
		{name: "its repository's parent", waiver: team, artifact: "pkg:oci/app@1.0", repository: "r.example/team-a"},
		{name: "another repository", waiver: team, artifact: "pkg:oci/app@1.0", repository: "r.example/team-b/app", whyNot: "does not name"},
		{name: "no repository", waiver: team, artifact: "pkg:oci/app@1.0", whyNot: "does not name"},
		{
			name: "a pattern of repositories", artifact: "pkg:oci/app@1.0", repository: "r.example/team-a/app",
			waiver: "artifacts: ['pkg:oci/*?repository_url=r.example%2Fteam-a/*']",
		},
		{
			name: "Docker Hub", artifact: "pkg:oci/app@1.0", repository: "docker.io/app",
			waiver: "artifacts: ['pkg:oci/app?repository_url=index.docker.io/library/app']",
		},
		{
			name: "the tag of one entry and the repository of another", artifact: "pkg:oci/app@1.0", repository: "b.example",
			waiver: "artifacts: ['pkg:oci/app?tag=1.0&repository_url=a.example', 'pkg:oci/app?tag=2.0&repository_url=b.example']",
			whyNot: "it is for",
		},
	} {
		s := scenario{
			name:   c.name,
			policy: "PackageUrl: matchingStrategy: none-match, purls: [pkg:npm/a]",
			more: h.Doc(
				"Waiver",
				"w",
				"{policy: PackageUrl/p, reason: r, owner: Payments, expires: 2999-01-01, "+c.waiver+"}",
			),
			artifact:   c.artifact,
			repository: c.repository,
			documents:  one(string(h.SBOM("pkg:npm/a@1.0.0"))),
			result:     passed,
			says:       one(`"owner":"Payments"`),
			lacks:      one("missedWaivers"),
		}
		if c.whyNot != "" {
			s.result = failed
			s.says = one("missedWaivers", c.whyNot)
			s.lacks = nil
		}
		scenarios = append(scenarios, s)
	}
	runScenarios(t, scenarios)
}
