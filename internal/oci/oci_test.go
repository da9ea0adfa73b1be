package oci_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/opencontainers/go-digest"
	"github.com/opencontainers/image-spec/specs-go"
	v1 "github.com/opencontainers/image-spec/specs-go/v1"
	"pgregory.net/rapid"

	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/oci"
)

// The repositories are those that `docker pull` reports.
func TestAReferenceHasOneSpelling(t *testing.T) {
	sum := digest.FromString("image").String()
	cases := []struct{ written, repository, asOCI, asDocker string }{
		{"nginx:1.27", "docker.io/library/nginx", "pkg:oci/nginx@1.27", "pkg:docker/docker.io/library/nginx@1.27"},
		{"index.docker.io/nginx:1", "docker.io/library/nginx", "pkg:oci/nginx@1", "pkg:docker/docker.io/library/nginx@1"},
		{"Docker.IO:443/nginx:1", "docker.io/library/nginx", "pkg:oci/nginx@1", "pkg:docker/docker.io/library/nginx@1"},
		{"shop/app:V1", "docker.io/shop/app", "pkg:oci/app@V1", "pkg:docker/docker.io/shop/app@V1"},
		{"GHCR.io/shop/a/app:1", "ghcr.io/shop/a/app", "pkg:oci/app@1", "pkg:docker/ghcr.io/shop/a/app@1"},
		{"localhost:5000/app:1", "localhost:5000/app", "pkg:oci/app@1", "pkg:docker/localhost:5000/app@1"},
	}
	for _, c := range cases {
		t.Run(c.written, func(t *testing.T) {
			ref := h.Must(oci.ParseReference(c.written + "@" + sum))
			h.Equal(t, ref.Repository(), c.repository)
			h.Equal(t, h.Must(ref.Artifact(oci.NamedOCI)).String(), c.asOCI)
			h.Equal(t, h.Must(ref.Artifact(oci.NamedDocker)).String(), c.asDocker)
		})
	}
}

func TestAReferenceReadsBackAsItself(t *testing.T) {
	h.Property(t, func(t *rapid.T) {
		written := rapid.StringMatching(`([a-zA-Z]{1,3}(\.io)?(:443|:5)?/)?([a-z]{1,2}/){0,2}[a-zA-Z/.]{1,3}(:[A-Za-z0-9]{1,3})?`).Draw(t, "written")
		ref, err := oci.ParseReference(written)
		if err != nil {
			return
		}
		if again, err := oci.ParseReference(ref.String()); err != nil || again != ref {
			t.Fatalf("%q is %+v, which reads back as %+v: %v", written, ref, again, err)
		}
	})
}

// tree draws an index, with others within it, and keeps the bytes of all and the digests of their platforms.
func tree(t *rapid.T, depth int, indexes *[][]byte, platforms map[digest.Digest]bool) digest.Digest {
	index := v1.Index{Versioned: specs.Versioned{SchemaVersion: 2}}
	for range rapid.IntRange(1, 3).Draw(t, "entries") {
		entry := v1.Descriptor{MediaType: v1.MediaTypeImageManifest}
		if depth > 0 && rapid.Bool().Draw(t, "inner") {
			entry = v1.Descriptor{MediaType: v1.MediaTypeImageIndex, Digest: tree(t, depth-1, indexes, platforms)}
		} else {
			entry.Digest = digest.FromString(fmt.Sprint(rapid.IntRange(0, 9).Draw(t, "image")))
			entry.Platform = &v1.Platform{OS: "linux", Architecture: rapid.SampledFrom([]string{"amd64", "arm64", "AMD64"}).Draw(t, "arch")}
			platforms[entry.Digest] = true
		}
		index.Manifests = append(index.Manifests, entry)
	}
	*indexes = append(*indexes, h.JSON(index))
	return digest.FromBytes(h.JSON(index))
}

func TestEveryPlatformHasItsOwnNameAndNeedsTheWholeProof(t *testing.T) {
	h.Property(t, func(t *rapid.T) {
		var indexes [][]byte
		platforms := map[digest.Digest]bool{}
		root := tree(t, 2, &indexes, platforms)
		image := h.Must(oci.Proved(root, indexes))
		owners := map[string]digest.Digest{}
		for d := range platforms {
			names := image.PlatformsOf(d)
			if len(names) == 0 {
				t.Fatalf("%s is no platform", d)
			}
			for _, name := range names {
				if owners[name] != "" {
					t.Fatalf("%s names both %s and %s", name, owners[name], d)
				}
				owners[name] = d
			}
		}
		changed := slices.Clone(rapid.SampledFrom(indexes).Draw(t, "changed"))
		indexes = slices.DeleteFunc(indexes, func(index []byte) bool { return bytes.Equal(index, changed) })
		if _, err := oci.Proved(root, append(indexes, append(changed, ' '))); err == nil {
			t.Fatal("a changed index proved the image")
		}
	})
}
