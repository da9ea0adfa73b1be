package main

import (
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	h "github.com/provgate/provgate/internal/harness"
)

const (
	shop      = "pkg:maven/org.example/shop@2.1.0 --file testdata/example/shop-2.1.0.jar"
	oldShop   = "pkg:maven/org.example/shop@2.0.0 --file testdata/example/shop-2.0.0.jar"
	goodSBOM  = " --attach testdata/example/sbom.cdx.json"
	log4shell = " --attach testdata/example/sbom-log4shell.cdx.json"
)

var summaryURI = regexp.MustCompile(`verification_summary\S*\s+(/packages/\S+)`)

func TestAnSBOMIsJudgedAndReplayedWithNoConfiguration(t *testing.T) {
	u := newUser(t)
	u.sh(0, "provgate list "+shop, "Nothing is stored")
	u.judge("FAILED", shop)
	u.judge("PASSED", shop+goodSBOM)
	u.sh(0, "provgate key public > key.pem; provgate replay pack --key key.pem", "REPRODUCED  PASSED")

	u.write("stricter.yaml", h.Deny("pkg:maven/**"))
	u.sh(1, "provgate replay pack --key key.pem --policies stricter.yaml", "REPRODUCED", "FAILED")
	for _, file := range h.Files(t, u.path("pack")) {
		name := "pack/" + strings.TrimPrefix(file, u.path("pack")+"/")
		if whole := string(u.read(name)); !strings.HasSuffix(name, "README.txt") {
			u.write(name, whole[:len(whole)/2]+string([]byte{whole[len(whole)/2] ^ 1})+whole[len(whole)/2+1:])
			u.sh(1, "provgate replay pack --key key.pem", "NOT REPRODUCED", filepath.Base(name))
			u.write(name, whole)
		}
	}
	uris := summaryURI.FindAllStringSubmatch(u.sh(0, "provgate list "+shop, "cyclonedx").stdout, -1)
	h.Equal(t, len(uris), 2)
	for _, uri := range uris {
		u.sh(
			0,
			"provgate export "+uri[1]+" --out again --policies stricter.yaml; provgate replay again --key key.pem",
			"REPRODUCED",
		)
	}
}

func TestExitCodesAreTheSameInEveryFormat(t *testing.T) {
	u := newUser(t)
	for _, format := range []string{"text", "json", "markdown", "sarif", "junit"} {
		t.Run(format, func(t *testing.T) {
			u := u.in(t)
			u.sh(0, "provgate scan --gate release --format "+format+" "+shop+goodSBOM)
			h.Contains(
				t,
				u.sh(1, "provgate scan --gate release --format "+format+" "+oldShop+log4shell).stdout,
				"log4j-core@2.14.1",
			)
			h.Equal(t, u.sh(2, "provgate scan --gate nowhere --format "+format+" "+shop).stdout, "")
		})
	}
}

func TestACorrectedSBOMThatStillFailsIsExplained(t *testing.T) {
	newUser(t).sh(1, "provgate scan --gate release "+shop+log4shell+goodSBOM, "Note: PackageUrl/no-log4shell accepts some")
}

func TestADryRunShowsPrintAndLeavesNothing(t *testing.T) {
	u := newUser(
		t,
		"p.yaml",
		h.Gate(
			"release",
		)+h.Rego(
			"r",
			`predicateTypes: ["**"], effectiveFrom: 2098-01-01`,
			`deny contains "no" if print("seen")`,
		),
	)
	u.sh(0, "provgate scan --gate release --policies p.yaml --data data --dry-run "+shop+goodSBOM, "print: ", "seen")
	u.sh(1, "provgate scan --gate release --policies p.yaml --data data --dry-run --at 2099-01-01 "+shop+goodSBOM)
	h.Equal(t, u.sh(0, "find . -path './data/*' -type f").stdout, "")
}

