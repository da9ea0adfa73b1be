package server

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
)

const (
	// keysLast bounds how long a key that an issuer has withdrawn is still accepted. A new key is
	// fetched as soon as a token uses it.
	keysLast      = 15 * time.Minute
	failureLasts  = 2 * time.Second
	issuerTimeout = 10 * time.Second
)

// issuers verifies OIDC tokens.
type issuers struct {
	client *http.Client
	mu     sync.Mutex
	known  map[string]*issuer
}

type issuer struct {
	mu       sync.Mutex
	verifier *oidc.IDTokenVerifier
	failure  error
	until    time.Time
}

func newIssuers(client *http.Client) *issuers {
	return &issuers{client: cmp.Or(client, &http.Client{Timeout: issuerTimeout}), known: map[string]*issuer{}}
}

func (s *issuers) verify(ctx context.Context, token string, grants []policy.Grant) (identity, error) {
	name := claimedIssuer(token)
	// A token must not be able to make the server contact a host of its choosing.
	if !slices.ContainsFunc(grants, func(g policy.Grant) bool {
		return slices.ContainsFunc(g.Tokens, func(m policy.TokenMatcher) bool { return m.Issuer == name })
	}) {
		return identity{}, statusf(http.StatusUnauthorized, "the token is not a JWT from an issuer that an AccessControl policy names")
	}
	verifier, err := s.verifier(ctx, name)
	if err != nil {
		return identity{}, statusf(http.StatusServiceUnavailable, "the token's issuer cannot be reached: %.300v", err)
	}
	verified, err := verifier.Verify(ctx, token)
	var claims map[string]json.RawMessage
	if err == nil {
		err = verified.Claims(&claims)
	}
	// go-oidc gives this failure no type of its own.
	if err != nil && strings.HasPrefix(err.Error(), "failed to verify signature: fetching keys") {
		return identity{}, statusf(http.StatusServiceUnavailable, "the token's issuer cannot be reached: %.300v", err)
	}
	if err != nil {
		return identity{}, statusf(http.StatusUnauthorized, "the token is not valid: %.300v", err)
	}
	if verified.Subject == "" {
		return identity{}, statusf(http.StatusUnauthorized, "the token has no subject")
	}
	id := identity{engine.Caller{Name: verified.Subject, Issuer: name, Claims: map[string]string{}}, verified.Audience}
	for claim, value := range claims {
		if text, ok := scalarText(value); ok {
			id.Claims[claim] = text
		}
	}
	return id, nil
}

// scalarText returns a string's value, or a number's or a boolean's spelling.
func scalarText(value json.RawMessage) (string, bool) {
	if len(value) == 0 || strings.IndexByte("{[n", value[0]) >= 0 {
		return "", false
	}
	text := string(value)
	ok := value[0] != '"' || json.Unmarshal(value, &text) == nil
	return text, ok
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
	if time.Now().After(i.until) {
		// Other requests share the result, so it must not end with this one.
		provider, err := oidc.NewProvider(oidc.ClientContext(context.WithoutCancel(ctx), s.client), name)
		if i.failure, i.until = err, time.Now().Add(failureLasts); err == nil {
			// Each matcher has its own audiences, which identity.matches checks.
			i.verifier, i.until = provider.Verifier(&oidc.Config{SkipClientIDCheck: true}), time.Now().Add(keysLast)
		}
	}
	return i.verifier, i.failure
}
