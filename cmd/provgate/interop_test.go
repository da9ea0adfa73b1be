//go:build interop

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/provgate/provgate/engine/attest"
	h "github.com/provgate/provgate/internal/harness"
)

func withVerifiers(t *testing.T, files ...string) *user {
	for _, tool := range []string{"cosign", "slsa-verifier"} {
		t.Setenv("PATH", filepath.Dir(h.Tool(t, tool))+":"+os.Getenv("PATH"))
	}
	// Empty, so that cosign asks no service for them.
	return newUser(t, append(files,
		"signing.json", `{"mediaType":"application/vnd.dev.sigstore.signingconfig.v0.2+json"}`,
		"root.json", `{"mediaType":"application/vnd.dev.sigstore.trustedroot+json;version=0.1"}`)...).with("COSIGN_PASSWORD=")
}

func TestInteropVerifiersAcceptOnlyAPassedSummary(t *testing.T) {
	u := withVerifiers(t, "c.yaml", "{verifier.id: 'https://gate.example.org'}")
	server := u.serve("--config c.yaml")
	u.write("key.pem", string(server.Get("/public-key").Body), "failed.json", string(server.Get(server.Judge(h.Shop, "FAILED").Header.Get("Provgate-Summary")).Body))
	server.Attach(h.Shop, h.SBOM("pkg:npm/a@1")).Is(t, 200)
	u.write("passed.json", string(server.Get(server.Judge(h.Shop, "PASSED").Header.Get("Provgate-Summary")).Body))

	slsa := "slsa-verifier verify-vsa --public-key-path key.pem --verifier-id https://gate.example.org --resource-uri '" + h.Shop.String() +
		"?checksum=" + h.Shop.Digest.String() + "&repository_url=repo.example.org/releases' --subject-digest " + h.Shop.Digest.String() + " --attestation-path "
	u.sh(0, slsa+"passed.json", "PASSED")
	u.sh(1, slsa+"failed.json", "verification result is not Passed")

	cosign := "cosign verify-blob-attestation --insecure-ignore-tlog --type https://slsa.dev/verification_summary/v1 --signature passed.json --digestAlg sha256"
	u.sh(0, cosign+" --key key.pem --digest "+h.Shop.Digest.Hex, "Verified OK")
	u.sh(1, cosign+" --key key.pem --digest "+strings.Repeat("0", 64))
	u.write("other.pem", string(h.Key().Public().PEM()))
	u.sh(1, cosign+" --key other.pem --digest "+h.Shop.Digest.Hex)
}

func TestInteropVerifiersAcceptASummaryThatStatesItsEnd(t *testing.T) {
	waiver := h.Doc("Waiver", "w", "{policy: PackageUrl/deny, artifacts: [pkg:npm/shop], reason: r, expires: 2127-06-30}")
	u := withVerifiers(t, "p.yaml", h.Deny("pkg:npm/a")+waiver, "sbom.json", string(h.SBOM("pkg:npm/a@1")))
	u = u.with("PROVGATE_VERIFIER_ID=https://gate.example.org", "HEX="+h.Shop.Digest.Hex)
	u.judge("PASSED", "pkg:npm/shop@1 --digest sha256:$HEX --policies p.yaml --attach sbom.json")
	h.Contains(t, h.Must(attest.ParseEnvelope(u.read("pack/summary.dsse.json"))).Payload, `"validUntil":"2127-07-01T00:00:00Z"`)
	u.sh(0, `provgate key public > key.pem
		slsa-verifier verify-vsa --public-key-path key.pem --verifier-id https://gate.example.org --subject-digest sha256:$HEX \
			--resource-uri "pkg:npm/shop@1?checksum=sha256:$HEX" --attestation-path pack/summary.dsse.json
		cosign verify-blob-attestation --insecure-ignore-tlog --type https://slsa.dev/verification_summary/v1 \
			--signature pack/summary.dsse.json --key key.pem --digestAlg sha256 --digest $HEX`, "PASSED", "Verified OK")
}

func TestInteropCosignsAttestationIsTrustedByItsKey(t *testing.T) {
	u := withVerifiers(t, "sbom.json", string(h.SBOM("pkg:npm/b@1")))
	u.sh(0, `cosign generate-key-pair
		cosign attest-blob --yes --key cosign.key --signing-config signing.json --trusted-root root.json \
			--type cyclonedx --predicate sbom.json --bundle sbom.sigstore.json testdata/example/shop-2.1.0.jar`)
	u.write("p.yaml", h.Deny("pkg:npm/a"))
	u.judge("FAILED", "--policies p.yaml --attach sbom.sigstore.json "+shop, "trust")
	u.write("p.yaml", h.Deny("pkg:npm/a")+h.Doc("Signer", "ci", `{predicateTypes: ["**"], key: {pem: `+string(h.JSON(string(u.read("cosign.pub"))))+"}}"))
	u.judge("PASSED", "--policies p.yaml "+shop)
}

func TestInteropDocs(t *testing.T) {
	for _, page := range pages() {
		if strings.Contains(string(h.Must(os.ReadFile(page))), "```sh interop") {
			t.Run(filepath.Base(page), func(t *testing.T) { follow(withVerifiers(t), page, true) })
		}
	}
}
