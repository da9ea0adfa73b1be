package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/engine/store/fs"
)

// These run the reference workload in one process, for profiles: go test -bench . -cpuprofile cpu.pprof ./cmd/bench

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newKey() signer.Signer { return must(signer.ParsePrivateKey(must(signer.GenerateKey()))) }

func newEngine(tb testing.TB, policies string) *engine.Engine {
	file := filepath.Join(tb.TempDir(), "policies.yaml")
	if err := os.WriteFile(file, []byte(policies), 0o600); err != nil {
		tb.Fatal(err)
	}
	return must(engine.New(engine.Config{
		Policies: must(policy.Load(file, policy.Limits{})), Stores: []store.Store{must(fs.Open(tb.TempDir()))},
		Signers: []signer.Signer{newKey()},
	}))
}

// referenceScan publishes the reference artifact, and returns its scan.
func referenceScan(tb testing.TB) func() report.Verdict {
	w := must(newWorkload(1, reference, newKey()))
	e, a := newEngine(tb, w.policies()), artifactNumber(0)
	publish := engine.PublishRequest{Artifact: a, Repositories: []string{repository}}
	for _, file := range must(w.attachments(tb.Context(), a)) {
		publish.Attachments = append(publish.Attachments, engine.Attachment{Data: file})
	}
	if stored := must(e.Publish(tb.Context(), publish)).Stored; len(stored) != 8 {
		tb.Fatalf("published %d attestations, want 8", len(stored))
	}
	return func() report.Verdict {
		return must(e.Scan(tb.Context(), engine.ScanRequest{Artifact: a, Gate: "release"}))
	}
}

func TestTheWorkloadIsTheReferenceOne(t *testing.T) {
	v := referenceScan(t)()
	judged := map[string]bool{}
	for _, row := range v.Rows {
		judged[row.PolicyURI] = true
		if row.State() != report.Satisfied {
			t.Errorf("%s is %s", row.PolicyURI, row.State())
		}
	}
	if v.Result != report.Passed || len(judged) != 20 {
		t.Errorf("%s with %d policies, want PASSED with 20", v.Result, len(judged))
	}
}

func BenchmarkRepeatScan(b *testing.B) {
	scan := referenceScan(b)
	scan()
	b.ReportAllocs()
	for b.Loop() {
		scan()
	}
}

func BenchmarkColdScan(b *testing.B) {
	w := must(newWorkload(1, reference, newKey()))
	b.ReportAllocs()
	for b.Loop() {
		e := newEngine(b, gate("release")+denyList("deny", w.denied))
		must(e.Scan(b.Context(), engine.ScanRequest{Artifact: artifactNumber(0), Gate: "release", Attachments: []engine.Attachment{{Data: w.sbom}}}))
	}
}
