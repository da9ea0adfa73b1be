package server

import (
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/server/internal/httperr"
	"github.com/provgate/provgate/server/internal/web"
)

// public is the action of a route that needs no credentials. A route with no action at all is denied.
const public = "public"

const packagesPath = "/packages/*rest"

func (s *Server) newRouter() *router {
	gin.SetMode(gin.ReleaseMode)
	r := &router{gin: gin.New(), routes: map[routeKey][]route{}}
	r.gin.RedirectTrailingSlash = false
	r.gin.HandleMethodNotAllowed = true
	r.gin.Use(s.observe, recoverPanic, adapt(r.findRoute), adapt((*call).checkOrigin), adapt((*call).requireRule))
	r.gin.NoMethod(adapt((*call).refuseMethod))

	anyone := r.group("/", public)
	anyone.get("/public-key", (*call).publicKey)
	anyone.get("/info", (*call).info)
	anyone.get("/openapi.yaml", (*call).openAPI)
	anyone.get("/livez", (*call).live)
	anyone.get("/readyz", (*call).ready)
	anyone.get("/", (*call).home)
	anyone.get("/ui", (*call).home)
	anyone.get("/ui/style.css", (*call).style)

	policies := r.group("/policies", policy.ReadAttestations)
	policies.get("", (*call).policies)
	policies.get("/:kind/:name", (*call).policy)

	readers := r.group("/", policy.ReadAttestations)
	readers.get("/artifacts", (*call).artifacts)
	readers.get("/verdicts", (*call).verdicts)
	readers.get("/verifier", (*call).verifier)

	pages := r.group("/ui", policy.ReadAttestations)
	pages.get("/", servePage(web.Home))
	pages.get("/search", servePage(web.Search))
	pages.get("/search.csv", serveCSV("artifacts.csv", web.SearchCSV))
	pages.get("/verdicts", servePage(web.Verdicts))
	pages.get("/verdicts.csv", serveCSV("verdicts.csv", web.VerdictsCSV))
	pages.get("/browse", servePage(web.Packages))
	pages.get("/package", servePage(web.Package))
	pages.get("/artifact", servePage(web.Artifact))
	pages.get("/history", servePage(web.History))
	pages.get("/packages/*rest", servePage(web.Attestation))
	pages.get("/diff", servePage(web.Diff))
	pages.get("/gates", servePage(web.Gates))
	pages.get("/policy", servePage(web.Policy))
	pages.get("/waivers", servePage(web.Waivers))

	// A namespace has any number of segments, and Gin allows a wildcard only at the end of a path.
	// So these routes are told apart by their last segments. The first that matches wins.
	r.packages(http.MethodPost,
		byTail("policy-scans/*/enforcement-points/*", policy.PublishPolicyScans, (*call).scan),
		byTail("policy-scans/*", policy.PublishPolicyScans, (*call).scan),
		byTail("attestations", policy.PublishAttestations, (*call).publish),
		byTail("attestations/*/*/withdrawal", policy.WithdrawAttestations, (*call).withdraw),
	)
	r.packages(http.MethodGet,
		byTail("verdicts/*", policy.ReadAttestations, (*call).verify),
		byTail("objects", policy.ReadAttestations, (*call).objects),
		byTail("evidence-ids", policy.PublishAttestations, (*call).evidenceIDs, policy.PublishPolicyScans),
		byTail("attestations", policy.ReadAttestations, (*call).list),
		byTail("attestations/*/*/replay", policy.ReadAttestations, (*call).pack),
		byTail("attestations/*/*", policy.ReadAttestations, (*call).fetch),
	)
	return r
}

// router is Gin's, with each route's access rule. A route that is given to Gin directly has none.
type router struct {
	gin    *gin.Engine
	routes map[routeKey][]route
}

// routeKey is a route as Gin knows it.
type routeKey struct{ method, path string }

type route struct {
	routeKey
	action string
	// orActions serve as well, for a caller who lacks that one.
	orActions []string
	// tail and handle are set only under /packages/. In a tail, "*" is any segment.
	tail   []string
	handle handler
}

// name is the route's label in the metrics. It is empty if no route matched.
func (r route) name() string {
	path := strings.TrimSuffix(r.path, "*rest") + strings.Join(r.tail, "/")
	return strings.TrimSpace(r.method + " " + path)
}

// group is a Gin group whose routes need one action.
type group struct {
	router *router
	gin    *gin.RouterGroup
	action string
}

func (r *router) group(prefix, action string) group {
	g := group{router: r, gin: r.gin.Group(prefix), action: action}
	if action != public {
		g.gin.Use(guards()...)
	}
	return g
}

func (g group) get(path string, handle handler) {
	key := routeKey{method: http.MethodGet, path: strings.TrimSuffix(g.gin.BasePath(), "/") + path}
	g.router.routes[key] = []route{{routeKey: key, action: g.action}}
	g.gin.GET(path, adapt(handle))
}

func byTail(tail, action string, handle handler, orActions ...string) route {
	return route{action: action, orActions: orActions, tail: strings.Split(tail, "/"), handle: handle}
}

func (r *router) packages(method string, routes ...route) {
	key := routeKey{method: method, path: packagesPath}
	for i := range routes {
		routes[i].routeKey = key
	}
	r.routes[key] = routes
	handleMatched := func(c *call) error { return c.route.handle(c) }
	r.gin.Group("/", guards()...).Handle(method, packagesPath, adapt(handleMatched))
}

// findRoute looks up the rule of the route that Gin chose.
func (r *router) findRoute(c *call) error {
	// Gin sets this status before it runs the handlers for a wrong method.
	if c.Writer.Status() == http.StatusMethodNotAllowed {
		c.route = route{action: public}
		return nil
	}
	routes := r.routes[routeKey{method: c.Request.Method, path: c.FullPath()}]
	switch {
	case c.FullPath() == "":
		return noRoute(c.Request)
	case c.FullPath() == packagesPath:
		return c.matchTail(routes)
	case len(routes) > 0:
		c.route = routes[0]
	}
	return nil
}

func (c *call) matchTail(routes []route) error {
	// Split before decoding, so that an encoded slash stays inside its segment.
	segments, _ := attest.SplitPath(c.Request.URL.EscapedPath())
	for _, r := range routes {
		start := len(segments) - len(r.tail)
		if start >= 0 && tailMatches(r.tail, segments[start:]) {
			c.route = r
			c.head = segments[:start]
			c.tail = segments[start:]
			return nil
		}
	}
	return noRoute(c.Request)
}

func tailMatches(tail, segments []string) bool {
	for i, want := range tail {
		if segments[i] == "" || want != "*" && want != segments[i] {
			return false
		}
	}
	return true
}

func noRoute(r *http.Request) error {
	return httperr.Statusf(http.StatusNotFound,
		"there is no route %s %.300s; see /openapi.yaml", r.Method, r.URL.EscapedPath())
}

func (c *call) refuseMethod() error {
	return httperr.Statusf(http.StatusMethodNotAllowed,
		"this route does not take %s; see /openapi.yaml", c.Request.Method)
}
