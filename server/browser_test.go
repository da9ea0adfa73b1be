package server

import (
	"context"
	"encoding/csv"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/report"
	h "github.com/provgate/provgate/internal/harness"
)

// browser is a tab of Chromium. It counts what a user does on the way from the home page.
type browser struct {
	t                *testing.T
	ctx              context.Context
	clicks, searches int
}

func newBrowser(t *testing.T) *browser {
	chromium, err := exec.LookPath("chromium")
	if err != nil {
		h.Missing(t, "chromium")
	}
	// Every name but loopback fails to resolve, so the browser can reach nothing else.
	options := append(
		slices.Clone(chromedp.DefaultExecAllocatorOptions[:]),
		chromedp.ExecPath(chromium),
		chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	)
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Minute)
	t.Cleanup(cancel)
	ctx, stopBrowser := chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(stopBrowser)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	h.OK(t, chromedp.Do(ctx))
	return &browser{t: t, ctx: ctx}
}

// visit starts a subtest's count at a page.
func (b *browser) visit(t *testing.T, url string) *browser {
	ctx, cancel := context.WithTimeout(b.ctx, time.Minute)
	t.Cleanup(cancel)
	h.OK(t, chromedp.Do(ctx, chromedp.Navigate(url)))
	return &browser{t: t, ctx: ctx}
}

func (b *browser) load(step chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	_, err := chromedp.RunResponse(b.ctx, step)
	h.OK(b.t, err)
}

// click follows the first link in the page's content that has the text.
func (b *browser) click(text string) {
	b.t.Helper()
	b.clicks++
	b.load(chromedp.Click(`(//main//a[contains(., "` + text + `")])[1]`))
}

func (b *browser) search(text string) {
	b.t.Helper()
	b.searches++
	b.load(chromedp.SendKeys(chromedp.CSS("[role=search] input"), text+"\r"))
}

func (b *browser) text(selector string) string {
	return strings.Join(strings.Fields(h.Must(chromedp.Run(b.ctx, chromedp.Text(chromedp.CSS(selector))))), " ")
}

// column returns the first line of each row's first cell, in the page's first table.
func (b *browser) column() []string {
	const script = `[...document.querySelector("main table").tBodies[0].rows].map(row => row.cells[0].innerText.split("\n")[0])`
	return h.Must(chromedp.Run(b.ctx, chromedp.Evaluate[[]string](script)))
}

func (b *browser) download(selector string) []byte {
	b.t.Helper()
	b.clicks++
	folder := b.t.TempDir()
	allow := cdpbrowser.SetDownloadBehaviorParams{Behavior: cdpbrowser.SetDownloadBehaviorBehaviorAllow, DownloadPath: folder}
	h.Must(chromedp.Call(b.ctx, cdpbrowser.SetDownloadBehavior, allow))
	h.OK(b.t, chromedp.Do(b.ctx, chromedp.Click(chromedp.CSS(selector))))
	var file []byte
	h.Eventually(b.t, "the download", func() bool {
		// Chromium holds the name with an empty file until it moves the download there.
		if files := h.Must(filepath.Glob(filepath.Join(folder, "[a-z]*"))); len(files) == 1 && !strings.HasSuffix(files[0], ".crdownload") {
			file, _ = os.ReadFile(files[0])
		}
		return len(file) > 0
	})
	return file
}

func TestFromThePackageListToAPackThatReplays(t *testing.T) {
	s := open(t, h.Deny("pkg:npm/old"))
	s.Attach(h.Artifact("pkg:npm/other@1"), h.SBOM())
	s.Attach(h.Shop, h.SBOM("pkg:npm/old@1"))
	scan := s.Judge(h.Shop, report.Failed)

	b := newBrowser(t).visit(t, s.URL)
	b.load(chromedp.SendKeys(chromedp.CSS("#prefix"), "maven/org.ex\r"))
	h.Lacks(t, b.text("main"), "other")
	b.click("pkg:maven/org.example/shop")
	b.click("2.1.0")
	b.click("FAILED")
	h.Contains(t, b.text("main"), "FAILED", "pkg:npm/old@1 is denied", "Fix:", engine.ReplayCommand)
	dir := h.Unpack(t, h.Must(engine.ReadPack(b.download("#pack"))))
	h.StockReplay(t, dir, report.Failed, scan.Body)
	h.Must(engine.Replay(t.Context(), os.DirFS(dir), s.rig.PublicKey()))
}

