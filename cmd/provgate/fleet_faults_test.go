package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/engine/store/fs"
	"github.com/provgate/provgate/internal/fleet"
	h "github.com/provgate/provgate/internal/harness"
)

// bodyOf reads a stored object as docs/storage.md describes it.
func bodyOf(file string) string {
	header, body, _ := strings.Cut(string(h.Must(os.ReadFile(file))), "\n")
	if strings.HasPrefix(header, `{"format":1,`) {
		return body
	}
	return string(h.Must(zstd.DecodeTo(nil, []byte(body))))
}

// expectIndexOfFiles holds a server's answers to the files of its store. Every SBOM there has pkg:npm/b.
func expectIndexOfFiles(t *testing.T, c h.Client, dir string) {
	t.Helper()
	var verdicts, withSBOM, gotVerdicts, gotWithSBOM []string
	for _, file := range h.Files(t, filepath.Join(dir, "packages")) {
		_, hex, _ := strings.Cut(file, "/sha256-")
		if strings.Contains(file, "/gates/") {
			verdicts = append(verdicts, hex[:64]+strings.Split(filepath.Base(file), "_")[1])
		} else if strings.Contains(file, "/evidence/") && strings.Contains(bodyOf(file), `"origin":"wrapped"`) {
			withSBOM = append(withSBOM, "sha256:"+hex[:64])
		}
	}
	for _, v := range everyPage[fleet.Verdict](t, c, "/verdicts", "") {
		gotVerdicts = append(gotVerdicts, strings.TrimPrefix(v.Digest, "sha256:")+strings.ToLower(v.Result))
	}
	for _, a := range everyPage[fleet.Artifact](t, c, "/artifacts", "contains=pkg:npm/b") {
		gotWithSBOM = append(gotWithSBOM, a.Digest)
	}
	h.Equal(t, len(verdicts) > 0 && len(withSBOM) > 0, true)
	h.Equal(t, slices.Sorted(slices.Values(gotVerdicts)), slices.Sorted(slices.Values(verdicts)))
	h.Equal(t, slices.Sorted(slices.Values(gotWithSBOM)), slices.Compact(slices.Sorted(slices.Values(withSBOM))))
}

// fill stores artifacts as a release that writes no notes of change does. There are too many to list for each question.
func fill(t *testing.T, s store.Store) *h.Rig {
	rig := h.New(t, h.Deny("pkg:npm/a"), func(c *engine.Config) { c.Stores = []store.Store{s} })
	for i := range smallStore {
		rig.Artifact = h.Artifact(fmt.Sprint("pkg:npm/old@", i))
		h.Must(rig.Attach(h.SBOM(fmt.Sprint("pkg:npm/b@1.0.", i))).TryScan("release"))
	}
	return rig
}

func TestTheFirstReleasesStoreIsSearched(t *testing.T) {
	u := newUser(t)
	h.OK(t, os.CopyFS(u.path("old"), os.DirFS(filepath.Join(h.Root(), "testdata", "format-1"))))
	u = u.with("PROVGATE_DATA=old/data", "PROVGATE_SIGNING_KEY_OLD_PUBLIC_PEM="+string(u.read("old/public.pem")))
	u.sh(0, "provgate search --contains pkg:npm/b", "pkg:npm/a@1", "release PASSED", "Found 1 artifact.")
	u.sh(0, "provgate verdicts --export packs; provgate replay packs --key old/public.pem", "FAILED", "PASSED", "2 of 2 packs reproduced")
	u.sh(0, "provgate store check", "SOUND", "2 verdicts")
	u.sh(0, "provgate impact --policies old/policies.yaml --gate release", "no result changes, of 1 artifact judged")
}

