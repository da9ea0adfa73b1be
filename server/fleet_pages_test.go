package server

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/database"
	"github.com/provgate/provgate/internal/fleet"
	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/tour"
)

// tourRig has the tour's history, under its policies and some more.
func tourRig(t *testing.T, more string) *h.Rig {
	rig := h.New(t, h.Must(tour.Policies(time.Now()))+more)
	h.OK(t, tour.Fill(t.Context(), rig.Config, time.Now()))
	return rig
}

// indexed starts a server whose index has caught up.
func indexed(t *testing.T, rig *h.Rig, config Config) running {
	if config.Index == nil {
		config.Index = indexOf(t, rig)
	}
	s := start(t, rig, config)
	awaitIndex(t, s)
	return s
}

func awaitIndex(t *testing.T, s running) {
	h.Eventually(t, "the index", func() bool {
		answer, err := s.config.Index.Search(t.Context(), fleet.Search{}, fleet.Asker{Sees: fleet.SeesAll, Policies: s.rig.Policies(), Limit: 1})
		return err == nil && answer.Incomplete == ""
	})
}

func (s running) signedIn(user string) running {
	s.Client = s.As(user, "pw")
	return s
}

var tags = regexp.MustCompile(`<[^>]*>`)

// read returns a page's words, with one space between them.
func (s running) read(path string, status int) string {
	s.T.Helper()
	return strings.Join(strings.Fields(tags.ReplaceAllString(string(s.Get(path).Is(s.T, status).Body), " ")), " ")
}

// What is expected here is read from internal/tour/fleet.go.
func TestThePagesOfTheTourOnEitherDatabase(t *testing.T) {
	rig := tourRig(t, "")
	for name, open := range databases {
		t.Run(name, func(t *testing.T) {
			s := indexed(t, rig, Config{Index: indexIn(t, rig, open(t), fleet.IndexOptions{})})
			failing, rest, _ := strings.Cut(s.read("/ui/", 200), "Passes that no longer stand")
			h.Contains(t, failing, "production ✕ FAILED 1 of 8", "scanner-app 0.9.0", "release ✕ FAILED 2 of 8", "checkout 3.10.0", "admin 1.5.0")
			h.Lacks(t, failing, "ledger", "storefront")
			h.Equal(t, strings.Count(rest, "no longer stands"), 3)
			h.Contains(t, rest, "ledger 5.4.0 at release A pass was recalled by security", "ledger 5.4.0 at production It relies on",
				"stock 11.0 at production Waiver/snakeyaml-migration ended", "invoice-pdf-licence 2 artifacts rely on it",
				"PackageUrl/no-log4shell 2 artifacts", "only warns 4 artifacts", "of 20 artifacts in all")
			h.Lacks(t, rest, "ranking-model-licence")

			since := "/verdicts?limit=1000&since=" + time.Now().UTC().AddDate(0, 0, -27).Format(time.DateOnly)
			count := func(result string) int {
				return len(h.Decode[[]fleet.Verdict](s.Get(since + "&result=" + result).Body))
			}
			h.Contains(t, rest, fmt.Sprintf("%d PASSED and %d FAILED, by day", count(report.Passed), count(report.Failed)))

			checkSearchBox(t, s)
			versions := regexp.MustCompile(`3\.\d+\.0`).FindAllString(s.read("/ui/package?purl=pkg:maven/org.example.shop/checkout", 200), -1)
			h.Equal(t, versions, []string{"3.10.0", "3.9.0", "3.2.0", "3.1.0"})
			h.Contains(t, s.read("/ui/package?purl=pkg:maven/org.example.payments/billing", 200), "PASSED ~ waived ! warned")
		})
	}
}

