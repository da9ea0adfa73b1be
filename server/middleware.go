package server

import (
	"fmt"
	"net/http"
	"runtime/debug"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/provgate/provgate/server/internal/audit"
	"github.com/provgate/provgate/server/internal/authn"
	"github.com/provgate/provgate/server/internal/authz"
	"github.com/provgate/provgate/server/internal/httperr"
	"github.com/provgate/provgate/server/internal/web"
)

// call is one request, with what the middleware has found out about it.
type call struct {
	*gin.Context
	*state
	server *Server
	id     string
	route  route
	// head and tail are the decoded segments after /packages/, split where the route's tail starts.
	head, tail []string

	// identity is empty on an open server.
	identity authn.Identity
	access   authz.Access
	// reservation is nil until the limiter has let the request in.
	reservation *reservation
	// failure is the error that stopped the chain of handlers.
	failure error
}

type callKey struct{}

func callOf(g *gin.Context) *call { return g.MustGet(callKey{}).(*call) }

// handler serves a route or checks a request. Its error ends the request, and becomes the reply.
type handler func(*call) error

func adapt(handle handler) gin.HandlerFunc {
	return func(g *gin.Context) {
		c := callOf(g)
		if err := handle(c); err != nil {
			c.abort(err)
		}
	}
}

func (c *call) abort(err error) {
	c.failure = err
	c.Abort()
}

// observe is the outermost middleware. It makes the call, answers its failure, and counts and logs it.
func (s *Server) observe(g *gin.Context) {
	started := time.Now()
	c := &call{Context: g, state: s.current.Load(), server: s, id: audit.NewRequestID()}
	g.Set(callKey{}, c)
	g.Header("X-Request-Id", c.id)
	g.Header("X-Content-Type-Options", "nosniff")
	g.Header("Content-Security-Policy", web.ContentPolicy)

	g.Next()

	if c.failure != nil {
		c.sendFailure(c.failure)
	}
	elapsed := time.Since(started)
	status := g.Writer.Status()
	s.config.Metrics.served(c.route.name(), status, elapsed)
	if c.route.action == public && c.failure == nil {
		return // Probes would drown the rest.
	}
	c.auditLog().Request(g.Request, status, elapsed, c.failure)
}

func (c *call) auditLog() audit.Log {
	return audit.Log{Logger: c.server.config.Logger, RequestID: c.id, Caller: c.access.Caller}
}

func recoverPanic(g *gin.Context) {
	defer func() {
		cause := recover()
		if cause == nil {
			return
		}
		c := callOf(g)
		stack := string(debug.Stack())
		c.server.config.Logger.Error("panic", "requestId", c.id, "cause", fmt.Sprint(cause), "stack", stack)
		c.abort(fmt.Errorf("provgate failed unexpectedly; its log has the details under request %s", c.id))
	}()
	g.Next()
}

func (c *call) checkOrigin() error { return authz.CheckOrigin(c.Request, c.open) }

func (c *call) requireRule() error {
	if c.route.action == "" {
		return httperr.Statusf(http.StatusForbidden, "this route has no access rule, so it is denied")
	}
	return nil
}

// guards run before every route that is not public. The limiter is last, so that strangers cannot fill it.
func guards() []gin.HandlerFunc {
	return []gin.HandlerFunc{adapt((*call).authorize), adapt((*call).limit)}
}

// authorize demands credentials with a grant of the route's action. Handlers then check the package.
func (c *call) authorize() error {
	if c.open {
		c.access = authz.Open()
		return nil
	}
	var err error
	if c.identity, err = c.server.authenticator.Authenticate(c.Request, c.grants); err != nil {
		return err
	}
	c.access, err = authz.Authorize(c.identity, c.route.action, c.grants, c.route.orActions...)
	return err
}

// limit runs the remaining handlers within the limits on work in flight.
func (c *call) limit() error {
	reserved, err := c.server.limiter.reserveFor(c.Writer, c.Request)
	if err != nil {
		return err
	}
	defer reserved.release()
	c.reservation = reserved
	c.Next()
	return nil
}
