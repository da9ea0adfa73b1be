package oci

import (
	"fmt"
	"slices"
	"strings"

	"github.com/opencontainers/go-digest"
	v1 "github.com/opencontainers/image-spec/specs-go/v1"
)

const (
	mostEntries = 256
	mostIndexes = 16

	typeDockerList = "application/vnd.docker.distribution.manifest.list.v2+json"
	// BuildKit marks the manifests of its statements with these.
	referenceType   = "vnd.docker.reference.type"
	referenceDigest = "vnd.docker.reference.digest"
)

// Platform is one of the manifests that an index offers to run. Its name is unique in the image.
type Platform struct {
	Name   string        `json:"name"`
	Digest digest.Digest `json:"digest"`
}

// Image is what an image's indexes say. It is empty for an image that is a single manifest.
type Image struct {
	// Indexes holds the bytes of the image's own index, and of those within it.
	Indexes   [][]byte
	Platforms []Platform
	// Statements lists BuildKit's attestation manifests, and Others what is neither that nor a platform.
	Statements, Others []v1.Descriptor

	// below holds, by the digest of a platform or an inner index, positions in Platforms.
	below   map[digest.Digest][]int
	entries int
}

// ReadImage follows an index to its platforms. The bytes that fetch returns must match the digest.
func ReadImage(root digest.Digest, fetch func(digest.Digest) ([]byte, error)) (*Image, error) {
	image := &Image{below: map[digest.Digest][]int{}}
	if err := image.read([]digest.Digest{root}, fetch); err != nil {
		return nil, err
	}
	image.tellApart()
	return image, nil
}

// read adds the last index of a path that starts at the image's own.
func (im *Image) read(path []digest.Digest, fetch func(digest.Digest) ([]byte, error)) error {
	if len(im.Indexes) == mostIndexes {
		return fmt.Errorf("the image has over %d indexes, which is the limit", mostIndexes)
	}
	data, err := fetch(path[len(path)-1])
	if err != nil {
		return err
	}
	index, err := ParseManifest(data)
	switch {
	case err != nil:
		return fmt.Errorf("the manifest %s: %w", path[len(path)-1], err)
	case !index.IsIndex() && len(path) > 1:
		return fmt.Errorf("the manifest %s is listed as an index, and is not one", path[len(path)-1])
	case !index.IsIndex():
		return nil
	}
	im.Indexes = append(im.Indexes, data)
	if im.entries += len(index.Manifests); im.entries > mostEntries {
		return fmt.Errorf("the image lists over %d manifests, which is the limit", mostEntries)
	}
	for _, entry := range index.Manifests {
		switch {
		case entry.MediaType == v1.MediaTypeImageIndex || entry.MediaType == typeDockerList:
			if err := im.read(append(slices.Clone(path), entry.Digest), fetch); err != nil {
				return err
			}
		case mayRun(entry):
			im.addPlatform(entry, path[1:])
		case entry.Annotations[referenceType] == "attestation-manifest":
			im.Statements = append(im.Statements, entry)
		default:
			im.Others = append(im.Others, entry)
		}
	}
	return nil
}

// mayRun goes by the platform alone, as a runtime does, so that no annotation can hide one.
func mayRun(entry v1.Descriptor) bool {
	return entry.Platform == nil || entry.Platform.OS != "unknown"
}

func (im *Image) addPlatform(entry v1.Descriptor, within []digest.Digest) {
	platform := Platform{Name: platformName(entry.Platform), Digest: entry.Digest}
	i := slices.Index(im.Platforms, platform)
	if i < 0 {
		i = len(im.Platforms)
		im.Platforms = append(im.Platforms, platform)
	}
	for _, d := range append([]digest.Digest{entry.Digest}, within...) {
		im.below[d] = append(im.below[d], i)
	}
}

// platformName spells a platform as containerd does.
func platformName(p *v1.Platform) string {
	if p == nil {
		return "any"
	}
	name := p.OS
	if p.OSVersion != "" {
		name += "(" + p.OSVersion + ")"
	}
	name = strings.TrimSuffix(name+"/"+p.Architecture+"/"+p.Variant, "/")
	return fmt.Sprintf("%.100s", strings.ReplaceAll(strings.ToLower(name), "@", ""))
}

// tellApart adds the digest to names that are shared, as by two compressions of one platform.
func (im *Image) tellApart() {
	uses := map[string]int{}
	for _, p := range im.Platforms {
		uses[p.Name]++
	}
	for i, p := range im.Platforms {
		if uses[p.Name] > 1 {
			im.Platforms[i].Name += "@" + p.Digest.String()
		}
	}
}

// Parts returns the digests, but for the image's own, that evidence may be about.
func (im *Image) Parts() (parts []digest.Digest) {
	for d := range im.below {
		parts = append(parts, d)
	}
	slices.Sort(parts)
	return parts
}

// PlatformsOf returns the names of the platforms that these manifests are, or list.
func (im *Image) PlatformsOf(digests ...digest.Digest) (names []string) {
	for _, d := range digests {
		for _, i := range im.below[d] {
			names = append(names, im.Platforms[i].Name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// DescribedBy returns the digests that the index says a manifest holds BuildKit's statements about.
func (im *Image) DescribedBy(manifest []byte) (described []digest.Digest) {
	for _, entry := range im.Statements {
		if Matches(entry.Digest, manifest) {
			described = append(described, digest.Digest(entry.Annotations[referenceDigest]))
		}
	}
	return described
}

// Proved reads an image from the indexes that were kept of it, and fails unless all are there, unchanged.
func Proved(root digest.Digest, indexes [][]byte) (*Image, error) {
	if len(indexes) == 0 {
		return &Image{}, nil
	}
	return ReadImage(root, func(d digest.Digest) ([]byte, error) {
		if i := slices.IndexFunc(indexes, func(data []byte) bool { return Matches(d, data) }); i >= 0 {
			return indexes[i], nil
		}
		return nil, fmt.Errorf("none of the indexes that came with it is %s", d)
	})
}
