package kms_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"io"
	"net/http"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/signer/kms"
	h "github.com/provgate/provgate/internal/harness"
)

// standIn speaks the two KMS calls that are used, with a real key.
func standIn(t *testing.T, spec, algorithm string, curve elliptic.Curve) aws.Config {
	key := h.Must(ecdsa.GenerateKey(curve, rand.Reader))
	backend := h.NewBackend(t, func(w http.ResponseWriter, r *http.Request) {
		in := h.Decode[struct {
			KeyID, MessageType, SigningAlgorithm string
			Message                              []byte
		}](h.Must(io.ReadAll(r.Body)))
		switch {
		case r.Header.Get("X-Amz-Target") == "TrentService.GetPublicKey" && in.KeyID == "alias/gate":
			h.Must(
				w.Write(
					h.JSON(
						map[string]any{
							"KeyId":     "key/1",
							"KeySpec":   spec,
							"KeyUsage":  "SIGN_VERIFY",
							"PublicKey": h.Must(x509.MarshalPKIXPublicKey(key.Public())),
						},
					),
				),
			)
		case in.KeyID == "key/1" && in.MessageType == "DIGEST" && in.SigningAlgorithm == algorithm && len(in.Message)*8 == curve.Params().BitSize:
			h.Must(w.Write(h.JSON(map[string][]byte{"Signature": h.Must(ecdsa.SignASN1(rand.Reader, key, in.Message))})))
		default:
			http.Error(w, `{"__type":"NotFoundException","message":"no such key"}`, http.StatusBadRequest)
		}
	})
	return aws.Config{
		Region:       "us-east-1",
		BaseEndpoint: &backend.URL,
		Credentials:  credentials.NewStaticCredentialsProvider("a", "b", ""),
	}
}

func TestSigns(t *testing.T) {
	for name, config := range map[string]aws.Config{
		"P-256": standIn(t, "ECC_NIST_P256", "ECDSA_SHA_256", elliptic.P256()),
		"P-384": standIn(t, "ECC_NIST_P384", "ECDSA_SHA_384", elliptic.P384()),
	} {
		t.Run(name, func(t *testing.T) {
			key := h.Must(kms.New(t.Context(), config, "alias/gate"))
			h.Equal(t, key.Public().Verifies(h.Must(attest.ParseEnvelope(h.Sign(make([]byte, 10_000), key)))), true)
			_, err := kms.New(t.Context(), config, "alias/other")
			h.Contains(t, err, "alias/other", "no such key")
		})
	}
	_, err := kms.New(t.Context(), standIn(t, "RSA_2048", "", elliptic.P256()), "alias/gate")
	h.Contains(t, err, "use ECC_NIST_P256")
}

type deadlines []bool

func (d *deadlines) Do(r *http.Request) (*http.Response, error) {
	_, has := r.Context().Deadline()
	*d = append(*d, has)
	return http.DefaultClient.Do(r)
}

func TestEveryCallHasADeadline(t *testing.T) {
	config := standIn(t, "ECC_NIST_P256", "ECDSA_SHA_256", elliptic.P256())
	seen := &deadlines{}
	config.HTTPClient = seen
	h.Must(h.Must(kms.New(t.Context(), config, "alias/gate")).Sign(t.Context(), nil))
	h.Equal(t, *seen, deadlines{true, true})
}
