package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/report"
)

// ready returns a server that holds artifact 0, and has scanned it once.
func (b *bench) ready(ctx context.Context, w *workload, env ...string) (*process, error) {
	p, err := b.serve(ctx, w, "", env...)
	if err != nil {
		return nil, err
	}
	if err = p.publish(ctx, w, artifactNumber(0)); err == nil {
		_, _, err = p.scan(ctx, artifactNumber(0))
	}
	if err != nil {
		p.stop()
	}
	return p, err
}

func (b *bench) againstOPA(ctx context.Context, w *workload) error {
	ours, err := b.ready(ctx, w)
	if err != nil {
		return err
	}
	defer ours.stop()
	opa, evaluate, err := b.startOPA(ctx, ours)
	if opa != nil {
		defer opa.stop()
	}
	if err != nil {
		return err
	}
	scan := ours.scanner(ctx, artifactNumber(0))
	_, warmErr := inTurn(1, connections, 100, scan, evaluate)
	many, manyErr := inTurn(5, connections, 600, scan, evaluate)
	one, oneErr := inTurn(5, 1, 200, scan, evaluate)
	if err := errors.Join(warmErr, manyErr, oneErr); err != nil {
		return err
	}
	ratio := many[0].perSecond() / many[1].perSecond()
	fmt.Printf("| Repeat scans, 16 connections | %.0f a second | %.0f a second, OPA's server | %.2f | at least 2: %s |\n", many[0].perSecond(), many[1].perSecond(), ratio, outcome(ratio >= 2))
	compare("Repeat scans, one connection, median", one[0].median(), one[1].median(), 1, "OPA's server")
	fmt.Printf("| 99th percentile, 16 connections | %.0f ms | %.0f ms, OPA's server | | |\n", many[0].milliseconds(0.99), many[1].milliseconds(0.99))
	fmt.Printf("| 99th percentile, one connection | %.1f ms | %.1f ms, OPA's server | | |\n", one[0].milliseconds(0.99), one[1].milliseconds(0.99))
	return nil
}

// startOPA serves an audit pack's own bundle, and checks that its input gives provgate's rows.
func (b *bench) startOPA(ctx context.Context, ours *process) (opa *process, evaluate func(int) error, _ error) {
	rows, summary, scanErr := ours.scan(ctx, artifactNumber(0))
	archive, _, getErr := send(ctx, http.MethodGet, ours.url+summary+"/replay", "", nil)
	pack, packErr := engine.ReadPack(archive)
	bundle := filepath.Join(b.dir, "bundle.tar.gz")
	if err := errors.Join(scanErr, getErr, packErr, os.WriteFile(bundle, pack["bundle.tar.gz"], 0o600)); err != nil {
		return nil, nil, err
	}
	opa, err := b.start(ctx, func(address string) []string {
		return []string{b.opa, "run", "--server", "--addr", address, "--skip-version-check", "--log-level", "error", "--optimize-store-for-read-speed", "--bundle", bundle}
	})
	if err != nil {
		return nil, nil, err
	}
	url, body := opa.url+"/v1/data/provgate/scan?strict-builtin-errors=true", slices.Concat([]byte(`{"input":`), pack["input.json"], []byte("}"))
	first, _, err := send(ctx, http.MethodPost, url, "application/json", body)
	var reply struct {
		Result struct {
			Rows json.RawMessage `json:"rows"`
		} `json:"result"`
	}
	err = errors.Join(err, json.Unmarshal(first, &reply))
	theirs, mine := jsontext.Value(reply.Result.Rows), jsontext.Value(rows)
	if err = errors.Join(err, theirs.Canonicalize(), mine.Canonicalize()); err == nil && !bytes.Equal(theirs, mine) {
		err = errors.New("OPA's rows differ from provgate's")
	}
	note("The input that both evaluate", "%d KB", len(body)/1000)
	return opa, func(int) error {
		answer, _, err := send(ctx, http.MethodPost, url, "application/json", body)
		if err == nil && !bytes.Equal(answer, first) {
			err = errors.New("OPA's answer changed")
		}
		return err
	}, err
}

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

// cold runs whole processes, on a deny list that three of the packages are on.
func (b *bench) cold(ctx context.Context, w *workload) error {
	a, want, patterns := artifactNumber(0), slices.Sorted(slices.Values(w.purls[5:8])), slices.Clone(w.denied)
	for i, purl := range want {
		patterns[i+1], _, _ = strings.Cut(purl, "@")
	}
	envelope, err := w.envelope(ctx, a, sbomType, w.sbom)
	in := func(name string) string { return filepath.Join(b.dir, name) }
	for name, content := range map[string][]byte{
		"sbom.json": w.sbom, "sbom.dsse.json": envelope, "ci.pub": w.ci.Public().PEM(),
		"deny.yaml": []byte(gateDocument + denyList("deny", patterns)), "deny.rego": []byte(conftestPolicy(patterns)),
	} {
		err = errors.Join(err, os.WriteFile(in(name), content, 0o600))
	}
	if err != nil {
		return err
	}
	runs := 0
	samples, err := inTurn(15, 1, 1, func(int) error {
		runs++ // A new data folder each time: the key is made, and the SBOM signed and stored.
		out, err := output(ctx, 1, b.provgate, "scan", a.String(), "--digest", a.Digest.String(), "--attach", in("sbom.json"),
			"--policies", in("deny.yaml"), "--gate", "release", "--format", "json", "--data", in(fmt.Sprint("cold", runs)))
		return errors.Join(err, sameItems("provgate", provgateItems(out), want))
	}, func(int) error {
		_, verifyErr := output(ctx, 0, b.cosign, "verify-blob-attestation", "--key", in("ci.pub"), "--signature", in("sbom.dsse.json"),
			"--type", "cyclonedx", "--digest", a.Digest.Hex, "--digestAlg", "sha256", "--insecure-ignore-tlog")
		out, testErr := output(ctx, 1, b.conftest, "test", "--policy", in("deny.rego"), "--output", "json", in("sbom.json"))
		return errors.Join(verifyErr, testErr, sameItems("conftest", conftestItems(out), want))
	})
	if err == nil {
		compare("`scan --attach` as a cold process", samples[0].median(), samples[1].median(), 0.5, "cosign then conftest")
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
