// Package attest names artifacts, and reads and writes in-toto statements and DSSE envelopes.
package attest

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/purl"
)

const longestName = 2048

// Package is a package without a version, normalised as the purl specification says.
type Package struct {
	Type, Namespace, Name string
}

// NewPackage makes a package from its type and its decoded namespace and name, joined by slashes.
func NewPackage(typ, path string) (Package, error) {
	if len(typ)+len(path) > longestName {
		return Package{}, fmt.Errorf("the package name is over the limit of %d bytes", longestName)
	}
	p, err := purl.New(typ, purl.Normalize(strings.ToLower(typ), path), "")
	if err != nil {
		return Package{}, fmt.Errorf("bad package %q: %w", typ+"/"+path, err)
	}
	return Package{p.Type, p.Namespace, p.Name}, nil
}

// ParsePackage reads a package URL and ignores its version.
func ParsePackage(text string) (Package, error) {
	p, err := parsePurl(text)
	if err != nil {
		return Package{}, err
	}
	return NewPackage(p.Type, p.Path())
}

func parsePurl(text string) (purl.Purl, error) {
	p, err := purl.Parse(text)
	if err != nil {
		return p, fmt.Errorf("%q is not a package URL such as pkg:maven/org.example/app@1.0: %w", text, err)
	}
	return p, nil
}

func (p Package) purl(version string) purl.Purl {
	return purl.Purl{Type: p.Type, Namespace: p.Namespace, Name: p.Name, Version: version}
}

// FullName is the type, namespace and name joined by slashes, not encoded.
func (p Package) FullName() string { return p.Type + "/" + p.purl("").Path() }

// String is the package URL.
func (p Package) String() string { return p.purl("").String() }

// Digest is a SHA-256 or SHA-512 digest in lower-case hex.
type Digest struct {
	Algorithm, Hex string
}

// NewDigest reads hex in either case, with or without the algorithm and a colon before it.
func NewDigest(algorithm, hex string) (Digest, error) {
	algorithm = strings.ToLower(algorithm)
	length, ok := map[string]int{"sha256": 64, "sha512": 128}[algorithm]
	if !ok {
		return Digest{}, fmt.Errorf("the digest algorithm must be sha256 or sha512, not %q", algorithm)
	}
	hex = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(hex)), algorithm+":")
	if len(hex) != length || strings.Trim(hex, "0123456789abcdef") != "" {
		return Digest{}, fmt.Errorf("%s must be %d hexadecimal digits, not %.140q", algorithm, length, hex)
	}
	return Digest{algorithm, hex}, nil
}

// ParseDigest reads "sha256:HEX" or "sha512:HEX".
func ParseDigest(text string) (Digest, error) {
	algorithm, hex, ok := strings.Cut(text, ":")
	if !ok {
		return Digest{}, fmt.Errorf("a digest is written sha256:HEX or sha512:HEX, not %.140q", text)
	}
	return NewDigest(algorithm, hex)
}

func (d Digest) String() string { return d.Algorithm + ":" + d.Hex }

// Artifact is a package and a digest. Evidence follows those two; Version, which for OCI is
// the tag, is only the caller's word.
type Artifact struct {
	Package Package
	Version string
	Digest  Digest
}

// NewArtifact checks the version and joins the parts.
func NewArtifact(p Package, version string, digest Digest) (Artifact, error) {
	if version == "" || version == "." || version == ".." || len(version) > longestName {
		return Artifact{}, fmt.Errorf("%s needs a version, as in %[1]s@1.0", p)
	}
	if _, err := purl.New(p.Type, p.purl("").Path(), version); err != nil {
		return Artifact{}, fmt.Errorf("bad package or version: %w", err)
	}
	if checked, err := NewDigest(digest.Algorithm, digest.Hex); err != nil || checked != digest {
		return Artifact{}, cmp.Or(err, errors.New("the digest must be in lower case"))
	}
	if named, err := ParseDigest(version); err == nil && p.Type == "oci" && named != digest {
		return Artifact{}, fmt.Errorf("the image is named by %s, but the digest given is %s", named, digest)
	}
	return Artifact{p, version, digest}, nil
}

// ParseArtifact reads a package URL with a version. An OCI one may give a tag qualifier, and
// with the digest as its version it needs no other.
func ParseArtifact(text string, digest Digest) (Artifact, error) {
	p, err := parsePurl(text)
	if err != nil {
		return Artifact{}, err
	}
	pkg, err := NewPackage(p.Type, p.Path())
	if err != nil {
		return Artifact{}, err
	}
	if p.Type == "oci" {
		if named, err := ParseDigest(p.Version); err == nil && (digest == Digest{} || digest == named) {
			digest, p.Version = named, cmp.Or(p.Qualifiers["tag"], named.String())
		}
		p.Version = cmp.Or(p.Version, p.Qualifiers["tag"])
	}
	return NewArtifact(pkg, p.Version, digest)
}

// String is the short package URL that people read, with the version or tag.
func (a Artifact) String() string { return a.Package.purl(a.Version).String() }

// SubjectName is the artifact's name in a signed statement. The repository may be empty.
func (a Artifact) SubjectName(repository string) string {
	if a.Package.Type != "oci" {
		return a.String()
	}
	var qualifiers []string
	if repository != "" {
		qualifiers = append(qualifiers, "repository_url="+purl.Escape(repository, ":/"))
	}
	if a.Version != a.Digest.String() {
		qualifiers = append(qualifiers, "tag="+purl.Escape(a.Version, ":/"))
	}
	return strings.TrimSuffix(a.Package.purl(a.Digest.String()).String()+"?"+strings.Join(qualifiers, "&"), "?")
}

// ResourceURI is the artifact's name in a verification summary. The repository may be empty.
func (a Artifact) ResourceURI(repository string) string {
	if a.Package.Type == "oci" {
		return a.SubjectName(repository)
	}
	uri := a.String() + "?checksum=" + a.Digest.String()
	if repository != "" {
		uri += "&repository_url=" + purl.Escape(repository, ":/")
	}
	return uri
}

// RepositoriesInPurl returns what a package URL's own repository_url names, as ParseRepositories does.
func RepositoriesInPurl(text string) ([]string, error) {
	p, err := parsePurl(text)
	if err != nil {
		return nil, err
	}
	repositories, err := ParseRepositories(p.Qualifiers["repository_url"])
	if err != nil {
		return nil, fmt.Errorf("the purl's repository_url: %w", err)
	}
	return repositories, nil
}

// ParseRepositories reads repository URLs separated by commas, and drops each one's scheme,
// credentials, query and final slash.
func ParseRepositories(text string) ([]string, error) {
	var repositories []string
	seen := map[string]bool{}
	for part := range strings.SplitSeq(text, ",") {
		if part = strings.TrimSpace(part); part == "" {
			continue
		}
		if !strings.Contains(part, "://") {
			part = "//" + part
		}
		u, err := url.Parse(part)
		if err != nil || u.Host+u.Path == "" || len(part) > longestName || strings.Contains(u.Path+"/", "/../") {
			return nil, errors.New("a repository must be a URL such as repo.example.org/releases")
		}
		if repository := strings.TrimRight(strings.ToLower(u.Host)+u.EscapedPath(), "/"); !seen[repository] {
			seen[repository] = true
			repositories = append(repositories, repository)
		}
	}
	return repositories, nil
}
