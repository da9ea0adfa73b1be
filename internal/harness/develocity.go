package harness

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
)

// AccessKey is the Develocity stand-in's.
const AccessKey = "develocity-access-key"

// Develocity stands in for a server with the builds gradle1, gradle2, maven1, npm1, bazel1, and
// cut1, whose event stream is cut short. Its pages hold two builds. gradle9 has repositories without URLs, and
// the query tag:late finds it only when it is asked for the third time.
type Develocity struct {
	*Backend
	mu          sync.Mutex
	token       int
	ingesting   int
	lateQueries int
}

// NewDevelocity starts one, which answers 503 for a build so many times first.
func NewDevelocity(t testing.TB, ingesting int) *Develocity {
	d := &Develocity{ingesting: ingesting}
	d.Backend = NewBackend(t, d.serve)
	return d
}

// ExpireToken makes the token that was handed out invalid.
func (d *Develocity) ExpireToken() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.token++
}

func describeBuild(id string) string {
	tool := strings.TrimRight(strings.Replace(id, "cut", "gradle", 1), "0123456789")
	version := map[string]string{"gradle": "8.10", "maven": "3.9.9", "npm": "10.8.2", "bazel": "7.4.0"}[tool]
	if version == "" {
		return ""
	}
	return fmt.Sprintf(`{"id":%q,"buildToolType":%q,"buildToolVersion":%q,"buildAgentVersion":"4.2"}`, id, tool, version)
}

var dependencies = map[string]string{
	"gradle-dependencies": `{"dependencies":[
		{"type":"maven","purl":"pkg:maven/org.example/core@1.0?type=jar","repository":{"url":"https://ci:hun/hunter2@repo.example.org/maven/"}},
		{"type":"maven","purl":"pkg:maven/org.example/core@1.0?type=pom"},
		{"type":"maven","namespace":"org.example","name":"bare","version":"0.1","repository":{"url":"https://repo.example.org/maven/"}}]}`,
	"maven-dependencies": `{}`,
	"flat":               `{"dependencies":[{"purl":"pkg:maven/a/b@1","repository":{"type":"flatDir"}},{"purl":"pkg:maven/a/c@1"}]}`,
	"npm-dependencies":   `{"dependencies":[{"type":"npm","purl":"pkg:npm/left-pad@1.3.0","repository":{"url":"http://mirror.example.net/npm"}}]}`,
}

func (d *Develocity) serve(w http.ResponseWriter, r *http.Request) {
	d.mu.Lock()
	defer d.mu.Unlock()
	bearer, parts := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "), strings.Split(r.URL.Path, "/")
	switch {
	case r.URL.Path == "/api/auth/token" && r.Method == http.MethodPost && bearer == AccessKey:
		d.token++
		fmt.Fprint(w, "token-", d.token)
	case parts[1] == "build-export" && bearer == base64.StdEncoding.EncodeToString([]byte(AccessKey)):
		event := `{"type":{"eventType":"` + r.URL.Query().Get("eventTypes") + `"},"data":{"vendor":"Eclipse Adoptium","version":"21.0.4"}}`
		fmt.Fprint(w, ": hello\n\nevent: Build\ndata: {}\n\nid: 1\nevent: BuildEvent\ndata: ", event, map[bool]string{false: "\n\n"}[parts[4] == "cut1"])
	case parts[1] != "api" || bearer != fmt.Sprint("token-", d.token):
		http.Error(w, "bad token "+bearer, http.StatusUnauthorized)
	case r.URL.Path == "/api/builds":
		d.search(w, r)
	case describeBuild(parts[3]) == "" || len(parts) > 4 && dependencies[parts[4]] == "":
		http.NotFound(w, r)
	case d.ingesting > 0:
		d.ingesting--
		http.Error(w, "still ingesting", http.StatusServiceUnavailable)
	case len(parts) > 4 && parts[3] == "gradle9":
		fmt.Fprint(w, dependencies["flat"])
	case len(parts) > 4:
		fmt.Fprint(w, dependencies[parts[4]])
	default:
		fmt.Fprint(w, describeBuild(parts[3]))
	}
}

func (d *Develocity) search(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	var ids []string
	switch query.Get("query") {
	case "tag:CI":
		ids = []string{"gradle1", "gradle2", "maven1", "npm1", "bazel1"}
	case "tag:late":
		if d.lateQueries++; d.lateQueries > 2 {
			ids = []string{"gradle9"}
		}
	case "tag:many":
		for i := range 101 {
			ids = append(ids, fmt.Sprint("bazel", i))
		}
	}
	if query.Get("reverse") != "true" {
		ids = nil
	}
	ids = ids[slices.Index(ids, query.Get("fromBuild"))+1:]
	var page []string
	for _, id := range ids[:min(2, len(ids))] {
		page = append(page, describeBuild(id))
	}
	fmt.Fprint(w, "["+strings.Join(page, ",")+"]")
}
