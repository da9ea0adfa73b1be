package server

import (
	"encoding/base64"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gin-gonic/gin"
	"golang.org/x/crypto/bcrypt"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/report"
	h "github.com/provgate/provgate/internal/harness"
)

// examples returns a request path for every route, by the route's name.
func examples(t *testing.T, s running, summary string) map[string]string {
	artifact := "?" + url.Values{
		"purl":   {h.Shop.String()},
		"digest": {h.Shop.Digest.String()},
		"gate":   {"release"},
	}.Encode()
	paths := map[string]string{
		"POST /packages/policy-scans/*/enforcement-points/*": shop + "/policy-scans/release/enforcement-points/ci",
		"POST /packages/policy-scans/*":                      shop + "/policy-scans/release",
		"POST /packages/attestations":                        shop + "/attestations",
		"GET /packages/attestations":                         h.Shop.AttestationsPath(),
		"GET /packages/evidence-ids":                         strings.TrimSuffix(h.Shop.AttestationsPath(), "attestations") + "evidence-ids",
		"GET /packages/objects":                              strings.TrimSuffix(h.Shop.AttestationsPath(), "attestations") + "objects?key=packages/maven%2Borg.example%2Bshop~/sha256-" + h.Shop.Digest.Hex + "/",
		"GET /packages/attestations/*/*":                     summary,
		"GET /packages/attestations/*/*/replay":              summary + "/replay",
		"POST /packages/attestations/*/*/withdrawal":         summary + "/withdrawal",
		"GET /packages/verdicts/*":                           verdictsOfShop + "release",
		"GET /policies/:kind/:name":                          "/policies/PackageUrl/deny",
		"GET /ui/package":                                    "/ui/package" + artifact,
		"GET /ui/artifact":                                   "/ui/artifact" + artifact,
		"GET /ui/history":                                    "/ui/history" + artifact,
		"GET /ui/policy":                                     "/ui/policy?name=PackageUrl/deny",
		"GET /ui/diff":                                       "/ui/diff?" + url.Values{"before": {summary}, "after": {summary}}.Encode(),
		"GET /ui/packages/":                                  "/ui" + summary,
	}
	for _, r := range s.routes(t) {
		if paths[r.name()] == "" {
			paths[r.name()] = r.path
		}
	}
	return paths
}

// bodyFor returns a request's JSON for a path, with more members if there are any.
func bodyFor(path, more string) []byte {
	if strings.HasSuffix(path, "/withdrawal") {
		return []byte("{" + strings.TrimSuffix(`"reason":"a mistake",`+more, ",") + "}")
	}
	return []byte(h.Fields(h.Shop, more))
}

func guarded(t *testing.T, yaml string, users ...string) running {
	config := Config{Users: map[string]string{}}
	for _, user := range users {
		config.Users[user] = "{bcrypt}" + string(h.Must(bcrypt.GenerateFromPassword([]byte("pw"), bcrypt.MinCost)))
	}
	rig := h.New(t, h.Deny("pkg:npm/a")+yaml)
	config.Index = indexOf(t, rig)
	return start(t, rig, config)
}

func withEveryKindOfCaller(t *testing.T) running {
	const ours = "pkg:maven/org.example/*"
	// The stranger has the action in one policy and the package in another, which is not a grant.
	yaml := h.Access("stranger", h.AllActions, "pkg:maven/org.other/*")
	users := []string{"stranger"}
	for action := range strings.SplitSeq(h.AllActions, ", ") {
		others := strings.Trim(strings.ReplaceAll(strings.Replace(h.AllActions, action, "", 1), ", ,", ","), ", ")
		yaml += h.Access("only-"+action, action, ours) + h.Access("not-"+action, others, ours)
		yaml += h.Access(
			"split-"+action,
			action,
			"pkg:npm/*",
		) + strings.Replace(
			h.Access("split-"+action, others, ours),
			"name: split",
			"name: more",
			1,
		)
		users = append(users, "only-"+action, "not-"+action, "split-"+action)
	}
	return guarded(t, yaml, users...)
}