func TestANewcomersMistakeGetsOneLineThatSaysWhatToDo(t *testing.T) {
	busy := h.Must(net.Listen("tcp", "127.0.0.1:0"))
	defer busy.Close()
	u := newUser(
		t,
		"cut.json",
		`{"bomFormat":"CycloneDX","comp`,
		"bad.yaml",
		"server: {listn: x}",
		"pack/notes.txt",
		"mine",
	)
	u.sh(0, "provgate key generate > private.pem")
	for command, advice := range map[string]string{
		"scan pkg:npm/a@1 --gate release":                     "give --file PATH or --digest",
		"scan pkg:npm/a@1 --digest sha256:abc --gate release": "64",
		"scan shop.jar --gate release":                        "pkg:",
		"scan":                                                "as in: provgate scan",
		"scan " + shop:                                        "give --gate",
		"scan " + shop + goodSBOM + " --gate relase":          `"release"`,
		"scan " + shop + " --gate release --attach gone.json": "give --attach the path of a file",
		"scan " + shop + " --gate release --attach cut.json":  "cut.json",
		"scan " + shop + " --gate release --format xml":       "use one of",
		"scan " + shop + " --gate release --pack pack":        "name a new folder",
		"scan " + shop + " --gate release --at 2030-01-01":    "add --dry-run",
		"scan " + shop + " --gate release --policies gone":    "gone",
		"scan " + shop + " --gate release --config bad.yaml":  `did you mean "server.listen"`,
		"scan " + shop + " --gat release":                     "--help",
		"scan pkg:npm/a@1 --file gone.tgz --gate release":     "give --file the path of a file",
		"publish " + shop:                                     "nothing to publish",
		"list " + shop + " --server gate.example.org":         "must be a URL",
		"serve --listen " + busy.Addr().String():              "choose another address with --listen",
		"replay pack --key private.pem":                       "provgate key public",
		"replay pack":                                         "give --key",
		"policy chek":                                         "provgate policy --help",
	} {
		t.Run(advice, func(t *testing.T) {
			u := u.in(t)
			out := u.sh(2, "provgate "+command+" 2>&1", advice)
			if strings.Count(out.String(), "\n") != 1 {
				t.Errorf("%s printed:\n%s", command, out)
			}
		})
	}
	u.sh(0, "provgate list "+shop, "Nothing is stored")
}

func TestHelpGroupsTheCommandsByUser(t *testing.T) {
	_, ungrouped, _ := strings.Cut(rootCommand().UsageString(), "Additional Commands:")
	ungrouped, _, _ = strings.Cut(ungrouped, "Flags:")
	h.Equal(t, regexp.MustCompile(`(?m)^  \w+`).FindAllString(ungrouped, -1), []string{"  completion", "  help", "  version"})
	h.Contains(t, rootCommand().UsageString(), "For CI:", "For security teams:", "For auditors:", "For operators:")
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for queue := []*cobra.Command{rootCommand()}; len(queue) > 0; queue = append(queue[1:], queue[0].Commands()...) {
		if _, examples, _ := strings.Cut(
			queue[0].UsageString(),
			"Examples:\n",
		); !strings.Contains(
			strings.Split(examples, "\n\n")[0],
			queue[0].CommandPath(),
		) {
			t.Errorf("%s has no example of itself", queue[0].CommandPath())
		}
	}
}

func TestTheAuthorsLoop(t *testing.T) {
	u := newUser(t)
	u.sh(
		0,
		"provgate policy init mine; provgate policy check mine; provgate policy test mine",
		"gate release",
		" 0 failed",
	)
	u.sh(2, "provgate policy init mine", "name a new folder")
	digest := strings.TrimSpace(u.sh(0, "provgate policy build mine --gate release --out b.tar.gz").stdout)
	u.judge("PASSED", shop+goodSBOM)
	h.Equal(t, u.read("b.tar.gz"), u.read("pack/bundle.tar.gz"))
	u.sh(0, "sha256sum b.tar.gz", strings.TrimPrefix(digest, "sha256:"))
	u.write("mine/more_test.yaml", "tests: [{name: hopeful, gate: release, expect: {result: PASSED}}]")
	u.sh(1, "provgate policy test mine", "FAIL  ", "hopeful", " 1 failed")
	u.write(
		"mine/doubts.yaml",
		h.Doc(
			"Licenses",
			"l",
			"{matchingStrategy: none-match, licenses: [GPLv3]}",
		)+h.Doc(
			"PackageUrl",
			"p",
			"{matchingStrategy: none-match, purls: [pkg:nmp/a]}",
		),
	)
	u.sh(0, "provgate policy check mine", `"GPLv3" is not an SPDX id`, `"nmp" is not a registered purl type`)
	u.write("mine/typo.yaml", h.Doc("PackageUrl", "typo", "{purl: [a]}"))
	u.sh(2, "provgate policy check mine", "typo.yaml:", `"purls"`)
}

