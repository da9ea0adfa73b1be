package server

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/server/internal/httperr"
	"github.com/provgate/provgate/server/internal/params"
)

// request is what a publish or a scan asks for.
type request struct {
	artifact      attest.Artifact
	repositoryURL string
	repositories  []string
	ids, queries  []string
	annotations   map[string]string
	files
	noRepository, freshLookups bool
	provenance, dryRun         bool
	at                         time.Time

	sha256, sha512 string
}

// readRequest checks the caller's grant on the package before it reads the body.
func (c *call) readRequest() (request, error) {
	r := request{annotations: map[string]string{}, provenance: c.server.config.Provenance}
	p, version, err := attest.PackageFromSegments(c.head)
	if err != nil {
		return r, httperr.BadRequestf("%v", err)
	}
	if err := c.access.Check(p); err != nil {
		return r, err
	}
	b, err := c.readBody()
	if err != nil {
		return r, err
	}
	r.files = b.files
	for _, name := range slices.Sorted(maps.Keys(b.fields)) {
		if err := r.set(name, b.fields[name]); err != nil {
			return r, err
		}
	}
	digest, err := r.digest()
	if err == nil {
		r.artifact, err = attest.NewArtifact(p, version, digest)
	}
	if err != nil {
		return r, httperr.BadRequestf("%v", err)
	}
	r.repositories, err = attest.ParseRepositories(r.repositoryURL)
	if err != nil {
		return r, httperr.BadRequestf("repositoryUrl: %v", err)
	}
	if len(r.repositories) == 0 && !r.noRepository {
		return r, httperr.BadRequestf("repositoryUrl is required: the repository that holds the artifact, " +
			"such as repo.example.org/releases. If it is in none yet, send noRepository=true")
	}
	return r, nil
}

// set refuses an unknown field, since a misspelt dryRun must not sign anything.
func (r *request) set(name string, values []string) (err error) {
	switch name {
	case "buildScan.ids":
		r.ids = withoutBlanks(values)
		return nil
	case "buildScan.queries":
		r.queries = withoutBlanks(values)
		return nil
	case "repositoryUrl":
		r.repositoryURL = strings.Join(values, ",")
		return nil
	}
	if len(values) > 1 {
		return params.Repeated(name)
	}
	value := values[0]
	switch key, isAnnotation := strings.CutPrefix(name, "annotations["); {
	case isAnnotation && strings.HasSuffix(key, "]"):
		r.annotations[strings.TrimSuffix(key, "]")] = value
	case name == "sha256":
		r.sha256 = value
	case name == "sha512":
		r.sha512 = value
	case name == "provenance":
		r.provenance, err = params.Bool(name, value)
	case name == "dryRun":
		r.dryRun, err = params.Bool(name, value)
	case name == "noRepository":
		r.noRepository, err = params.Bool(name, value)
	case name == "freshLookups":
		r.freshLookups, err = params.Bool(name, value)
	case name == "at":
		if r.at, err = time.Parse(time.RFC3339, value); err != nil {
			err = httperr.BadRequestf("at must be an RFC 3339 time, such as 2027-03-31T12:00:00Z")
		}
	case isFile(name):
		err = httperr.BadRequestf("%.100s is a file in a multipart form, as with curl -F attach=@sbom.json", name)
	default:
		err = httperr.BadRequestf("unknown field %.100q; the fields are sha256 or sha512, repositoryUrl, "+
			"buildScan.ids, buildScan.queries, annotations[key], attach, document[name], provenance, noRepository, "+
			"freshLookups, dryRun and at", name)
	}
	return err
}

func withoutBlanks(values []string) (kept []string) {
	for _, value := range values {
		if value = strings.TrimSpace(value); value != "" {
			kept = append(kept, value)
		}
	}
	return kept
}

func (r *request) digest() (attest.Digest, error) {
	switch {
	case r.sha256 != "" && r.sha512 != "":
		return attest.Digest{}, httperr.BadRequestf("give sha256 or sha512, not both: nothing would bind one to the other")
	case cmp.Or(r.sha256, r.sha512) == "":
		return attest.Digest{}, httperr.BadRequestf("sha256 is required: the artifact's digest, as 64 hexadecimal digits")
	case r.sha512 != "":
		return attest.NewDigest("sha512", r.sha512)
	}
	return attest.NewDigest("sha256", r.sha256)
}
