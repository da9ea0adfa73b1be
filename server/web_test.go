package server

import (
	"bytes"
	"context"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"golang.org/x/net/html"
	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/store"
	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/server/internal/web"
)

func browserTab(t *testing.T) context.Context {
	chromium, err := exec.LookPath("chromium")
	if err != nil {
		h.Missing(t, "chromium")
	}
	// Every name but loopback fails to resolve, so the browser can reach nothing else.
	options := append(
		slices.Clone(chromedp.DefaultExecAllocatorOptions[:]),
		chromedp.ExecPath(chromium),
		chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag(
			"disable-component-update",
			true,
		),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	)
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	t.Cleanup(cancel)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(stopBrowser)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	return ctx
}

func TestFromThePackageListToAPackThatReplays(t *testing.T) {
	s := open(t, h.Deny("pkg:npm/old"))
	ctx := browserTab(t)
	s.Attach(h.Artifact("pkg:npm/other@1"), h.SBOM())
	s.Attach(h.Shop, h.SBOM("pkg:npm/old@1"))
	scan := s.Judge(h.Shop, report.Failed)

	downloads := t.TempDir()
	h.OK(
		t,
		chromedp.Do(
			ctx,
			chromedp.Navigate(s.URL),
			chromedp.SendKeys(chromedp.CSS("input[name=q]"), "maven/org.ex\r"),
			chromedp.WaitReady(chromedp.CSS(`input[value="maven/org.ex"]`)),
		),
	)
	packages := h.Must(chromedp.Run(ctx, chromedp.Text(chromedp.CSS("main"))))
	h.OK(t, chromedp.Do(
		ctx,
		chromedp.Click(
			`//a[text()="pkg:maven/org.example/shop"]`,
		),
		chromedp.Click(`//td/a[text()="2.1.0"]`),
		chromedp.Click(`//h3/a[contains(., "FAILED")]`),
		chromedp.WaitVisible(chromedp.CSS("svg.chain")),
	))
	verdict := h.Must(chromedp.Run(ctx, chromedp.Text(chromedp.CSS("main"))))
	h.Must(
		chromedp.Call(
			ctx,
			browser.SetDownloadBehavior,
			browser.SetDownloadBehaviorParams{Behavior: browser.SetDownloadBehaviorBehaviorAllow, DownloadPath: downloads},
		),
	)
	h.OK(t, chromedp.Do(ctx, chromedp.Click(chromedp.CSS("#pack"))))
	h.Lacks(t, packages, "other")
	h.Contains(t, verdict, "FAILED", "pkg:npm/old@1 is denied", "Fix:", engine.ReplayCommand)
	var files []string
	h.Eventually(t, "the download", func() bool {
		files = h.Must(filepath.Glob(filepath.Join(downloads, "audit-pack-*.tar.gz")))
		// Chromium holds the name with an empty file until it moves the download there.
		return len(files) == 1 && h.Must(os.Stat(files[0])).Size() > 0
	})
	dir := h.Unpack(t, h.Must(engine.ReadPack(h.Must(os.ReadFile(files[0])))))
	h.StockReplay(t, dir, report.Failed, scan.Body)
	h.Must(engine.Replay(t.Context(), os.DirFS(dir), s.rig.PublicKey()))
}

