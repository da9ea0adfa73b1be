package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	h "github.com/provgate/provgate/internal/harness"
)

var (
	placeFlag  = regexp.MustCompile(` --(policies|data) (\S+)`)
	resultWord = regexp.MustCompile(`(?m)^(PASSED|FAILED)  `)
)

// The cases run once more, locally and through a server, and stock OPA must reproduce each of their scans.
func TestTheCasesOfStandingHoldEverywhereAndReplay(t *testing.T) {
	folders := h.Must(filepath.Glob(filepath.Join(h.Root(), "testdata", "cases", "stand-*")))
	h.Equal(t, len(folders), 3)
	for _, folder := range folders {
		for name, newRunner := range map[string]func() stepRunner{"local": runLocally, "server": runThroughServers} {
			t.Run(filepath.Base(folder)+" "+name, func(t *testing.T) {
				t.Parallel()
				u := userOfCase(t, folder)
				runSteps(t, u, string(u.read("steps.txt")), replaying(newRunner()))
			})
		}
	}
}

func runLocally() stepRunner { return runStep }

// runThroughServers starts one for each policy file, all over the same data folder.
func runThroughServers() stepRunner {
	servers := map[string]string{}
	return func(t *testing.T, u *user, args string) (output, code string) {
		policies := "policy.yaml"
		for _, flag := range placeFlag.FindAllStringSubmatch(args, -1) {
			if flag[1] == "policies" {
				policies = flag[2]
			}
		}
		if servers[policies] == "" {
			servers[policies] = u.with("PROVGATE_SERVER_BASE_URL=https://gate.example.org").serve("--policies " + policies).URL
		}
		args = placeFlag.ReplaceAllString(args, "") + " --server " + servers[policies]
		return runStep(t, u, args)
	}
}

// replaying holds each signed verdict to its pack, by stock OPA and by replay.
func replaying(run stepRunner) stepRunner {
	return func(t *testing.T, u *user, args string) (output, code string) {
		if !strings.HasPrefix(args, "scan ") || strings.Contains(args, "--dry-run") {
			return run(t, u, args)
		}
		output, code = run(t, u, args+" --pack replayed")
		result := resultWord.FindStringSubmatch(output)[1]
		u.sh(0, "provgate key public > key.pem; provgate replay replayed --key key.pem", "REPRODUCED  "+result)
		stock := u.sh(0, "cd replayed; "+engine.ReplayCommand+" --format raw").stdout
		signed := h.Must(h.Must(attest.ParseEnvelope(u.read("replayed/policy-scan.dsse.json"))).Statement()).Predicate
		type rows []struct {
			PolicyURI, Status string
			Details           any
		}
		got := h.Decode[struct {
			Result string
			Rows   rows
		}](stock)
		h.Equal(t, got.Result, result)
		h.Equal(t, got.Rows, h.Decode[struct{ Entries rows }](signed).Entries)
		return output, code
	}
}

func TestVerifyFromASummaryAlone(t *testing.T) {
	u := newUser(t, "junk.json", "{}")
	u.judge("PASSED", "--attach testdata/example/sbom.cdx.json "+shop)
	u.sh(0, "provgate key public > key.pem; provgate key public --data other > other.pem")
	verify := "provgate verify " + shop + " --gate release "
	offline := verify + "--summary pack/summary.dsse.json --key key.pem "
	u.with("PROVGATE_SERVER=http://127.0.0.1:1", "PROVGATE_DATA=none").sh(0, offline, "STANDS", "cannot show a later failure", "recall")
	if _, err := os.Stat(u.path("none")); err == nil {
		t.Error("it made a data folder")
	}
	h.Equal(t, h.Decode[engine.Standing](u.sh(0, offline+"--format json").stdout).Stands, true)
	u.sh(1, offline+"--max-age 1ns", "DOES NOT STAND", "older than")
	u.sh(1, verify+"--summary pack/summary.dsse.json --key other.pem", "does not verify")
	for args, complaint := range map[string]string{
		offline + "--current":                            "cannot tell whether it is current",
		offline + "--server http://127.0.0.1:1":          "asks no server",
		offline + "--summary junk.json":                  "not a verification summary",
		offline + "--summary pack/policy-scan.dsse.json": "not a verification summary",
		offline + "--summary ''":                         "cannot read",
		verify + "--summary pack/summary.dsse.json":      "public key is missing",
		verify + "--key key.pem":                         "--key is for --summary",
		verify + "--max-age ''":                          "not a duration",
		verify + "--format sarif":                        "it must be one of text, json",
		verify + "--gate relase":                         `did you mean "release"`,
		verify + "--server http://127.0.0.1:1":           "cannot reach",
	} {
		u.sh(2, args, complaint)
	}
	old := filepath.Join(h.Root(), "testdata", "format-1")
	u.sh(2, "provgate verify pkg:npm/a@1 --gate release --digest sha256:"+strings.Repeat("0123456789abcdef", 4)+
		" --summary "+old+"/audit-pack/summary.dsse.json --key "+old+"/public.pem", "does not say when its waivers end")
}

func TestAnotherServicesReplyIsNoAnswer(t *testing.T) {
	u := newUser(t)
	for _, reply := range []string{"{}", `{"stands":true}`, "<html>"} {
		server := " --server " + h.NewBackend(t, h.Reply(reply)).URL
		u.sh(2, "provgate verify "+shop+" --gate release"+server, "did not answer as provgate does")
		u.sh(2, "provgate withdraw "+h.Shop.AttestationsPath()+"/fs:local/x --reason r"+server, "did not answer as provgate does")
	}
}
