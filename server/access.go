package server

import (
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/policy"
)

// identity is a caller whose credentials have been verified.
type identity struct {
	engine.Caller
	audiences []string
}

func (id identity) matches(g policy.Grant) bool {
	if id.Issuer == "" {
		return slices.Contains(g.Users, id.Name)
	}
	return slices.ContainsFunc(g.Tokens, func(m policy.TokenMatcher) bool {
		for name, want := range m.Claims {
			if value, ok := id.Claims[name]; !ok || value != want {
				return false
			}
		}
		forUs := slices.ContainsFunc(m.Audiences, func(audience string) bool { return slices.Contains(id.audiences, audience) })
		return m.Issuer == id.Issuer && (forUs || len(m.Audiences) == 0)
	})
}

// authorize demands credentials with a grant of the route's action. Handlers then check the package.
func (c *call) authorize() error {
	if c.route.action == "" {
		return statusf(http.StatusForbidden, "this route has no access rule, so it is denied")
	}
	if c.open {
		return nil
	}
	id, err := c.authenticate()
	if err != nil {
		return err
	}
	for _, grant := range c.grants {
		if slices.Contains(grant.Actions, c.route.action) && id.matches(grant) {
			c.granted = append(c.granted, grant)
		}
	}
	c.caller = id.Caller
	c.caller.Instances = func(name string) bool {
		return slices.ContainsFunc(c.granted, func(g policy.Grant) bool { return g.CoversInstance(name) })
	}
	if len(c.granted) == 0 {
		return statusf(http.StatusUnauthorized, "no AccessControl policy grants %s to %s", c.route.action, id.URN())
	}
	return nil
}

func (c *call) authenticate() (identity, error) {
	if user, password, ok := c.Request.BasicAuth(); ok {
		return identity{Caller: engine.Caller{Name: user}}, c.server.passwords.check(c.Request.Context(), user, password)
	}
	if scheme, token, _ := strings.Cut(c.GetHeader("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return c.server.issuers.verify(c.Request.Context(), strings.TrimSpace(token), c.grants)
	}
	return identity{}, statusf(http.StatusUnauthorized, "this route needs credentials: HTTP Basic, or an OIDC token as Bearer")
}

func (c *call) mayAccess(p attest.Package) bool {
	return c.open || slices.ContainsFunc(c.granted, func(g policy.Grant) bool { return g.CoversPackage(p) })
}

// allow checks the normalised package, the same value that the store's keys are made from.
func (c *call) allow(p attest.Package, parseErr error) error {
	if parseErr != nil {
		return badRequestf("%v", parseErr)
	}
	if !c.mayAccess(p) {
		return statusf(http.StatusForbidden, "%s is not granted %s on %s", c.caller.URN(), c.route.action, p)
	}
	return nil
}

var crossOrigin = http.NewCrossOriginProtection()

// checkOrigin keeps web pages from using a visitor's saved password, or their open local server.
func (c *call) checkOrigin() error {
	r := c.Request
	refused := crossOrigin.Check(r) != nil
	if c.open {
		host := (&url.URL{Host: r.Host}).Hostname()
		if !strings.EqualFold(host, "localhost") && !net.ParseIP(host).IsLoopback() {
			return statusf(http.StatusForbidden, "this server is open, so it answers only to localhost; configure access control to serve %.100q", r.Host)
		}
		origin, site := r.Header.Get("Origin"), r.Header.Get("Sec-Fetch-Site")
		refused = refused || origin != "" && origin != "http://"+r.Host && origin != "https://"+r.Host ||
			strings.HasSuffix(site, "-site") && r.Header.Get("Sec-Fetch-Mode") != "navigate"
	}
	if refused {
		return statusf(http.StatusForbidden, "requests from another origin's pages are refused")
	}
	return nil
}