func checkSearchBox(t *testing.T, s running) {
	for typed, want := range map[string]string{
		"log4j":                                "log4j/log4j-api in 11 artifacts dependency pkg:maven/org.apache.logging.log4j/log4j-core in 11",
		"org.yaml:snakeyaml":                   "1 artifact with pkg:maven/org.yaml/snakeyaml",
		"org.yaml:snakeyaml:1.32":              "was not found in the version 1.32, so these are all of its versions in 1 artifact",
		"log4j+2.14.1":                         "log4j-core@2.14.1 in 2 artifacts",
		"log4j-core-2.14.1.jar":                "2 artifacts with pkg:maven/org.apache.logging.log4j/log4j-core@2.14.1",
		"%22log4j-core@2.14%22":                "2 artifacts with",
		"log4j-core<2.17":                      "2 artifacts with",
		"log4j-core&range=<2.17":               "2 artifacts with",
		"&contains=log4j-core":                 "11 artifacts with",
		"log4j&result=FAILED":                  "log4j-core in 2 artifacts",
		"checkout+3.1":                         "2 artifacts named like",
		"Apache+2.0":                           "licence Apache-2.0 in",
		"log4shell":                            "Policies PackageUrl/no-log4shell",
		"pkg:npm/lodash@4.17.20":               "2 artifacts with pkg:npm/lodash@4.17.20",
		"@example/charts":                      "1 artifact with pkg:npm/@example/charts-pro",
		"Example_Ranker":                       "1 artifact with pkg:pypi/example-ranker",
		"pkg:maven/org.example.vendor/*":       "3 artifacts with",
		"cve-2021-44228":                       "2 artifacts with CVE-2021-44228",
		"agpl":                                 "2 artifacts with the licence AGPL-3.0-only",
		"+LEDGER+":                             "4 artifacts named like",
		"%25":                                  "Nothing fits",
		"lodash&gate=production&result=FAILED": "2 artifacts with pkg:npm/lodash",
	} {
		h.Contains(t, s.read("/ui/search?q="+typed, 200), want)
	}
	h.Contains(t, s.read("/ui/search?gate=relase", 400), "did you mean")
	h.Contains(t, s.read("/ui/verdicts?since=2026-02-01&until=2026-01-01", 400), "is before since")
	h.Contains(t, s.read("/ui/verdicts.csv?gat=release", 400), "unknown parameter")
}

func TestTheSearchBoxFindsWhatNoDenyListWould(t *testing.T) {
	rig := h.New(t, h.Deny("pkg:npm/a"))
	rig.Attach([]byte(`{"bomFormat":"CycloneDX","specVersion":"1.6","components":[{"type":"library","name":"OpenSSL","version":"1.1.1k"}]}`))
	rig.Artifact = h.Artifact("pkg:npm/listed@1.0.0")
	rig.Attach(h.SBOM("pkg:generic/openssl@3.0.0"))
	rig.Artifact = h.Artifact("pkg:npm/reported@1.0.0")
	rig.Attach([]byte(`{"SchemaVersion":2,"ArtifactName":".","ArtifactType":"filesystem","Results":[{"Target":"pom.xml","Class":"lang-pkgs",
		"Type":"pom","Vulnerabilities":[{"VulnerabilityID":"CVE-2016-1000031","PkgName":"commons-fileupload:commons-fileupload",
		"InstalledVersion":"1.2","FixedVersion":">= 1.3.3, < 2.0","Severity":"CRITICAL"}]}]}`))
	rig.Attach([]byte(`{"version":"2.1.0","runs":[{"tool":{"driver":{"name":"grype"}},
		"results":[{"ruleId":"CVE-2011-3374-apt","message":{"text":"m"}}]}]}`))
	s := indexed(t, rig, Config{})
	h.Contains(t, s.read("/ui/search?q=openssl", 200), "pkg:generic/openssl in 1 artifact", "or in a report openssl in 1 artifact")
	h.Contains(t, s.read("/ui/search?q=fileupload", 200), "reported 1.0.0", "which a report names")
	artifact := linkTo(t, s, "/ui/search?q=fileupload", "reported")
	h.Contains(t, s.read(linkTo(t, s, artifact, "Vulnerability report"), 200), "&gt;= 1.3.3, &lt; 2.0")
	h.Contains(t, s.read("/ui/search?finding=CVE-2011-3374", 200), "reported 1.0.0")
	reply := s.Get("/artifacts?contains=pkg:generic/openssl").Is(t, 200, "listed")
	h.Contains(t, reply.Header.Values(fleet.HeaderNote), "1 artifact has a component")
	s.Get("/artifacts?component=openssl").Is(t, 200, "shop", "OpenSSL@1.1.1k, which has no purl")
}

