package server

import (
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

func TestBadlySignedTokensDoNotFloodTheIssuer(t *testing.T) {
	issuer := h.NewIssuer(t)
	s := open(t, h.Deny("pkg:npm/a")+h.Doc("AccessControl", "ci", `{identityMatchingStrategy: {withOidc: [{withIssuerUri: "`+issuer.URL+`",
    withClaims: {repository_owner: payments}, withAudiences: [provgate]}]}, canPerform: [read-attestations], withResources: ["pkg:*"]}`))
	forged := h.NewIssuer(t).Token(map[string]any{"iss": issuer.URL})
	for range 50 {
		s.With("Authorization", "Bearer "+forged).Get("/policies").Is(t, 401)
	}
	h.Equal(t, len(issuer.Calls("/keys")) < 10, true)
	s.With("Authorization", "Bearer "+issuer.Token(nil)).Get("/policies").Is(t, 200)
}
