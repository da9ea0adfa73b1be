package engine_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/engine/store/fs"
	"github.com/provgate/provgate/policies"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// A program that embeds the engine gives it policies, a store and a key.
func Example() {
	dir := must(os.MkdirTemp("", "provgate"))
	defer os.RemoveAll(dir)
	gate := must(engine.New(engine.Config{
		Policies: must(policy.LoadFS(policies.Starter(), policy.Limits{})),
		Stores:   []store.Store{must(fs.Open(dir))},
		Signers:  []signer.Signer{must(signer.ParsePrivateKey(must(signer.GenerateKey())))},
	}))

	digest := must(attest.ParseDigest("sha256:39567acbd5d05cc99c9f3b798ac1dc3d880791b7c811d93bed9fde95a404261a"))
	artifact := must(attest.ParseArtifact("pkg:npm/shop@2.1.0", digest))
	sbom := `{"bomFormat": "CycloneDX", "components": [{"purl": "pkg:npm/event-stream@3.3.6"}]}`

	ctx := context.Background()
	must(gate.Publish(ctx, engine.PublishRequest{Artifact: artifact, Attachments: []engine.Attachment{{Name: "sbom.json", Data: []byte(sbom)}}}))
	verdict := must(gate.Scan(ctx, engine.ScanRequest{Artifact: artifact, Gate: "release"}))
	fmt.Println(verdict.Result)
	fmt.Println(verdict.ByUrgency()[0].Findings().Violations[0].Item)
	// Output:
	// FAILED
	// pkg:npm/event-stream@3.3.6
}
