package harness

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/provgate/provgate/engine/attest"
)

// Artifactory stands in for JFrog's AQL, Evidence and GraphQL APIs. It holds Shop in the
// repositories "releases" and, at its root, "staging", and its pages hold two entries.
type Artifactory struct {
	*Backend
	mu      sync.Mutex
	paths   []string
	files   map[string][]byte
	broken  bool
	storage string
}

// NewArtifactory starts one, whose token is "af-token".
func NewArtifactory(t testing.TB) *Artifactory {
	a := &Artifactory{files: map[string][]byte{}}
	a.Backend = NewBackend(t, a.serve)
	return a
}

// Add puts evidence in a repository, as another tool would.
func (a *Artifactory) Add(repository string, document []byte) string {
	a.mu.Lock()
	defer a.mu.Unlock()
	path := fmt.Sprintf("%s/.evidence/abc/%s/file-%d.json", repository, Shop.Digest.Hex, len(a.paths))
	a.paths, a.files[path] = append(a.paths, path), document
	return path
}

// Break makes GraphQL answer 200 with errors.
func (a *Artifactory) Break() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.broken = true
}

// RedirectDownloads sends them to a URL, as Artifactory in the cloud does.
func (a *Artifactory) RedirectDownloads(url string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.storage = url
}

var (
	repositoryKey = regexp.MustCompile(`repositoryKey: "(?:(releases)", path: "org/example/shop/2.1.0|(staging)", path: ")", name: "shop.jar"`)
	cursor        = regexp.MustCompile(`after: "(\d+)"`)
)

func (a *Artifactory) serve(w http.ResponseWriter, r *http.Request) {
	body := Must(io.ReadAll(r.Body))
	subject, isPost := strings.CutPrefix(r.URL.Path, "/evidence/api/v1/subject/")
	switch {
	case r.Header.Get("Authorization") != "Bearer af-token":
		http.Error(w, `{"errors":[{"message":"Bad credentials"}]}`, http.StatusUnauthorized)
	case r.URL.Path == "/artifactory/api/search/aql" && r.Header.Get("Content-Type") == "text/plain":
		const file = `"path":"org/example/shop/2.1.0","name":"shop.jar"`
		found := map[bool]string{true: `{"repo":"releases",` + file + `},{"repo":"staging","path":".","name":"shop.jar"}`}[strings.Contains(string(body), Shop.Digest.Hex)]
		fmt.Fprint(w, `{"results":[`+found+`]}`)
	case isPost && len(Must(Must(attest.ParseEnvelope(body)).Statement()).Subject) != 1:
		http.Error(w, `{"errors":[{"message":"exactly one subject"}]}`, http.StatusBadRequest)
	case isPost:
		w.WriteHeader(http.StatusCreated)
		repository, _, _ := strings.Cut(subject, "/")
		fmt.Fprintf(w, `{"uri":%q}`, a.Add(repository, body))
	default:
		a.read(w, r, body)
	}
}

func (a *Artifactory) read(w http.ResponseWriter, r *http.Request, body []byte) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if document, ok := a.files[strings.TrimPrefix(r.URL.Path, "/artifactory/")]; ok && a.storage != "" {
		http.Redirect(w, r, a.storage, http.StatusFound)
		return
	} else if ok {
		Must(w.Write(document))
		return
	} else if r.URL.Path != "/onemodel/api/v1/graphql" {
		http.NotFound(w, r)
		return
	}
	query := Decode[map[string]string](body)["query"]
	repository, start := "", 0
	if match := repositoryKey.FindStringSubmatch(query); match != nil {
		repository = match[1] + match[2]
	}
	if after := cursor.FindStringSubmatch(query); after != nil {
		start = Must(strconv.Atoi(after[1]))
	}
	paths := slices.DeleteFunc(slices.Clone(a.paths), func(path string) bool { return !strings.HasPrefix(path, repository+"/") })
	end := min(start+2, len(paths))
	var edges []string
	for _, path := range paths[start:end] {
		edges = append(edges, fmt.Sprintf(`{"node":{"downloadPath":%q}}`, path))
	}
	fmt.Fprintf(w, `{%s"data":{"evidence":{"searchEvidence":{"edges":[%s],"pageInfo":{"hasNextPage":%t,"endCursor":"%d"}}}}}`,
		map[bool]string{true: `"errors":[{"message":"index is rebuilding"}],`}[a.broken], strings.Join(edges, ","), end < len(paths), end)
}
