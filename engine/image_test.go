package engine_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/opencontainers/go-digest"
	v1 "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/engine/store/fs"
	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/oci"
)

// built is an image of one platform with an SBOM inside, as the command would hand that in.
type built struct {
	artifact attest.Artifact
	platform v1.Descriptor
	found    oci.Found
}

func build(t *testing.T, purl string) built {
	r := h.NewRegistry(t, false).Repository("shop/app")
	platform := r.Image("amd64", purl, "")
	statement := h.About(platform, "https://cyclonedx.org/bom", h.SBOM(purl))
	statements := r.Embed(platform, statement)
	index := r.Index("", platform, statements)
	return built{
		artifact: h.Must(attest.ParseArtifact("pkg:oci/app@1.0", h.Must(attest.ParseDigest(index.Digest.String())))),
		platform: platform,
		found: oci.Found{
			Kind:   oci.KindEmbedded,
			Proof:  oci.Proof{Indexes: [][]byte{r.Bytes(index)}, Manifest: r.Bytes(statements)},
			Digest: digest.FromBytes(statement),
			Blob:   statement,
		},
	}
}

func TestACallerCannotSayWhatIsInsideAnImage(t *testing.T) {
	image, clean := build(t, "pkg:npm/bad@1"), build(t, "pkg:npm/good@1")
	forged := h.About(image.platform, "https://cyclonedx.org/bom", h.SBOM("pkg:npm/good@1"))
	cases := []struct {
		name    string
		change  func(*oci.Found)
		message string
	}{
		{name: "another blob under the digest", message: "does not match the digest",
			change: func(f *oci.Found) { f.Blob = forged }},
		{name: "a blob that the manifest does not list", message: "does not cover it",
			change: func(f *oci.Found) {
				f.Blob = forged
				f.Digest = digest.FromBytes(forged)
			}},
		{name: "a manifest that the index does not list", message: "does not cover it",
			change: func(f *oci.Found) {
				f.Manifest = bytes.Replace(f.Manifest, []byte(f.Digest), []byte(digest.FromBytes(forged)), 1)
				f.Blob = forged
				f.Digest = digest.FromBytes(forged)
			}},
		{name: "another image's", message: "none of the indexes", change: func(f *oci.Found) { *f = clean.found }},
		{name: "no index", message: "does not cover it", change: func(f *oci.Found) { f.Indexes = nil }},
		{name: "no manifest", message: "comes with its manifest", change: func(f *oci.Found) { f.Manifest = nil }},
		{name: "another kind", message: "unknown kind", change: func(f *oci.Found) { f.Kind = "trusted" }},
	}
	r := h.New(t, h.Deny("pkg:npm/bad"))
	r.Artifact = image.artifact
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			found := image.found
			c.change(&found)
			_, err := r.TryAttach(found.Encode())
			h.Contains(t, err, c.message)
		})
	}
	r.Attach(image.found.Encode()).Expect(failed, "linux/amd64", "pkg:npm/bad@1")
}

func TestTheStoredProofIsCheckedAtAScan(t *testing.T) {
	image, dir := build(t, "pkg:npm/bad@1"), t.TempDir()
	local := h.Must(fs.Open(dir))
	inFolder := func(c *engine.Config) { c.Stores = []store.Store{local} }
	r := h.New(t, h.Deny("pkg:npm/bad"), inFolder, uncompressed)
	r.Artifact = image.artifact
	r.Attach(image.found.Encode())

	// Whoever can write to the store swaps the SBOM, and mends the object's checksum.
	file := h.Must(filepath.Glob(filepath.Join(dir, "packages/*/*/evidence/*")))[0]
	header, body, _ := bytes.Cut(h.Must(os.ReadFile(file)), []byte("\n"))
	forged := bytes.Replace(body, h.JSON(image.found.Blob), h.JSON(bytes.Replace(image.found.Blob, []byte("bad"), []byte("ok"), 1)), 1)
	header = bytes.Replace(header, []byte(digest.FromBytes(body).Encoded()), []byte(digest.FromBytes(forged).Encoded()), 1)
	h.OK(t, os.Remove(file))
	h.OK(t, os.WriteFile(file, fmt.Appendf(nil, "%s\n%s", header, forged), 0o600))

	_, err := r.Restart(h.Deny("pkg:npm/bad"), inFolder).TryScan("release")
	h.Contains(t, err, "the image's digest does not cover it")
}