func TestAPassThatIsNotCurrentSaysSo(t *testing.T) {
	s := open(t, h.Deny("pkg:npm/a"))
	verdict := "/ui" + s.rig.Attach(h.SBOM()).Expect(report.Passed).SummaryURI
	h.Lacks(t, s.read(verdict, 200), "not current")
	s.rig.Attach(h.SBOM("pkg:npm/a@1"))
	for _, page := range []string{verdict, linkTo(t, s, verdict, "2.1.0")} {
		h.Contains(t, s.read(page, 200), "It stands, but is not current", "Evidence has been added since")
	}
}

func TestEvidenceIsATableThatCanBeFiltered(t *testing.T) {
	s := open(t, h.Deny("pkg:npm/a"))
	var purls []string
	for i := range 250 {
		purls = append(purls, fmt.Sprintf("pkg:npm/%%40scope/p%03d@1.0.0 MIT", i))
	}
	sbom := "/ui" + s.rig.Store(h.SBOM(append(purls, "pkg:npm/zz@1.0.0 GPL-3.0-only")...))
	h.Lacks(t, s.read(sbom, 200), "p100", "withdrawn")
	h.Contains(t, s.read(sbom, 200), "uploaded by an anonymous caller", "Packages (251)", "Rows 1 to 100 of 251")
	h.Contains(t, s.read(linkTo(t, s, linkTo(t, s, sbom, "Next"), "Next"), 200), "Rows 201 to 251", "pkg:npm/zz@1.0.0 GPL-3.0-only runtime")
	h.Contains(t, s.read(sbom+"?filter=gpl+ZZ", 200), "Packages (1 of 251)")
	h.Contains(t, s.read(sbom+"?filter=@scope/p24", 200), "Packages (10 of 251)")
	h.Contains(t, s.read(sbom+"?from=999", 200), "only 251 rows")
	h.Contains(t, s.read(sbom+"?show=statement", 200), "bomFormat")
	s.Get(sbom+"?from=0").Is(t, 400)

	s.rig.TakeBack(strings.TrimPrefix(sbom, "/ui"), "It is billing's.")
	h.Contains(t, s.read(sbom, 200), "✕ withdrawn", "by sec: It is billing")
	h.Contains(t, s.read(linkTo(t, s, sbom, "2.1.0"), 200), "✕ withdrawn")
	s.rig.Undo(strings.TrimPrefix(sbom, "/ui"))
	h.Lacks(t, s.read(sbom, 200), "withdrawn")
}

