package authn

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/server/internal/httperr"
	"github.com/provgate/provgate/server/internal/scalar"
)

const (
	// keysTTL bounds how long a key that an issuer has withdrawn is still accepted. A new key is
	// fetched as soon as a token uses it.
	keysTTL       = 15 * time.Minute
	failureTTL    = 2 * time.Second
	issuerTimeout = 10 * time.Second
)

// issuers verifies OIDC tokens.
type issuers struct {
	client *http.Client
	own    map[string]*http.Client
	mu     sync.Mutex
	known  map[string]*issuer
}

type issuer struct {
	mu       sync.Mutex
	verifier *oidc.IDTokenVerifier
	failure  error
	until    time.Time
}

func newIssuers(client *http.Client, own map[string]*http.Client) *issuers {
	return &issuers{client: cmp.Or(client, &http.Client{Timeout: issuerTimeout}), own: own, known: map[string]*issuer{}}
}

func (s *issuers) verify(ctx context.Context, token string, grants []policy.Grant) (Identity, error) {
	name := claimedIssuer(token)
	// A token must not be able to make the server contact a host of its choosing.
	if !namesIssuer(grants, name) {
		return Identity{}, unauthorizedf("the token is not a JWT from an issuer that an AccessControl policy names")
	}
	verifier, err := s.verifier(ctx, name)
	if err != nil {
		return Identity{}, unreachable(err)
	}
	verified, err := verifier.Verify(ctx, token)
	var claims map[string]json.RawMessage
	if err == nil {
		err = verified.Claims(&claims)
	}
	// go-oidc gives this failure no type of its own.
	if err != nil && strings.HasPrefix(err.Error(), "failed to verify signature: fetching keys") {
		return Identity{}, unreachable(err)
	}
	if err != nil {
		return Identity{}, unauthorizedf("the token is not valid: %.300v", err)
	}
	if verified.Subject == "" {
		return Identity{}, unauthorizedf("the token has no subject")
	}
	caller := engine.Caller{Name: verified.Subject, Issuer: name, Claims: map[string]string{}}
	for claim, value := range claims {
		if text, ok := scalar.Text(value); ok {
			caller.Claims[claim] = text
		}
	}
	return Identity{Caller: caller, Audiences: verified.Audience}, nil
}

func namesIssuer(grants []policy.Grant, name string) bool {
	return slices.ContainsFunc(grants, func(g policy.Grant) bool {
		return slices.ContainsFunc(g.Tokens, func(m policy.TokenMatcher) bool { return m.Issuer == name })
	})
}

func unreachable(err error) error {
	return httperr.Statusf(http.StatusServiceUnavailable, "the token's issuer cannot be reached: %.300v", err)
}

func claimedIssuer(token string) string {
	var claims struct {
		Issuer string `json:"iss"`
	}
	if parts := strings.Split(token, "."); len(parts) == 3 {
		payload, _ := base64.RawURLEncoding.DecodeString(parts[1])
		_ = json.Unmarshal(payload, &claims) // No issuer is refused like an unknown one.
	}
	return claims.Issuer
}

func (s *issuers) verifier(ctx context.Context, name string) (*oidc.IDTokenVerifier, error) {
	s.mu.Lock()
	if s.known[name] == nil {
		s.known[name] = &issuer{}
	}
	i := s.known[name]
	s.mu.Unlock()

	i.mu.Lock()
	defer i.mu.Unlock()
	if !time.Now().After(i.until) {
		return i.verifier, i.failure
	}
	// Other requests share the result, so it must not end with this one.
	ctx = oidc.ClientContext(context.WithoutCancel(ctx), ration(cmp.Or(s.own[name], s.client)))
	provider, err := oidc.NewProvider(ctx, name)
	i.failure = err
	if err != nil {
		i.until = time.Now().Add(failureTTL)
		return nil, err
	}
	// Each grant has its own audiences, which authorisation checks.
	i.verifier = provider.Verifier(&oidc.Config{SkipClientIDCheck: true})
	i.until = time.Now().Add(keysTTL)
	return i.verifier, nil
}
