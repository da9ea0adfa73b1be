package artifactory_test

import (
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/provgate/provgate/connectors"
	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/engine/store/artifactory"
	h "github.com/provgate/provgate/internal/harness"
)

func open(af *h.Artifactory, changes ...func(*artifactory.Config)) (_ store.Registry, host string) {
	config := artifactory.Config{Name: "main", URI: af.URL, AccessToken: "af-token"}
	config.Client = connectors.NewClient(connectors.ClientOptions{Attempts: 1})
	for _, change := range changes {
		change(&config)
	}
	return h.Must(artifactory.Open(config)), strings.TrimPrefix(af.URL, "http://")
}

var envelope = h.Sign(h.Statement(h.Shop, "urn:t", "{}"), h.Key())

func TestTheRegistryContract(t *testing.T) {
	af := h.NewArtifactory(t)
	registry, host := open(af)
	ctx, stranger := t.Context(), h.Artifact("pkg:npm/stranger@1").Digest
	h.Equal(t, registry.Name(), "af:main")
	h.Equal(t, h.Must(registry.Attach(ctx, h.Shop, "elsewhere.example/releases", envelope)), "")

	id := h.Must(registry.Attach(ctx, h.Shop, host+"/releases", envelope))
	restarted, _ := open(af)
	h.Equal(t, h.Must(restarted.Attach(ctx, h.Shop, host+"/releases", envelope)), id)
	// There, the file lies at the repository's root.
	staged := h.Must(registry.Attach(ctx, h.Shop, host+"/staging", envelope))
	h.Equal(t, h.Must(registry.List(ctx, h.Shop.Digest)), slices.Sorted(slices.Values([]string{id, staged})))
	h.Equal(t, len(h.Must(registry.List(ctx, stranger))), 0)

	h.SameJSON(t, h.Must(registry.Get(ctx, h.Shop.Digest, id)), envelope)
	for digest, id := range map[attest.Digest]string{stranger: id, h.Shop.Digest: "nonsense"} {
		_, err := registry.Get(ctx, digest, id)
		h.Equal(t, errors.Is(err, store.ErrNotFound), true)
	}
}

func TestEachSpellingOfARepository(t *testing.T) {
	af := h.NewArtifactory(t)
	registry, host := open(af)
	id := h.Must(registry.Attach(t.Context(), h.Shop, host+"/releases", envelope))
	for _, repository := range []string{
		host + "/artifactory/releases/org", host + "/artifactory/api/npm/releases", "releases." + host + "/shop",
	} {
		h.Equal(t, h.Must(registry.Attach(t.Context(), h.Shop, repository, envelope)), id)
	}
	_, err := registry.Attach(t.Context(), h.Shop, host+"/everything", envelope)
	h.Contains(t, err, "is in releases and staging, and not in everything", "virtual")

	r := h.New(t, h.Deny("pkg:npm/a"), func(c *engine.Config) { c.Registries = []store.Registry{registry} })
	request := engine.PublishRequest{Artifact: h.Shop, Repositories: []string{"images.example.org/shop"}}
	h.Contains(t, h.Must(r.Publish(t.Context(), request)).Stored[0].Warning, "nothing is posted to af:main")
}

func TestADownloadIsFollowedToStorageWithoutTheToken(t *testing.T) {
	af := h.NewArtifactory(t)
	af.Add("releases", envelope)
	storage := h.NewBackend(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "" {
			http.Error(w, "only one way of signing in is allowed", http.StatusBadRequest)
			return
		}
		h.Must(w.Write(envelope))
	})
	af.RedirectDownloads(storage.URL + "/object?signature=hush")
	registry, _ := open(af)
	id := h.Must(registry.List(t.Context(), h.Shop.Digest))[0]
	h.SameJSON(t, h.Must(registry.Get(t.Context(), h.Shop.Digest, id)), envelope)

	storage.Close()
	_, err := registry.Get(t.Context(), h.Shop.Digest, id)
	h.Contains(t, err, "refused")
	h.Lacks(t, err, "hush")
}

func TestTheServersEnvelopeNamesOneKeyByItsAlias(t *testing.T) {
	af, first, second := h.NewArtifactory(t), h.Key(), h.Key()
	registry, host := open(af, func(c *artifactory.Config) {
		c.Aliases = &artifactory.Aliases{ByKeyID: map[string]string{first.Public().ID(): "first", second.Public().ID(): "second"}}
	})
	both := h.Sign(h.Statement(h.Shop, "urn:t", "{}"), first, second)
	for range 2 {
		h.Must(registry.Attach(t.Context(), h.Shop, host+"/releases", both))
	}
	posts := af.Calls("/evidence/")
	posted := h.Must(attest.ParseEnvelope([]byte(posts[0].Text)))
	h.Equal(t, []any{len(posts), len(posted.Signatures), posted.Signatures[0].KeyID}, []any{1, 1, "first"})
	h.Equal(t, first.Public().Verifies(posted), true)
}
