package independent

import (
	"context"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/zitadel/oidc/v3/example/server/storage"
	"github.com/zitadel/oidc/v3/pkg/op"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	h "github.com/provgate/provgate/internal/harness"
)

// signingStorage has the example's service user get signed tokens, and not opaque ones.
type signingStorage struct{ *storage.Storage }

type signingClient struct{ op.Client }

func (signingClient) AccessTokenType() op.AccessTokenType { return op.AccessTokenTypeJWT }

func (s signingStorage) ClientCredentials(ctx context.Context, id, secret string) (op.Client, error) {
	client, err := s.Storage.ClientCredentials(ctx, id, secret)
	return signingClient{Client: client}, err
}

// newIssuer has a certificate that no system trusts, and like a cluster's wants a credential for its documents.
func newIssuer(t *testing.T, credential string) *httptest.Server {
	var provider http.Handler
	issuer := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet && r.Header.Get("Authorization") != "Bearer "+credential {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		provider.ServeHTTP(w, r)
	}))
	t.Cleanup(issuer.Close)
	users := signingStorage{Storage: storage.NewStorage(storage.NewUserStore(issuer.URL))}
	provider = h.Must(op.NewProvider(&op.Config{CryptoKey: [32]byte{1}}, users, op.StaticIssuer(issuer.URL)))
	return issuer
}

func TestATokenOfZitadelsProviderIsAccepted(t *testing.T) {
	issuer := newIssuer(t, "renewed")
	login := clientcredentials.Config{ClientID: "sid1", ClientSecret: "verysecret", TokenURL: issuer.URL + "/oauth/token"}
	token := h.Must(login.Token(context.WithValue(t.Context(), oauth2.HTTPClient, issuer.Client()))).AccessToken
	grant := h.Doc("AccessControl", "ci", fmt.Sprintf(`{identityMatchingStrategy: {withOidc: [{withIssuerUri: %q,
  withClaims: {sub: sid1}, withAudiences: [sid1]}]}, canPerform: [%s], withResources: ["pkg:*"]}`, issuer.URL, h.AllActions))
	config := h.Write(t, t.TempDir(), "policies/all.yaml", h.Deny("pkg:npm/a")+grant)
	serve(t, config).With("Authorization", "Bearer "+token).Get("/policies").Is(t, 503, "certificate")

	authority := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: issuer.Certificate().Raw})
	h.Write(t, config, "ca.crt", string(authority), "token", "first\n",
		"secrets/oidc.issuers.cluster.uri", issuer.URL,
		"secrets/oidc.issuers.cluster.ca-file", "ca.crt",
		"secrets/oidc.issuers.cluster.token-file", "token")
	server := serve(t, config)
	h.Write(t, config, "token", "renewed\n")
	server.With("Authorization", "Bearer "+token).Attach(h.Shop, h.SBOM("pkg:npm/b@1")).Is(t, 200)
	unsigned := token[:strings.LastIndexByte(token, '.')+1] + "AAAA"
	server.With("Authorization", "Bearer "+unsigned).Get("/policies").Is(t, 401)
}
