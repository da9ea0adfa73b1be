package harness

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/opencontainers/go-digest"
	"github.com/opencontainers/image-spec/specs-go"
	v1 "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2/content"
	"oras.land/oras-go/v2/registry/remote"
)

// Repository pushes with oras, which keeps the fallback tag where there is no referrers API.
type Repository struct {
	*remote.Repository
	// Name has the registry's host.
	Name string

	t testing.TB
}

// Repository opens a path such as shop/app.
func (r *Registry) Repository(path string) *Repository {
	repository := Must(remote.NewRepository(r.Host + "/" + path))
	repository.PlainHTTP = true
	repository.SkipReferrersGC = true
	return &Repository{Repository: repository, Name: r.Host + "/" + path, t: r.t}
}

// Blob pushes one, and returns it with these annotations, given as names and values in turn.
func (r *Repository) Blob(mediaType string, data []byte, annotations ...string) v1.Descriptor {
	d := content.NewDescriptorFromBytes(mediaType, data)
	OK(r.t, r.Blobs().Push(r.t.Context(), d, bytes.NewReader(data)))
	d.Annotations = map[string]string{}
	for i := 0; i < len(annotations); i += 2 {
		d.Annotations[annotations[i]] = annotations[i+1]
	}
	return d
}

// Put pushes a manifest's bytes, under a tag unless that is empty.
func (r *Repository) Put(mediaType string, data []byte, tag string) v1.Descriptor {
	d := content.NewDescriptorFromBytes(mediaType, data)
	if tag == "" {
		tag = d.Digest.String()
	}
	OK(r.t, r.PushReference(r.t.Context(), d, bytes.NewReader(data), tag))
	return d
}

func (r *Repository) manifest(m v1.Manifest, tag string) v1.Descriptor {
	m.Versioned = specs.Versioned{SchemaVersion: 2}
	m.MediaType = v1.MediaTypeImageManifest
	if m.Config.MediaType == "" {
		m.Config = r.Blob(v1.MediaTypeImageConfig, []byte(`{"rootfs":{"type":"layers"}}`))
	}
	return r.Put(m.MediaType, JSON(m), tag)
}

// Image pushes an image for linux on an architecture. Its one filesystem layer holds the text.
func (r *Repository) Image(architecture, text, tag string) v1.Descriptor {
	layer := r.Blob(v1.MediaTypeImageLayer, []byte("filesystem "+architecture+text))
	d := r.manifest(v1.Manifest{Layers: []v1.Descriptor{layer}}, tag)
	d.Platform = &v1.Platform{OS: "linux", Architecture: architecture}
	return d
}

// Index pushes an index.
func (r *Repository) Index(tag string, entries ...v1.Descriptor) v1.Descriptor {
	index := v1.Index{Versioned: specs.Versioned{SchemaVersion: 2}, MediaType: v1.MediaTypeImageIndex, Manifests: entries}
	return r.Put(index.MediaType, JSON(index), tag)
}

// About writes a statement as BuildKit and cosign do.
func About(subject v1.Descriptor, predicateType string, predicate []byte) []byte {
	return fmt.Appendf(nil, `{"_type":"https://in-toto.io/Statement/v0.1","predicateType":%q,`+
		`"subject":[{"name":"app","digest":{"sha256":%q}}],"predicate":%s}`, predicateType, subject.Digest.Encoded(), predicate)
}

// Embed returns the entry by which BuildKit lists a platform's statements in an index.
func (r *Repository) Embed(platform v1.Descriptor, statements ...[]byte) v1.Descriptor {
	var m v1.Manifest
	for _, statement := range statements {
		_, rest, _ := strings.Cut(string(statement), `"predicateType":"`)
		predicateType, _, _ := strings.Cut(rest, `"`)
		m.Layers = append(m.Layers, r.Blob("application/vnd.in-toto+json", statement, "in-toto.io/predicate-type", predicateType))
	}
	d := r.manifest(m, "")
	d.Platform = &v1.Platform{OS: "unknown", Architecture: "unknown"}
	d.Annotations = map[string]string{
		"vnd.docker.reference.type":   "attestation-manifest",
		"vnd.docker.reference.digest": platform.Digest.String(),
	}
	return d
}

// Refer pushes a referrer of one layer.
func (r *Repository) Refer(subject v1.Descriptor, artifactType string, layer v1.Descriptor) {
	r.manifest(v1.Manifest{
		ArtifactType: artifactType,
		Config:       r.Blob(v1.MediaTypeEmptyJSON, []byte("{}")),
		Layers:       []v1.Descriptor{layer},
		Subject:      &v1.Descriptor{MediaType: subject.MediaType, Digest: subject.Digest, Size: subject.Size},
	}, "")
}

// TypeBundle is the media type of what cosign 3 pushes.
const TypeBundle = "application/vnd.dev.sigstore.bundle.v0.3+json"

// Attest pushes an envelope as cosign 3 does.
func (r *Repository) Attest(subject v1.Descriptor, envelope []byte) {
	const bundle = `{"mediaType":%q,"verificationMaterial":{"publicKey":{"hint":"ci"}},"dsseEnvelope":%s}`
	r.Refer(subject, TypeBundle, r.Blob(TypeBundle, fmt.Appendf(nil, bundle, TypeBundle, envelope)))
}

// Legacy puts layers under one of cosign's tags, such as ".att", in place of any that were there.
func (r *Repository) Legacy(subject v1.Descriptor, suffix string, layers ...v1.Descriptor) {
	r.manifest(v1.Manifest{Layers: layers}, "sha256-"+subject.Digest.Encoded()+suffix)
}

// Layers returns those of the manifest under a tag or a digest.
func (r *Repository) Layers(reference string) []v1.Descriptor {
	d := Must(r.Resolve(r.t.Context(), reference))
	return Decode[v1.Manifest](r.Bytes(d)).Layers
}

// Bytes downloads a blob or a manifest.
func (r *Repository) Bytes(d v1.Descriptor) []byte {
	return Must(content.FetchAll(r.t.Context(), r, d))
}

// Load pushes the image of an OCI layout, and what `cosign save` kept of its attestations.
func (r *Repository) Load(layout, tag string) (image v1.Descriptor) {
	for i, d := range Decode[v1.Index](Must(os.ReadFile(filepath.Join(layout, "index.json")))).Manifests {
		if i > 0 {
			tag = "sha256-" + image.Digest.Encoded() + ".att"
		} else {
			image = d
		}
		r.load(layout, d, tag)
	}
	return image
}

func (r *Repository) load(layout string, d v1.Descriptor, tag string) {
	read := func(d digest.Digest) ([]byte, error) {
		return os.ReadFile(filepath.Join(layout, "blobs", "sha256", d.Encoded()))
	}
	data := Must(read(d.Digest))
	for _, entry := range Decode[v1.Index](data).Manifests {
		r.load(layout, entry, "")
	}
	for _, layer := range Decode[v1.Manifest](data).Layers {
		if blob, err := read(layer.Digest); err == nil {
			r.Blob(layer.MediaType, blob)
		}
	}
	r.Put(d.MediaType, data, tag)
}
