package authn

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"golang.org/x/crypto/bcrypt"

	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/server/internal/httperr"
)

func TestARepeatRequestDoesNotPayForBcrypt(t *testing.T) {
	hash := h.Must(bcrypt.GenerateFromPassword([]byte("pw"), bcrypt.MinCost))
	a := h.Must(New(map[string]string{"ci": "{bcrypt}" + string(hash)}, nil, nil))
	authenticate := func(password string) error {
		r := httptest.NewRequest(http.MethodGet, "/", nil)
		r.SetBasicAuth("ci", password)
		_, err := a.Authenticate(r, nil)
		return err
	}
	h.OK(t, authenticate("pw"))
	a.passwords.hashes["ci"] = []byte("no longer a hash")
	h.OK(t, authenticate("pw"))
	h.Equal(t, httperr.StatusOf(authenticate("other")), http.StatusUnauthorized)
}
