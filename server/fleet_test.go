package server

import (
	"context"
	"errors"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/database"
	"github.com/provgate/provgate/internal/fleet"
	h "github.com/provgate/provgate/internal/harness"
)

var databases = map[string]func(*testing.T) fleet.Database{
	"sqlite":   func(t *testing.T) fleet.Database { return database.SQLite(filepath.Join(t.TempDir(), "index.db")) },
	"postgres": func(t *testing.T) fleet.Database { return h.Must(database.NewPostgres(h.NewPostgres(t).URL)) },
}

func indexOf(t *testing.T, rig *h.Rig) fleet.Index {
	return indexWith(t, rig, fleet.IndexOptions{SmallStore: 100})
}

func indexWith(t *testing.T, rig *h.Rig, options fleet.IndexOptions) fleet.Index {
	return indexIn(t, rig, database.SQLite(filepath.Join(t.TempDir(), "index.db")), options)
}

func indexIn(t *testing.T, rig *h.Rig, db fleet.Database, options fleet.IndexOptions) fleet.Index {
	index := h.Must(rig.Fleet(engine.Caller{})).Index(db, options)
	index.Follow()
	t.Cleanup(index.Close)
	return index
}

func waitForIndex(t *testing.T, s h.Client) {
	t.Helper()
	h.Eventually(t, "the index", func() bool { return s.Get("/artifacts").Header.Get(fleet.HeaderIncomplete) == "" })
}

func TestAnIndexThatIsBehindSaysSo(t *testing.T) {
	var trouble atomic.Value
	trouble.Store("")
	hooked := h.NewHooked(t, "fs:local", func(ctx context.Context, operation, key string, call func() error) error {
		for trouble.Load() == "slow" && operation == "list" && strings.HasSuffix(key, h.Shop.Digest.Hex+"/") && ctx.Err() == nil {
			time.Sleep(time.Millisecond)
		}
		if trouble.Load() == operation && strings.HasPrefix(key, "changes/") {
			return errors.New("secret-team is down")
		}
		return call()
	})
	rig := h.New(t, h.Deny("pkg:npm/a"), func(c *engine.Config) {
		c.Stores = []store.Store{hooked}
		c.WriteChangeNotes = true
	})
	s := start(t, rig, Config{Index: indexWith(t, rig, fleet.IndexOptions{})})
	s.Attach(h.Artifact("pkg:npm/first@1"), h.SBOM("pkg:npm/b@1.0.0")).Is(t, 200)
	waitForIndex(t, s.Client)

	for _, state := range []string{"slow", "get"} {
		trouble.Store(state)
		s.Attach(h.Shop, h.SBOM("pkg:npm/"+state+"@1.0.0")).Is(t, 200)
		incomplete := s.Get("/artifacts?contains=pkg:npm/b").Is(t, 200, "first").Header.Get(fleet.HeaderIncomplete)
		h.Contains(t, incomplete, "the index is behind")
		h.Lacks(t, incomplete, "secret-team")
		s.Get("/artifacts?contains=pkg:npm/"+state).Is(t, 503, "the index is behind")
		trouble.Store("")
		waitForIndex(t, s.Client)
		s.Get("/artifacts?contains=pkg:npm/"+state).Is(t, 200, "shop")
	}
	// A note that cannot be written fails no request, and hides no write.
	trouble.Store("put")
	s.Attach(h.Shop, h.SBOM("pkg:npm/unnoted@1.0.0")).Is(t, 200)
	waitForIndex(t, s.Client)
	s.Get("/artifacts?contains=pkg:npm/unnoted").Is(t, 200, "shop")
}

