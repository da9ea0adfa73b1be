package independent

import (
	"net/http"
	"path/filepath"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/kms"
	"github.com/aws/aws-sdk-go-v2/service/kms/types"
	localkms "github.com/nsmithuk/local-kms/src"
	"github.com/nsmithuk/local-kms/src/config"
	"github.com/nsmithuk/local-kms/src/data"

	h "github.com/provgate/provgate/internal/harness"
)

func TestAVerdictSignedByLocalKMSReplays(t *testing.T) {
	config.AWSAccountId = "111122223333"
	config.AWSRegion = "eu-west-2"
	database := data.NewDatabase(t.TempDir())
	t.Cleanup(database.Close)
	// Its own server would listen on every interface.
	server := h.NewBackend(t, func(w http.ResponseWriter, r *http.Request) { localkms.HandleRequest(w, r, database) })
	admin := kms.NewFromConfig(aws.Config{
		Region: config.AWSRegion, BaseEndpoint: &server.URL, Credentials: credentials.NewStaticCredentialsProvider("a", "b", ""),
	})
	withKey := func(spec types.KeySpec) []string {
		key := h.Must(admin.CreateKey(t.Context(), &kms.CreateKeyInput{KeySpec: spec, KeyUsage: types.KeyUsageTypeSignVerify}))
		alias := "alias/" + string(spec)
		h.Must(admin.CreateAlias(t.Context(), &kms.CreateAliasInput{AliasName: &alias, TargetKeyId: key.KeyMetadata.KeyId}))
		return []string{
			"AWS_ENDPOINT_URL=" + server.URL, "AWS_REGION=" + config.AWSRegion, "AWS_ACCESS_KEY_ID=a", "AWS_SECRET_ACCESS_KEY=b",
			"PROVGATE_SIGNING_KEY_MAIN_KMS_KEY_ID=" + alias,
		}
	}
	for _, spec := range []types.KeySpec{types.KeySpecEccNistP256, types.KeySpecEccNistP384} {
		env := withKey(spec)
		dir := h.Write(t, t.TempDir(), "sbom.json", string(h.SBOM("pkg:npm/a@1 MIT")), "key.pem", output(t, provgate(t, env, "key", "public")))
		sbom, pack := filepath.Join(dir, "sbom.json"), filepath.Join(dir, "pack")
		output(t, provgate(t, env, "scan", "pkg:npm/shop@1", "--file", sbom, "--attach", sbom, "--gate", "release", "--pack", pack))
		h.Contains(t, output(t, provgate(t, nil, "replay", pack, "--key", filepath.Join(dir, "key.pem"))), "REPRODUCED  PASSED")
	}
	refusal, _ := provgate(t, withKey(types.KeySpecRsa2048), "key", "public").CombinedOutput()
	h.Contains(t, refusal, "use ECC_NIST_P256 or ECC_NIST_P384")
}