func TestEveryRouteAgainstEveryCaller(t *testing.T) {
	s := withEveryKindOfCaller(t)
	paths := examples(t, s, s.rig.Attach(h.SBOM()).Expect(report.Passed).SummaryURI)
	wantPublic := []string{"/", "/info", "/livez", "/openapi.yaml", "/public-key", "/readyz", "/ui", "/ui/style.css"}
	for _, r := range s.routes(t) {
		t.Run(r.name(), func(t *testing.T) {
			path := paths[r.name()]
			status := func(t *testing.T, c h.Client) int {
				c.T = t
				return c.Do(r.method, path, typeJSON, bodyFor(path, "")).Status
			}
			if slices.Contains(wantPublic, r.path) {
				h.Equal(t, status(t, s.Client) < 400, true)
				return
			}
			wrongPackage := 200
			if strings.Contains(path, "shop") {
				wrongPackage = 403
			}
			if len(r.orActions) > 0 {
				for user, want := range map[string]int{
					"only-publish-attestations": 200, "only-publish-policy-scans": 200,
					"only-read-attestations": 401, "nobody": 401, "stranger": 403,
				} {
					h.Equal(t, status(t, s.As(user, "pw")), want)
				}
				return
			}
			for _, c := range []struct {
				name   string
				client h.Client
				status int
			}{
				{name: "anonymous", client: s.Client, status: 401},
				{name: "granted", client: s.As("only-"+r.action, "pw"), status: 200},
				{name: "wrong password", client: s.As("only-"+r.action, "a-guess"), status: 401},
				{name: "unknown user", client: s.As("nobody", "pw"), status: 401},
				{name: "other actions", client: s.As("not-"+r.action, "pw"), status: 401},
				{name: "other packages", client: s.As("stranger", "pw"), status: wrongPackage},
				{name: "split grant", client: s.As("split-"+r.action, "pw"), status: wrongPackage},
			} {
				t.Run(c.name, func(t *testing.T) { h.Equal(t, status(t, c.client), c.status) })
			}
		})
	}
	h.Lacks(t, s.As("stranger", "pw").Get("/ui/").Body, "shop")
	h.Lacks(t, s.As("stranger", "pw").Get("/policies").Body, "AccessControl")
	h.Contains(t, s.Get("/ui/").Header.Get("WWW-Authenticate"), "Basic")
	h.Lacks(t, s.log.String(), "a-guess", base64.StdEncoding.EncodeToString([]byte("stranger:pw")))
}

func TestARouteWithoutARuleIsDenied(t *testing.T) {
	for name, s := range map[string]running{
		"guarded": guarded(t, h.Access("root", h.AllActions, "pkg:*"), "root"),
		"open":    open(t, h.Deny("pkg:npm/a")),
	} {
		r := s.newRouter()
		r.group("/", "").get("/no-action", (*call).live)
		r.gin.GET("/no-group", func(g *gin.Context) { g.String(http.StatusOK, "served") })
		for _, path := range []string{"no-action", "no-group"} {
			t.Run(name+" "+path, func(t *testing.T) {
				req := httptest.NewRequest(http.MethodGet, "http://localhost/"+path, nil)
				req.SetBasicAuth("root", "pw")
				reply := httptest.NewRecorder()
				r.gin.ServeHTTP(reply, req)
				h.Equal(t, reply.Code, 403)
				h.Contains(t, reply.Body, "has no access rule")
				h.Lacks(t, reply.Body, "served")
			})
		}
	}
}

func TestAPanicInMiddlewareStopsTheChainAndFreesItsSlot(t *testing.T) {
	s := start(t, h.New(t, h.Deny("pkg:npm/a")), Config{Limits: Limits{InFlight: 1}})
	r := s.newRouter()
	g := r.group("/", policy.ReadAttestations)
	g.gin.Use(func(*gin.Context) { panic("the cause") })
	g.get("/new", (*call).live)
	reply := httptest.NewRecorder()
	r.gin.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "http://localhost/new", nil))
	h.Equal(t, reply.Code, 500)
	h.Lacks(t, reply.Body, "the cause", `"UP"`)
	h.Contains(t, s.log.String(), "the cause")
	s.Get("/policies").Is(t, 200)
}

