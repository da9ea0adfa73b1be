package engine_test

import (
	"encoding/base64"
	"errors"
	"os"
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

func over(stores ...store.Store) func(*engine.Config) {
	return func(c *engine.Config) { c.Stores = stores }
}

func TestReplicasShareOneBucket(t *testing.T) {
	bucket := h.NewS3(t)
	one := h.New(t, h.Deny("pkg:npm/a"), over(bucket.Store()))
	two := one.Restart(h.Deny("pkg:npm/a"), over(bucket.Store()))
	one.Attach(h.SBOM())
	v := two.Expect(passed)
	h.StockReplay(t, one.PackOf(v), passed, h.JSON(v.Rows))
	one.Attach(h.SBOM("pkg:npm/a@1"))
	two.Expect(failed, "pkg:npm/a@1")
	h.OK(t, one.Ready(t.Context()))

	// Everything is cached by now, and a scan must still fail.
	bucket.Stop()
	_, err := two.TryScan("release")
	h.Contains(t, err, "store s3:audit", "refused")
	bucket.Start()
	two.Expect(failed, "pkg:npm/a@1")
}

func TestADataFolderCopiedIntoABucketWorks(t *testing.T) {
	local := h.New(t, h.Deny("pkg:npm/a"))
	local.Artifact = h.Artifact("pkg:npm/%40Scope/" + strings.Repeat("Long", 100) + "@1")
	before := local.Attach(h.SBOM("pkg:npm/a@1")).Expect(failed)
	bucket := h.NewS3(t).Store()
	for _, file := range h.Files(t, local.Data) {
		h.OK(t, bucket.Put(t.Context(), strings.TrimPrefix(file, local.Data+"/"), h.Must(os.ReadFile(file))))
	}
	moved := local.Restart(h.Deny("pkg:npm/a"), over(bucket))
	moved.Expect(failed, "pkg:npm/a@1")
	h.StockReplay(t, moved.PackOf(before), failed, h.JSON(before.Rows))
	h.Equal(t, fetch(t, moved, *before.Rows[0].AttestationURI).Signers, []string{"publisher"})
	listed := h.Must(
		moved.Packages(
			t.Context(),
			"npm/@Scope/Long",
			func(attest.Package) bool { return true },
			engine.Caller{},
			engine.Page{},
		),
	)
	h.Equal(t, listed.Items, []attest.Package{local.Artifact.Package})
}

func TestSeveralStoresAreAllWrittenAndAllRead(t *testing.T) {
	first, second := h.NewS3(t), h.NewS3(t)
	second.Config.Name = "mirror"
	both := h.New(t, h.Deny("pkg:npm/a"), over(first.Store(), second.Store()))
	h.Equal(t, len(h.Must(both.TryAttach(h.SBOM())).Stored), 2)
	both.Restart(h.Deny("pkg:npm/a"), over(second.Store())).Attach(h.SBOM("pkg:npm/a@1"))
	h.Equal(t, len(both.Expect(failed, "pkg:npm/a@1").Rows), 2)

	onlyFirst := engine.Caller{Name: "a", Instances: func(name string) bool { return name == "s3:audit" }}
	_, err := both.Scan(t.Context(), engine.ScanRequest{Artifact: h.Shop, Gate: "release", Caller: onlyFirst})
	h.Equal(t, errors.Is(err, engine.ErrForbidden), true)

	first.Stop()
	result, err := both.TryAttach(h.SBOM("pkg:npm/b@1"))
	h.Contains(t, err, "store s3:audit")
	h.Equal(t, []string{result.Failures[0].Source, result.Stored[0].Location.Store}, []string{"s3:audit", "s3:mirror"})
}

func TestArtifactory(t *testing.T) {
	af, ci := h.NewArtifactory(t), h.Key()
	yaml := h.Deny("pkg:npm/a") + signerDoc("ci", ci, "**")
	r := h.New(t, yaml, func(c *engine.Config) {
		c.Registries = []store.Registry{
			h.Must(
				artifactory.Open(
					artifactory.Config{
						Name:        "main",
						URI:         af.URL,
						AccessToken: "af-token",
						Client:      connectors.NewClient(connectors.ClientOptions{}),
					},
				),
			),
		}
	})
	host := strings.TrimPrefix(af.URL, "http://")
	twoSubjects := []byte(
		strings.Replace(
			string(h.Statement(h.Shop, "urn:t", "{}")),
			`"subject":[`,
			`"subject":[{"digest":{"sha256":"0"}},`,
			1,
		),
	)
	request := engine.PublishRequest{
		Artifact:     h.Shop,
		Repositories: []string{host + "/artifactory/releases", "elsewhere.example"},
		Attachments:  h.Attachments(h.SBOM(), twoSubjects),
	}
	for range 2 {
		stored := slices.DeleteFunc(
			h.Must(r.Publish(t.Context(), request)).Stored,
			func(s engine.Stored) bool { return s.Location.Store != "af:main" },
		)
		h.Equal(t, []int{len(stored), len(af.Calls("/evidence/api/v1/subject/releases/"))}, []int{3, 3})
		h.Equal(t, fetch(t, r, stored[0].Location.String()).PredicateType, stored[0].PredicateType)
	}
	// What was signed for one package is not shown under another with the same digest.
	twin := h.Must(attest.ParseArtifact("pkg:npm/twin@1", h.Shop.Digest))
	for _, s := range h.Must(r.Publish(t.Context(), request)).Stored {
		if s.Location.Artifact = twin; s.PredicateType == cycloneDX {
			_, err := r.Fetch(t.Context(), s.Location, engine.Caller{})
			h.Equal(t, errors.Is(err, engine.ErrNotFound), true)
		}
	}
	h.Lacks(t, h.JSON(h.Must(r.Evidence(t.Context(), twin, engine.Caller{}, engine.Page{})).Items), cycloneDX)
	v := h.Must(
		r.Scan(t.Context(), engine.ScanRequest{Artifact: h.Shop, Gate: "release", Repositories: request.Repositories}),
	)
	h.Equal(t, []any{v.Result, len(v.Rows), len(af.Calls("/evidence/"))}, []any{passed, 1, 5})

	// Neither the registry's copies of the evidence nor those of the verdict are new evidence.
	h.Equal(t, *r.Standing("release").Current, true)
	copied := af.Add("staging", fetch(t, r, v.SummaryURI).Envelope)
	inRegistry := attest.Location{Artifact: h.Shop, Store: "af:main", ID: base64.RawURLEncoding.EncodeToString([]byte(copied))}.String()
	r.TakeBack(inRegistry, "by its copy")
	h.Contains(t, r.Reasons("release"), "recalled")
	r.Undo(v.SummaryURI)

	// Another tool's evidence in another repository counts, and stays in the pack after it is gone.
	af.Add("staging", h.Sign(h.Statement(h.Shop, cycloneDX, string(h.SBOM("pkg:npm/a@1"))), ci))
	listed := h.Must(r.Evidence(t.Context(), h.Shop, engine.Caller{}, engine.Page{})).Items
	h.Equal(t, []any{len(listed), listed[4].Location.Store}, []any{5, "af:main"})
	h.Equal(t, *r.Standing("release").Current, false)
	v = r.Expect(failed, "pkg:npm/a@1")
	h.Contains(t, *v.Rows[0].AttestationURI, "/af:main/")
	r.TakeBack(*v.Rows[0].AttestationURI, "another tool's mistake")
	r.Expect(passed, "another tool's mistake")

	for name, path := range map[string]string{
		"outside the evidence folder": "releases/secret.json",
		"parent folder":               "releases/.evidence/../" + h.Shop.Digest.Hex + "/a.json",
		"another subject":             "releases/.evidence/abc/other/a.json",
	} {
		t.Run(name, func(t *testing.T) {
			before := len(af.Calls("/"))
			_, err := r.Fetch(
				t.Context(),
				attest.Location{Artifact: h.Shop, Store: "af:main", ID: base64.RawURLEncoding.EncodeToString([]byte(path))},
				engine.Caller{},
			)
			h.Equal(t, []any{errors.Is(err, engine.ErrNotFound), len(af.Calls("/"))}, []any{true, before})
		})
	}
	af.Break()
	_, err := r.TryScan("release")
	h.Contains(t, err, "af:main", "index is rebuilding")
	h.StockReplay(t, r.Restart(yaml).PackOf(v), failed, h.JSON(v.Rows))
}
