package harness

import (
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/provgate/provgate/connectors"
	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/engine/store/fs"
)

// Rig is an engine over a folder, with a clock that a test can move.
type Rig struct {
	*engine.Engine
	Config engine.Config
	Data   string
	// Artifact is what Attach and Judge are about. It starts as Shop.
	Artifact attest.Artifact

	t     testing.TB
	ahead *atomic.Int64
}

// Policies loads YAML.
func Policies(t testing.TB, yaml string) *policy.Set {
	t.Helper()
	set, err := policy.Load(Write(t, t.TempDir(), "policies.yaml", yaml), policy.Limits{})
	OK(t, err)
	return set
}

// New makes a rig. Each change edits the engine's configuration.
func New(t testing.TB, yaml string, changes ...func(*engine.Config)) *Rig {
	t.Helper()
	r := &Rig{t: t, Data: t.TempDir(), Artifact: Shop, ahead: new(atomic.Int64)}
	r.Config = engine.Config{
		Stores: []store.Store{Must(fs.Open(r.Data))}, Signers: []signer.Signer{Key()}, BaseURL: "https://gate.example.org", Version: "test",
		Fetcher: Must(connectors.NewRunner(nil, nil)), Now: func() time.Time { return time.Now().Add(time.Duration(r.ahead.Load())) },
	}
	return r.Restart(yaml, changes...)
}

// Restart returns a rig with empty caches over the same store and key.
func (r *Rig) Restart(yaml string, changes ...func(*engine.Config)) *Rig {
	r.t.Helper()
	next := *r
	next.Config.Policies = Policies(r.t, yaml)
	for _, change := range changes {
		change(&next.Config)
	}
	next.Engine = Must(engine.New(next.Config))
	return &next
}

// Wait moves the clock on.
func (r *Rig) Wait(d time.Duration) { r.ahead.Add(int64(d)) }

// Attachments names files for a request.
func Attachments(files ...[]byte) (attachments []engine.Attachment) {
	for _, file := range files {
		attachments = append(attachments, engine.Attachment{Name: "file", Data: file})
	}
	return attachments
}

// TryAttach publishes files.
func (r *Rig) TryAttach(files ...[]byte) (engine.Published, error) {
	return r.Publish(r.t.Context(), engine.PublishRequest{Artifact: r.Artifact, Attachments: Attachments(files...)})
}

// Attach publishes files, which must be accepted.
func (r *Rig) Attach(files ...[]byte) *Rig {
	r.t.Helper()
	_, err := r.TryAttach(files...)
	OK(r.t, err)
	return r
}

// TryScan scans, and nothing more.
func (r *Rig) TryScan(gate string) (report.Verdict, error) {
	return r.Scan(r.t.Context(), engine.ScanRequest{Artifact: r.Artifact, Gate: gate})
}

// Judge scans and, unless -short is given, holds the verdict to what stock OPA and Replay make of its audit pack.
func (r *Rig) Judge(gate string) report.Verdict {
	r.t.Helper()
	v, err := r.TryScan(gate)
	OK(r.t, err)
	if testing.Short() {
		return v
	}
	dir := r.PackOf(v)
	StockReplay(r.t, dir, v.Result, JSON(v.Rows))
	_, err = engine.Replay(r.t.Context(), os.DirFS(dir), r.PublicKey())
	OK(r.t, err)
	return v
}

// Expect judges the gate "release", whose rows must hold each of the texts.
func (r *Rig) Expect(result string, texts ...string) report.Verdict {
	r.t.Helper()
	v := r.Judge("release")
	if v.Result != result {
		r.t.Errorf("the result is %s, want %s: %s", v.Result, result, Details(v))
	}
	Contains(r.t, Details(v), texts...)
	return v
}

// PackOf exports a verdict's audit pack to a folder.
func (r *Rig) PackOf(v report.Verdict) string {
	r.t.Helper()
	pack, err := r.Export(r.t.Context(), Must(attest.ParseLocation(v.SummaryURI)), engine.Caller{})
	OK(r.t, err)
	return Unpack(r.t, pack)
}

// Unpack writes a pack to a folder.
func Unpack(t testing.TB, pack engine.Pack) string {
	dir := t.TempDir()
	for name, data := range pack {
		Write(t, dir, name, string(data))
	}
	return dir
}

// StockReplay runs the pack's own command with the opa binary, and compares the outcome.
func StockReplay(t testing.TB, dir, result string, rows []byte) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), Tool(t, "opa"), append(strings.Fields(engine.ReplayCommand)[1:], "--format", "raw")...)
	cmd.Dir = dir
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("opa: %v: %s", err, out)
	}
	SameJSON(t, out, `{"result":"`+result+`","rows":`+string(rows)+"}")
}

// Details joins every row's details.
func Details(v report.Verdict) (all string) {
	for _, row := range v.Rows {
		all += row.Policy() + " " + row.State() + " " + string(row.Details) + "\n"
	}
	return all
}

// Items lists the items of the violations that fail a verdict.
func Items(v report.Verdict) (items []string) {
	for _, row := range v.Rows {
		for _, violation := range row.Findings().Violations {
			if row.Status == report.Unsatisfied {
				items = append(items, violation.Item)
			}
		}
	}
	return items
}
