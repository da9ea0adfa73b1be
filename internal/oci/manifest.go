package oci

import (
	_ "crypto/sha256" // go-digest finds its hashes by their registration.
	_ "crypto/sha512"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/opencontainers/go-digest"
	v1 "github.com/opencontainers/image-spec/specs-go/v1"
)

// LargestManifest is the size that registries must accept.
const LargestManifest = 4 << 20

// Manifest is an index or an image's manifest, in OCI's form or Docker's.
type Manifest struct {
	SchemaVersion int               `json:"schemaVersion"`
	MediaType     string            `json:"mediaType,omitempty"`
	ArtifactType  string            `json:"artifactType,omitempty"`
	Manifests     []v1.Descriptor   `json:"manifests,omitzero"`
	Config        v1.Descriptor     `json:"config,omitzero"`
	Layers        []v1.Descriptor   `json:"layers,omitzero"`
	Subject       *v1.Descriptor    `json:"subject,omitzero"`
	Annotations   map[string]string `json:"annotations,omitempty"`
}

// ParseManifest uses encoding/json, as container runtimes do, so that it sees the entries that they see.
func ParseManifest(data []byte) (Manifest, error) {
	var m Manifest
	switch err := json.Unmarshal(data, &m); {
	case err != nil:
		return m, fmt.Errorf("it is not a manifest: %w", err)
	case m.SchemaVersion != 2:
		return m, fmt.Errorf("its schemaVersion is %d, and only 2 is read", m.SchemaVersion)
	case len(m.Manifests) > 0 && len(m.Layers) > 0:
		return m, errors.New("it is both an index and an image's manifest")
	}
	for _, list := range [][]v1.Descriptor{m.Manifests, m.Layers} {
		for _, d := range list {
			if d.Digest.Validate() != nil {
				return m, fmt.Errorf("it lists %.150q, which is not a digest", d.Digest)
			}
		}
	}
	return m, nil
}

// IsIndex reports whether the manifest lists others.
func (m Manifest) IsIndex() bool { return m.Manifests != nil && len(m.Layers) == 0 }

// Matches reports whether data has the digest, which may be malformed.
func Matches(d digest.Digest, data []byte) bool {
	return d.Validate() == nil && d.Algorithm().FromBytes(data) == d
}