// The second SBOM is listed while the old tables have its package, which nothing else brings into the new ones.
func TestWhatWaitsForTheIndexOutlivesItsTables(t *testing.T) {
	var isHeld atomic.Bool
	hooked := h.NewHooked(t, "fs:local", func(ctx context.Context, operation, key string, call func() error) error {
		for isHeld.Load() && operation == "get" && strings.HasPrefix(key, "changes/") && ctx.Err() == nil {
			time.Sleep(time.Millisecond)
		}
		return call()
	})
	rig := h.New(t, h.Deny("pkg:npm/a"), func(c *engine.Config) {
		c.Stores = []store.Store{hooked}
		c.WriteChangeNotes = true
	})
	file := database.SQLite(filepath.Join(t.TempDir(), "index.db"))
	s := start(t, rig, Config{Index: indexIn(t, rig, file, fleet.IndexOptions{})})
	first := rig.Store(h.SBOM("pkg:npm/b@1.0.0"))
	waitForIndex(t, s.Client)

	isHeld.Store(true)
	rig.TakeBack(first, "the wrong file")
	s.Attach(h.Artifact("pkg:npm/second@1"), h.SBOM("pkg:npm/b@1.0.0")).Is(t, 200)
	db := h.Must(file.Open(t.Context()))
	defer db.Close()
	h.Must(db.ExecContext(t.Context(), "DELETE FROM provgate4_meta"))
	isHeld.Store(false)

	waitForIndex(t, s.Client)
	h.Lacks(t, s.Get("/artifacts?contains=pkg:npm/b").Is(t, 200, "second").Body, "shop")
}

// onEachTable runs statements on the index's tables in one transaction. In them, @ stands for a table's name.
func onEachTable(t *testing.T, in fleet.Database, statements ...string) {
	db := h.Must(in.Open(t.Context()))
	defer db.Close()
	tx := h.Must(db.BeginTx(t.Context(), nil))
	for _, table := range []string{"meta", "artifacts", "documents", "mentions", "uses", "outcomes", "verdicts"} {
		for _, statement := range statements {
			h.Must(tx.ExecContext(t.Context(), strings.ReplaceAll(statement, "@", "provgate4_"+table)))
		}
	}
	h.OK(t, tx.Commit())
}

func TestAnIndexThatIsRestoredUnderAServerMissesNothing(t *testing.T) {
	for name, open := range databases {
		t.Run(name, func(t *testing.T) {
			db := open(t)
			rig := h.New(t, h.Deny("pkg:npm/a"), func(c *engine.Config) { c.WriteChangeNotes = true })
			s := start(t, rig, Config{Index: indexIn(t, rig, db, fleet.IndexOptions{})})
			waitForIndex(t, s.Client)
			onEachTable(t, db, "CREATE TABLE @_backup AS SELECT * FROM @")
			restore := []string{"DELETE FROM @", "INSERT INTO @ SELECT * FROM @_backup"}

			s.Attach(h.Artifact("pkg:npm/before@1"), h.SBOM("pkg:npm/b@1.0.0")).Is(t, 200)
			waitForIndex(t, s.Client)
			onEachTable(t, db, restore...)
			s.Attach(h.Artifact("pkg:npm/after@1"), h.SBOM("pkg:npm/b@1.0.0")).Is(t, 200)
			waitForIndex(t, s.Client)
			s.Get("/artifacts?contains=pkg:npm/b").Is(t, 200, "before", "after")

			// Other replicas' commits have taken the lost numbers again.
			const others = "INSERT INTO provgate4_meta SELECT max(number) + 1, 'other' FROM provgate4_meta"
			onEachTable(t, db, append(restore, others)...)
			waitForIndex(t, s.Client)
			s.Get("/artifacts?contains=pkg:npm/b").Is(t, 200, "before", "after")
		})
	}
}

// psql goes on after an error, so a server that makes its tables anew in the middle could be left with a mixture.
func TestADumpThatIsRestoredBetweenQuestionsMisleadsNoAnswer(t *testing.T) {
	postgres := h.NewPostgres(t)
	rig := h.New(t, h.Deny("pkg:npm/a"), func(c *engine.Config) { c.WriteChangeNotes = true })
	s := start(t, rig, Config{Index: indexIn(t, rig, h.Must(database.NewPostgres(postgres.URL)), fleet.IndexOptions{})})
	rig.Attach(h.SBOM("pkg:npm/b@1.0.0")).Expect("PASSED")
	waitForIndex(t, s.Client)
	dump := postgres.Client("pg_dump", "", "--clean", "--if-exists")
	// In tables that are made anew, this one takes the id that the dump gives the other.
	s.Attach(h.Artifact("pkg:npm/aa@1"), h.SBOM("pkg:npm/c@1.0.0")).Is(t, 200)

	steps := regexp.MustCompile(`(?m)^(DROP TABLE|CREATE TABLE|COPY|ALTER TABLE ONLY) `).FindAllStringIndex(dump, -1)
	h.Equal(t, len(steps) > 20, true)
	for _, step := range steps {
		before, after := dump[:step[0]], dump[step[0]:]
		t.Log("asking before", strings.SplitN(after, "\n", 2)[0])
		postgres.Client("psql", before)
		s.Get("/artifacts")
		postgres.Client("psql", after)
		waitForIndex(t, s.Client)
		for _, question := range []string{"/artifacts?contains=pkg:npm/b", "/verdicts"} {
			h.Lacks(t, s.Get(question).Is(t, 200, "example/shop").Body, "npm/aa")
		}
		h.Lacks(t, s.Get("/artifacts?contains=pkg:npm/c").Is(t, 200, "npm/aa").Body, "example/shop")
	}
}