// crawl follows every link among the pages, and returns each page's text.
func crawl(t *testing.T, s running) map[string]string {
	pages := map[string]string{}
	for queue := []string{"/ui/"}; len(queue) > 0; queue = queue[1:] {
		path := queue[0]
		if _, seen := pages[path]; seen {
			continue
		}
		reply := s.Get(path).Is(t, 200)
		pages[path] = ""
		if !strings.HasPrefix(reply.Header.Get("Content-Type"), "text/html") {
			continue
		}
		h.Contains(t, reply.Header.Get("Content-Security-Policy"), "default-src 'none'", "frame-ancestors 'none'")
		h.Lacks(t, reply.Header.Get("Content-Security-Policy"), "unsafe", "script-src")
		for node := range h.Must(html.Parse(bytes.NewReader(reply.Body))).Descendants() {
			if node.Type == html.TextNode {
				pages[path] += node.Data
			} else if node.Data == "img" || node.Data == "script" {
				t.Errorf("%s has a <%s>", path, node.Data)
			}
			for _, attribute := range node.Attr {
				if strings.HasPrefix(attribute.Key, "on") || attribute.Key == "href" && !strings.HasPrefix(attribute.Val, "/") {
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
	s := open(
		t,
		h.Gate(
			"release",
		)+h.Rego(
			"r",
			`predicateTypes: ["**"], signedBy: anyone, description: `+quoted+", remediation: "+quoted,
			"deny contains input.predicate",
		)+
			h.Doc(
				"Waiver",
				"w",
				"{policy: Rego/r, artifacts: [pkg:npm/a], expires: 2999-01-01, reason: "+quoted+", items: ["+quoted+"]}",
			),
	)
	s.rig.Artifact = h.Artifact("pkg:generic/" + url.PathEscape(markup) + "@" + url.PathEscape(markup+"/1"))
	h.Must(s.rig.Publish(t.Context(), engine.PublishRequest{
		Artifact: s.rig.Artifact, Repositories: []string{"a.example"}, Annotations: map[string]string{markup: markup},
		Attachments: h.Attachments(h.Statement(s.rig.Artifact, "javascript:"+markup, string(h.JSON(markup+"\u202e")))),
	}))
	for range web.RecentVerdicts + 1 {
		h.Must(s.rig.TryScan("release"))
	}
	pages := crawl(t, s)
	for _, r := range s.routes(t) {
		if !strings.HasPrefix(r.path, "/ui/") || r.action == public {
			continue
		}
		t.Run(r.name(), func(t *testing.T) {
			for path, text := range pages {
				if strings.HasPrefix(path, strings.TrimSuffix(r.path, "*rest")) && strings.Contains(text, markup) {
					return
				}
			}
			t.Errorf("no page under %s shows the text", r.path)
		})
	}
	for _, text := range pages {
		h.Lacks(t, text, "\u202e", "\x1b")
	}
	h.Lacks(t, s.Get("/ui/?q="+url.QueryEscape(markup)).Body, "<img")
	h.Lacks(t, s.Get("/ui/package?purl="+url.QueryEscape(markup)).Is(t, 400).Body, "<img")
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
		if !strings.HasPrefix(name, "GET /ui/") {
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
	s := open(
		t,
		h.Gate("release")+h.Doc("PackageUrl", "deny", "{matchingStrategy: none-match, purls: [pkg:npm/a], judge: newest}"),
	)
	s.rig.Attach(sbom("12", `{"purl":"pkg:npm/a@1"}`)).Attach(sbom("13", ""))
	empty := s.rig.Expect(report.Passed).SummaryURI
	nameless := s.rig.Attach(sbom("14", `{"name":"codec"}`)).Expect(report.Passed).SummaryURI
	pages := crawl(t, s)
	h.Contains(t, pages["/ui"+empty], "CycloneDX SBOM of <img src=x>, 13 Mar 2026",
		"0 packages; replaced a CycloneDX SBOM of 12 Mar 2026 that would have failed")
	h.Contains(t, pages["/ui"+nameless], "1 without a purl was not judged", "codec")
}

func TestPagesSayWhatAWaiverAndASignerComeTo(t *testing.T) {
	rig := h.New(t, h.Deny("pkg:npm/a")+h.Doc("Signer", "old", "{revoked: true}")+h.Doc("Waiver", "w",
		"{policy: PackageUrl/deny, artifacts: [pkg:npm/a], expires: 1 Jan 2999, reason: r, owner: Payments, items: null}"))
	pages := crawl(t, start(t, rig, Config{}))
	h.Contains(t, pages["/ui/waivers"], "in force", "until 2999-01-01", "Nothing, since its list", "Payments")
	h.Lacks(t, pages["/ui/waivers"], "Every violation")
	h.Contains(t, pages["/ui/gates"], "revoked")
}
