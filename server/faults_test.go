package server

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/store"
	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/server/internal/httperr"
)

// faultRun is a server over two stores, of whose calls one goes wrong.
type faultRun struct {
	t      *testing.T
	a, b   h.Hooked
	rig    *h.Rig
	server *Server
	log    logBuffer

	mode string
	// callsLeft counts down to the fault. giveUp ends the request in flight, as a client does whose call hangs.
	callsLeft atomic.Int64
	giveUp    context.CancelFunc
	// acknowledged holds the URIs of the summaries that a client was given.
	acknowledged []string
}

var faultPolicies = h.Deny("pkg:npm/bad")

func over(stores ...store.Store) func(*engine.Config) {
	return func(c *engine.Config) { c.Stores = stores }
}

func newFaultRun(t *testing.T) *faultRun {
	f := &faultRun{t: t}
	f.a = h.NewHooked(t, "s3:a", f.hook)
	f.b = h.NewHooked(t, "s3:b", f.hook)
	// The first store comes later, and lacks what the second has.
	f.rig = h.New(t, faultPolicies, over(f.b))
	f.serve(f.b)
	return f
}

func (f *faultRun) serve(stores ...store.Store) {
	logger := slog.New(slog.NewJSONHandler(&f.log, nil))
	f.server = h.Must(New(Config{Engine: f.rig.Restart(faultPolicies, over(stores...)).Engine, Logger: logger}))
}

func (f *faultRun) hook(ctx context.Context, _, _ string, call func() error) error {
	if f.callsLeft.Add(-1) != 0 {
		return call()
	}
	if strings.HasPrefix(f.mode, "succeeds") {
		_ = call()
	}
	if strings.HasSuffix(f.mode, "hangs") {
		f.giveUp()
		<-ctx.Done()
		return ctx.Err()
	}
	return errors.New("the connection was reset")
}

// send tries once more after a failure.
func (f *faultRun) send(route string, files ...[]byte) (reply *httptest.ResponseRecorder) {
	contentType, body := h.Multipart(h.Shop, files)
	for range 2 {
		var ctx context.Context
		ctx, f.giveUp = context.WithCancel(f.t.Context())
		address := "http://localhost" + h.Shop.Path() + route
		req := httptest.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(body))
		req.Header.Set("Content-Type", contentType)
		reply = httptest.NewRecorder()
		f.server.ServeHTTP(reply, req)
		if reply.Code == http.StatusOK && ctx.Err() == nil {
			return reply
		}
	}
	f.t.Fatalf("the retry of %s gave %d: %s", route, reply.Code, reply.Body)
	return nil
}

func (f *faultRun) scan(want string, files ...[]byte) {
	header := f.send("/policy-scans/release", files...).Header()
	h.Equal(f.t, header.Get("Provgate-Result"), want)
	f.acknowledged = append(f.acknowledged, header.Get("Provgate-Summary"))
}

// play runs the steps that a seed gives, with the fault at one of their calls. It returns how many calls they made.
func (f *faultRun) play(seed uint64, faultAt int64) int64 {
	early := h.SBOM("pkg:npm/early@1")
	f.send("/attestations", early)
	f.scan("PASSED")
	f.serve(f.a, f.b)
	f.callsLeft.Store(faultAt)

	f.send("/attestations", early)
	random := rand.New(rand.NewPCG(seed, 0))
	want := "PASSED"
	for step := range 3 {
		files := [][]byte{h.SBOM(fmt.Sprintf("pkg:npm/p@%d", step)), early}[:1+random.IntN(2)]
		if random.IntN(3) == 0 {
			files = append(files, h.SBOM("pkg:npm/bad@1"))
			want = "FAILED"
		}
		if random.IntN(2) == 0 {
			f.send("/attestations", files...)
			files = nil
		}
		f.scan(want, files...)
	}
	return faultAt - f.callsLeft.Swap(0)
}

