package main

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"runtime/debug"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	h "github.com/provgate/provgate/internal/harness"
)

func isRaceBuild() bool {
	build, _ := debug.ReadBuildInfo()
	return slices.ContainsFunc(build.Settings, func(s debug.BuildSetting) bool { return s.Key == "-race" })
}

// checkPeak ends the test as skipped where the figure cannot be had.
func (p *process) checkPeak(t *testing.T, mostMiB int) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	if err != nil || isRaceBuild() {
		t.Skip("the peak of memory is known only on Linux, and without the race detector")
	}
	peak := h.Must(strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))) >> 10
	if t.Logf("the peak is %d MiB", peak); peak > mostMiB {
		t.Errorf("the peak is over %d MiB", mostMiB)
	}
}

func TestAGreedyModuleIsStopped(t *testing.T) {
	if isRaceBuild() {
		t.Skip("the race detector would take several times the limit")
	}
	greedy := h.Rego("greedy", "predicateTypes: [https://cyclonedx.org/bom]",
		`allow if count(numbers.range(1, count(input.facts.packages) * 900000000)) > 0`)
	u := newUser(t, "p.yaml", h.Gate("release")+greedy).with("PROVGATE_LIMITS_EVALUATION_TIME=5m")
	server := u.serve("--policies p.yaml")
	server.Attach(h.Shop, h.SBOM("pkg:npm/a@1")).Is(t, 200)
	for range 2 {
		server.Scan(h.Shop).Is(t, 500, "policy Rego/greedy", "more than the limit of 512 MiB")
	}
	h.Lacks(t, server.log(), `"event":"verdict"`)
	modest := h.Artifact("pkg:npm/modest@1")
	server.Attach(modest, h.SBOM()).Is(t, 200)
	server.Judge(modest, "PASSED")
	server.checkPeak(t, 1_000_000_000>>20)
}

func TestLargeEvidenceBesideASlowModuleDoesNotTripTheLimit(t *testing.T) {
	slow := h.Rego("slow", "predicateTypes: [https://cyclonedx.org/bom]",
		`deny contains "no" if { some i in numbers.range(1, 400); some j in numbers.range(1, 400); i + j < 0 }`)
	u := newUser(t, "p.yaml", h.Gate("release")+slow)
	server := u.with("PROVGATE_LIMITS_EVALUATION_MEMORY=24MiB", "PROVGATE_LIMITS_EVALUATION_TIME=5m").serve("--policies p.yaml")
	server.Attach(h.Shop, h.SBOM()).Is(t, 200)
	stop := load(t, 1, func(int, int) {
		if r, err := tryScan(server.Client, h.Shop); err != nil || r.Status != http.StatusOK {
			t.Errorf("a scan gave %d, %v: %s", r.Status, err, r.Body)
		}
	})
	var purls []string
	for i := range 30_000 {
		purls = append(purls, fmt.Sprintf("pkg:npm/package-%d@1.0.0 MIT", i))
	}
	for i := range 2 {
		large := h.Artifact(fmt.Sprint("pkg:npm/large@", i))
		server.Attach(large, h.SBOM(purls...)).Is(t, 200)
		server.Scan(large).Is(t, 200)
	}
	stop()
}

func TestFiveHundredLargeUploads(t *testing.T) {
	server := newUser(t, "p.yaml", h.Deny("pkg:npm/a")).serve("--policies p.yaml")
	const size = 8 << 20
	contentType, body := h.Multipart(h.Shop, [][]byte{append(h.SBOM(), bytes.Repeat([]byte(" "), size)...)})
	client := server.With("Expect", "100-continue")
	client.HTTP = &http.Client{Transport: &http.Transport{ExpectContinueTimeout: time.Minute, DisableKeepAlives: true}}
	stop := load(t, 1, func(int, int) {
		if r, err := server.Try(http.MethodGet, "/livez", "", nil); err != nil || r.Status != http.StatusOK {
			t.Errorf("/livez gave %d, %v", r.Status, err)
		}
		time.Sleep(20 * time.Millisecond)
	})
	statuses := make([]int, 500)
	var uploads sync.WaitGroup
	for i := range statuses {
		uploads.Go(func() {
			// Half wait to be asked for the body, as curl does, and half send it at once.
			r, err := []h.Client{client, server.Client}[i%2].Try(http.MethodPost, h.Shop.Path()+"/attestations", contentType, body)
			if statuses[i] = r.Status; err != nil {
				t.Error(err)
			}
		})
	}
	uploads.Wait()
	stop()
	h.Equal(t, slices.Compact(slices.Sorted(slices.Values(statuses))), []int{200, 429})
	server.checkPeak(t, 900)
}
