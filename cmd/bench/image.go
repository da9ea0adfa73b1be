package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"

	"github.com/google/go-containerregistry/pkg/registry"
	v1 "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2"
	"oras.land/oras-go/v2/registry/remote"

	"github.com/provgate/provgate/engine/attest"
)

// image runs whole processes on an image whose SBOM cosign has attested, in a registry on loopback.
func (b *bench) image(ctx context.Context, w *workload) error {
	server := httptest.NewServer(registry.New(registry.WithReferrersSupport(true), registry.Logger(log.New(io.Discard, "", 0))))
	defer server.Close()
	image := strings.TrimPrefix(server.URL, "http://") + "/shop/app:1.0"
	in := func(name string) string { return filepath.Join(b.dir, name) }
	patterns, want := denyingThree(w)
	signer := "---\napiVersion: provgate/v1\nkind: Signer\nmetadata: {name: ci}\n" +
		"spec: {predicateTypes: ['**'], key: {file: cosign.pub}}\n"
	err := b.write(map[string][]byte{
		"sbom.json":    w.sbom,
		"image.yaml":   []byte(gate("release") + denyList("deny", patterns) + signer),
		"image.rego":   []byte(strings.Replace(conftestPolicy(patterns), "input.components", "input.predicate.components", 1)),
		"signing.json": []byte(`{"mediaType":"application/vnd.dev.sigstore.signingconfig.v0.2+json"}`),
		"root.json":    []byte(`{"mediaType":"application/vnd.dev.sigstore.trustedroot+json;version=0.1"}`),
	})
	if err := errors.Join(err, b.pushAttested(ctx, image)); err != nil {
		return err
	}
	ours := numbered(func(n int) error {
		out, err := output(ctx, 1, b.provgate, "scan", image, "--policies", in("image.yaml"), "--gate", "release",
			"--format", "json", "--data", in(fmt.Sprint("image-data", n)))
		return errors.Join(err, sameItems("provgate", provgateItems(out), want))
	})
	peers := func(int) error {
		verified, verifyErr := output(ctx, 0, b.cosign, "verify-attestation", "--key", in("cosign.pub"), "--type", "cyclonedx",
			"--insecure-ignore-tlog", image)
		// A pipeline would run jq and base64 for this.
		var envelope attest.Envelope
		decodeErr := json.NewDecoder(bytes.NewReader(verified)).Decode(&envelope)
		writeErr := b.write(map[string][]byte{"statement.json": envelope.Payload})
		out, testErr := output(ctx, 1, b.conftest, "test", "--policy", in("image.rego"), "--output", "json", in("statement.json"))
		return errors.Join(verifyErr, decodeErr, writeErr, testErr, sameItems("conftest", conftestItems(out), want))
	}
	samples, err := inTurn(15, 1, 1, ours, peers)
	if err == nil {
		compare("The first `scan IMAGE`", samples[0].median(), samples[1].median(), 0.5, "cosign verify-attestation then conftest")
	}
	return err
}

func (b *bench) pushAttested(ctx context.Context, image string) error {
	repository, err := remote.NewRepository(image)
	if err != nil {
		return err
	}
	repository.PlainHTTP = true
	manifest, err := oras.PackManifest(ctx, repository, oras.PackManifestVersion1_0, v1.MediaTypeImageConfig, oras.PackManifestOptions{})
	if err != nil {
		return err
	}
	if err := errors.Join(repository.Tag(ctx, manifest, repository.Reference.Reference), os.Setenv("COSIGN_PASSWORD", "")); err != nil {
		return err
	}
	in := func(name string) string { return filepath.Join(b.dir, name) }
	if _, err := output(ctx, 0, b.cosign, "generate-key-pair", "--output-key-prefix", in("cosign")); err != nil {
		return err
	}
	// The two files are empty, so that cosign asks no service for them.
	_, err = output(ctx, 0, b.cosign, "attest", "--yes", "--key", in("cosign.key"), "--signing-config", in("signing.json"),
		"--trusted-root", in("root.json"), "--type", "cyclonedx", "--predicate", in("sbom.json"), image)
	return err
}
