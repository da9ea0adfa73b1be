package engine_test

import (
	"bytes"
	"errors"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	h "github.com/provgate/provgate/internal/harness"
)

func packFS(pack engine.Pack, name string, data []byte) fstest.MapFS {
	fsys := fstest.MapFS{}
	for file, content := range pack {
		fsys[file] = &fstest.MapFile{Data: content}
	}
	if fsys[name] = (&fstest.MapFile{Data: data}); data == nil {
		delete(fsys, name)
	}
	return fsys
}

func brokenPart(err error) string {
	if link := new(*engine.BrokenLinkError); errors.As(err, link) {
		return (*link).Part
	}
	return "none"
}

func TestEveryChangedByteIsFoundAndNamed(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a")).Attach(h.SBOM("pkg:npm/a@1"), sbomStatement)
	export := func() engine.Pack {
		return h.Must(r.Export(t.Context(), h.Must(attest.ParseLocation(r.Expect(failed).SummaryURI)), engine.Caller{}))
	}
	pack, later := export(), export()
	h.Equal(t, len(pack), 7)
	for name, whole := range pack {
		if name == "README.txt" {
			continue
		}
		t.Run(name, func(t *testing.T) {
			changes := [][]byte{nil}
			// Every byte near the ends, where an envelope has its signature, and a sample between.
			for i := range whole {
				if i < 20 || i > len(whole)-260 || i%97 == 0 {
					changed := slices.Clone(whole)
					changed[i] ^= 1 << (i % 3)
					changes = append(changes, changed)
				}
			}
			if name == "policy-scan.dsse.json" || name == "input.json" {
				changes = append(changes, later[name])
			}
			for _, changed := range changes {
				if _, err := engine.Replay(t.Context(), packFS(pack, name, changed), r.PublicKey()); brokenPart(err) != name {
					t.Fatalf("a change to %s gave: %v", name, err)
				}
			}
		})
	}
	_, err := engine.Replay(t.Context(), packFS(pack, "", nil), h.Key().Public())
	h.Equal(t, brokenPart(err), "summary.dsse.json")

	// Even the key's holder cannot sign a result that the bundle does not give.
	lie := bytes.Replace(
		h.Must(attest.ParseEnvelope(pack["summary.dsse.json"])).Payload,
		[]byte(`"verificationResult":"FAILED"`),
		[]byte(`"verificationResult":"PASSED"`),
		1,
	)
	_, err = engine.Replay(t.Context(), packFS(pack, "summary.dsse.json", h.Sign(lie, r.Config.Signers[0])), r.PublicKey())
	h.Contains(t, err, "it says PASSED, but the bundle gives FAILED")
	h.Equal(t, maps.EqualFunc(h.Must(engine.ReadPack(h.Must(pack.Archive()))), pack, bytes.Equal), true)
}

func TestThePacksOwnChecksumsHold(t *testing.T) {
	if _, err := exec.LookPath("sha256sum"); err != nil {
		h.Missing(t, "sha256sum")
	}
	r := h.New(t, h.Deny("pkg:npm/a")).Attach(h.SBOM())
	dir := r.PackOf(r.Expect(passed))
	readme := string(h.Must(os.ReadFile(dir + "/README.txt")))
	cmd := exec.Command("sh", "-c", readme[strings.Index(readme, "sha256sum"):strings.Index(readme, "\nEND\n")+5])
	cmd.Dir = dir
	h.Contains(t, h.Must(cmd.Output()), "input.json: OK", "bundle.tar.gz: OK", "attestations/")
}

func TestReplayUnderOtherPolicies(t *testing.T) {
	ci := h.Key()
	r := h.New(t, h.Deny("pkg:npm/x")).Attach(h.SBOM("pkg:npm/a@1"), h.Sign(sbomStatement, ci))
	replayed := h.Must(engine.Replay(t.Context(), os.DirFS(r.PackOf(r.Expect(passed))), r.PublicKey()))
	h.Equal(t, h.Must(replayed.Under(t.Context(), r.Policies())).Rows, replayed.Verdict.Rows)

	// The new policies trust a signer and read a predicate that the recorded input has neither of.
	other := h.Must(replayed.Under(t.Context(), h.Policies(t, h.Deny("pkg:npm/b")+signerDoc("ci", ci, "**")+
		h.Rego(
			"raw",
			"predicateTypes: ["+cycloneDX+"], signedBy: publisher",
			`allow if input.predicate.specVersion == "1.6"`,
		))))
	var out bytes.Buffer
	h.Equal(t, h.Must(report.WriteChanges(&out, replayed.Verdict, other)), 2)
	h.Contains(
		t,
		out.String(),
		"PASSED -> FAILED",
		"new -> unsatisfied  PackageUrl/deny",
		"pkg:npm/b@1 is denied",
		"new -> satisfied  Rego/raw",
	)
}