func TestNoSpellingOfAPathLeavesAGrant(t *testing.T) {
	s := guarded(t, h.Access("ci", h.AllActions, "pkg:maven/org.example/*, pkg:pypi/My_Lib, pkg:npm/@team/*"), "ci")
	for _, c := range []struct {
		name, path string
		status     int
	}{
		{name: "plain", path: "maven/org.example/shop/1", status: 200},
		{name: "upper-case type and encoded dot", path: "MAVEN/org%2Eexample/a/b/1", status: 200},
		{name: "normalised PyPI name", path: "pypi/MY-lib/1", status: 200},
		{name: "encoded scope", path: "npm/%40team%2Fui/1", status: 200},
		{name: "dots in the version", path: "maven/org.example/shop/..%2F..%2Fx", status: 200},
		{name: "another namespace", path: "maven/org.other/shop/1", status: 403},
		{name: "longer namespace", path: "maven/org.example.evil/shop/1", status: 403},
		{name: "upper-case namespace", path: "maven/ORG.EXAMPLE/shop/1", status: 403},
		{name: "granted namespace last", path: "maven/org.other%2Forg.example/shop/1", status: 403},
		{name: "doubly encoded slash", path: "maven/org.example%252F/shop/1", status: 403},
		{name: "below a granted name", path: "pypi/my-lib/more/1", status: 403},
		{name: "scope as a name", path: "npm/@team/1", status: 403},
		{name: "encoded wildcards", path: "maven/%2A/%2A/1", status: 403},
		{name: "parent segment", path: "maven/org.example/../org.other/shop/1", status: 400},
		{name: "encoded parent segment", path: "maven/org.example/%2e%2e/org.other/shop/1", status: 400},
		{name: "parent before an encoded slash", path: "maven/org.example/..%2Forg.other%2Fshop/1", status: 400},
		{name: "dot segment", path: "maven/org.example/./shop/1", status: 400},
		{name: "empty segment", path: "maven//org.example/shop/1", status: 400},
		{name: "encoded slash after the type", path: "maven%2Forg.example/shop/1", status: 400},
		{name: "parent as the version", path: "maven/org.example/shop/..", status: 400},
		{name: "NUL", path: "maven/org.example/a%00/1", status: 400},
	} {
		t.Run(c.name, func(t *testing.T) {
			reply := s.in(t).As("ci", "pw").Post("/packages/"+c.path+"/attestations", h.Fields(h.Shop, ""))
			h.Equal(t, reply.Status, c.status)
		})
	}
	for _, file := range h.Files(t, s.rig.Data) {
		h.Equal(
			t,
			regexp.MustCompile(`/packages/(maven\+org\.example\+|pypi\+my-lib~|npm\+=40team\+)`).MatchString(file),
			true,
		)
	}
}

func TestBasicPasswords(t *testing.T) {
	s := guarded(t, h.Access("ci", h.AllActions, "pkg:*"), "ci")
	s.As("ci", "pw").Get("/policies").Is(t, 200)
	s.As("ci", "pw").Get("/policies").Is(t, 200)
	s.As("ci", "other").Get("/policies").Is(t, 401)
	_, err := New(Config{Engine: s.rig.Engine, Users: map[string]string{"ci": "plain-secret"}})
	h.Contains(t, err, "basic.identities.ci must be a bcrypt hash")
	h.Lacks(t, err, "plain-secret")
}

func badTokens(issuer, stranger *h.Issuer) map[string]string {
	parts := strings.Split(issuer.Token(nil), ".")
	return map[string]string{
		"expired":             issuer.Token(map[string]any{"exp": time.Now().Add(-time.Minute).Unix()}),
		"without an expiry":   issuer.Token(map[string]any{"exp": nil}),
		"not valid yet":       issuer.Token(map[string]any{"nbf": time.Now().Add(time.Hour).Unix()}),
		"unsigned":            base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + parts[1] + ".",
		"another key":         stranger.Token(map[string]any{"iss": issuer.URL}),
		"another issuer":      stranger.Token(nil),
		"another audience":    issuer.Token(map[string]any{"aud": "other"}),
		"another owner":       issuer.Token(map[string]any{"repository_owner": "Payments"}),
		"owner in a list":     issuer.Token(map[string]any{"repository_owner": []string{"payments"}}),
		"a Basic user's name": issuer.Token(map[string]any{"sub": "repo", "repository_owner": "other"}),
		"no token":            "plain-text",
	}
}

