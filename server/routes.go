package server

import (
	"crypto/rand"
	_ "embed"
	"fmt"
	"net/http"
	"runtime/debug"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/policy"
)

//go:embed openapi.yaml
var openAPI []byte

// public is the action of a route that needs no credentials. A route with no action at all is denied.
const public = "public"

type route struct {
	method string
	// path is Gin's. Under /packages/, where a namespace may have any number of segments, tail
	// tells the routes apart by their last ones; "*" is any.
	path   string
	tail   []string
	action string
	handle func(*call) error
}

func (r route) name() string {
	return strings.TrimSuffix(r.method+" "+strings.TrimSuffix(r.path, "*rest")+strings.Join(r.tail, "/"), " ")
}

func routes() []route {
	const packages, get, post, read = "/packages/*rest", http.MethodGet, http.MethodPost, policy.ReadAttestations
	return []route{
		{post, packages, []string{"policy-scans", "*", "enforcement-points", "*"}, policy.PublishPolicyScans, (*call).scan},
		{post, packages, []string{"policy-scans", "*"}, policy.PublishPolicyScans, (*call).scan},
		{post, packages, []string{"attestations"}, policy.PublishAttestations, (*call).publish},
		{get, packages, []string{"attestations"}, read, (*call).list},
		{get, packages, []string{"attestations", "*", "*", "replay"}, read, (*call).pack},
		{get, packages, []string{"attestations", "*", "*"}, read, (*call).fetch},
		{get, "/policies", nil, read, (*call).policies},
		{get, "/policies/:kind/:name", nil, read, (*call).policy},
		{get, "/public-key", nil, public, (*call).publicKey},
		{get, "/openapi.yaml", nil, public, func(c *call) error { return c.send("application/yaml", openAPI) }},
		{get, "/livez", nil, public, func(c *call) error { return c.json(up) }},
		{get, "/readyz", nil, public, (*call).ready},
		{get, "/", nil, public, (*call).home},
		{get, "/ui", nil, public, (*call).home},
		{get, "/ui/style.css", nil, public, (*call).style},
		{get, "/ui/", nil, read, (*call).packagesPage},
		{get, "/ui/package", nil, read, (*call).packagePage},
		{get, "/ui/artifact", nil, read, (*call).artifactPage},
		{get, "/ui/history", nil, read, (*call).historyPage},
		{get, "/ui/packages/*rest", nil, read, (*call).attestationPage},
		{get, "/ui/gates", nil, read, (*call).gatesPage},
		{get, "/ui/waivers", nil, read, (*call).waiversPage},
	}
}

// call is one request. Every handler takes one, and only dispatch makes one, after the route's rule.
type call struct {
	*gin.Context
	*state
	server *Server
	route  route
	id     string
	// head and tail are the decoded segments after /packages/, split where the route's tail starts.
	head, tail []string

	caller engine.Caller
	// granted holds the policies that give the caller the route's action.
	granted []policy.Grant
	ticket  *ticket
}

func (s *Server) router() http.Handler { return s.routerOf(routes()) }

func (s *Server) routerOf(table []route) http.Handler {
	gin.SetMode(gin.ReleaseMode)
	router := gin.New()
	router.RedirectTrailingSlash, router.HandleMethodNotAllowed = false, true
	groups := map[[2]string][]route{}
	for _, r := range table {
		key := [2]string{r.method, r.path}
		groups[key] = append(groups[key], r)
	}
	for key, candidates := range groups {
		router.Handle(key[0], key[1], func(c *gin.Context) { s.dispatch(c, candidates) })
	}
	router.NoRoute(func(c *gin.Context) { s.dispatch(c, nil) })
	router.NoMethod(func(c *gin.Context) {
		s.dispatch(c, []route{{action: public, handle: func(c *call) error {
			return statusf(http.StatusMethodNotAllowed, "this route does not take %s; see /openapi.yaml", c.Request.Method)
		}}})
	})
	return router
}

func (s *Server) dispatch(g *gin.Context, candidates []route) {
	started := time.Now()
	c := &call{Context: g, state: s.current.Load(), server: s, id: strings.ToLower(rand.Text()[:16])}
	c.Header("X-Request-Id", c.id)
	c.Header("X-Content-Type-Options", "nosniff")
	c.Header("Content-Security-Policy", contentPolicy)
	err := c.serve(candidates)
	if err != nil {
		c.fail(err)
	}
	c.log(err, time.Since(started))
}

func (c *call) serve(candidates []route) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			c.server.config.Logger.Error("panic", "requestId", c.id, "cause", fmt.Sprint(cause), "stack", string(debug.Stack()))
			err = fmt.Errorf("provgate failed unexpectedly; its log has the details under request %s", c.id)
		}
	}()
	if err := c.match(candidates); err != nil {
		return err
	}
	if err := c.checkOrigin(); err != nil {
		return err
	}
	if c.route.action != public {
		if err := c.authorize(); err != nil {
			return err
		}
		if c.ticket, err = c.admit(); err != nil {
			return err
		}
		defer c.ticket.release()
	}
	return c.route.handle(c)
}

func (c *call) match(candidates []route) error {
	// Split before decoding, so that an encoded slash stays inside its segment.
	segments, _ := attest.SplitPath(c.Request.URL.EscapedPath())
	for _, r := range candidates {
		if start := len(segments) - len(r.tail); start >= 0 && fits(r.tail, segments[start:]) {
			c.route, c.head, c.tail = r, segments[:start], segments[start:]
			return nil
		}
	}
	return statusf(http.StatusNotFound, "there is no route %s %.300s; see /openapi.yaml", c.Request.Method, c.Request.URL.EscapedPath())
}

func fits(tail, segments []string) bool {
	for i, want := range tail {
		if segments[i] == "" || want != "*" && want != segments[i] {
			return false
		}
	}
	return true
}

func (c *call) log(err error, elapsed time.Duration) {
	status := c.Writer.Status()
	c.server.config.Metrics.served(c.route.name(), status, elapsed)
	if c.route.action == public && err == nil {
		return // probes would drown the rest
	}
	attributes := []any{
		"requestId", c.id, "method", c.Request.Method, "path", c.Request.URL.EscapedPath(), "status", status,
		"principal", c.caller.URN(), "remote", c.Request.RemoteAddr, "ms", elapsed.Milliseconds(),
	}
	switch logger := c.server.config.Logger; {
	case err == nil:
		logger.Info("request", attributes...)
	case statusOf(err) < http.StatusInternalServerError:
		logger.Info("request", append(attributes, "error", err.Error())...)
	default:
		logger.Error("request", append(attributes, "error", err.Error())...)
	}
}
