package server

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"golang.org/x/net/html"

	h "github.com/provgate/provgate/internal/harness"
)

// faultsOfLayout lists what sticks out of the page, is cut off, has no name, or has only a colour.
const faultsOfLayout = `(() => {
	const width = document.documentElement.clientWidth, faults = [];
	const fault = (what, e) => faults.push(what + ": " + e.outerHTML.slice(0, 120));
	for (const e of document.querySelectorAll("header *, main *, footer *")) {
		if (!e.checkVisibility()) continue;
		const box = e.getBoundingClientRect();
		if (box.right > width + 0.5 || box.left < -0.5) fault("outside the page", e);
		if (e.matches("td, li, pre, .card, .scroll") && e.scrollWidth > e.clientWidth + 1) fault("cut off", e);
		if (e.matches("input, select") && !e.labels.length && !e.ariaLabel) fault("no label", e);
		if (e.matches("a, .badge") && !/\w/.test(e.textContent)) fault("no word", e);
	}
	return faults;
})()`

// unreached marks what has the focus with an outline, and counts the controls that have never had that.
const unreached = `(() => {
	const e = document.activeElement;
	if (getComputedStyle(e).outlineStyle != "none") e.dataset.reached = "yes";
	return [...document.querySelectorAll("a[href], input, select, button, summary")]
		.filter(e => e.checkVisibility() && !e.dataset.reached).length;
})()`

// linkTo returns the first link on a page that has the text.
func linkTo(t *testing.T, s running, page, text string) string {
	t.Helper()
	for _, link := range regexp.MustCompile(`(?s)<a [^>]*?href="([^"]+)".*?</a>`).FindAllStringSubmatch(string(s.Get(page).Body), -1) {
		if strings.Contains(regexp.MustCompile(`<.*?>`).ReplaceAllString(link[0], ""), text) {
			return html.UnescapeString(link[1])
		}
	}
	t.Fatalf("%s has no link with %q", page, text)
	return ""
}

func pagesOfTour(t *testing.T, s running) map[string]string {
	failed := linkTo(t, s, "/ui/", "checkout 3.10.0")
	storefront := "/ui/package?purl=pkg:npm/@shop/storefront"
	artifact := linkTo(t, s, storefront, "7.2.0")
	return map[string]string{
		"home":        "/ui/",
		"suggestions": "/ui/search?q=lo",
		"search":      "/ui/search?contains=pkg:npm/lodash&latest=true",
		"verdicts":    "/ui/verdicts?gate=production&result=PASSED",
		"packages":    "/ui/browse",
		"package":     "/ui/package?purl=pkg:maven/org.example.payments/ledger",
		"waived":      "/ui/package?purl=pkg:maven/org.example.payments/billing",
		"artifact":    artifact,
		"history":     strings.Replace(artifact, "/artifact?", "/history?gate=release&", 1),
		"verdict":     failed,
		"recalled":    linkTo(t, s, "/ui/verdicts?gate=release&purl=pkg:maven/org.example.payments/ledger@5.4.0", "5.4.0"),
		"ended":       linkTo(t, s, "/ui/", "stock 11.0"),
		"superseded":  linkTo(t, s, artifact, "FAILED"),
		"diff":        linkTo(t, s, failed, "with the violations"),
		"sbom":        linkTo(t, s, linkTo(t, s, storefront, "PASSED"), "CycloneDX SBOM"),
		"report":      linkTo(t, s, linkTo(t, s, "/ui/", "scanner-app 0.9.0"), "Trivy"),
		"statement":   linkTo(t, s, failed, "Verification summary"),
		"gates":       "/ui/gates",
		"gate":        "/ui/policy?name=PolicyScanDefinition/release",
		"policy":      "/ui/policy?name=Licenses/permissive-only",
		"rego":        "/ui/policy?name=Rego/small-footprint",
		"waivers":     "/ui/waivers",
		"waiver":      "/ui/policy?name=Waiver/invoice-pdf-licence",
		"mistake":     "/ui/search?contains=pkg:maven/log4j",
	}
}

