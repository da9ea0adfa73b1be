package develocity_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/provgate/provgate/connectors/develocity"
	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	h "github.com/provgate/provgate/internal/harness"
)

var policies = h.Gate("release") +
	h.Doc(
		"BuildTool",
		"tool",
		"{matchingStrategy: must-match, buildTools: [{toolType: gradle, toolVersions: [8.10]}, {toolType: maven}, {toolType: npm}]}",
	) +
	h.Doc("JavaToolchains", "java", "{matchingStrategy: must-match, toolchains: [{vendor: adoptium, versions: [21.*]}]}") +
	h.Doc("PackageUrl", "deny", "{matchingStrategy: none-match, purls: [pkg:npm/left-pad]}") +
	h.Doc(
		"ResolvedDependenciesRepositories",
		"from",
		"{matchingStrategy: must-match, uris: ['https://repo.example.org/maven']}",
	)

func newRig(t *testing.T, urls ...string) *h.Rig {
	var configs []develocity.Config
	for i, url := range urls {
		configs = append(
			configs,
			develocity.Config{Name: string(rune('a' + i)), URI: url, AccessKey: h.AccessKey, MinBackoff: time.Millisecond},
		)
	}
	return h.New(t, policies, func(c *engine.Config) { c.Builds = h.Must(develocity.New(configs...)) })
}

func TestABuildScanGivesFourPredicates(t *testing.T) {
	server := h.NewDevelocity(t, 2)
	r := newRig(t, h.NewBackend(t, notFound).URL, server.URL)
	request := engine.PublishRequest{
		Artifact:     h.Shop,
		BuildScanIDs: []string{"gradle1"},
		Provenance:   true,
		Annotations:  map[string]string{"vcs.repository": "git.example/shop"},
	}
	uri := `"buildScanUri":"` + server.URL + `/s/gradle1"`
	want := map[string]string{
		attest.TypeBuildTool:              `{"buildId":"gradle1",` + uri + `,"toolType":"gradle","toolVersion":"8.10","agentVersion":"4.2"}`,
		attest.TypeJavaToolchains:         `{` + uri + `,"toolchains":[{"vendor":"Eclipse Adoptium","versions":["21.0.4"]}]}`,
		attest.TypeDependencies:           `{` + uri + `,"purls":["pkg:maven/org.example/bare@0.1","pkg:maven/org.example/core@1.0"]}`,
		attest.TypeDependencyRepositories: `{` + uri + `,"uris":["https://repo.example.org/maven/"]}`,
		attest.TypeProvenance:             `"materials":[{"uri":"git+https://git.example/shop"},{"uri":"pkg:maven/org.example/bare@0.1"},{"uri":"pkg:maven/org.example/core@1.0"}]`,
	}
	for range 2 {
		stored := h.Must(r.Publish(t.Context(), request)).Stored
		h.Equal(t, []int{len(stored), len(h.Files(t, r.Data))}, []int{5, 5})
		for _, s := range stored {
			h.Contains(
				t,
				h.Must(attest.ParseEnvelope(s.Envelope)).Payload,
				want[s.PredicateType],
				`"vcs.repository":"git.example/shop"`,
			)
		}
		server.ExpireToken()
	}
	tokens := server.Calls("/api/auth/token")
	h.Equal(t, []any{len(tokens), tokens[0].URL.RawQuery}, []any{2, "expiresInHours=4"})
	v := r.Expect(report.Passed)
	h.Equal(t, []any{len(v.Rows), *v.Rows[0].SourcedFromURI}, []any{4, server.URL + "/s/gradle1"})
}