func (f *faultRun) checkReplays() {
	for _, order := range [][]store.Store{{f.a, f.b}, {f.b, f.a}} {
		rig := f.rig.Restart(faultPolicies, over(order...))
		for _, uri := range f.acknowledged {
			pack := h.Must(rig.Export(f.t.Context(), h.Must(attest.ParseLocation(uri)), engine.Caller{}))
			_, err := engine.Replay(f.t.Context(), os.DirFS(h.Unpack(f.t, pack)), rig.PublicKey())
			h.OK(f.t, err)
		}
	}
}

func (f *faultRun) checkAuditLines() {
	rig := f.rig.Restart(faultPolicies, over(f.a, f.b))
	for _, item := range h.Must(rig.Attestations(f.t.Context(), h.Shop, engine.Caller{}, engine.Page{})).Items {
		if item.PredicateType == attest.TypeSummary {
			h.Contains(f.t, f.log.String(), item.Location.ID+`","incomplete":`)
		}
	}
}

// checkAgreement holds that no key has two contents, and that both stores have all the evidence and the same newest verdict.
func (f *faultRun) checkAgreement() {
	for _, pair := range [][2]string{{f.a.Dir, f.b.Dir}, {f.b.Dir, f.a.Dir}} {
		for _, file := range h.Files(f.t, pair[0]) {
			key := filepath.ToSlash(h.Must(filepath.Rel(pair[0], file)))
			other, err := os.ReadFile(filepath.Join(pair[1], key))
			isShared := err == nil || strings.Contains(key, "/evidence/") || strings.Contains(key, "/requests/")
			if isShared && !bytes.Equal(other, h.Must(os.ReadFile(file))) {
				f.t.Errorf("the stores differ at %s", key)
			}
		}
	}
	last := h.Must(attest.ParseLocation(f.acknowledged[len(f.acknowledged)-1]))
	for _, alone := range []h.Hooked{f.a, f.b} {
		rig := f.rig.Restart(faultPolicies, over(alone))
		h.Contains(f.t, h.JSON(rig.Standing("release")), last.ID)
	}
}

var faultSeeds = flag.Int("fault-seeds", 32, "how many runs the test of faulty stores makes")

func TestOneFaultyStoreCallLosesNothing(t *testing.T) {
	const leastCalls = 90
	modes := []string{"fails", "hangs", "succeeds and reports failure", "succeeds and hangs"}
	for seed := range uint64(h.Rounds(*faultSeeds)) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			f := newFaultRun(t)
			f.mode = modes[seed%4]
			at := 1 + rand.New(rand.NewPCG(seed, 1)).Int64N(leastCalls)
			if calls := f.play(seed, at); calls < at {
				t.Fatalf("there were only %d calls, so the fault at %d never came", calls, at)
			}
			f.checkReplays()
			f.checkAuditLines()
			f.checkAgreement()
		})
	}
}

func TestWhatOnlyTheFirstStoreTookIsLoggedAndCounted(t *testing.T) {
	var isDown atomic.Bool
	second := h.NewHooked(t, "s3:b", func(_ context.Context, operation, key string, call func() error) error {
		if isDown.Load() && operation == "put" && (strings.Contains(key, "/gates/") || strings.Contains(key, "/withdrawals/")) {
			return errors.New("no room")
		}
		return call()
	})
	s := start(t, h.New(t, faultPolicies, over(h.NewHooked(t, "s3:a", nil), second)), Config{})
	s.Attach(h.Shop, h.SBOM("pkg:npm/a@1")).Is(t, 200)
	summary := s.Scan(h.Shop).Is(t, 200).Header.Get("Provgate-Summary")
	isDown.Store(true)
	s.Scan(h.Shop).Is(t, 500)
	s.Post(summary+"/withdrawal", `{"reason":"r"}`).Is(t, 500)
	h.Equal(t, strings.Count(s.log.String(), `"incomplete":true`), 2)
	s.management.Get("/metrics").Is(t, 200, `provgate_verdicts_total{gate="release",result="PASSED"} 2`)
}

func TestAnErrorOfTwoKindsAlwaysHasOneStatus(t *testing.T) {
	err := errors.Join(engine.Errorf(engine.ErrNotFound, "gone"), engine.Errorf(engine.ErrForbidden, "not yours"))
	for range 50 {
		h.Equal(t, httperr.StatusOf(err), http.StatusForbidden)
	}
}