func TestCommandsWorkAgainstAServer(t *testing.T) {
	u := newUser(t, "etc/secrets/basic.identities.ci", "{noop}pw\n", "etc/policies/all.yaml",
		h.Deny("pkg:maven/*/log4j-core@2.14.1")+h.Access("ci", h.AllActions, "pkg:maven/org.example/*"))
	server := u.serve("--config etc")
	const repository = " --repository repo.example.org/releases"
	u = u.with("PROVGATE_SERVER=" + server.URL)
	u.sh(2, "provgate list "+shop, "set PROVGATE_TOKEN, or PROVGATE_USERNAME")
	u = u.with("PROVGATE_USERNAME=ci", "PROVGATE_PASSWORD=pw")
	u.sh(
		0,
		"provgate publish --annotation vcs.repository=https://git.example.org/shop --annotation 'vcs.branch=a&b' --annotation vcs.commit="+
			strings.Repeat(
				"a",
				40,
			)+" --provenance "+shop+goodSBOM+repository,
		"cyclonedx",
		"slsa.dev/provenance/v0.2",
	)
	u.sh(0, "provgate publish "+oldShop+log4shell+repository)
	u.judge("FAILED", oldShop+repository, "log4j-core")
	u.judge("PASSED", shop+repository, "Page: "+server.URL+"/ui/packages/")
	u.sh(1, "provgate scan --gate release --dry-run "+shop+log4shell+repository, "log4j-core")
	u.sh(2, "provgate scan --gate release pkg:npm/a@1 --file testdata/example/shop-2.0.0.jar"+repository, "HTTP 403")
	u.sh(0, "provgate key public > key.pem")
	u.sh(
		0,
		"provgate export --out again "+summaryURI.FindStringSubmatch(u.sh(0, "provgate list "+shop).stdout)[1]+"; provgate replay again --key key.pem",
		"PASSED",
	)

	impostor := h.NewBackend(t, h.Reply("[]"))
	u.sh(2, "provgate scan --gate release --server "+impostor.URL+" "+shop+repository, "not a whole verdict")
}

func TestARealSBOMFromTheCommandLineAndFromCurl(t *testing.T) {
	sbom := h.Corpus(t, "sbom/npm-juice-shop-nested-large-1.4.cdx.json")
	for purl, result := range map[string]string{"pkg:npm/zlibjs": "FAILED", "pkg:npm/absent": "PASSED"} {
		t.Run(purl, func(t *testing.T) {
			u := newUser(t, "p.yaml", h.Deny(purl))
			named := map[string]string{"FAILED": purl + "@"}[result]
			u.judge(result, "--policies p.yaml "+shop+" --attach "+sbom, named)
			server := u.serve("--policies p.yaml --data served")
			curl := "curl -sSf -F repositoryUrl=repo.example.org -F sha256=" + h.Shop.Digest.Hex + " " + server.URL + h.Shop.Path()
			u.sh(0, curl+"/attestations -F attach=@"+sbom)
			u.sh(0, curl+"/policy-scans/release -i", "Provgate-Result: "+result, named)
			server.Judge(h.Shop, result)
		})
	}
}