func TestOIDC(t *testing.T) {
	issuer := h.NewIssuer(t)
	stranger := h.NewIssuer(t)
	backend := h.NewBackend(t, h.Reply("{}"))
	const runID = "request.principal.claims.run_id"
	connector := connectorDoc(runID, backend.URL+"/{"+runID+"}/{request.principal.name}")
	grant := h.Doc("AccessControl", "ci", `{identityMatchingStrategy: {withOidc: [{withIssuerUri: "`+issuer.URL+`",
    withClaims: {repository_owner: payments, run_attempt: 2}, withAudiences: [provgate]}]},
  canPerform: [`+h.AllActions+`], withResources: ["pkg:*"]}`)
	s := guarded(t, connector+grant+h.Access("repo", h.AllActions, "pkg:*"))
	bearer := func(token string) h.Client { return s.With("Authorization", "Bearer "+token) }
	for name, token := range badTokens(issuer, stranger) {
		t.Run(name, func(t *testing.T) {
			reply := s.in(t).With("Authorization", "Bearer "+token).Get("/policies")
			h.Equal(t, reply.Status, 401)
			h.Lacks(t, s.log.String(), token)
		})
	}
	h.Equal(t, len(stranger.Calls("")), 0)

	issuer.Rotate()
	reply := h.Decode[publishReply](
		bearer(issuer.Token(nil)).Post(shop+"/attestations", h.Fields(h.Shop, `"provenance":true`)).Is(t, 200).Body,
	)
	h.Equal(t, backend.Calls("")[0].URL.Path, "/9007199254740993/repo:payments/shop:ref:refs/heads/main")
	payloads := ""
	for _, success := range reply.Successes {
		payloads += string(h.Must(attest.ParseEnvelope(success.StoreRequest.Body)).Payload)
	}
	h.Contains(
		t,
		payloads,
		`"id":"urn:provgate:builder:`+issuer.URL[len("http://"):]+`:github-hosted"`,
		`/payments/shop@refs/heads/main"`,
		`"sourcedFrom":"urn:oidc:repo:payments/shop:`,
	)

	// A key that cannot be fetched is an outage, which a client should retry.
	issuer.Rotate()
	issuer.Close()
	bearer(issuer.Token(nil)).Get("/policies").Is(t, 503, "cannot be reached")
}

func TestAnOpenServerStaysLocal(t *testing.T) {
	s := open(t, h.Deny("pkg:npm/a"))
	s.With("Host", "rebound.example").Get("/policies").Is(t, 403, "only to localhost")
	s.With("Origin", "https://site.example").Get("/policies").Is(t, 403)
	s.With("Sec-Fetch-Site", "cross-site").Scan(h.Shop).Is(t, 403)
	s.With("Sec-Fetch-Site", "cross-site").With("Sec-Fetch-Mode", "navigate").Get("/ui/").Is(t, 200)
	listener := h.Must(net.Listen("tcp", "127.0.0.1:0"))
	h.Contains(t, s.Serve(t.Context(), everywhere{listener}, listener), "will not listen on 0.0.0.0")

	// A grant closes it, and taking the grant away does not open it again.
	for _, yaml := range []string{h.Access("ci", h.AllActions, "pkg:*"), ""} {
		h.OK(t, s.Reload(func() (*policy.Set, error) { return h.Policies(t, h.Deny("pkg:npm/a")+yaml), nil }))
		s.Get("/policies").Is(t, 401)
	}
}

// everywhere claims to listen on every address, so that the test itself need not.
type everywhere struct{ net.Listener }

func (everywhere) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4zero, Port: 8080} }

func TestAnEmptyListOfAudiencesAdmitsNoToken(t *testing.T) {
	issuer := h.NewIssuer(t)
	for _, c := range []struct {
		name, audiences string
		status          int
	}{
		{name: "absent", audiences: "", status: 200},
		{name: "empty", audiences: "withAudiences: []", status: 401},
		{name: "null", audiences: "withAudiences: null", status: 401},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := guarded(t, h.Doc("AccessControl", "ci", `{canPerform: [read-attestations], withResources: ["pkg:*"],
  identityMatchingStrategy: {withOidc: [{withIssuerUri: "`+issuer.URL+`",
    withClaims: {repository_owner: payments}, `+c.audiences+`}]}}`))
			s.With("Authorization", "Bearer "+issuer.Token(nil)).Get("/policies").Is(t, c.status)
		})
	}
}
