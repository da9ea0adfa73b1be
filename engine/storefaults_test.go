package engine_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/store"
	h "github.com/provgate/provgate/internal/harness"
)

func TestAVerdictReplaysOverStoresThatHoldDifferentRecords(t *testing.T) {
	yaml, sbom := h.Deny("pkg:npm/a"), h.SBOM("pkg:npm/b@1")
	added, old := h.NewHooked(t, "s3:added", nil), h.NewHooked(t, "s3:old", nil)
	r := h.New(t, yaml, over(old)).Attach(sbom)
	v := r.Expect(passed)
	// Each store alone signs a record of its own, as the first release did when one was added.
	r.Restart(yaml, over(added)).Attach(sbom)
	for _, order := range [][]store.Store{{added, old}, {old, added}} {
		_, err := engine.Replay(t.Context(), os.DirFS(r.Restart(yaml, over(order...)).PackOf(v)), r.PublicKey())
		h.OK(t, err)
	}
}

// hanging is a registry in which Shop has one attestation.
type hanging struct {
	store.Registry
	hook h.Hook
}

func (hanging) Name() string { return "af:slow" }

func (s hanging) List(ctx context.Context, digest attest.Digest) (ids []string, _ error) {
	if digest == h.Shop.Digest {
		ids = []string{"one"}
	}
	return ids, s.hook(ctx, "registry list", digest.Hex, func() error { return nil })
}

func (s hanging) Get(ctx context.Context, digest attest.Digest, _ string) ([]byte, error) {
	return h.Statement(h.Shop, "urn:t", "{}"), s.hook(ctx, "registry get", digest.Hex, func() error { return nil })
}

func TestACallThatHangsHoldsUpNoOtherArtifact(t *testing.T) {
	for _, hung := range []string{"get", "list", "put", "registry list", "registry get"} {
		t.Run(hung, func(t *testing.T) {
			t.Parallel()
			// There are more of them than requests may parse at once.
			scans := runtime.GOMAXPROCS(0) + 2
			var isArmed atomic.Bool
			var waiting atomic.Int64
			hook := func(ctx context.Context, operation, key string, call func() error) error {
				if !isArmed.Load() || operation != hung || !strings.Contains(key, h.Shop.Digest.Hex) {
					return call()
				}
				waiting.Add(1)
				<-ctx.Done()
				return ctx.Err()
			}
			r := h.New(t, h.Deny("pkg:npm/a"), over(h.NewHooked(t, "s3:a", hook)), func(c *engine.Config) {
				c.Registries = []store.Registry{hanging{hook: hook}}
				c.Limits.CacheSize = 1
			}).Attach(h.SBOM("pkg:npm/b@1"))
			isArmed.Store(true)
			ctx, giveUp := context.WithCancel(t.Context())
			var stuck sync.WaitGroup
			defer stuck.Wait()
			defer giveUp()
			for range scans {
				stuck.Go(func() { _, _ = r.Scan(ctx, engine.ScanRequest{Artifact: h.Shop, Gate: "release"}) })
			}
			h.Eventually(t, "every scan to reach the call", func() bool { return waiting.Load() == int64(scans) })
			r.Artifact = h.Artifact("pkg:npm/other@1")
			r.Attach(h.SBOM("pkg:npm/b@1")).Expect(passed)
		})
	}
}

func TestAStoreErrorHidesNoPackage(t *testing.T) {
	var isDown atomic.Bool
	s := h.NewHooked(t, "s3:a", func(_ context.Context, operation, _ string, call func() error) error {
		if isDown.Load() && operation == "get" {
			return errors.New("the disk is gone")
		}
		return call()
	})
	r := h.New(t, h.Deny("pkg:npm/a"), over(s))
	// Its folder's name is too short for it, so a record must be read.
	r.Artifact = h.Artifact("pkg:npm/" + strings.Repeat("a", 200) + "@1")
	r.Attach(h.SBOM())
	everything := func(attest.Package) bool { return true }
	h.Equal(t, len(h.Must(r.Packages(t.Context(), "", everything, engine.Caller{}, engine.Page{})).Items), 1)
	isDown.Store(true)
	_, err := r.Packages(t.Context(), "", everything, engine.Caller{}, engine.Page{})
	h.Contains(t, err, "the disk is gone")
}

func TestAStoreThatOverwritesIsNotReady(t *testing.T) {
	careless := h.NewHooked(t, "s3:a", func(_ context.Context, _, _ string, call func() error) error {
		if err := call(); !errors.Is(err, store.ErrExists) {
			return err
		}
		return nil
	})
	h.Contains(t, h.New(t, h.Deny("pkg:npm/a"), over(careless)).Ready(t.Context()), "s3:a", "it overwrites objects")
}

func TestAnObjectOfANewerFormatIsNamed(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a")).Attach(longSBOM("pkg:npm/b@1"))
	file := h.Files(t, r.Data)[0]
	newer := bytes.Replace(h.Must(os.ReadFile(file)), []byte(`{"format":2,`), []byte(`{"format":99,`), 1)
	h.OK(t, os.WriteFile(file, newer, 0o600))
	_, err := r.Restart(h.Deny("pkg:npm/a")).TryScan("release")
	h.Contains(t, err, "has format 99, which needs a newer provgate")
}

func TestEvictedEvidenceIsReadAgain(t *testing.T) {
	var reads atomic.Int64
	counted := h.NewHooked(t, "s3:a", func(_ context.Context, operation, key string, call func() error) error {
		if operation == "get" && strings.Contains(key, "/evidence/") {
			reads.Add(1)
		}
		return call()
	})
	r := h.New(t, h.Deny("pkg:npm/a"), over(counted), func(c *engine.Config) { c.Limits.CacheSize = 50_000 })
	readsOfAScan := func(i int) int64 {
		r.Artifact = h.Artifact(fmt.Sprintf("pkg:npm/app@%d", i))
		r.Attach(h.SBOM(fmt.Sprintf("pkg:npm/a@%d", i)))
		before := reads.Load()
		h.Equal(t, h.Items(h.Must(r.TryScan("release"))), []string{fmt.Sprintf("pkg:npm/a@%d", i)})
		return reads.Load() - before
	}
	h.Equal(t, []int64{readsOfAScan(0), readsOfAScan(0)}, []int64{1, 0})
	for i := range 10 {
		readsOfAScan(i + 1)
	}
	h.Equal(t, []int64{readsOfAScan(10), readsOfAScan(0)}, []int64{0, 1})
}
