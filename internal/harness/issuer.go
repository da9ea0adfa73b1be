package harness

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"fmt"
	"maps"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
)

// Issuer stands in for an OIDC provider, and really signs its tokens.
type Issuer struct {
	*Backend
	key atomic.Pointer[jose.JSONWebKey]
}

// NewIssuer serves discovery and keys.
func NewIssuer(t testing.TB) *Issuer {
	i := &Issuer{}
	i.Rotate()
	i.Backend = NewBackend(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		if r.URL.Path == "/keys" {
			Must(w.Write(JSON(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{i.key.Load().Public()}})))
			return
		}
		fmt.Fprintf(w, `{"issuer":%q,"jwks_uri":%q,"id_token_signing_alg_values_supported":["ES256"]}`, i.URL, i.URL+"/keys")
	})
	return i
}

// Rotate replaces the issuer's key.
func (i *Issuer) Rotate() {
	i.key.Store(&jose.JSONWebKey{Key: Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), KeyID: rand.Text(), Algorithm: "ES256"})
}

// Token signs claims like those of GitHub Actions, with some changed.
func (i *Issuer) Token(changes map[string]any) string {
	claims := map[string]any{
		"iss": i.URL, "sub": "repo:payments/shop:ref:refs/heads/main", "aud": "provgate", "exp": time.Now().Add(time.Hour).Unix(),
		"repository_owner": "payments", "repository": "payments/shop", "ref": "refs/heads/main", "sha": "c0ffee0000000000000000000000000000000000",
		"run_id": 9007199254740993, "run_attempt": "2", "runner_environment": "github-hosted", "groups": []string{"a"},
		"workflow_ref": "payments/shop/.github/workflows/release.yml@refs/heads/main",
	}
	maps.Copy(claims, changes)
	signer := Must(jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: i.key.Load()}, nil))
	return Must(Must(signer.Sign(JSON(claims))).CompactSerialize())
}
