package main

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/engine/store/fs"
	"github.com/provgate/provgate/internal/fleet"
	h "github.com/provgate/provgate/internal/harness"
)

const log4j = "pkg:maven/org.apache.logging.log4j/log4j-core"

// components has one of each thing that a deny list looks at.
var components = []string{
	`"purl":"` + log4j + `@2.14.1"`, `"purl":"` + log4j + `@2.17.1"`, `"purl":"` + log4j + `@2.0-beta9"`, `"purl":"` + log4j + `"`,
	`"purl":"` + log4j + `@%5B2.0%2C3.0%29"`, `"purl":"pkg:maven/org.apache.logging.log4j/log4j-api@2.14.1"`,
	`"group":"org.apache.logging.log4j","name":"log4j-core","version":"2.15.0"`, `"purl":"pkg:maven/log4j-core@2.16.0"`,
	`"purl":"pkg:npm/left-pad@1.3.0"`, `"purl":"pkg:npm/left-pad@1.0.0"`, `"purl":"pkg:npm/%40ui/kit@4.0.0"`, `"group":"ui","name":"kit","version":"3.0.0"`,
	`"purl":"pkg:pypi/Zope.Interface@5.0"`, `"purl":"pkg:golang/github.com/a/b@v1.2.0#c"`, `"purl":"pkg:rpm/os/ssl@1.1-1?epoch=1"`,
	`"purl":"pkg:npm/100%25_o'neil@1.0.0"`, `"purl":"pkg:npm/100x-o'neil@1.0.0"`, `"purl":"pkg:npm/%40red/app1@9.0.0"`,
}

var denials = [][2]string{
	{log4j}, {log4j, ">=2.0|<2.17.1"}, {log4j + "@2.14.1"}, {log4j + "@2.1*"}, {"pkg:maven/org.apache.logging.log4j/*"}, {"pkg:maven/**/log4j-*", "<2.15"},
	{"pkg:npm/left-pad", "<1.2.0"}, {"pkg:npm/@ui/kit"}, {"pkg:npm/@ui/**"}, {"pkg:pypi/zope-interface@5"}, {"pkg:golang/github.com/a/b/c"},
	{"pkg:rpm/os/ssl", ">=1:1.0"}, {"pkg:npm/100%25_o'neil"}, {"pkg:npm/@red/app1"}, {"pkg:npm/@red/*"}, {"pkg:npm/absent"},
}

var fleetPolicies = h.Deny("pkg:npm/left-pad@1.0.0", log4j+"@2.14.1") +
	h.Doc("Licenses", "no-gpl", "{matchingStrategy: none-match, licenses: [GPL-*], enforcement: warn}") +
	h.Doc("Waiver", "red-log4j", `{policy: PackageUrl/deny, artifacts: ["pkg:npm/@red/*"], reason: planned, expires: 2199-01-01}`) +
	h.Gate("Production") + h.DocFor("Production", "VerificationSummary", "released",
	"{signedBy: self, matchingStrategy: must-match, summaryRequirements: [{policyUri: /policies/PolicyScanDefinition/release, verificationResult: PASSED}]}") +
	h.Access("all", h.AllActions, `"pkg:npm/**"`) + h.Access("red", "read-attestations", `"pkg:npm/@red/*"`)

// member is an artifact, with what the test itself knows to be in force about it.
type member struct {
	attest.Artifact
	minor int
	// facts holds licences and findings.
	facts map[string]bool
}

// model is a random fleet in a user's folder "data".
type model struct {
	*user
	rig     *h.Rig
	random  *rand.Rand
	members []member
}

func newModel(t *testing.T, seed uint64) *model {
	m := &model{user: newUser(t, "p.yaml", fleetPolicies), random: rand.New(rand.NewPCG(seed, 0))}
	m.sh(0, "provgate key public --data data")
	m.rig = h.New(t, fleetPolicies, func(c *engine.Config) {
		c.Stores = []store.Store{h.Must(fs.Open(m.path("data")))}
		c.Signers = []signer.Signer{h.Must(signer.ParsePrivateKey(m.read("data/" + keyFile)))}
		c.VerifierID = "https://gate.example.org/verifier"
		c.WriteChangeNotes = true
	})
	m.user = m.with("PROVGATE_BASIC_IDENTITIES_ALL={noop}pw", "PROVGATE_BASIC_IDENTITIES_RED={noop}pw", "PROVGATE_PASSWORD=pw", "PROVGATE_INDEX_RECHECK=1h",
		"PROVGATE_SERVER_BASE_URL="+m.rig.Config.BaseURL, "PROVGATE_VERIFIER_ID="+m.rig.Config.VerifierID)
	m.rig.Wait(-100 * 24 * time.Hour)
	return m
}

