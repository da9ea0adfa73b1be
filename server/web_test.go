package server

import (
	"bytes"
	"context"
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/net/html"
	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/store"
	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/server/internal/web"
)

// crawl follows every link among the pages, and returns the text of each page and CSV file.
func crawl(t *testing.T, s running, queue ...string) map[string]string {
	pages := map[string]string{}
	for ; len(queue) > 0; queue = queue[1:] {
		path := queue[0]
		if _, seen := pages[path]; seen {
			continue
		}
		reply := s.Get(path).Is(t, 200)
		pages[path] = ""
		if strings.HasPrefix(reply.Header.Get("Content-Type"), "text/csv") {
			pages[path] = string(reply.Body)
		}
		if !strings.HasPrefix(reply.Header.Get("Content-Type"), "text/html") {
			continue
		}
		h.Equal(t, reply.Header.Get("Content-Security-Policy"),
			"default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'")
		for node := range h.Must(html.Parse(bytes.NewReader(reply.Body))).Descendants() {
			if node.Type == html.TextNode {
				pages[path] += node.Data
			} else if node.Data == "img" || node.Data == "script" {
				t.Errorf("%s has a <%s>", path, node.Data)
			}
			for _, attribute := range node.Attr {
				if attribute.Val == "#main" {
					continue
				}
				if strings.HasPrefix(attribute.Key, "on") || attribute.Key == "style" || attribute.Key == "href" && !strings.HasPrefix(attribute.Val, "/") {
					t.Errorf("%s has %s=%q", path, attribute.Key, attribute.Val)
				} else if attribute.Key == "href" {
					queue = append(queue, attribute.Val)
				}
			}
		}
	}
	return pages
}

func TestMarkupStaysTextOnEveryPage(t *testing.T) {
	const markup = `"'><img src=x onerror=alert(1)>&#?{{.}}`
	quoted := strconv.QuoteToASCII(markup + "\u202e\x1b")
	name := "pkg:generic/" + url.PathEscape(markup)
	rig := h.New(t, h.Gate("release")+
		h.Rego("r", `predicateTypes: ["javascript:**"], signedBy: anyone, description: `+quoted+", remediation: "+quoted, "deny contains input.predicate")+
		h.Doc("Licenses", "l", "{matchingStrategy: must-match, licenses: [MIT]}")+
		h.Doc("Waiver", "w", "{policy: Rego/r, artifacts: [pkg:generic/*], expires: 2999-01-01, reason: "+quoted+", items: ["+quoted+"]}"))
	text := string(h.JSON(markup + "\u202e"))
	for _, version := range []string{"0", markup + "/1"} {
		rig.Artifact = h.Artifact(name + "@" + url.PathEscape(version))
		sbom := fmt.Sprintf(`{"bomFormat":"CycloneDX","specVersion":"1.6","metadata":{"component":{"name":%[1]s}},
			"components":[{"type":"library","bom-ref":"a","purl":%q,"licenses":[{"license":{"name":%[1]s}}]},{"type":"library","name":%[1]s}],
			"vulnerabilities":[{"id":%[1]s,"affects":[{"ref":"a"}]}]}`, text, "pkg:npm/"+url.PathEscape(markup)+"@"+url.PathEscape(version))
		h.Must(rig.Publish(t.Context(), engine.PublishRequest{
			Artifact: rig.Artifact, Repositories: []string{"a.example"}, Annotations: map[string]string{markup: markup},
			Caller:      engine.Caller{Name: markup},
			Attachments: h.Attachments([]byte(sbom), h.Statement(rig.Artifact, "javascript:"+markup, text)),
		}))
		for range web.RecentVerdicts + 1 {
			h.Must(rig.Scan(t.Context(), engine.ScanRequest{Artifact: rig.Artifact, Gate: "release", Caller: engine.Caller{Name: markup}}))
		}
	}
	rig.TakeBack(rig.Store(h.SBOM()), markup)
	s := indexed(t, rig, Config{})
	pages := crawl(t, s, "/ui/", "/ui/search?q=onerror")
	for _, r := range s.routes(t) {
		if !strings.HasPrefix(r.path, "/ui/") || r.action == public || strings.HasSuffix(r.path, ".csv") {
			continue
		}
		t.Run(r.name(), func(t *testing.T) {
			for path, text := range pages {
				page, _, _ := strings.Cut(path, "?")
				isUnder := page == r.path || r.path == "/ui/packages/*rest" && strings.HasPrefix(page, "/ui/packages/")
				if isUnder && strings.Contains(text, markup) {
					return
				}
			}
			t.Errorf("no page under %s shows the text", r.path)
		})
	}
	for _, text := range pages {
		h.Lacks(t, text, "\u202e", "\x1b")
	}
	for _, page := range []string{
		"?q=", "browse?q=", "package?purl=", "search?q=", "search?range=", "search?gate=", "verdicts?since=", "policy?name=", "diff?before=",
	} {
		h.Lacks(t, s.Get("/ui/"+page+url.QueryEscape(markup)).Body, "<img")
	}
}

