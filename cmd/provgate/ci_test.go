package main

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

const scanShop = "provgate scan pkg:npm/shop@1.0.0 --file testdata/example/shop-2.1.0.jar --gate release "

func TestOneScanWritesEveryReport(t *testing.T) {
	u := newUser(t, "sbom.json", string(h.Sample("syft/bad.json")), "deny.yaml", h.Deny("pkg:npm/lodash"))
	scan := scanShop + "--policies deny.yaml --attach sbom.json "
	u.sh(1, scan+"--output sarif=out/a.sarif --output junit=out/a.xml --output markdown=a=b.md --output json=a.json", "FAILED  ")
	for file, mark := range map[string]string{
		"out/a.sarif": `"ruleId"`, "out/a.xml": "<failure", "a=b.md": "## ", "a.json": `"status": "unsatisfied"`,
	} {
		h.Contains(t, u.read(file), mark, "lodash@4.17.20")
	}
	for output, cause := range map[string]string{
		"sarif":                              "write it as FORMAT=FILE",
		"pdf=a.pdf":                          `there is no format "pdf"`,
		"json=./sbom.json":                   "already uses that file",
		"json=b --output text=b":             "already uses that file",
		"json=deny.yaml/a":                   "not a directory",
		"json=b --document tests":            "write it as NAME=FILE",
		"json=a.json --document t=deny.yaml": "a JSON object or list",
	} {
		u.sh(2, scan+"--output "+output, cause)
	}
	// The last of those had no verdict, so the report before it must not stand in for one.
	h.Equal(t, len(u.read("a.json")), 0)
	u.sh(2, scan+"--output junit=out/a.xml --attach missing.json", "missing.json")
	h.Equal(t, len(u.read("out/a.xml")), 0)
	listed := u.sh(0, "provgate list pkg:npm/shop@1.0.0 --file testdata/example/shop-2.1.0.jar").stdout
	h.Equal(t, strings.Count(listed, "verification_summary"), 1)
}

func TestAScanStoresItsFilesOnAServerOnlyForAPublisher(t *testing.T) {
	policies := h.Deny("pkg:npm/lodash") +
		h.Rego("tests", "predicateTypes: ['urn:provgate:document:tests']", `deny contains "red" if input.predicate.failed > 0`)
	const resources = "pkg:npm/shop"
	elsewhere := strings.Replace(h.Access("scanner", "publish-attestations", "'pkg:npm/other'"), "name: scanner", "name: more", 1)
	u := newUser(t,
		"sbom.json", string(h.Sample("syft/bad.json")), "tests.json", `{"failed":1}`, "local.yaml", policies,
		"etc/secrets/basic.identities.ci", "{noop}pw", "etc/secrets/basic.identities.scanner", "{noop}pw",
		"etc/policies/all.yaml", policies+elsewhere+
			h.Access("ci", "publish-attestations, publish-policy-scans, read-attestations", resources)+
			h.Access("scanner", "publish-policy-scans", resources))
	server := u.serve("--config etc --data served")
	as := func(name string) *user {
		return u.with("PROVGATE_SERVER="+server.URL, "PROVGATE_USERNAME="+name, "PROVGATE_PASSWORD=pw")
	}
	const files = "--attach sbom.json --document tests=tests.json "

	as("scanner").sh(2, scanShop+files, "is not granted publish-attestations on pkg:npm/shop", "HTTP 403")
	as("scanner").sh(1, scanShop+files+"--dry-run", "lodash@4.17.20", "red")
	h.Lacks(t, as("scanner").sh(1, scanShop, "There is no evidence"), "lodash@4.17.20")

	local := u.sh(1, scanShop+files+"--policies local.yaml").stdout
	remote := as("ci").sh(1, scanShop+files+"--pack pack").stdout
	rows, _, _ := strings.Cut(local, "Signed verdict")
	h.Contains(t, remote, rows, "lodash@4.17.20", "red")
	h.Contains(t, u.read("pack/input.json"), `"request.submittedBy":"urn:basic-identity:ci"`)
	as("scanner").sh(1, scanShop, "lodash@4.17.20", "red")
	h.Equal(t, strings.Count(server.log(), `"event":"publish"`), 1)
}

func TestOnGitHubActionsTheJobsTokenIsFetched(t *testing.T) {
	issuer := h.NewIssuer(t)
	actions := h.NewBackend(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer job-secret" || r.URL.Query().Get("api-version") != "2.0" {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		fmt.Fprintf(w, `{"value":%q}`, issuer.Token(map[string]any{"aud": r.URL.Query().Get("audience")}))
	})
	grant := h.Doc("AccessControl", "github", fmt.Sprintf(`{identityMatchingStrategy: {withOidc: [{withIssuerUri: %q,
  withAudiences: [gate], withClaims: {repository: payments/shop}}]},
  canPerform: [publish-attestations, publish-policy-scans], withResources: [pkg:npm/shop]}`, issuer.URL))
	u := newUser(t, "sbom.json", string(h.Sample("syft/clean.json")), "etc/policies/all.yaml", h.Deny("pkg:npm/a")+grant)
	server := u.serve("--config etc --data served")
	u = u.with("PROVGATE_SERVER="+server.URL, "GITHUB_ACTIONS=true")
	const scan = scanShop + "--attach sbom.json"
	u.sh(2, scan, "id-token: write")

	job := u.with("ACTIONS_ID_TOKEN_REQUEST_URL="+actions.URL+"/token?api-version=2.0", "ACTIONS_ID_TOKEN_REQUEST_TOKEN=job-secret")
	job.with("PROVGATE_TOKEN=mine").sh(2, scan, "HTTP 401")
	h.Equal(t, len(actions.Calls("/token")), 0)

	// The audience is the server's address, which this grant does not list.
	job.sh(2, scan, "HTTP 40")
	h.Equal(t, actions.Calls("/token")[0].URL.Query().Get("audience"), server.URL)
	job.with("PROVGATE_AUDIENCE=gate").sh(0, scan, "PASSED")
	h.Lacks(t, job.with("ACTIONS_ID_TOKEN_REQUEST_TOKEN=stale-secret").sh(2, scan, "gave no token: it answered with HTTP 403"), "secret")
}

func TestAnIssuersSettingsAreChecked(t *testing.T) {
	u := newUser(t, "p.yaml", h.Deny("pkg:npm/a"), "empty", "\n")
	const uri = "uri: https://id.example.org"
	for settings, cause := range map[string]string{
		"a: {uri: id.example.org}":            "oidc.issuers.a: uri must be",
		"a: {" + uri + ", ca-file: empty}":    "ca-file: it holds no PEM certificate",
		"a: {" + uri + ", token-file: empty}": "token-file is empty",
		"a: {" + uri + ", token-file: gone}":  "no such file",
		"a: {" + uri + "}, b: {" + uri + "}":  "oidc.issuers.b: another issuer has that uri",
	} {
		u.write("config.yaml", "oidc.issuers: {"+settings+"}")
		u.sh(2, "provgate policy check p.yaml --config config.yaml", cause)
	}
}