func (m *model) sbom() (file []byte, licenses []string) {
	var parts []string
	for _, i := range m.random.Perm(len(components))[:m.random.IntN(5)] {
		expression := []string{"MIT", "GPL-3.0-only", "MIT OR Apache-2.0"}[m.random.IntN(3)]
		licenses = append(licenses, strings.Split(expression, " OR ")...)
		part := components[i]
		if !strings.Contains(part, `"name"`) {
			part += `,"name":"c"`
		}
		parts = append(parts, fmt.Sprintf(`{"type":"library",%s,"licenses":[{"expression":%q}]}`, part, expression))
	}
	return fmt.Appendf(nil, `{"bomFormat":"CycloneDX","specVersion":"1.6","version":%d,"components":[%s]}`,
		1+m.random.IntN(1<<30), strings.Join(parts, ",")), licenses
}

func (m *model) report() (file []byte, ids []string) {
	id := fmt.Sprint("CVE-2021-", 1000+m.random.IntN(3))
	return fmt.Appendf(nil, `{"SchemaVersion":2,"ArtifactName":"a%d","CreatedAt":"2020-01-01T00:00:00Z","Results":[{"Target":"t","Vulnerabilities":[
		{"VulnerabilityID":%q,"PkgName":"p","InstalledVersion":"1","Severity":"HIGH"}]}]}`, m.random.Int(), id), []string{id}
}

// grow adds artifacts, each with some evidence, withdrawals and verdicts.
func (m *model) grow(count int) {
	for range count {
		n := len(m.members)
		minor := n * 7 % 101
		a := member{Artifact: h.Artifact(fmt.Sprintf("pkg:npm/@%s/app%d@1.%d.0", []string{"red", "blue"}[n%2], n%7, minor)), minor: minor}
		a.facts = map[string]bool{}
		m.rig.Artifact = a.Artifact
		for range 1 + m.random.IntN(3) {
			m.addEvidence(a)
			for _, gate := range []string{"release", "production"}[:m.random.IntN(3)] {
				m.rig.Wait(time.Duration(m.random.IntN(500)) * time.Minute)
				h.Must(m.rig.TryScan(gate))
			}
		}
		m.members = append(m.members, a)
	}
}

func (m *model) addEvidence(a member) {
	m.rig.Artifact = a.Artifact
	file, facts := []func() ([]byte, []string){m.sbom, m.sbom, m.report}[m.random.IntN(3)]()
	uri := m.rig.Store(file)
	fate := m.random.IntN(8)
	if fate < 2 {
		m.rig.TakeBack(uri, "the wrong file")
	}
	if fate == 1 {
		m.rig.Wait(time.Second)
		m.rig.Undo(uri)
	}
	for _, fact := range facts {
		a.facts[fact] = a.facts[fact] || fate != 0
	}
}

type pastVerdict struct {
	fleet.Verdict
	rows []report.Row
}

// history reads every verdict from the store, newest first.
func (m *model) history() (all []pastVerdict) {
	ctx := m.t.Context()
	for _, a := range m.members {
		for _, gate := range h.Must(m.rig.Gates(ctx, a.Artifact, engine.Caller{})) {
			for _, past := range h.Must(m.rig.History(ctx, a.Artifact, gate, engine.Caller{}, engine.Page{})).Items {
				v := h.Must(m.rig.Verdict(ctx, past.Summary, engine.Caller{}))
				waivers := []string{}
				if strings.Contains(h.Details(v.Verdict), `"waivers":`) {
					waivers = []string{"red-log4j"}
				}
				all = append(all, pastVerdict{rows: v.Rows, Verdict: fleet.Verdict{
					Purl: a.String(), Digest: a.Digest.String(), Gate: v.Gate, Result: v.Result, Time: v.Time,
					RequestedBy: "urn:anonymous", Waivers: waivers, SummaryURI: v.SummaryURI,
				}})
			}
		}
	}
	slices.SortFunc(all, func(a, b pastVerdict) int { return b.Time.Compare(a.Time) })
	return all
}

// newestOf returns the results by artifact and gate.
func newestOf(history []pastVerdict) map[string]map[string]string {
	newest := map[string]map[string]string{}
	for _, v := range slices.Backward(history) {
		if newest[v.Purl] == nil {
			newest[v.Purl] = map[string]string{}
		}
		newest[v.Purl][v.Gate] = v.Result
	}
	return newest
}

// isDenied asks the real deny list, in a dry run.
func (m *model) isDenied(entry [2]string) func(member) bool {
	written := fmt.Sprintf("%q", entry[0])
	if entry[1] != "" {
		written = fmt.Sprintf("{purl: %q, range: %q}", entry[0], entry[1])
	}
	rig := m.rig.Restart(h.Gate("release") + h.Doc("PackageUrl", "deny", "{matchingStrategy: none-match, purls: ["+written+"]}"))
	return func(a member) bool {
		v := h.Must(rig.Scan(m.t.Context(), engine.ScanRequest{Artifact: a.Artifact, Gate: "release", DryRun: true}))
		return len(h.Items(v)) > 0 && strings.Contains(h.Details(v), "PackageUrl/deny unsatisfied")
	}
}