// What is expected here is read from internal/tour/fleet.go.
func TestEachQuestionIsAtMostThreeClicksAndOneSearchFromHome(t *testing.T) {
	s := indexed(t, tourRig(t, ""), Config{})
	tab := newBrowser(t)
	for name, answer := range map[string]func(*testing.T, *browser){
		"who ships a package": func(t *testing.T, b *browser) {
			b.search("Log4J")
			b.click("log4j-core")
			h.Equal(t, b.column(), []string{
				"org.example.payments/billing 2.0.0", "org.example.payments/billing 2.1.0",
				"org.example.payments/ledger 5.3.0", "org.example.payments/ledger 5.3.1",
				"org.example.payments/ledger 5.4.0", "org.example.payments/ledger 5.4.1",
				"org.example.shop/checkout 3.1.0", "org.example.shop/checkout 3.2.0",
				"org.example.shop/checkout 3.9.0", "org.example.shop/checkout 3.10.0",
				"org.example.warehouse/stock 11.0",
			})
		},
		"who ships one version of it, as CSV": func(t *testing.T, b *browser) {
			b.search("log4j-core@2.14.1")
			h.Equal(t, csvColumn(b.download("#csv"), "artifact"),
				[]string{"pkg:maven/org.example.payments/ledger@5.3.0", "pkg:maven/org.example.shop/checkout@3.10.0"})
		},
		"why this version failed when the last one passed": func(t *testing.T, b *browser) {
			b.click("checkout 3.10.0")
			h.Equal(t, b.text("#change"), "Since 3.9.0, which PASSED")
			h.Contains(t, b.text("#change + table"),
				"policy PackageUrl/no-log4shell ✓ satisfied ✕ unsatisfied", "log4j/log4j-core 2.24.3 2.14.1", "report-export absent 0.9.2")
		},
		"who relies on a waiver that ends next week": func(t *testing.T, b *browser) {
			b.click("invoice-pdf-licence")
			h.Contains(t, b.text("main"), "ends soon", "2 artifacts rely on it", "kind: Waiver")
			h.Equal(t, b.column(), []string{"org.example.payments/billing 2.1.0", "org.example.payments/billing 2.0.0"})
		},
		"whom a warn-only policy would stop": func(t *testing.T, b *browser) {
			b.click("no-abandoned-packages")
			h.Contains(t, b.text("main"), "If it were enforced, it would stop 4 artifacts", "enforcement: warn")
			h.Equal(t, slices.Sorted(slices.Values(b.column())), []string{
				"@shop/storefront 7.0.0", "@shop/storefront 7.1.0", "@shop/storefront 7.2.0", "org.example.payments/billing 2.1.0",
			})
		},
		"last quarter's production verdicts as CSV": func(t *testing.T, b *browser) {
			b.click("Verdicts at production")
			b.click("Last quarter")
			file := b.download("#csv")
			h.Contains(t, file, "checkout@3.1.0", "storefront@7.0.0", "billing@2.0.0")
			h.Equal(t, slices.Compact(csvColumn(file, "gate")), []string{"production"})
			quarterOf := func(t time.Time) int { return 4*t.Year() + int(t.Month()-1)/3 }
			for _, written := range csvColumn(file, "time") {
				h.Equal(t, quarterOf(h.Must(time.Parse(time.RFC3339, written))), quarterOf(time.Now().UTC())-1)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := tab.visit(t, s.URL)
			if answer(t, b); b.clicks > 3 || b.searches > 1 {
				t.Errorf("it took %d clicks and %d searches", b.clicks, b.searches)
			}
		})
	}
}

func csvColumn(file []byte, name string) (cells []string) {
	records := h.Must(csv.NewReader(strings.NewReader(string(file))).ReadAll())
	for _, record := range records[1:] {
		cells = append(cells, record[slices.Index(records[0], name)])
	}
	return cells
}
