// Package authn finds out who sent a request, from HTTP Basic credentials or an OIDC token.
package authn

import (
	"net/http"
	"strings"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/server/internal/httperr"
)

// Identity is a caller whose credentials have been verified.
type Identity struct {
	engine.Caller
	// Audiences are a token's. They are not checked here, since each grant names its own.
	Audiences []string
}

// Authenticator verifies credentials. It caches passwords and issuers' keys, so listeners should share one.
type Authenticator struct {
	passwords *passwords
	issuers   *issuers
}

// New takes each user's bcrypt hash or {noop}password, the client for OIDC issuers, which may be nil,
// and the clients of those that have their own.
func New(users map[string]string, issuerClient *http.Client, own map[string]*http.Client) (*Authenticator, error) {
	passwords, err := newPasswords(users)
	if err != nil {
		return nil, err
	}
	return &Authenticator{passwords: passwords, issuers: newIssuers(issuerClient, own)}, nil
}

// Authenticate verifies a request's credentials. It contacts only the issuers that the grants name.
func (a *Authenticator) Authenticate(r *http.Request, grants []policy.Grant) (Identity, error) {
	if user, password, ok := r.BasicAuth(); ok {
		if err := a.passwords.check(r.Context(), user, password); err != nil {
			return Identity{}, err
		}
		return Identity{Caller: engine.Caller{Name: user}}, nil
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if strings.EqualFold(scheme, "Bearer") {
		return a.issuers.verify(r.Context(), strings.TrimSpace(token), grants)
	}
	return Identity{}, unauthorizedf("this route needs credentials: HTTP Basic, or an OIDC token as Bearer")
}

func unauthorizedf(format string, args ...any) error {
	return httperr.Statusf(http.StatusUnauthorized, format, args...)
}
