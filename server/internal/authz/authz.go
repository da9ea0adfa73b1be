// Package authz decides what a caller may do, by the grants of the AccessControl policies.
package authz

import (
	"net/http"
	"slices"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/server/internal/authn"
	"github.com/provgate/provgate/server/internal/httperr"
)

// Access is what one caller may reach with one action. The zero value allows no package.
type Access struct {
	// Caller is for the engine, which asks it about stores and other instances.
	Caller engine.Caller

	action string
	grants []policy.Grant
	open   bool
}

// Open returns the access that anyone has to a server without access control.
func Open() Access { return Access{open: true} }

// Authorize demands a grant of the action, or of one of the others; the package is still to be checked.
// With an error, the Access allows nothing, but names the caller for the log.
func Authorize(id authn.Identity, action string, grants []policy.Grant, others ...string) (Access, error) {
	serves := func(granted string) bool { return granted == action || slices.Contains(others, granted) }
	var granted []policy.Grant
	for _, grant := range grants {
		if slices.ContainsFunc(grant.Actions, serves) && isGrantee(id, grant) {
			granted = append(granted, grant)
		}
	}
	access := Access{Caller: id.Caller, action: action, grants: granted}
	access.Caller.Instances = func(name string) bool {
		return slices.ContainsFunc(granted, func(g policy.Grant) bool { return g.CoversInstance(name) })
	}
	if len(granted) == 0 {
		err := httperr.Statusf(http.StatusUnauthorized, "no AccessControl policy grants %s to %s", action, id.URN())
		return access, err
	}
	return access, nil
}

func isGrantee(id authn.Identity, g policy.Grant) bool {
	if id.Issuer == "" {
		return slices.Contains(g.Users, id.Name)
	}
	return slices.ContainsFunc(g.Tokens, func(m policy.TokenMatcher) bool { return tokenMatches(id, m) })
}

func tokenMatches(id authn.Identity, m policy.TokenMatcher) bool {
	if m.Issuer != id.Issuer {
		return false
	}
	for name, want := range m.Claims {
		if value, ok := id.Claims[name]; !ok || value != want {
			return false
		}
	}
	if len(m.Audiences) == 0 {
		return true
	}
	return slices.ContainsFunc(m.Audiences, func(audience string) bool {
		return slices.Contains(id.Audiences, audience)
	})
}

// Allows reports whether a grant covers the package.
func (a Access) Allows(p attest.Package) bool {
	return a.open || slices.ContainsFunc(a.grants, func(g policy.Grant) bool { return g.CoversPackage(p) })
}

// AllowsAll reports whether a grant covers every package.
func (a Access) AllowsAll() bool {
	return a.open || slices.ContainsFunc(a.grants, policy.Grant.CoversEveryPackage)
}

// Check is Allows as an error. Give it the normalised package, from which the store's keys are made.
func (a Access) Check(p attest.Package) error {
	if !a.Allows(p) {
		return httperr.Statusf(http.StatusForbidden, "%s is not granted %s on %s", a.Caller.URN(), a.action, p)
	}
	return nil
}

// CheckLocation parses an attestation's URI and checks its package.
func (a Access) CheckLocation(uri string) (attest.Location, error) {
	location, err := attest.ParseLocation(uri)
	if err != nil {
		return attest.Location{}, httperr.BadRequestf("%v", err)
	}
	return location, a.Check(location.Artifact.Package)
}