func TestARetriedPublishGivesTheNoteThatTheFirstTryDidNot(t *testing.T) {
	shared := h.NewHooked(t, "fs:local", nil)
	rig := h.New(t, h.Deny("pkg:npm/a"), func(c *engine.Config) {
		c.Stores = []store.Store{shared}
		c.WriteChangeNotes = true
	})
	s := start(t, rig, Config{Index: indexWith(t, rig, fleet.IndexOptions{})})
	waitForIndex(t, s.Client)
	sbom := h.SBOM("pkg:npm/b@1.0.0")
	rig.Restart(h.Deny("pkg:npm/a"), func(c *engine.Config) { c.WriteChangeNotes = false }).Attach(sbom)
	h.SameJSON(t, s.Get("/artifacts?contains=pkg:npm/b").Is(t, 200).Body, "[]")
	rig.Attach(sbom)
	s.Get("/artifacts?contains=pkg:npm/b").Is(t, 200, "shop")
	h.Equal(t, len(h.Files(t, filepath.Join(shared.Dir, "packages"))), 1)
}

func TestANarrowGrantLearnsNothingOfOtherPackages(t *testing.T) {
	rig := h.New(t, h.Deny("pkg:npm/a")+h.Doc("PolicyScanDefinition", "secret-gate", "{policySelector: {matchLabels: {gate: release}}}"))
	rig.Attach(h.SBOM("pkg:npm/secret@1.0.0")).Expect("PASSED")
	theirs := h.Files(t, rig.Data)
	h.Must(rig.TryScan("secret-gate"))
	rig.Artifact = h.Artifact("pkg:npm/without-sbom@1")
	h.Must(rig.TryScan("release"))
	own := h.Artifact("pkg:npm/web@1")
	rig = rig.Restart(h.Deny("pkg:npm/other") + h.Access("web", "read-attestations", `"pkg:npm/web"`))
	rig.Artifact = own
	rig.Attach(h.SBOM()).Expect("PASSED")
	s := start(t, rig, Config{Index: indexOf(t, rig), Users: map[string]string{"web": "{noop}pw"}}).As("web", "pw")

	waitForIndex(t, s)
	reply := s.Get("/artifacts?contains=pkg:npm/secret").Is(t, 200)
	h.SameJSON(t, reply.Body, "[]")
	h.Equal(t, reply.Header.Values(fleet.HeaderNote), []string{`"this covers only the packages that the caller is granted"`})
	h.Equal(t, s.Get("/artifacts?limit=1").Is(t, 200, "npm/web").Header.Get("Link"), "")
	s.Get("/verdicts?gate=secret-gate").Is(t, 400, "there is no gate")
	h.Lacks(t, s.Get("/verdicts?gate=secret-gat").Is(t, 400).Body, "secret-gate")
	s.Get("/artifacts?contain=x").Is(t, 400, "unknown parameter")
	s.Get("/artifacts?q=a;b").Is(t, 400, "cannot be read")

	objects := own.Path() + "/" + own.Digest.String() + "/objects?key="
	folder := "packages/npm+web~/sha256-" + own.Digest.Hex + "/"
	s.Get(objects+url.QueryEscape(folder)).Is(t, 200, "evidence/")
	keys := []string{"", "packages/", "blobs/", "signing-key.pem", folder + "../../", folder + "../../../signing-key.pem", folder + "/"}
	for _, file := range theirs {
		keys = append(keys, h.Must(filepath.Rel(rig.Data, file)))
	}
	for _, key := range keys {
		s.Get(objects+url.QueryEscape(key)).Is(t, 403, "does not belong")
	}
	s.Get(h.Shop.Path()+"/"+h.Shop.Digest.String()+"/objects?key=x").Is(t, 403, "not granted")
}