func TestADamagedIndexIsBuiltAgain(t *testing.T) {
	u := newUser(t, "p.yaml", h.Deny("pkg:npm/a"))
	fill(t, h.Must(fs.Open(u.path("data"))))
	const ask = "provgate search --contains pkg:npm/b --data data --format json; provgate verdicts --data data"
	want := u.sh(0, ask, "Found 50 verdicts", "pkg:npm/b@1.0.49")
	const file = "data/.index/local.db"
	whole := u.read(file)
	damaged := map[string][]byte{"empty": nil, "cut": whole[:len(whole)/2], "text": []byte(strings.Repeat("junk", 5000))}
	const page = 4096
	for start := 0; start < len(whole); start += 5 * page {
		changed := slices.Clone(whole)
		changed[start+4]-- // On most pages this is the number of rows.
		damaged[fmt.Sprint("the page at ", start)] = changed
	}
	for name, content := range damaged {
		t.Run(name, func(t *testing.T) {
			u.write(file, string(content))
			h.Equal(t, u.in(t).sh(0, ask), want)
		})
	}
	server := u.serve("--policies p.yaml --data data")
	for _, harm := range []string{"rm -r data/.index", "provgate index rebuild --data data", "rm data/.index/local.db", "rm -r data/packages/*/sha256-0*"} {
		expectIndexOfFiles(t, server.Client, u.path("data"))
		u.sh(0, harm)
		if strings.Contains(harm, "packages") {
			h.OK(t, server.stop(syscall.SIGTERM))
			server = u.serve("--policies p.yaml --data data")
		}
		server.Attach(h.Artifact("pkg:npm/new@"+fmt.Sprint(len(harm))), h.SBOM("pkg:npm/b@2.0.0")).Is(t, 200)
	}
	expectIndexOfFiles(t, server.Client, u.path("data"))
}

func TestWritesWithNoNoteAreFound(t *testing.T) {
	u := newUser(t, "p.yaml", h.Deny("pkg:npm/a"))
	older := fill(t, h.Must(fs.Open(u.path("data"))))
	for name, env := range map[string][]string{"by-the-recheck": {"PROVGATE_INDEX_RECHECK=1s"}, "after-a-pause": nil} {
		server := u.with(env...).serve("--policies p.yaml --data data")
		expectIndexOfFiles(t, server.Client, u.path("data"))
		older.Attach(h.SBOM("pkg:npm/b@1.0.0", "pkg:npm/"+name+"@1.0.0"))
		h.Eventually(t, name, func() bool {
			return strings.Contains(string(server.Get("/artifacts?contains=pkg:npm/"+name).Body), "old@49")
		})
		h.OK(t, server.stop(syscall.SIGTERM))
	}
}

func TestAnAnswerThatRestsOnNotesSaysSo(t *testing.T) {
	u := newUser(t, "p.yaml", h.Deny("pkg:npm/a"))
	older := fill(t, h.Must(fs.Open(u.path("data"))))
	older.Expect("PASSED")
	retired := "PROVGATE_SIGNING_KEY_OLD_PUBLIC_PEM=" + string(older.Config.Signers[0].Public().PEM())
	server := u.with("PROVGATE_INDEX_RECHECK=1h", retired).serve("--policies p.yaml --data data")
	expectIndexOfFiles(t, server.Client, u.path("data"))
	older.Attach(h.SBOM("pkg:npm/unnoted@1.0.0"))

	const caveat = "with no note of change, as under index.url off, may be missing"
	remote := u.with("PROVGATE_SERVER=" + server.URL)
	remote.sh(0, "provgate search --contains pkg:npm/unnoted", "Found 0 artifacts.", caveat)
	remote.sh(0, "provgate verdicts", caveat)
	remote.sh(0, "provgate impact 'pkg:npm/old@49' --policies p.yaml --gate release", caveat)
	h.Lacks(t, u.sh(0, "provgate search --contains pkg:npm/unnoted --data data", "Found 1 artifact."), caveat)
}

