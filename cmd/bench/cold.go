package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/report"
)

// conftestRule looks literal names up in a set, and merges the wildcards into one expression.
const conftestRule = `package main

names := {%s}

deny contains component.purl if {
	some component in input.components
	denied(lower(split(component.purl, "@")[0]))
}

denied(name) if name in names

denied(name) if regex.match(%q, name)
`

func conftestPolicy(patterns []string) string {
	var names, wild []string
	for _, pattern := range patterns {
		if prefix, ok := strings.CutSuffix(pattern, "*"); ok {
			wild = append(wild, regexp.QuoteMeta(prefix)+"[^/]+")
		} else {
			names = append(names, fmt.Sprintf("%q", pattern))
		}
	}
	slices.Sort(wild)
	return fmt.Sprintf(conftestRule, strings.Join(names, ", "), "^(?:"+strings.Join(wild, "|")+")$")
}

// denyingThree returns the deny list with three of the packages on it, and those.
func denyingThree(w *workload) (patterns, denied []string) {
	denied = slices.Sorted(slices.Values(w.purls[5:8]))
	patterns = slices.Clone(w.denied)
	for i, purl := range denied {
		patterns[i+1], _, _ = strings.Cut(purl, "@")
	}
	return patterns, denied
}

func (b *bench) write(files map[string][]byte) (err error) {
	for name, content := range files {
		err = errors.Join(err, os.WriteFile(filepath.Join(b.dir, name), content, 0o600))
	}
	return err
}

// cold runs whole processes.
func (b *bench) cold(ctx context.Context, w *workload) error {
	a := artifactNumber(0)
	patterns, want := denyingThree(w)
	envelope, err := w.envelope(ctx, a, sbomType, w.sbom)
	in := func(name string) string { return filepath.Join(b.dir, name) }
	err = errors.Join(err, b.write(map[string][]byte{
		"sbom.json": w.sbom, "sbom.dsse.json": envelope, "ci.pub": w.ci.Public().PEM(),
		"deny.yaml": []byte(gate("release") + denyList("deny", patterns)), "deny.rego": []byte(conftestPolicy(patterns)),
	}))
	if err != nil {
		return err
	}
	// A new data folder each time: the key is made, and the SBOM signed and stored.
	ours := numbered(func(n int) error {
		out, err := output(ctx, 1, b.provgate, "scan", a.String(), "--digest", a.Digest.String(), "--attach", in("sbom.json"),
			"--policies", in("deny.yaml"), "--gate", "release", "--format", "json", "--data", in(fmt.Sprint("data", n)))
		return errors.Join(err, sameItems("provgate", provgateItems(out), want))
	})
	peers := func(int) error {
		_, verifyErr := output(ctx, 0, b.cosign, "verify-blob-attestation", "--key", in("ci.pub"), "--signature", in("sbom.dsse.json"),
			"--type", "cyclonedx", "--digest", a.Digest.Hex, "--digestAlg", "sha256", "--insecure-ignore-tlog")
		out, testErr := output(ctx, 1, b.conftest, "test", "--policy", in("deny.rego"), "--output", "json", in("sbom.json"))
		return errors.Join(verifyErr, testErr, sameItems("conftest", conftestItems(out), want))
	}
	samples, err := inTurn(15, 1, 1, ours, peers)
	if err == nil {
		compare("`scan --attach` as a cold process", samples[0].median(), samples[1].median(), 0.333, "cosign then conftest")
	}
	return err
}

func output(ctx context.Context, wantExit int, program string, args ...string) ([]byte, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...) //nolint:gosec // The programs are named by flags.
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if cmd.ProcessState == nil || cmd.ProcessState.ExitCode() != wantExit {
		return nil, errors.Join(fmt.Errorf("%s did not exit with %d: %s", program, wantExit, &stderr), err)
	}
	return out, nil
}

func provgateItems(out []byte) (items []string) {
	var rows []report.Row
	_ = json.Unmarshal(out, &rows) // No items is a wrong answer too.
	for _, row := range rows {
		for _, violation := range row.Findings().Violations {
			items = append(items, violation.Item)
		}
	}
	return items
}

func conftestItems(out []byte) (items []string) {
	var results []struct {
		Failures []struct {
			Message string `json:"msg"`
		} `json:"failures"`
	}
	_ = json.Unmarshal(out, &results) // No items is a wrong answer too.
	for _, result := range results {
		for _, failure := range result.Failures {
			items = append(items, failure.Message)
		}
	}
	return items
}

func sameItems(who string, got, want []string) error {
	if slices.Sort(got); !slices.Equal(got, want) {
		return fmt.Errorf("%s denied %q, not %q", who, got, want)
	}
	return nil
}