// everyPage follows the Link headers, with pages of three.
func everyPage[T any](t *testing.T, c h.Client, route, query string) (all []T) {
	t.Helper()
	for next := "?limit=3&" + query; next != ""; {
		var reply h.Response
		h.Eventually(t, "the index to catch up", func() bool {
			reply = c.Get(route + next)
			return reply.Header.Get(fleet.HeaderIncomplete) == ""
		})
		all = append(all, h.Decode[[]T](reply.Is(t, 200).Body)...)
		next = append(nextQuery.FindStringSubmatch(reply.Header.Get("Link")), "", "")[1]
	}
	return all
}

func isSeenBy(name, purl string) bool { return name == "all" || strings.Contains(purl, "%40red/") }

func (m *model) searches(newest map[string]map[string]string) map[string]func(member) bool {
	isLatestAt := func(gate string) func(member) bool {
		counts := func(a member) bool { return gate == "" || newest[a.String()][gate] != "" }
		return func(a member) bool {
			return counts(a) && !slices.ContainsFunc(m.members, func(b member) bool { return counts(b) && b.Package == a.Package && b.minor > a.minor })
		}
	}
	start := m.members[3].Digest.Hex[:6]
	searches := map[string]func(member) bool{
		"":           func(member) bool { return true },
		"q=ED/App1":  func(a member) bool { return a.Package.FullName() == "npm/@red/app1" },
		"q=" + start: func(a member) bool { return strings.HasPrefix(a.Digest.Hex, start) },
		"q=%25":      func(member) bool { return false },
		"purl=pkg:npm/@blue/*@1.1*": func(a member) bool {
			return a.Package.Namespace == "@blue" && strings.HasPrefix(a.Version, "1.1")
		},
		"license=gpl-3.0":                   func(a member) bool { return a.facts["GPL-3.0-only"] },
		"finding=cve-2021-1001":             func(a member) bool { return a.facts["CVE-2021-1001"] },
		"finding=CVE-2021-1000&license=MIT": func(a member) bool { return a.facts["CVE-2021-1000"] && a.facts["MIT"] },
		"gate=production&result=passed":     func(a member) bool { return newest[a.String()]["Production"] == report.Passed },
		"result=FAILED": func(a member) bool {
			return slices.Contains(slices.Collect(maps.Values(newest[a.String()])), report.Failed)
		},
		"latest=true":                 isLatestAt(""),
		"latest=true&gate=production": isLatestAt("Production"),
	}
	for _, entry := range denials {
		searches[fleet.Values((&fleet.Search{Contains: entry[0], Range: entry[1]}).Parameters()).Encode()] = m.isDenied(entry)
	}
	return searches
}

func (m *model) checkSearches(t *testing.T, servers []*process, history []pastVerdict) {
	newest := newestOf(history)
	empty := 0
	for query, fits := range m.searches(newest) {
		fitting := slices.DeleteFunc(slices.Clone(m.members), func(a member) bool { return !fits(a) })
		if len(fitting) == 0 {
			empty++
		}
		for _, name := range []string{"all", "red"} {
			var want []string
			for _, a := range fitting {
				if isSeenBy(name, a.String()) {
					want = append(want, fmt.Sprint(query, " ", a, a.Digest, newest[a.String()]))
				}
			}
			for _, server := range servers {
				var got []string
				for _, a := range everyPage[fleet.Artifact](t, server.As(name, "pw"), "/artifacts", query) {
					got = append(got, fmt.Sprint(query, " ", a.Purl, " ", a.Digest, " ", a.Gates))
				}
				h.Equal(t, slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want)))
			}
		}
	}
	h.Equal(t, empty, 2)
}