func TestAQueryOfSeveralPages(t *testing.T) {
	server := h.NewDevelocity(t, 0)
	r := newRig(t, server.URL)
	stored := h.Must(
		r.Publish(
			t.Context(),
			engine.PublishRequest{Artifact: h.Shop, BuildScanIDs: []string{"npm1"}, BuildScanQueries: []string{"tag:CI"}},
		),
	).Stored
	h.Equal(t, len(stored), 4+4+2+3+1) // two Gradle builds, then Maven, npm and Bazel
	h.Equal(
		t,
		h.Items(r.Expect(report.Failed)),
		[]string{"bazel 7.4.0", "pkg:npm/left-pad@1.3.0", "http://mirror.example.net/npm"},
	)
}

func TestRefusalsAndFailures(t *testing.T) {
	server := h.NewDevelocity(t, 0)
	for _, c := range []struct {
		id, query, want string
		kind            error
	}{
		{id: "unknown", query: "tag:CI", want: "has the Build Scan unknown", kind: engine.ErrInvalid},
		{id: "../auth", query: "tag:CI", want: "not a Build Scan id", kind: engine.ErrInvalid},
		{id: "gradle1", query: "tag:none", want: "matches no build", kind: engine.ErrInvalid},
		{id: "gradle1", query: "tag:many", want: "more than the limit of 100", kind: engine.ErrInvalid},
		{id: "cut1", query: "tag:CI", want: "event stream was cut short", kind: nil},
	} {
		t.Run(c.want, func(t *testing.T) {
			r := newRig(t, server.URL)
			result, err := r.Publish(
				t.Context(),
				engine.PublishRequest{
					Artifact:         h.Shop,
					Repositories:     []string{"a.example"},
					BuildScanIDs:     []string{c.id},
					BuildScanQueries: []string{c.query},
				},
			)
			h.Contains(t, err, c.want)
			// A fault in the request stores nothing; a source's failure leaves the rest to be stored.
			h.Equal(
				t,
				[]bool{errors.Is(err, engine.ErrInvalid), len(h.Files(t, r.Data)) == 0, len(result.Stored) == 1},
				[]bool{c.kind != nil, c.kind != nil, c.kind == nil},
			)
		})
	}

	request := engine.PublishRequest{Artifact: h.Shop, BuildScanIDs: []string{"gradle1"}}
	_, err := newRig(t, h.NewDevelocity(t, 99).URL).Publish(t.Context(), request)
	h.Contains(t, err, "dv:a", "503", "still ingesting")
	h.Equal(t, strings.Contains(err.Error(), h.AccessKey), false)

	before := len(server.Calls(""))
	request.Caller.Instances = func(name string) bool { return name == "dv:other" }
	_, err = newRig(t, server.URL).Publish(t.Context(), request)
	h.Equal(t, []any{errors.Is(err, engine.ErrForbidden), len(server.Calls(""))}, []any{true, before})
}

// notFound is an instance that has no builds.
func notFound(w http.ResponseWriter, r *http.Request) {
	if r.Method != http.MethodPost {
		w.WriteHeader(http.StatusNotFound)
	}
	fmt.Fprint(w, "token")
}

func TestALateBuildIsAwaitedAndARepositoryWithoutAURLIsJudged(t *testing.T) {
	r := newRig(t, h.NewDevelocity(t, 0).URL)
	h.Must(r.Publish(t.Context(), engine.PublishRequest{Artifact: h.Shop, BuildScanQueries: []string{"tag:late"}}))
	h.Equal(t, h.Items(r.Expect(report.Failed)), []string{"no-url:flatdir", "no-url:unknown"})
	allowing := strings.Replace(policies, "uris: [", "uris: ['no-url:*', ", 1)
	r.Restart(allowing).Expect(report.Passed)
}

func TestATokenIsAskedForADayAtMost(t *testing.T) {
	server := h.NewDevelocity(t, 0)
	source := h.Must(develocity.New(develocity.Config{Name: "a", URI: server.URL, AccessKey: h.AccessKey, TokenLifetime: 72 * time.Hour}))
	h.Must(source.Builds(t.Context(), []string{"bazel1"}, nil, engine.Caller{}))
	h.Equal(t, server.Calls("/api/auth/token")[0].URL.RawQuery, "expiresInHours=24")
}