// testdata/format-1 was written by the first release. It is never written again.
func TestTheFirstStorageFormatStillOpens(t *testing.T) {
	u := newUser(t)
	h.OK(t, os.CopyFS(u.path("old"), os.DirFS(filepath.Join(h.Root(), "testdata", "format-1"))))
	u.sh(0, "provgate replay old/audit-pack --key old/public.pem", "REPRODUCED  PASSED")
	// What rows have gained since is no change.
	u.sh(0, "provgate replay old/audit-pack --key old/public.pem --policies old/policies.yaml", "Rows that change: 0")
	u = u.with(
		"PROVGATE_DATA=old/data",
		"PROVGATE_POLICIES=old/policies.yaml",
		"PROVGATE_SIGNING_KEY_OLD_PUBLIC_PEM="+string(u.read("old/public.pem")),
		"PROVGATE_SIGNING_KEY_NEW_PRIVATE_PEM="+u.sh(0, "provgate key generate").stdout,
	)
	const artifact = "pkg:npm/a@1 --digest sha256:" + "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"
	var results []string
	for _, uri := range summaryURI.FindAllStringSubmatch(u.sh(0, "provgate list "+artifact, "cyclonedx", "publish-repositories").stdout, -1) {
		out := u.sh(0, "provgate export "+uri[1]+" --out again; provgate replay again --key old/public.pem", "REPRODUCED")
		results = append(results, strings.Fields(out.stdout)[1])
	}
	h.Equal(t, len(results), 2)
	h.Contains(t, strings.Join(results, " "), "PASSED", "FAILED")
	u.judge("PASSED", artifact)
	// This gate needs the stored verdict of another.
	u.sh(0, "provgate scan --gate production "+artifact)
}

// testdata/format-2 has more verdicts on format-1's artifact, by another key. It too is never written again.
func TestAFolderOfBothFormatsOpens(t *testing.T) {
	u := newUser(t)
	fixtures := filepath.Join(h.Root(), "testdata")
	h.OK(t, os.CopyFS(u.path("old"), os.DirFS(filepath.Join(fixtures, "format-1"))))
	h.OK(t, os.CopyFS(u.path("new"), os.DirFS(filepath.Join(fixtures, "format-2"))))
	h.OK(t, os.CopyFS(u.path("old/data"), os.DirFS(u.path("new/data"))))
	u = u.with(
		"PROVGATE_DATA=old/data",
		"PROVGATE_POLICIES=old/policies.yaml",
		"PROVGATE_SIGNING_KEY_FIRST_PUBLIC_PEM="+string(u.read("old/public.pem")),
		"PROVGATE_SIGNING_KEY_SECOND_PUBLIC_PEM="+string(u.read("new/public.pem")),
		"PROVGATE_SIGNING_KEY_NOW_PRIVATE_PEM="+u.sh(0, "provgate key generate").stdout,
	)
	u.sh(0, "provgate store check")
	const artifact = "pkg:npm/a@1 --digest sha256:" + "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"
	// Only format-2's SBOM lists this.
	u.sh(1, "provgate scan --gate release "+artifact, "pkg:npm/left-pad@2.0.0")
	u.sh(0, "provgate key public > now.pem")
	var results []string
	for _, uri := range summaryURI.FindAllStringSubmatch(u.sh(0, "provgate list "+artifact).stdout, -1) {
		out := u.sh(0, "rm -rf again; provgate export "+uri[1]+" --out again; provgate replay again --key old/public.pem --key new/public.pem --key now.pem")
		results = append(results, strings.Fields(out.stdout)[1])
	}
	slices.Sort(results)
	h.Equal(t, results, []string{"FAILED", "FAILED", "FAILED", "PASSED", "PASSED"})
}

func TestAPublishWarnsOfAnotherProjectsSBOM(t *testing.T) {
	u := newUser(t, "other.json", `{"bomFormat":"CycloneDX","metadata":{"component":{"purl":"pkg:npm/other@9.0.0"}}}`)
	const publish = "provgate publish 'pkg:npm/shop@1.0.0?repository_url=repo.example.org/npm' --file other.json --attach other.json "
	for name, where := range map[string]string{"local": "--data local", "server": "--server " + u.serve("--data served").URL} {
		t.Run(name, func(t *testing.T) {
			u := u.in(t)
			out := u.sh(0, publish+where, "publish-repositories")
			h.Equal(t, out.stderr, "warning: the CycloneDX SBOM names pkg:npm/other@9.0.0, which is not this artifact\n")
		})
	}
}
