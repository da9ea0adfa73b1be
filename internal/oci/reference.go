// Package oci names container images, reads their indexes, and carries what a registry holds about one to
// the engine. It calls no registry.
package oci

import (
	"cmp"
	"fmt"
	"path"
	"strings"

	"github.com/distribution/reference"

	"github.com/provgate/provgate/engine/attest"
)

// Reference is an image's name, in one spelling. Tag and Digest may be empty.
type Reference struct {
	// Registry is a host in lower case, with its port unless that goes without saying.
	Registry, Path, Tag string
	Digest              attest.Digest
}

// ParseReference reads a name as Docker and Kubernetes do: without a host it is on Docker Hub.
func ParseReference(text string) (Reference, error) {
	named, err := reference.ParseNormalizedNamed(text)
	if err != nil {
		return Reference{}, fmt.Errorf("%.300q is not an image such as registry.example.org/shop/app:1.0: %w", text, err)
	}
	r := Reference{Path: reference.Path(named)}
	r.Registry = Registry(reference.Domain(named))
	if r.Registry == dockerHub && !strings.Contains(r.Path, "/") {
		r.Path = "library/" + r.Path
	}
	if tagged, ok := named.(reference.Tagged); ok {
		r.Tag = tagged.Tag()
	}
	if digested, ok := named.(reference.Digested); ok {
		r.Digest, err = attest.ParseDigest(digested.Digest().String())
	}
	return r, err
}

const dockerHub = "docker.io"

// IsHost reports whether a name's first segment is a registry and not a path on Docker Hub.
func IsHost(segment string) bool {
	return strings.ContainsAny(segment, ".:") || strings.EqualFold(segment, "localhost")
}

// Registry gives a host its one spelling.
func Registry(host string) string {
	switch host = strings.TrimSuffix(strings.ToLower(host), ":443"); {
	case host == "index.docker.io", host == "registry-1.docker.io":
		return dockerHub
	case !IsHost(host):
		return host + ":443"
	}
	return host
}

// Repository is the registry and the path.
func (r Reference) Repository() string { return r.Registry + "/" + r.Path }

// HasDigest reports whether the reference names one image for good.
func (r Reference) HasDigest() bool { return r.Digest.Hex != "" }

func (r Reference) String() string {
	text := r.Repository()
	if r.Tag != "" {
		text += ":" + r.Tag
	}
	if r.HasDigest() {
		text += "@" + r.Digest.String()
	}
	return text
}

// Naming is the type of package that an image is. The zero value means NamedOCI.
type Naming string

// An oci package is the last segment of the path, and a docker one the whole repository.
const (
	NamedOCI    Naming = "oci"
	NamedDocker Naming = "docker"
)

// ParseNaming takes any letter case, and the empty text for the default.
func ParseNaming(text string) (Naming, error) {
	naming := cmp.Or(Naming(strings.ToLower(text)), NamedOCI)
	if naming != NamedOCI && naming != NamedDocker {
		return "", fmt.Errorf("it must be oci or docker, not %.40q", text)
	}
	return naming, nil
}

// Artifact names an image that has a digest. Its version is the tag, or else that digest.
func (r Reference) Artifact(naming Naming) (attest.Artifact, error) {
	name := path.Base(r.Path)
	if naming == NamedDocker {
		name = r.Repository()
	}
	p, err := attest.NewPackage(string(cmp.Or(naming, NamedOCI)), name)
	if err != nil {
		return attest.Artifact{}, err
	}
	return attest.NewArtifact(p, cmp.Or(r.Tag, r.Digest.String()), r.Digest)
}