func TestReplicasOverS3SeeEachOthersWritesAtOnce(t *testing.T) {
	bucket := h.NewS3(t)
	fill(t, bucket.Store())
	u := newUser(t, "file", "", "etc/policies/p.yaml", h.Deny("pkg:npm/a"), "etc/application.yml", settingsFor(bucket))
	u.sh(0, "mkdir etc/secrets; provgate key generate > etc/secrets/signing.key.main.private-pem")
	for name, url := range map[string]string{"sqlite": "", "postgres": h.NewPostgres(t).URL} {
		t.Run(name, func(t *testing.T) {
			u := u.in(t).with("PROVGATE_INDEX_URL=" + url)
			replicas := []*process{u.serve("--config etc --data one"), u.serve("--config etc --data other")}
			stop := load(t, 4, func(worker, turn int) {
				_, _ = tryScan(replicas[worker%2].Client, h.Artifact(fmt.Sprint("pkg:npm/old@", turn%3)))
			})
			for i := range 6 {
				a := h.Artifact(fmt.Sprintf("pkg:npm/%s@%d", name, i))
				replicas[i%2].Attach(a, h.SBOM("pkg:npm/b@1.0.0")).Is(t, 200)
				h.Equal(t, len(everyPage[fleet.Artifact](t, replicas[1-i%2].Client, "/artifacts", "contains=pkg:npm/b&q="+name)), i+1)
			}
			stop()
			for _, replica := range replicas {
				expectIndexOfFiles(t, replica.Client, bucket.Bucket)
			}
		})
	}
	t.Run("with no folder to write to", func(t *testing.T) {
		server := u.in(t).serve("--config etc --data file/below")
		server.Judge(h.Artifact("pkg:npm/old@1"), "FAILED")
		server.Get("/artifacts").Is(t, 503, "cannot be written")
	})
}

func TestWithPostgresDownOnlyTheQuestionsFail(t *testing.T) {
	db := h.NewPostgres(t)
	u := newUser(t, "p.yaml", h.Deny("pkg:npm/a")).with("PROVGATE_INDEX_URL=" + db.URL)
	fill(t, h.Must(fs.Open(u.path("data"))))
	servers := []*process{u.serve("--policies p.yaml --data data")}
	expectIndexOfFiles(t, servers[0].Client, u.path("data"))
	db.Stop()
	servers = append(servers, u.serve("--policies p.yaml --data data"))
	for _, server := range servers {
		server.Attach(h.Shop, h.SBOM("pkg:npm/b@1.0.0")).Is(t, 200)
		server.Judge(h.Shop, "PASSED")
		u.sh(0, fmt.Sprintf("provgate verify %s --digest %s --gate release --server %s", h.Shop, h.Shop.Digest, server.URL))
		server.Get("/readyz").Is(t, 200)
		server.Get("/artifacts").Is(t, 503, "the index is down")
		server.Get("/verdicts").Is(t, 503, "the index is down")
		h.Lacks(t, server.log(), "hunter2")
	}
	h.Lacks(t, u.sh(2, "provgate search --data data", "the index cannot answer"), "hunter2")
	db.Start()
	for _, harm := range []string{"SELECT 1", "DROP TABLE provgate4_uses", "DROP SCHEMA public CASCADE; CREATE SCHEMA public"} {
		db.Exec(harm)
		for _, server := range servers {
			expectIndexOfFiles(t, server.Client, u.path("data"))
		}
	}
}

func TestARecordThatCannotBeReadIsNeverTakenForNone(t *testing.T) {
	u := newUser(t, "p.yaml", h.Deny("pkg:npm/a"), "sbom.json", string(h.SBOM("pkg:npm/b@1.0.0"))).with("PROVGATE_DATA=data", "PROVGATE_POLICIES=p.yaml")
	u.sh(0, "for name in hurt well; do provgate scan pkg:npm/$name@1 --file p.yaml --attach sbom.json --gate release; done")
	u.sh(0, "provgate store check", "SOUND")
	u.sh(0, "cp -r data backup; truncate -s -9 data/packages/npm+hurt*/*/evidence/*")
	u.sh(2, "provgate search --contains pkg:npm/b", "pkg:npm/well@1", "there may be more", "1 artifact has a record that cannot be read")
	u.sh(2, "provgate impact --gate release --format markdown", "1 could not be judged", "`pkg:npm/hurt@1`", "corrupt")
	u.sh(1, "provgate store check", "DAMAGED  2 problems", "npm+hurt~", "does not match its id", "does not replay")
	server := u.serve("")
	server.Get("/artifacts?contains=pkg:npm/b&q=hurt").Is(t, 503, "nothing was found so far")
	u.sh(0, "cp -r backup/packages data; provgate search --contains pkg:npm/b --server "+server.URL, "Found 2 artifacts.")
	u.sh(1, "rm -r data/blobs; provgate store check --format csv", "object,problem", "a part of the verdict cannot be read")
	u.sh(2, "provgate store check --data nowhere", "nothing was checked")
}
