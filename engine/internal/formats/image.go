package formats

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/purl"
)

// image is a container image, as far as a reference or a purl names it.
type image struct {
	// name is the last segment of its path.
	name, tag, digest string
	// repository is the host and the path, or empty if neither is given.
	repository string
}

var imageReference = regexp.MustCompile(
	`^((?:[\w.-]+(?::\d+)?/)?(?:[\w.-]+/)*)([a-z0-9][a-z0-9._-]*)(?::(\w[\w.-]*))?(?:@(sha\d+:[0-9a-fA-F]+))?$`)

// parseImage reads a reference such as registry.example.org/shop:2.0@sha256:HEX.
func parseImage(text string) (image, bool) {
	match := imageReference.FindStringSubmatch(text)
	if match == nil || match[2] == "sha256" || match[2] == "sha512" {
		return image{}, false
	}
	parsed := image{name: match[2], tag: match[3], digest: strings.ToLower(match[4])}
	if match[1] != "" {
		parsed.repository = withRegistry(match[1] + match[2])
	}
	return parsed, true
}

// withRegistry puts Docker Hub before a path whose first segment is no host.
func withRegistry(path string) string {
	first, _, _ := strings.Cut(path, "/")
	if strings.ContainsAny(first, ".:") || first == "localhost" {
		return path
	}
	return "docker.io/" + path
}

func isImage(p purl.Purl) bool { return p.Type == "oci" || p.Type == "docker" }

// imageOf reads an oci or docker purl.
func imageOf(p purl.Purl) (image, bool) {
	if !isImage(p) {
		return image{}, false
	}
	parsed := image{name: strings.ToLower(p.Name), tag: p.Qualifiers["tag"], repository: p.Qualifiers["repository_url"]}
	if digests := digestsIn(p.Version); digests != nil {
		parsed.digest = digests[0]
	} else {
		parsed.tag = cmp.Or(parsed.tag, p.Version)
	}
	switch {
	case p.Namespace == "":
	case parsed.repository == "":
		parsed.repository = withRegistry(p.Path())
	case !strings.HasSuffix(parsed.repository, "/"+p.Path()):
		parsed.repository = strings.TrimSuffix(parsed.repository, "/") + "/" + p.Path()
	}
	return parsed, true
}

var archiveName = regexp.MustCompile(`\.(tar|tgz|gz|zst|sif|oci)$|^[./]|^[0-9a-f]{12,64}$`)

// imageSubject is the subject of a report that names an image, or the archive or id that stood for it.
func imageSubject(reference string, repoDigests []scalar, ids ...scalar) Subject {
	subject := Subject{
		Digests:      digestsIn(append(texts(repoDigests), reference)...),
		OtherDigests: digestsIn(texts(ids)...),
	}
	if parsed, ok := parseImage(reference); ok && !archiveName.MatchString(reference) {
		subject.Image = parsed.name
	}
	return subject
}