func pagesOfNothing(*testing.T, running) map[string]string {
	artifact := url.Values{"purl": {h.Shop.String()}, "digest": {h.Shop.Digest.String()}}.Encode()
	return map[string]string{
		"home": "/ui/", "form": "/ui/search", "search": "/ui/search?q=log4j", "verdicts": "/ui/verdicts", "packages": "/ui/browse",
		"package": "/ui/package?" + artifact, "artifact": "/ui/artifact?" + artifact, "history": "/ui/history?gate=release&" + artifact,
		"gates": "/ui/gates", "gate": "/ui/policy?name=PolicyScanDefinition/release", "policy": "/ui/policy?name=PackageUrl/deny",
		"waivers": "/ui/waivers", "error": "/ui/policy?name=Rego/none",
	}
}

func pagesOfLargeSBOM(t *testing.T, s running) map[string]string {
	for version := range 2 {
		var purls []string
		for i := range 10_000 {
			purls = append(purls, fmt.Sprintf("pkg:npm/%s-%04d@%d.0.0 MIT", strings.Repeat("long", 1+i%30), i, version))
		}
		s.rig.Artifact = h.Artifact("pkg:npm/" + strings.Repeat("large", 25) + fmt.Sprint("@1.0.", version))
		s.rig.Attach(h.SBOM(purls[:10_000-version]...))
		h.Must(s.rig.TryScan("release"))
	}
	awaitIndex(t, s)
	verdict := linkTo(t, s, "/ui/", "1.0.1")
	sbom := linkTo(t, s, verdict, "CycloneDX SBOM")
	return map[string]string{
		"home": "/ui/", "verdict": verdict, "sbom": sbom, "filtered": sbom + "?filter=-999", "suggestions": "/ui/search?q=long",
		"search": "/ui/search?q=pkg:npm/long*", "policy": "/ui/policy?name=PackageUrl/deny", "package": linkTo(t, s, verdict, "pkg:npm/large"),
	}
}

// PROVGATE_SCREENSHOTS names a folder for a picture of each.
func TestEveryPageFitsAndWorksFromTheKeyboard(t *testing.T) {
	tab := newBrowser(t)
	for _, data := range []struct {
		name  string
		rig   *h.Rig
		pages func(*testing.T, running) map[string]string
	}{
		{name: "tour", rig: tourRig(t, ""), pages: pagesOfTour},
		{name: "nothing", rig: h.New(t, h.Deny("pkg:npm/a")), pages: pagesOfNothing},
		{name: "large", rig: h.New(t, h.Deny("pkg:npm/long-*")), pages: pagesOfLargeSBOM},
	} {
		s := indexed(t, data.rig, Config{})
		for name, page := range data.pages(t, s) {
			t.Run(data.name+"-"+name, func(t *testing.T) {
				b := tab.visit(t, s.URL+page)
				for _, width := range []int64{390, 768, 1280} {
					h.OK(t, chromedp.Do(b.ctx, chromedp.EmulateViewport(width, 300)))
					h.Equal(t, h.Must(chromedp.Run(b.ctx, chromedp.Evaluate[[]string](faultsOfLayout))), []string{})
					b.photograph(fmt.Sprintf("%s-%s-%d", data.name, name, width))
				}
				b.tabThrough()
			})
		}
	}
}

func (b *browser) photograph(name string) {
	folder := os.Getenv("PROVGATE_SCREENSHOTS")
	if folder == "" {
		return
	}
	for _, scheme := range []string{"light", "dark"} {
		features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
		h.Must(chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features}))
		picture := h.Must(chromedp.Run(b.ctx, chromedp.FullScreenshot(100)))
		h.OK(b.t, os.WriteFile(filepath.Join(folder, name+"-"+scheme+".png"), picture, 0o600))
	}
}

func (b *browser) tabThrough() {
	left := h.Must(chromedp.Run(b.ctx, chromedp.Evaluate[int](unreached)))
	const scrollers = 5 // They take the focus too.
	for presses := left + scrollers; presses > 0 && left > 0; presses-- {
		h.OK(b.t, chromedp.Do(b.ctx, chromedp.KeyEvent(kb.Tab)))
		left = h.Must(chromedp.Run(b.ctx, chromedp.Evaluate[int](unreached)))
	}
	if left > 0 {
		b.t.Errorf("Tab does not visibly reach %d of the controls", left)
	}
}
