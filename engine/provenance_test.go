package engine_test

import (
	"testing"

	slsa "github.com/in-toto/attestation/go/predicates/provenance/v02"
	"google.golang.org/protobuf/encoding/protojson"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	h "github.com/provgate/provgate/internal/harness"
)

func TestProvenanceOnRequest(t *testing.T) {
	const commit = "c0ffee0000000000000000000000000000000000"
	github := map[string]string{
		"repository":         "org/shop",
		"ref":                "refs/heads/a#b",
		"sha":                commit,
		"run_id":             "7",
		"run_attempt":        "2",
		"runner_environment": "github-hosted",
		"workflow_ref":       "org/shop/.github/workflows/release.yml@refs/heads/a#b",
	}
	gitlab := map[string]string{
		"project_path":       "org/shop",
		"ref":                "v1",
		"ref_type":           "tag",
		"sha":                commit,
		"pipeline_id":        "7",
		"job_id":             "9",
		"runner_environment": "self-hosted",
		"ci_config_ref_uri":  "gitlab.example.org/org/shop//.gitlab-ci.yml@refs/tags/v1",
	}
	for _, c := range []struct {
		name   string
		caller engine.Caller
		// The builder, build type, source, entry point, invocation and signer, then the repository and ref that policies see.
		want [8]string
	}{
		{"GitHub", engine.Caller{Name: "s", Issuer: "https://token.actions.githubusercontent.com", Claims: github}, [8]string{
			"urn:provgate:builder:token.actions.githubusercontent.com:github-hosted", "urn:provgate:build:github-actions:v1",
			"git+https://github.com/org/shop@refs/heads/a%23b", ".github/workflows/release.yml", "7-2", "self",
			"github.com/org/shop", "refs/heads/a#b"}},
		{"GitHub's claims from another issuer", engine.Caller{Name: "s", Issuer: "https://impostor.example", Claims: github}, [8]string{
			"urn:provgate:builder:impostor.example:github-hosted", "urn:provgate:build:github-actions:v1",
			"git+https://impostor.example/org/shop@refs/heads/a%23b", ".github/workflows/release.yml", "7-2", "self",
			"impostor.example/org/shop", "refs/heads/a#b"}},
		{"GitLab", engine.Caller{Name: "s", Issuer: "https://gitlab.example.org", Claims: gitlab}, [8]string{
			"urn:provgate:builder:gitlab.example.org:self-hosted", "urn:provgate:build:gitlab-ci:v1",
			"git+https://gitlab.example.org/org/shop@refs/tags/v1", ".gitlab-ci.yml", "9", "self",
			"gitlab.example.org/org/shop", "refs/tags/v1"}},
		{"declared", engine.Caller{Name: "bot"}, [8]string{
			"urn:basic-identity:bot", "urn:provgate:build:declared:v1",
			"git+https://git.example.org/said.git@refs/heads/main", "", "", "publisher", "git.example.org/said",
			"refs/heads/main"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := h.New(t, h.Gate("release")+h.Doc(
				"SlsaProvenance",
				"p",
				"{builders: [{id: '"+c.want[0]+"', signedBy: "+c.want[5]+"}], sourceRepositories: ["+c.want[6]+"], refs: ['"+c.want[7]+"'], requirePinnedMaterials: true}",
			))
			stored := h.Must(r.Publish(t.Context(), engine.PublishRequest{Artifact: h.Shop, Caller: c.caller, Provenance: true, Annotations: map[string]string{
				"vcs.repository": "https://git.example.org/said.git", "vcs.branch": "main", "vcs.commit": commit,
			}})).Stored[0]
			var p slsa.Provenance
			h.OK(t, protojson.Unmarshal(h.Must(h.Must(attest.ParseEnvelope(stored.Envelope)).Statement()).Predicate, &p))
			source := p.Invocation.ConfigSource
			h.Equal(
				t,
				[]string{p.Builder.Id, p.BuildType, source.Uri, source.EntryPoint, p.Metadata.BuildInvocationId},
				c.want[:5],
			)
			h.Equal(
				t,
				[]any{source.Digest["sha1"], p.Materials[0].Uri, p.Metadata.Completeness.Materials},
				[]any{commit, source.Uri, false},
			)
			r.Expect(passed)
		})
	}
}
