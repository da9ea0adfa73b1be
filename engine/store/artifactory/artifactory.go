// Package artifactory keeps envelopes beside their artifacts, in JFrog's Evidence service.
package artifactory

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/engine/internal/support/cache"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/instance"
	"github.com/provgate/provgate/internal/weburl"
)

const knownFiles = 50_000

// Config names an instance.
type Config struct {
	Name, URI, AccessToken string
	// Client should bound time and size, and follow no redirect to another origin, as
	// connectors.NewClient's does.
	Client *http.Client
}

type registry struct {
	api
	name, host string
	// fingerprints describes evidence files by download path. They never change.
	fingerprints *cache.Cache[string, [sha256.Size]byte]
}

// Open returns the registry "af:<name>". It makes no request.
func Open(c Config) (store.Registry, error) {
	u := weburl.WithoutUser(c.URI)
	if u == nil {
		return nil, errors.New("uri must be a URL such as https://example.jfrog.io")
	}
	if c.AccessToken == "" || c.Client == nil {
		return nil, errors.New("access-token and a client are required")
	}
	base := strings.TrimSuffix(strings.TrimRight(c.URI, "/"), "/artifactory")
	return registry{
		api{base, c.AccessToken, c.Client},
		instance.Artifactory.Named(c.Name),
		strings.ToLower(u.Host),
		cache.New[string, [sha256.Size]byte](knownFiles),
	}, nil
}

func (r registry) Name() string { return r.name }

func (r registry) Attach(
	ctx context.Context,
	artifact attest.Artifact,
	repository string,
	envelope []byte,
) (string, error) {
	rest, here := strings.CutPrefix(repository, r.host+"/")
	if !here {
		return "", nil
	}
	key, _, _ := strings.Cut(strings.TrimPrefix(rest, "artifactory/"), "/")
	files, err := r.find(ctx, artifact.Digest)
	if err != nil {
		return "", err
	}
	files = slices.DeleteFunc(files, func(f file) bool { return f.Repo != key })
	if len(files) == 0 {
		return "", fmt.Errorf(
			"the repository %s has no file with the digest %s; upload the artifact first",
			key,
			artifact.Digest,
		)
	}
	// One digest may lie under several versions or tags.
	subject := files[max(0, slices.IndexFunc(files, func(f file) bool { return path.Base(f.Path) == artifact.Version }))]
	downloadPath, err := r.existing(ctx, subject, envelope)
	if downloadPath == "" && err == nil {
		downloadPath, err = r.post(ctx, subject, envelope)
	}
	return idOf(downloadPath), err
}

func idOf(downloadPath string) string {
	return base64.RawURLEncoding.EncodeToString([]byte(downloadPath))
}

// existing finds an envelope that is there already, since posting twice makes two files.
func (r registry) existing(ctx context.Context, subject file, envelope []byte) (string, error) {
	paths, err := r.search(ctx, subject)
	if err != nil {
		return "", err
	}
	want := fingerprint(envelope)
	for _, downloadPath := range paths {
		have, ok := r.fingerprints.Get(downloadPath)
		if !ok {
			document, err := r.download(ctx, downloadPath)
			if err != nil {
				return "", err
			}
			have = fingerprint(document)
			r.fingerprints.Add(downloadPath, have, 1)
		}
		if have == want {
			return downloadPath, nil
		}
	}
	return "", nil
}

// fingerprint ignores the spelling of an envelope, and a Sigstore bundle around it.
func fingerprint(document []byte) [sha256.Size]byte {
	a, err := intake.Parse(document)
	if err != nil {
		return sha256.Sum256(document)
	}
	identity := slices.Concat(a.Envelope.PAE())
	for _, signature := range a.Envelope.Signatures {
		identity = append(identity, signature.Sig...)
	}
	return sha256.Sum256(identity)
}

func (r registry) post(ctx context.Context, subject file, envelope []byte) (string, error) {
	body, err := r.call(
		ctx,
		http.MethodPost,
		"/evidence/api/v1/subject/"+purl.Escape(path.Join(subject.Repo, subject.Path, subject.Name), "/"),
		"application/json",
		envelope,
		false,
	)
	if err != nil {
		return "", err
	}
	var created struct {
		URI string `json:"uri"`
	}
	if json.Unmarshal(body, &created) != nil || created.URI == "" {
		return "", errors.New("its reply to new evidence has no uri")
	}
	downloadPath := strings.TrimLeft(strings.TrimPrefix(strings.TrimPrefix(created.URI, r.base), "/artifactory/"), "/")
	r.fingerprints.Add(downloadPath, fingerprint(envelope), 1)
	return downloadPath, nil
}

func (r registry) List(ctx context.Context, digest attest.Digest) ([]string, error) {
	files, err := r.find(ctx, digest)
	var ids []string
	for i := 0; i < len(files) && err == nil; i++ {
		var paths []string
		paths, err = r.search(ctx, files[i])
		for _, downloadPath := range paths {
			// Evidence stays at a path after the file there is replaced by one with another digest.
			if isEvidenceOf(downloadPath, digest) {
				ids = append(ids, idOf(downloadPath))
			} else if !strings.Contains(downloadPath, "/.evidence/") {
				err = fmt.Errorf("it lists evidence at %q, which is not in a .evidence folder", downloadPath)
			}
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids), err
}

// isEvidenceOf demands <repoKey>/.evidence/<hash>/<sha256>/<file>.json, so that an id cannot
// spend this server's token on any other file.
func isEvidenceOf(downloadPath string, digest attest.Digest) bool {
	parts := strings.Split(downloadPath, "/")
	return len(parts) == 5 && parts[1] == ".evidence" && parts[3] == digest.Hex && strings.HasSuffix(parts[4], ".json") &&
		parts[0] != "api" && !strings.ContainsAny(downloadPath, `\;`) &&
		!slices.ContainsFunc(parts, func(part string) bool { return part == "" || part == "." || part == ".." })
}

func (r registry) Get(ctx context.Context, digest attest.Digest, id string) ([]byte, error) {
	downloadPath, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(id, "="))
	if err != nil || !isEvidenceOf(string(downloadPath), digest) {
		return nil, store.ErrNotFound
	}
	return r.download(ctx, string(downloadPath))
}
