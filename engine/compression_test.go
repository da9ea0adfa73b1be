package engine_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/provgate/provgate/engine"
	h "github.com/provgate/provgate/internal/harness"
)

func uncompressed(c *engine.Config) { c.StorageFormat = 1 }

// longSBOM is large enough to be kept from its publish to its first scan.
func longSBOM(last string) []byte {
	var purls []string
	for i := range 1500 {
		purls = append(purls, fmt.Sprintf("pkg:npm/library-%d@1.0.0", i))
	}
	return h.SBOM(append(purls, last)...)
}

// zstd runs the reference implementation.
func zstd(t *testing.T, input []byte, args ...string) []byte {
	if _, err := exec.LookPath("zstd"); err != nil {
		h.Missing(t, "zstd")
	}
	cmd := exec.CommandContext(t.Context(), "zstd", args...)
	cmd.Stdin = bytes.NewReader(input)
	return h.Must(cmd.Output())
}

func evidenceFile(r *h.Rig) string {
	return h.Must(filepath.Glob(filepath.Join(r.Data, "packages/*/*/evidence/*")))[0]
}

func TestStockZstdReadsACompressedObject(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a")).Attach(longSBOM("pkg:npm/a@1"))
	header, packed, _ := bytes.Cut(h.Must(os.ReadFile(evidenceFile(r))), []byte("\n"))
	body := zstd(t, packed, "-d")
	h.Contains(t, header, `{"format":2,`, fmt.Sprintf(`"sha256":"%x","size":%d}`, sha256.Sum256(body), len(body)))
	h.Contains(t, body, `"payloadType"`)
}

func TestADamagedCompressedObjectFailsTheScan(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a")).Attach(longSBOM("pkg:npm/a@1"))
	file := evidenceFile(r)
	line, packed, _ := bytes.Cut(h.Must(os.ReadFile(file)), []byte("\n"))
	header := string(line) + "\n"
	beforeSize, _, _ := strings.Cut(header, `,"size"`)
	flipped := bytes.Clone(packed)
	flipped[len(flipped)/2] ^= 1
	for name, object := range map[string]string{
		"cut short":          header + string(packed[:len(packed)/2]),
		"a flipped bit":      header + string(flipped),
		"no body":            header,
		"a second frame":     header + string(packed) + string(packed),
		"far more than said": header + string(zstd(t, make([]byte, 32<<20))),
		"no size":            beforeSize + "}\n" + string(packed),
		"a negative size":    beforeSize + `,"size":-1}` + "\n" + string(packed),
		"a terabyte":         beforeSize + `,"size":1099511627776}` + "\n" + string(packed),
	} {
		t.Run(name, func(t *testing.T) {
			h.OK(t, os.Remove(file))
			h.OK(t, os.WriteFile(file, []byte(object), 0o600))
			_, err := r.Restart(h.Deny("pkg:npm/a")).TryScan("release")
			h.Contains(t, err, filepath.Base(file), "is corrupt")
		})
	}
}

func TestTheFirstFormatCanStillBeWritten(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a"), uncompressed).Attach(longSBOM("pkg:npm/a@1"))
	r.Expect(failed)
	for _, file := range h.Files(t, r.Data) {
		header, _, _ := bytes.Cut(h.Must(os.ReadFile(file)), []byte("\n"))
		h.Contains(t, header, `{"format":1,`)
		h.Lacks(t, header, `"size"`)
	}
	// The same request under the other format stores nothing new.
	before := h.Files(t, r.Data)
	r.Restart(h.Deny("pkg:npm/a"), func(c *engine.Config) { c.StorageFormat = 2 }).Attach(longSBOM("pkg:npm/a@1"))
	h.Equal(t, h.Files(t, r.Data), before)
}

func TestWhatAGatesScansShareStaysInTheFirstFormat(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a")+h.Rego("long", `predicateTypes: ["**"]`, "allow := true\n"+strings.Repeat("# Text that shrinks.\n", 50)))
	r.Expect(failed)
	blobs := h.Must(filepath.Glob(filepath.Join(r.Data, "blobs/*/*")))
	h.Equal(t, len(blobs), 2) // The bundle and the policies.
	for _, file := range blobs {
		h.Contains(t, h.Must(os.ReadFile(file))[:20], `{"format":1,`)
	}
}

func TestAFirstScanJudgesWhatAnotherProcessReadsBack(t *testing.T) {
	var reads atomic.Int64
	counted := h.NewHooked(t, "s3:a", func(_ context.Context, operation, key string, call func() error) error {
		if operation == "get" && strings.Contains(key, "/evidence/") {
			reads.Add(1)
		}
		return call()
	})
	type input struct{ Attestations []any }
	judged := func(r *h.Rig) (attestations []byte) {
		v := h.Must(r.Scan(t.Context(), engine.ScanRequest{
			Artifact: h.Shop, Gate: "release", DryRun: true,
			OnPack: func(p engine.Pack) { attestations = h.JSON(h.Decode[input](p["input.json"]).Attestations) },
		}))
		h.Equal(t, h.Items(v), []string{"pkg:npm/a@1"})
		return attestations
	}
	policies := h.Deny("pkg:npm/a")
	r := h.New(t, policies, over(counted)).Attach(longSBOM("pkg:npm/a@1"))
	handedOver := judged(r)
	h.Equal(t, reads.Load(), 0)
	h.SameJSON(t, handedOver, judged(r.Restart(policies)))
	h.Equal(t, reads.Load(), 1)
}