// The pages must be the same, word for word, as on a server that never had the other teams.
func TestACrawlWithANarrowGrantFindsNoTraceOfOtherTeams(t *testing.T) {
	waiver := func(name, artifacts string) string {
		return h.Doc("Waiver", name, "{policy: PackageUrl/no-log4shell, expires: 2999-01-01, reason: r, items: [pkg:npm/x], artifacts: ["+artifacts+"]}")
	}
	common := h.Access("shop", "read-attestations", `"pkg:npm/@shop/admin", "pkg:maven/org.example.shop/*"`) + waiver("broad", `"pkg:npm/**"`)
	others := waiver("theirs", "pkg:maven/org.example.payments/*") + waiver("shared", `pkg:pypi/recommender, "pkg:npm/@shop/admin"`)
	rig := tourRig(t, common+others)
	users := Config{Users: map[string]string{"shop": "{noop}pw"}}
	starts := []string{"/ui/", "/ui/search?q=a", "/ui/search?q=cve", "/ui/search?q=lodash", "/ui/search?q=invoice", "/ui/search?q=gpl"}
	// On both servers the policies have changed since the scans.
	common += waiver("later", `"pkg:npm/@shop/admin"`) +
		strings.Replace(waiver("last", `"pkg:npm/@shop/admin"`), "PackageUrl/no-log4shell", "Vulnerabilities/nothing-high", 1)
	s := indexed(t, rig.Restart(h.Must(tour.Policies(time.Now()))+common+others), users).signedIn("shop")
	among := crawl(t, s, starts...)
	s.Get("/ui/policy?name=Waiver/theirs").Is(t, 404)

	for _, folder := range h.Must(filepath.Glob(filepath.Join(rig.Data, "packages", "*"))) {
		if name := filepath.Base(folder); !strings.Contains(name, "admin") && !strings.Contains(name, "checkout") {
			h.OK(t, os.RemoveAll(folder))
		}
	}
	withoutWaivers, _, _ := strings.Cut(h.Must(tour.Policies(time.Now())), "---\napiVersion: provgate/v1\nkind: Waiver")
	rig = rig.Restart(withoutWaivers + common + waiver("shared", `"pkg:npm/@shop/admin"`))
	alone := crawl(t, indexed(t, rig, users).signedIn("shop"), starts...)

	h.Equal(t, slices.Sorted(maps.Keys(among)), slices.Sorted(maps.Keys(alone)))
	for path, text := range among {
		h.Equal(t, text, alone[path])
		h.Lacks(t, text, "payments", "warehouse", "storefront", "recommender", "snakeyaml")
	}
	h.Contains(t, among["/ui/"], "checkout", "admin", "of 6 artifacts in all")
	h.Contains(t, among["/ui/waivers"], "broad", "shared")
}

func TestPagesSaySoWhileTheIndexIsBehindOrDown(t *testing.T) {
	var isBehind atomic.Bool
	hooked := h.NewHooked(t, "fs:local", func(_ context.Context, operation, key string, call func() error) error {
		if isBehind.Load() && operation == "get" && strings.HasPrefix(key, "changes/") {
			return errors.New("it is down")
		}
		return call()
	})
	waiver := h.Doc("Waiver", "w", "{policy: PackageUrl/deny, artifacts: [pkg:npm/a], expires: 2999-01-01, reason: r}")
	rig := h.New(t, h.Deny("pkg:npm/a")+waiver, func(c *engine.Config) {
		c.Stores = []store.Store{hooked}
		c.WriteChangeNotes = true
	})
	rig.Attach(h.SBOM()).Expect(report.Passed)
	postgres := h.NewPostgres(t)
	s := indexed(t, rig, Config{Index: indexIn(t, rig, h.Must(database.NewPostgres(postgres.URL)), fleet.IndexOptions{})})
	isBehind.Store(true)
	rig.Artifact = h.Artifact("pkg:maven/org.example/shop@3.0.0")
	verdict := "/ui" + rig.Attach(h.SBOM("pkg:npm/a@1")).Expect(report.Failed).SummaryURI

	check := func(t *testing.T, s running, notice string, status int) {
		for _, page := range []string{"/ui/search?q=nobody", "/ui/search?result=FAILED", "/ui/verdicts?result=FAILED"} {
			h.Contains(t, s.read(page, status), notice)
			h.Lacks(t, s.read(page, status), "Nothing fits", "No verdict fits")
		}
		for _, page := range []string{"PackageUrl/deny", "PolicyScanDefinition/release", "Waiver/w"} {
			h.Contains(t, s.read("/ui/policy?name="+page, 200), notice, "apiVersion")
			h.Lacks(t, s.read("/ui/policy?name="+page, 200), "No artifact", "no artifact", "No package")
		}
		s.Get("/ui/verdicts.csv").Is(t, 503, "cannot give a whole file")
		s.Get("/ui/search.csv?q=shop").Is(t, 503, "cannot give a whole file")
		h.Contains(t, s.read("/ui/package?purl="+h.Shop.Package.String(), 200), notice, "3.0.0", "FAILED", "2.1.0")
		h.Contains(t, s.read(verdict, 200), "pkg:npm/a@1 is denied", "That cannot be shown now: the index")
	}
	t.Run("behind", func(t *testing.T) {
		check(t, s.in(t), "This page may be incomplete: the index is behind", 200)
		h.Contains(t, s.read("/ui/", 200), "This page may be incomplete", "none of 1 failed so far")
	})
	t.Run("down", func(t *testing.T) {
		postgres.Stop()
		check(t, s.in(t), "The index cannot answer", 503)
		h.Contains(t, s.read("/ui/", 503), "The index cannot answer")
	})
	t.Run("off", func(t *testing.T) {
		s := start(t, rig, Config{})
		check(t, s, "this server has none", 503)
		h.Contains(t, s.read("/ui/", 200), "This server has no index", "pkg:maven/org.example/shop")
	})
}

