package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/internal/jsonx"
)

// ready returns a server that holds artifact 0, and has scanned it once.
func (b *bench) ready(ctx context.Context, w *workload, env ...string) (*process, error) {
	p, err := b.serve(ctx, w, "", env...)
	if err != nil {
		return nil, err
	}
	if err = p.publish(ctx, w, artifactNumber(0)); err == nil {
		err = p.scanner(ctx, artifactNumber(0))(0)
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
	// Many short rounds, since a shared machine's speed drifts within seconds.
	many, manyErr := inTurn(25, connections, 160, scan, evaluate)
	one, oneErr := inTurn(25, 1, 40, scan, evaluate)
	if err := errors.Join(warmErr, manyErr, oneErr); err != nil {
		return err
	}
	ratio := many[0].perSecond() / many[1].perSecond()
	fmt.Printf("| Repeat scans, 16 connections | %.0f a second | %.0f a second, OPA's server | %.2f | at least 3: %s |\n", many[0].perSecond(), many[1].perSecond(), ratio, outcome(ratio >= 3))
	compare("Repeat scans, one connection, median", one[0].median(), one[1].median(), 1, "OPA's server")
	fmt.Printf("| 99th percentile, 16 connections | %.0f ms | %.0f ms, OPA's server | | |\n", many[0].milliseconds(0.99), many[1].milliseconds(0.99))
	fmt.Printf("| 99th percentile, one connection | %.1f ms | %.1f ms, OPA's server | | |\n", one[0].milliseconds(0.99), one[1].milliseconds(0.99))
	return nil
}

// startOPA serves an audit pack's own bundle, and checks that its input gives provgate's rows.
func (b *bench) startOPA(ctx context.Context, ours *process) (opa *process, evaluate func(int) error, _ error) {
	rows, summary, scanErr := ours.scan(ctx, artifactNumber(0), "release")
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
	if err == nil && !jsonx.Equal(jsonx.Value(reply.Result.Rows), rows) {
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
