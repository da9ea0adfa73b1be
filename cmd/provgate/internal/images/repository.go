// Package images pulls an image's evidence from its registry, and puts verdicts back beside it.
package images

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"

	"github.com/opencontainers/go-digest"
	v1 "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2/content"
	"oras.land/oras-go/v2/errdef"
	"oras.land/oras-go/v2/registry"
	"oras.land/oras-go/v2/registry/remote"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/oci"
)

// parallelCalls hides the round trips to a registry.
const parallelCalls = 8

// Image is one image in its registry.
type Image struct {
	// Reference has the digest, which is never looked up again.
	oci.Reference

	repository *remote.Repository
	descriptor v1.Descriptor
	manifest   []byte
	// evidence holds the blobs that Pull found to be evidence, and so no verdicts.
	evidence sync.Map
}

// Open finds an image with the caller's Docker credentials. Without a tag or a digest, it is `latest`.
func Open(ctx context.Context, ref oci.Reference) (*Image, error) {
	name := ref.Digest.String()
	if !ref.HasDigest() {
		ref.Tag = cmp.Or(ref.Tag, "latest")
		name = ref.Tag
	}
	im := &Image{Reference: ref}
	client, plain, err := newClient(ctx, ref.Registry)
	if err != nil {
		return nil, im.explain(err)
	}
	im.repository = &remote.Repository{
		Client:          client,
		Reference:       registry.Reference{Registry: ref.Registry, Repository: ref.Path},
		PlainHTTP:       plain,
		SkipReferrersGC: true,
	}
	// So that the library leaves the fallback tag alone, since it does not read back what it writes.
	if err := im.repository.SetReferrersCapability(true); err != nil {
		return nil, err
	}
	im.descriptor, im.manifest, err = im.fetchManifest(ctx, name)
	if errors.Is(err, errdef.ErrNotFound) {
		return nil, fmt.Errorf("the image %s is not in its registry; check its name, and that it was pushed", ref)
	}
	if err == nil && !ref.HasDigest() {
		im.Digest, err = attest.ParseDigest(im.descriptor.Digest.String())
	}
	return im, im.explain(err)
}

// fetchManifest takes a tag or a digest, and checks the bytes.
func (im *Image) fetchManifest(ctx context.Context, name string) (v1.Descriptor, []byte, error) {
	d, body, err := im.repository.FetchReference(ctx, name)
	if isMismatch(err) {
		return d, nil, mismatch(name)
	} else if err != nil {
		return d, nil, err
	}
	defer body.Close()
	if d.Size > oci.LargestManifest {
		return d, nil, fmt.Errorf("the manifest %s is over the limit of %d bytes", name, oci.LargestManifest)
	}
	if strings.Contains(name, ":") {
		d.Digest = digest.Digest(name)
	}
	data, err := readChecked(body, d)
	return d, data, err
}

func (im *Image) fetchBlob(ctx context.Context, d v1.Descriptor) ([]byte, error) {
	body, err := im.repository.Blobs().Fetch(ctx, d)
	switch {
	case errors.Is(err, errdef.ErrNotFound):
		return nil, fmt.Errorf("the blob %s is listed, and the registry does not have it", d.Digest)
	case isMismatch(err):
		return nil, mismatch(d.Digest.String())
	case err != nil:
		return nil, err
	}
	defer body.Close()
	return readChecked(body, d)
}

func readChecked(body io.Reader, d v1.Descriptor) ([]byte, error) {
	data, err := content.ReadAll(body, d)
	if errors.Is(err, content.ErrMismatchedDigest) || errors.Is(err, content.ErrTrailingData) {
		return nil, mismatch(d.Digest.String())
	}
	return data, err
}

// isMismatch goes by the text, since the library has no error value for a header that contradicts the digest.
func isMismatch(err error) bool {
	return err != nil && statusOf(err) == 0 && strings.Contains(err.Error(), "mismatch ")
}

func mismatch(name string) error {
	return fmt.Errorf("what the registry sent as %s does not match that digest", name)
}

// tagged is a manifest under a tag.
type tagged struct {
	oci.Manifest
	// descriptor is empty if there is no such tag.
	descriptor v1.Descriptor
	// unreadable is set if the tag holds something that is no manifest.
	unreadable error
}

func (t tagged) exists() bool { return t.descriptor.Digest != "" }

func (im *Image) readTag(ctx context.Context, tag string) (t tagged, _ error) {
	d, data, err := im.fetchManifest(ctx, tag)
	if errors.Is(err, errdef.ErrNotFound) {
		return t, nil
	} else if err != nil {
		return t, err
	}
	t.descriptor = d
	if t.Manifest, t.unreadable = oci.ParseManifest(data); t.unreadable != nil {
		t.Manifest = oci.Manifest{}
	}
	return t, nil
}

// The suffixes of the tags under which things lie beside a manifest.
const (
	suffixReferrers    = ""
	suffixAttestations = ".att"
	suffixSignatures   = ".sig"
	suffixSBOM         = ".sbom"
)

func tagOf(d digest.Digest, suffix string) string {
	return fmt.Sprintf("%s-%.64s%s", d.Algorithm(), d.Encoded(), suffix)
}
