// Package artifactory keeps envelopes beside their artifacts, in JFrog's Evidence service.
package artifactory

import (
	"cmp"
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
	// Aliases may be nil, and envelopes are then posted as they are.
	Aliases *Aliases
}

// Aliases gives the names under which Artifactory has the server's public keys.
type Aliases struct {
	// ByKeyID has an empty name for a key whose signatures Artifactory is not to check.
	ByKeyID map[string]string
}

type registry struct {
	api
	name, host string
	aliases    map[string]string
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
		cmp.Or(c.Aliases, &Aliases{}).ByKeyID,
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
	key := r.keyOf(repository)
	if key == "" {
		return "", nil
	}
	files, err := r.filesIn(ctx, key, artifact.Digest)
	if err != nil {
		return "", err
	}
	if envelope, err = r.withAlias(envelope); err != nil {
		return "", err
	}
	// One digest may lie under several versions or tags.
	subject := files[max(0, slices.IndexFunc(files, func(f file) bool { return path.Base(f.Path) == artifact.Version }))]
	downloadPath, err := r.existing(ctx, subject, envelope)
	if downloadPath == "" && err == nil {
		downloadPath, err = r.post(ctx, subject, envelope)
	}
	return idOf(downloadPath), err
}

// Holds reports whether Attach would post for a repository.
func (r registry) Holds(repository string) bool { return r.keyOf(repository) != "" }

// keyOf reads HOST/KEY, HOST/artifactory/KEY, HOST/artifactory/api/TYPE/KEY and Docker's KEY.HOST. It is empty for another host.
func (r registry) keyOf(repository string) string {
	host, rest, _ := strings.Cut(repository, "/")
	if key, parent, _ := strings.Cut(host, "."); parent == r.host {
		return key
	}
	if host != r.host {
		return ""
	}
	parts := strings.Split(strings.TrimPrefix(rest+"/", "artifactory/"), "/")
	if len(parts) > 2 && parts[0] == "api" {
		return parts[2]
	}
	return parts[0]
}

// filesIn returns at least one.
func (r registry) filesIn(ctx context.Context, key string, digest attest.Digest) (files []file, _ error) {
	everywhere, err := r.find(ctx, digest)
	var others []string
	for _, f := range everywhere {
		if f.Repo == key {
			files = append(files, f)
		} else {
			others = append(others, f.Repo)
		}
	}
	switch {
	case err != nil || len(files) > 0:
		return files, err
	case len(others) > 0:
		return nil, fmt.Errorf("the file with the digest %s is in %s, and not in %s; evidence goes in a local repository, "+
			"so name that and not a virtual one", digest, strings.Join(slices.Compact(others), " and "), key)
	}
	return nil, fmt.Errorf("the repository %s has no file with the digest %s; upload the artifact first", key, digest)
}

// withAlias leaves the server's own envelope one signature, named as Artifactory names its key. A keyid is not signed.
func (r registry) withAlias(document []byte) ([]byte, error) {
	envelope, err := attest.ParseEnvelope(document)
	if err != nil {
		return nil, err
	}
	for _, signature := range envelope.Signatures {
		if alias, isOwn := r.aliases[signature.KeyID]; isOwn {
			envelope.Signatures = []attest.Signature{{KeyID: alias, Sig: signature.Sig}}
			return envelope.JSON()
		}
	}
	return document, nil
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