func TestHomeFindsAnOldLapseAmongManyPasses(t *testing.T) {
	waiver := h.Doc("Waiver", "w", "{policy: PackageUrl/deny, artifacts: [pkg:npm/waived], expires: 2999-01-01, reason: r}")
	rig := h.New(t, h.Deny("pkg:npm/a")+waiver)
	rig.TakeBack(rig.Attach(h.SBOM()).Expect(report.Passed).SummaryURI, "a backdoor")
	rig.Artifact = h.Artifact("pkg:npm/waived@1.0.0")
	rig.Attach(h.SBOM("pkg:npm/a@1")).Expect(report.Passed)
	for i := range 101 {
		rig.Artifact = h.Artifact(fmt.Sprintf("pkg:npm/clean@1.%d.0", i))
		h.Must(rig.Attach(h.SBOM()).TryScan("release"))
	}
	s := indexed(t, rig.Restart(h.Deny("pkg:npm/a")), Config{})
	h.Contains(t, s.read("/ui/", 200), "a backdoor", "Waiver/w has left the policies", "Of 103 passes, the 100 most in doubt were checked")

	var minors []string
	for page := "/ui/package?purl=pkg:npm/clean"; ; page = linkTo(t, s, page, "More artifacts") {
		minors = append(minors, regexp.MustCompile(`1\.\d+\.0`).FindAllString(s.read(page, 200), -1)...)
		if !strings.Contains(s.read(page, 200), "More artifacts") {
			break
		}
	}
	h.Equal(t, len(minors), 101)
	for i, version := range minors {
		h.Equal(t, version, fmt.Sprintf("1.%d.0", 100-i))
	}
}

func TestAPassThatCannotBeCheckedIsNotSaidToHaveEnded(t *testing.T) {
	var isDown atomic.Bool
	hooked := h.NewHooked(t, "fs:local", func(_ context.Context, operation, key string, call func() error) error {
		if isDown.Load() && operation == "list" && strings.HasSuffix(key, "/withdrawals/") {
			return errors.New("the disk is on fire")
		}
		return call()
	})
	rig := h.New(t, h.Deny("pkg:npm/a"), func(c *engine.Config) { c.Stores = []store.Store{hooked} })
	verdict := "/ui" + rig.Attach(h.SBOM()).Expect(report.Passed).SummaryURI
	s := indexed(t, rig, Config{})
	artifact := linkTo(t, s, verdict, "2.1.0")
	isDown.Store(true)
	for _, page := range []string{verdict, artifact, "/ui/", "/ui/package?purl=" + h.Shop.Package.String()} {
		words := s.read(page, 200)
		h.Contains(t, words, "cannot tell")
		h.Lacks(t, words, "no longer stands", "It stands")
	}
}

func TestAGateThatIsSpeltAnewKeepsItsFailuresOnTheHomePage(t *testing.T) {
	rig := h.New(t, h.Deny("pkg:npm/a"))
	rig.Attach(h.SBOM("pkg:npm/a@1")).Expect(report.Failed)
	respelt := strings.ReplaceAll(h.Deny("pkg:npm/a"), "release", "Release")
	home := indexed(t, rig.Restart(respelt), Config{}).read("/ui/", 200)
	h.Contains(t, home, "Release")
	h.Lacks(t, home, "No gate that is in force")
}
