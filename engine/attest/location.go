package attest

import (
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/internal/instance"
)

// Path is the start of the artifact's REST routes: /packages/{type}[/{namespace}]/{name}/{version}.
func (a Artifact) Path() string {
	return "/packages/" + purl.Escape(a.Package.FullName(), "/:") + "/" + purl.Escape(a.Version, ":")
}

// AttestationsPath is the route that lists the artifact's attestations.
func (a Artifact) AttestationsPath() string {
	return a.Path() + "/" + a.Digest.String() + "/attestations"
}

// SplitPath returns the decoded segments that follow /packages/ in an escaped URL path.
func SplitPath(escaped string) ([]string, error) {
	rest, ok := strings.CutPrefix(escaped, "/packages/")
	if !ok {
		return nil, errors.New("the path does not start with /packages/")
	}
	segments := strings.Split(rest, "/")
	for i, segment := range segments {
		var err error
		if segments[i], err = url.PathUnescape(segment); err != nil {
			return nil, err
		}
	}
	return segments, nil
}

// PackageFromSegments reads {type}[/{namespace}]/{name}/{version}.
func PackageFromSegments(segments []string) (p Package, version string, err error) {
	if len(segments) < 3 {
		return p, "", errors.New(
			"the path must name a type, a name and a version: /packages/{type}[/{namespace}]/{name}/{version}",
		)
	}
	last := len(segments) - 1
	p, err = NewPackage(segments[0], strings.Join(segments[1:last], "/"))
	return p, segments[last], err
}

// ArtifactFromSegments reads {type}[/{namespace}]/{name}/{version}/{alg}:{hex}.
func ArtifactFromSegments(segments []string) (Artifact, error) {
	last := max(len(segments)-1, 0)
	p, version, err := PackageFromSegments(segments[:last])
	if err != nil {
		return Artifact{}, err
	}
	digest, err := ParseDigest(segments[last])
	if err != nil {
		return Artifact{}, err
	}
	return NewArtifact(p, version, digest)
}

// Location is where one attestation is kept.
type Location struct {
	Artifact Artifact
	// Store is an instance name such as "fs:local".
	Store string
	ID    string
}

// String is the attestation's URI.
func (l Location) String() string {
	return l.Artifact.AttestationsPath() + "/" + purl.Escape(l.Store, ":") + "/" + purl.Escape(l.ID, "=")
}

// ParseLocation reads an attestation's URI, or a URL whose path ends with one.
func ParseLocation(uri string) (Location, error) {
	segments, err := SplitPath(uri[max(strings.Index(uri, "/packages/"), 0):])
	n := len(segments)
	if err != nil || n < 7 || segments[n-3] != "attestations" {
		return Location{}, fmt.Errorf(
			"%q is not an attestation URI: /packages/.../{alg}:{hex}/attestations/{store}/{id}; `provgate list` prints them",
			uri,
		)
	}
	store := segments[n-2]
	if !instance.IsStore(store) {
		return Location{}, fmt.Errorf("%q is not a store instance such as fs:local, s3:audit or af:main", store)
	}
	artifact, err := ArtifactFromSegments(segments[:n-3])
	return Location{Artifact: artifact, Store: store, ID: segments[n-1]}, err
}
