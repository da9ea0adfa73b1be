package main

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/signer"
	h "github.com/provgate/provgate/internal/harness"
)

// load runs work in several loops, until the function that it returns is called.
func load(t *testing.T, workers int, work func(worker, turn int)) (stop func()) {
	var done atomic.Bool
	var group sync.WaitGroup
	for worker := range workers {
		group.Go(func() {
			for turn := 0; !done.Load(); turn++ {
				work(worker, turn)
			}
		})
	}
	stop = func() {
		done.Store(true)
		group.Wait()
	}
	t.Cleanup(stop)
	return stop
}

func tryScan(c h.Client, a attest.Artifact) (h.Response, error) {
	return c.Try(http.MethodPost, a.Path()+"/policy-scans/release", "application/json", []byte(h.Fields(a, "")))
}

func tryAttach(c h.Client, a attest.Artifact, file []byte) (h.Response, error) {
	contentType, body := h.Multipart(a, [][]byte{file})
	return c.Try(http.MethodPost, a.Path()+"/attestations", contentType, body)
}

func TestFiftyKillsLoseNothingThatWasAcknowledged(t *testing.T) {
	u := newUser(t, "p.yaml", h.Deny("pkg:npm/a"))
	moments := rand.New(rand.NewPCG(1, 2))
	verdicts := 0
	server := u.serve("--policies p.yaml --data data")
	key := h.Must(signer.ParsePublicKey(server.Get("/public-key").Body))
	rounds := h.Rounds(50)
	for round := range rounds {
		artifact := func(worker int) attest.Artifact { return h.Artifact(fmt.Sprintf("pkg:npm/app@%d.%d", round, worker)) }
		acknowledged, scanned := make([][]string, 4), atomic.Bool{}
		stop := load(t, len(acknowledged), func(worker, turn int) {
			if r, err := tryAttach(server.Client, artifact(worker), h.SBOM(fmt.Sprintf("pkg:npm/b@%d", turn))); err == nil && r.Status == http.StatusOK {
				for _, item := range h.Decode[published](r.Body).Successes {
					acknowledged[worker] = append(acknowledged[worker], item.URI)
				}
			}
			if r, err := tryScan(server.Client, artifact(worker)); err == nil && r.Status == http.StatusOK {
				acknowledged[worker] = append(acknowledged[worker], r.Header.Get("Provgate-Summary"))
				scanned.Store(true)
			}
		})
		h.Eventually(t, "a verdict", scanned.Load)
		time.Sleep(time.Duration(moments.IntN(20_000)) * time.Microsecond)
		h.Contains(t, server.stop(syscall.SIGKILL), "killed")
		stop()

		server = u.serve("--policies p.yaml --data data")
		for worker, uris := range acknowledged {
			for _, item := range h.Decode[[]listed](server.Get(artifact(worker).AttestationsPath()+"?limit=1000").Is(t, 200, uris...).Body) {
				if server.Get(item.URI).Is(t, 200, "payload"); strings.Contains(item.PredicateType, "verification_summary") {
					h.Must(engine.Replay(t.Context(), os.DirFS(server.Pack(item.URI)), key))
					verdicts++
				}
			}
		}
	}
	h.Equal(t, verdicts >= rounds, true)
	server.Judge(h.Artifact("pkg:npm/app@0.0"), "PASSED")
	expectIndexOfFiles(t, server.Client, u.path("data"))
}

// expectFault checks that the server names a fault, gives no verdict, and recovers once it is mended.
func expectFault(t *testing.T, server *process, cause string, mend func()) {
	t.Helper()
	h.Equal(t, server.Scan(h.Shop).Is(t, 500, cause).Header.Get("Provgate-Result"), "")
	server.Get("/livez").Is(t, 200)
	mend()
	h.Eventually(t, "readiness", func() bool { return server.Get("/readyz").Status == http.StatusOK })
	server.management.Get("/actuator/health/readiness").Is(t, 200, "UP")
	server.Judge(h.Shop, "PASSED")
}

func expectNotReady(t *testing.T, server *process) {
	t.Helper()
	server.Get("/readyz").Is(t, 503)
	server.management.Get("/actuator/health/readiness").Is(t, 503, "DOWN")
	server.management.Get("/actuator/health/liveness").Is(t, 200)
}

func TestAFullDisk(t *testing.T) {
	if err := exec.Command("unshare", "-rm", "mount", "-t", "tmpfs", "none", t.TempDir()).Run(); err != nil {
		t.Skip("a small disk of the test's own needs Linux user namespaces: ", err)
	}
	u := newUser(t, "p.yaml", h.Deny("pkg:npm/a"), "disk/here", "")
	server := u.start(`exec unshare -rm sh -ec 'mount -t tmpfs -o size=1m none disk
		exec provgate serve --policies p.yaml --data disk/data --listen 127.0.0.1:0 --management-listen 127.0.0.1:0'`)
	server.Attach(h.Shop, h.SBOM()).Is(t, 200)
	filler := fmt.Sprintf("/proc/%d/cwd/disk/filler", server.cmd.Process.Pid)
	h.Contains(t, os.WriteFile(filler, make([]byte, 1<<20), 0o600), "no space left")
	server.Attach(h.Shop, h.SBOM("pkg:npm/a@1")).Is(t, 500, "no space left")
	expectNotReady(t, server)
	expectFault(t, server, "no space left", func() { h.OK(t, os.Remove(filler)) })
}

func TestACorruptObject(t *testing.T) {
	u := newUser(t, "p.yaml", h.Deny("pkg:npm/a"))
	first := u.serve("--policies p.yaml --data data")
	first.Attach(h.Shop, h.SBOM("pkg:npm/b@1")).Is(t, 200)
	h.OK(t, first.stop(syscall.SIGTERM))
	files := slices.DeleteFunc(h.Files(t, u.path("data")), func(file string) bool { return !strings.Contains(file, "/evidence/") })
	h.Equal(t, len(files), 2)
	for _, file := range files {
		whole := h.Must(os.ReadFile(file))
		h.OK(t, os.WriteFile(file, whole[:len(whole)-9], 0o600))
		expectFault(t, u.serve("--policies p.yaml --data data"), "corrupt", func() { h.OK(t, os.WriteFile(file, whole, 0o600)) })
	}
}

func settingsFor(bucket *h.S3) string {
	return fmt.Sprintf("s3.instances.audit: {bucket-name: audit, region: us-east-1, endpoint: %q, path-style: true, "+
		"access-key-id: test, secret-access-key: test}", bucket.Config.Endpoint)
}

func TestTwoReplicasAndS3Down(t *testing.T) {
	bucket := h.NewS3(t)
	u := newUser(t, "etc/policies/p.yaml", h.Deny("pkg:npm/a"), "etc/application.yml", settingsFor(bucket))
	u.sh(2, "provgate serve --config etc --listen 127.0.0.1:0 --management-listen 127.0.0.1:0", "replicas must share their key")
	u.sh(0, "mkdir etc/secrets; provgate key generate > etc/secrets/signing.key.main.private-pem")
	one, other := u.serve("--config etc"), u.serve("--config etc")
	other.Judge(h.Shop, "FAILED")
	one.Attach(h.Shop, h.SBOM()).Is(t, 200)
	scan := other.Judge(h.Shop, "PASSED")
	h.StockReplay(t, one.Pack(scan.Header.Get("Provgate-Summary")), "PASSED", scan.Body)
	bucket.Stop()
	expectNotReady(t, other)
	expectFault(t, other, "s3:audit", bucket.Start)
}