func (m *model) checkVerdicts(t *testing.T, servers []*process, history []pastVerdict) {
	since := history[2*len(history)/3].Time.Truncate(24 * time.Hour)
	until := history[len(history)/3].Time.Truncate(24 * time.Hour)
	end := until.AddDate(0, 0, 1)
	isNewestBefore := func(end time.Time, v pastVerdict) bool {
		return v.Time.Before(end) && !slices.ContainsFunc(history, func(later pastVerdict) bool {
			return later.Purl == v.Purl && later.Gate == v.Gate && later.Time.After(v.Time) && later.Time.Before(end)
		})
	}
	for query, fits := range map[string]func(pastVerdict) bool{
		"":                              func(pastVerdict) bool { return true },
		"gate=PRODUCTION&result=FAILED": func(v pastVerdict) bool { return v.Gate == "Production" && v.Result == report.Failed },
		"purl=pkg:npm/@red/app2":        func(v pastVerdict) bool { return strings.Contains(v.Purl, "red/app2@") },
		"since=" + since.Format(time.DateOnly) + "&until=" + until.Format(time.DateOnly): func(v pastVerdict) bool {
			return !v.Time.Before(since) && v.Time.Before(end)
		},
		"waiver=red-log4j&newest=true":                     func(v pastVerdict) bool { return len(v.Waivers) > 0 && isNewestBefore(time.Now(), v) },
		"newest=true&until=" + until.Format(time.DateOnly): func(v pastVerdict) bool { return isNewestBefore(end, v) },
		"state=warned&policy=" + url.QueryEscape("Licenses/no-gpl"): func(v pastVerdict) bool {
			return slices.ContainsFunc(v.rows, func(r report.Row) bool { return path.Base(r.PolicyURI) == "no-gpl" && r.Outcome == "warned" })
		},
	} {
		for _, name := range []string{"all", "red"} {
			var want []fleet.Verdict
			for _, v := range history {
				if fits(v) && isSeenBy(name, v.Purl) {
					want = append(want, v.Verdict)
				}
			}
			if len(want) == 0 {
				t.Errorf("nothing fits %q, so it tests little", query)
			}
			for _, server := range servers {
				h.SameJSON(t, h.JSON(everyPage[fleet.Verdict](t, server.As(name, "pw"), "/verdicts", query)), h.JSON(want))
			}
		}
	}
}

func (m *model) checkImpact(t *testing.T, server *process, history []pastVerdict) {
	next := strings.Replace(fleetPolicies, "pkg:npm/left-pad@1.0.0", "pkg:npm/@ui/kit", 1)
	m.write("next.yaml", next)
	rig := m.rig.Restart(next)
	newest := newestOf(history)
	before := len(h.Files(t, m.path("data/packages")))
	for _, gate := range []string{"release", "Production"} {
		changed := map[string]string{}
		for _, a := range m.members {
			now := h.Must(rig.Scan(t.Context(), engine.ScanRequest{Artifact: a.Artifact, Gate: gate, DryRun: true})).Result
			if was := newest[a.String()][gate]; was != "" && was != now {
				changed[a.String()] = was + now
			}
		}
		for name, where := range map[string]string{"": "--data data", "all": "--server " + server.URL, "red": "--server " + server.URL} {
			want := maps.Clone(changed)
			maps.DeleteFunc(want, func(purl, _ string) bool { return name != "" && !isSeenBy(name, purl) })
			code := 0
			if slices.Contains(slices.Collect(maps.Values(want)), "PASSEDFAILED") {
				code = 1
			}
			got := map[string]string{}
			out := m.in(t).with("PROVGATE_USERNAME="+name).sh(code, "provgate impact --policies next.yaml --format json --gate "+gate+" "+where)
			for _, change := range h.Decode[[]fleet.Change](out.stdout) {
				got[change.Purl] = change.Before + change.After
				h.Equal(t, len(change.Policies) > 0, true)
			}
			h.Equal(t, got, want)
		}
		h.Equal(t, len(changed) > 0, true)
	}
	h.Equal(t, len(h.Files(t, m.path("data/packages"))), before)
}

// The second half is written while the servers run, by another process, so they learn of it from the notes of change.
func TestAnswersEqualAReadingOfTheWholeStore(t *testing.T) {
	m := newModel(t, 1)
	m.grow(smallStore + 5)
	servers := []*process{
		m.serve("--policies p.yaml --data data"),
		m.with("PROVGATE_INDEX_URL=" + h.NewPostgres(t).URL).serve("--policies p.yaml --data data"),
	}
	for _, server := range servers {
		h.Equal(t, len(everyPage[fleet.Artifact](t, server.As("all", "pw"), "/artifacts", "")), len(m.members))
	}
	m.grow(25)
	for _, i := range m.random.Perm(len(m.members))[:30] {
		m.addEvidence(m.members[i])
	}
	history := m.history()
	t.Run("search", func(t *testing.T) { m.checkSearches(t, servers, history) })
	t.Run("verdicts", func(t *testing.T) { m.checkVerdicts(t, servers, history) })
	t.Run("impact", func(t *testing.T) { m.checkImpact(t, servers[0], history) })
	t.Run("a local command with an index of its own says the same", func(t *testing.T) {
		u := m.in(t).with("PROVGATE_USERNAME=all")
		for _, question := range []string{"search --contains " + log4j + " --range '<2.17.1' --latest", "verdicts --newest --format csv"} {
			served := u.sh(0, "provgate "+question+" --server "+servers[1].URL).stdout
			h.Equal(t, u.sh(0, "rm -rf copy; cp -r data copy; rm -r copy/.index; provgate "+question+" --data copy").stdout, served)
		}
	})
}
