package attest_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/secure-systems-lab/go-securesystemslib/dsse"

	"github.com/provgate/provgate/engine/attest"
	h "github.com/provgate/provgate/internal/harness"
)

var (
	hex    = strings.Repeat("ab", 32)
	digest = attest.Digest{Algorithm: "sha256", Hex: hex}
)

func TestNames(t *testing.T) {
	for purl, want := range map[string][3]string{
		"pkg:maven/org.demo/app@1.0?type=jar": {
			"pkg:maven/org.demo/app@1.0",
			"pkg:maven/org.demo/app@1.0?checksum=sha256:" + hex + "&repository_url=repo.example:8443/libs",
			"/packages/maven/org.demo/app/1.0",
		},
		"pkg:oci/app@sha256:" + hex + "?tag=RC-1": {
			"pkg:oci/app@sha256:" + hex + "?repository_url=repo.example:8443/libs&tag=RC-1", "pkg:oci/app@sha256:" + hex + "?repository_url=repo.example:8443/libs&tag=RC-1", "/packages/oci/app/RC-1",
		},
		"pkg:npm/@s/a@1%2F2+3": {
			"pkg:npm/%40s/a@1%2F2%2B3",
			"pkg:npm/%40s/a@1%2F2%2B3?checksum=sha256:" + hex + "&repository_url=repo.example:8443/libs",
			"/packages/npm/%40s/a/1%2F2%2B3",
		},
	} {
		t.Run(purl, func(t *testing.T) {
			a := h.Must(attest.ParseArtifact(purl, digest))
			h.Equal(
				t,
				[3]string{a.SubjectName("repo.example:8443/libs"), a.ResourceURI("repo.example:8443/libs"), a.Path()},
				want,
			)
			location := attest.Location{Artifact: a, Store: "s3:audit", ID: "id"}
			h.Equal(t, h.Must(attest.ParseLocation("https://gate.example/ui"+location.String())), location)
		})
	}
}

func TestDigestsAndRepositories(t *testing.T) {
	h.Equal(t, h.Must(attest.NewDigest("sha256", "SHA256:"+strings.ToUpper(hex))), digest)
	for name, bad := range map[string]string{
		"no algorithm":               hex,
		"too short":                  "sha256:" + hex[1:],
		"another algorithm's length": "sha512:" + hex,
		"unknown algorithm":          "md5:" + hex,
		"not hex":                    "sha256:" + hex[:30] + "g" + hex[31:],
	} {
		t.Run(name, func(t *testing.T) {
			if _, err := attest.ParseDigest(bad); err == nil {
				t.Errorf("%s is accepted", bad)
			}
		})
	}
	_, err := attest.ParseArtifact("pkg:oci/app@sha256:"+strings.Repeat("cd", 32), digest)
	h.Contains(t, err, "but the digest given is")
	h.Equal(
		t,
		h.Must(attest.ParseRepositories("https://ci:secret@Repo.example/a/?token=x, repo.example/a,b.example:5000")),
		[]string{"repo.example/a", "b.example:5000"},
	)
}

func TestEnvelopesAreTheLibrarys(t *testing.T) {
	written := h.Sign(h.Statement(h.Shop, "urn:t", `{"é":1}`), h.Key())
	theirs, ours := h.Decode[dsse.Envelope](written), h.Must(attest.ParseEnvelope(written))
	h.Equal(t, slices.Concat(ours.PAE()), dsse.PAE(theirs.PayloadType, h.Must(theirs.DecodeB64Payload())))
}
