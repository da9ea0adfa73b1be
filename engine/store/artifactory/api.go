package artifactory

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/weburl"
)

const (
	pageSize  = 100
	mostPages = 1000
)

type api struct {
	base, token string
	client      *http.Client
}

// failures is how both the REST and the GraphQL API report errors.
type failures struct {
	Errors []struct {
		Message string `json:"message"`
	} `json:"errors"`
}

func (a api) describe(f failures) string {
	var messages []string
	for _, e := range f.Errors {
		messages = append(messages, fmt.Sprintf("%.300s", strings.ReplaceAll(e.Message, a.token, "***")))
	}
	return strings.Join(messages, "; ")
}

// call marks a query as repeatable, in net/http's way; posting evidence is not.
func (a api) call(ctx context.Context, method, path, contentType string, body []byte, repeatable bool) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, method, a.base+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Authorization", "Bearer "+a.token)
	if contentType != "" {
		req.Header.Set("Content-Type", contentType)
	}
	if repeatable {
		req.Header["X-Idempotency-Key"] = nil
	}
	client := *a.client
	if method == http.MethodGet {
		client.CheckRedirect = followToStorage
	}
	resp, err := client.Do(req)
	if err != nil {
		// The URL in it may be a signed one.
		return nil, fmt.Errorf("%s %s: %w", method, path, errors.Unwrap(err))
	}
	defer resp.Body.Close()
	reply, err := io.ReadAll(resp.Body)
	if err != nil || resp.StatusCode/100 == 2 {
		return reply, err
	}
	var f failures
	_ = json.Unmarshal(reply, &f) // The status is the error, with or without a message.
	err = errors.New(strings.TrimSuffix(fmt.Sprintf("%s %s answered %s: %s", method, path, resp.Status, a.describe(f)), ": "))
	if method == http.MethodGet && resp.StatusCode == http.StatusNotFound {
		err = fmt.Errorf("%w: %w", store.ErrNotFound, err)
	}
	return nil, err
}

// followToStorage lets Artifactory in the cloud send a download to a signed URL, which must not get the token.
func followToStorage(next *http.Request, via []*http.Request) error {
	const most = 5
	first := via[0].URL
	isSameOrigin := next.URL.Scheme == first.Scheme && next.URL.Host == first.Host
	switch {
	case len(via) > most:
		return fmt.Errorf("it redirects more than %d times", most)
	case !isSameOrigin && weburl.IsExposed(next.URL):
		return fmt.Errorf("it redirects to http://%s, which is not followed", next.URL.Host)
	case !isSameOrigin:
		next.Header.Del("Authorization")
	}
	return nil
}

func (a api) download(ctx context.Context, downloadPath string) ([]byte, error) {
	return a.call(ctx, http.MethodGet, "/artifactory/"+purl.Escape(downloadPath, "/"), "", nil, true)
}

type file struct {
	Repo string `json:"repo"`
	Path string `json:"path"`
	Name string `json:"name"`
}

// find returns every file with the digest. Artifactory knows no SHA-512.
func (a api) find(ctx context.Context, digest attest.Digest) ([]file, error) {
	if digest.Algorithm != "sha256" {
		return nil, nil
	}
	query := fmt.Appendf(nil, `items.find({"sha256":%q}).include("repo","path","name")`, digest.Hex)
	body, err := a.call(ctx, http.MethodPost, "/artifactory/api/search/aql", "text/plain", query, true)
	if err != nil {
		return nil, err
	}
	var found struct {
		Results []file `json:"results"`
		Range   struct {
			Notification string `json:"notification"`
		} `json:"range"`
	}
	if json.Unmarshal(body, &found) != nil || found.Results == nil {
		return nil, errors.New("its reply to an AQL search has no results list")
	}
	if found.Range.Notification != "" {
		return nil, fmt.Errorf("its AQL search was cut short: %s", found.Range.Notification)
	}
	slices.SortFunc(found.Results, func(x, y file) int {
		return cmp.Or(cmp.Compare(x.Repo, y.Repo), cmp.Compare(x.Path, y.Path), cmp.Compare(x.Name, y.Name))
	})
	return found.Results, nil
}

const searchQuery = `{ evidence { searchEvidence(first: %d%s, where: {hasSubjectWith: {repositoryKey: %s, path: %s, name: %s}}) {
  edges { node { downloadPath } } pageInfo { hasNextPage endCursor } } } }`

type searchReply struct {
	failures
	Data struct {
		Evidence struct {
			Search *struct {
				Edges []struct {
					Node struct {
						DownloadPath string `json:"downloadPath"`
					} `json:"node"`
				} `json:"edges"`
				PageInfo struct {
					HasNextPage bool   `json:"hasNextPage"`
					EndCursor   string `json:"endCursor"`
				} `json:"pageInfo"`
			} `json:"searchEvidence"`
		} `json:"evidence"`
	} `json:"data"`
}

// A JSON string is a GraphQL string too.
func quote(s string) string {
	encoded, _ := json.Marshal(s) //nolint:errchkjson // A string always encodes.
	return string(encoded)
}

// search returns the download paths of a file's evidence.
func (a api) search(ctx context.Context, f file) (paths []string, _ error) {
	// AQL calls a repository's root ".", and the Evidence service does not.
	if f.Path == "." {
		f.Path = ""
	}
	after := ""
	for range mostPages {
		query := fmt.Sprintf(searchQuery, pageSize, after, quote(f.Repo), quote(f.Path), quote(f.Name))
		body, err := a.call(ctx, http.MethodPost, "/onemodel/api/v1/graphql", "application/json", []byte(`{"query":`+quote(query)+"}"), true)
		if err != nil {
			return nil, err
		}
		var reply searchReply
		// A 200 may carry errors beside part of the data.
		if json.Unmarshal(body, &reply) != nil || len(reply.Errors) > 0 || reply.Data.Evidence.Search == nil {
			return nil, fmt.Errorf("its search for evidence failed: %s", cmp.Or(a.describe(reply.failures), "the reply is malformed"))
		}
		page := reply.Data.Evidence.Search
		for _, edge := range page.Edges {
			paths = append(paths, edge.Node.DownloadPath)
		}
		if !page.PageInfo.HasNextPage {
			return paths, nil
		}
		after = ", after: " + quote(page.PageInfo.EndCursor)
	}
	return nil, fmt.Errorf("its search for evidence goes on past %d pages", mostPages)
}