// counting is a store that counts the objects and names that are read from it.
type counting struct {
	store.Store
	reads *atomic.Int64
}

func (c counting) Get(ctx context.Context, key string) ([]byte, error) {
	c.reads.Add(1)
	return c.Store.Get(ctx, key)
}

func (c counting) List(ctx context.Context, folder string, page store.Page) ([]string, error) {
	names, err := c.Store.List(ctx, folder, page)
	c.reads.Add(int64(1 + len(names)))
	return names, err
}

func TestNoPageReadsTenThousandArtifacts(t *testing.T) {
	var reads atomic.Int64
	s := start(
		t,
		h.New(
			t,
			h.Deny("pkg:npm/a"),
			func(c *engine.Config) { c.Stores = []store.Store{counting{Store: c.Stores[0], reads: &reads}} },
		),
		Config{},
	)
	// Half are packages of their own, and half are builds of Shop.
	var publishes errgroup.Group
	publishes.SetLimit(32)
	for i := range 5000 {
		for _, purl := range []string{"pkg:npm/p%04d@1", "pkg:maven/org.example/shop@%d"} {
			publishes.Go(func() error {
				_, err := s.rig.Publish(
					t.Context(),
					engine.PublishRequest{Artifact: h.Artifact(fmt.Sprintf(purl, i)), Repositories: []string{"a.example"}},
				)
				return err
			})
		}
	}
	h.OK(t, publishes.Wait())
	for name, path := range examples(t, s, s.rig.Attach(h.SBOM()).Expect(report.Passed).SummaryURI) {
		// These are the index's alone.
		if !strings.HasPrefix(name, "GET /ui/") || strings.Contains(name, "/ui/verdicts") || strings.Contains(name, "/ui/search") {
			continue
		}
		t.Run(name, func(t *testing.T) {
			reads.Store(0)
			s.in(t).Get(path).Is(t, 200)
			if reads.Load() > 600 {
				t.Errorf("it read %d objects and names", reads.Load())
			}
		})
	}
	next := regexp.MustCompile(`rel="next" href="([^"]+)"`).
		FindSubmatch(s.Get("/ui/?q=pkg:npm/p49").Is(t, 200, "p4900", "p4949").Body)
	h.Lacks(t, s.Get(html.UnescapeString(string(next[1]))).Is(t, 200, "p4950", "p4999").Body, "p4949", `rel="next"`)
}

func TestThePageOfAPassSaysWhatWasNotJudged(t *testing.T) {
	sbom := func(day, components string) []byte {
		return []byte(`{"bomFormat":"CycloneDX","components":[` + components + `],
			"metadata":{"timestamp":"2026-03-` + day + `T10:00:00Z","component":{"name":"<img src=x>"}}}`)
	}
	s := indexed(t, h.New(t, h.Gate("release")+
		h.Doc("PackageUrl", "deny", "{matchingStrategy: none-match, purls: [pkg:npm/a], judge: newest}")), Config{})
	s.rig.Attach(sbom("12", `{"purl":"pkg:npm/a@1"}`)).Attach(sbom("13", ""))
	empty := s.rig.Expect(report.Passed).SummaryURI
	nameless := s.rig.Attach(sbom("14", `{"name":"codec"}`)).Expect(report.Passed).SummaryURI
	pages := crawl(t, s, "/ui/")
	h.Contains(t, pages["/ui"+empty], "CycloneDX SBOM of <img src=x>, 13 Mar 2026",
		"0 packages; replaced a CycloneDX SBOM of 12 Mar 2026 that would have failed")
	h.Contains(t, pages["/ui"+nameless], "1 without a purl was not judged", "codec")
}

func TestPagesSayWhatAWaiverAndASignerComeTo(t *testing.T) {
	rig := h.New(t, h.Deny("pkg:npm/a")+h.Doc("Signer", "old", "{revoked: true}")+h.Doc("Waiver", "w",
		"{policy: PackageUrl/deny, artifacts: [pkg:npm/a], expires: 1 Jan 2999, reason: r, owner: Payments, items: null}"))
	pages := crawl(t, indexed(t, rig, Config{}), "/ui/")
	h.Contains(t, pages["/ui/waivers"], "in force", "until 2999-01-01", "Nothing, since its list", "Payments")
	h.Lacks(t, pages["/ui/waivers"], "Every violation")
	h.Contains(t, pages["/ui/gates"], "revoked")
}
