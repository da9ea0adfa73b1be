package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/attest"
)

const (
	connections = 16
	repository  = "repo.example.org/releases"
)

var client = &http.Client{Timeout: 2 * time.Minute, Transport: &http.Transport{MaxIdleConnsPerHost: connections, DisableCompression: true}}

func send(ctx context.Context, method, url, contentType string, body []byte) ([]byte, http.Header, error) {
	req, err := http.NewRequestWithContext(ctx, method, url, bytes.NewReader(body))
	if err != nil {
		return nil, nil, err
	}
	req.Header.Set("Content-Type", contentType)
	req.SetBasicAuth("bench", password)
	resp, err := client.Do(req)
	if err != nil {
		return nil, nil, err
	}
	defer resp.Body.Close()
	reply, err := io.ReadAll(resp.Body)
	if err == nil && resp.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s answered %s: %.500s", url, resp.Status, reply)
	}
	return reply, resp.Header, err
}

func fields(a attest.Artifact) []byte {
	return fmt.Appendf(nil, `{"sha256":%q,"repositoryUrl":%q}`, a.Digest.Hex, repository)
}

// scan fails unless the gate passed, so that no figure comes from a scan that did less.
func (p *process) scan(ctx context.Context, a attest.Artifact, gate string) (rows []byte, summary string, _ error) {
	rows, header, err := send(ctx, http.MethodPost, p.url+a.Path()+"/policy-scans/"+gate, "application/json", fields(a))
	if err == nil && header.Get("Provgate-Result") != "PASSED" {
		err = fmt.Errorf("the gate did not pass: %.2000s", rows)
	}
	return rows, header.Get("Provgate-Summary"), err
}

func (p *process) scanner(ctx context.Context, a attest.Artifact) func(int) error {
	return p.scannerAt(ctx, a, "release")
}

func (p *process) scannerAt(ctx context.Context, a attest.Artifact, gate string) func(int) error {
	return func(int) error {
		_, _, err := p.scan(ctx, a, gate)
		return err
	}
}

func (p *process) publish(ctx context.Context, w *workload, a attest.Artifact) error {
	files, err := w.attachments(ctx, a)
	if err != nil {
		return err
	}
	return p.attach(ctx, a, files)
}

func (p *process) attach(ctx context.Context, a attest.Artifact, files [][]byte) error {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	errs := []error{form.WriteField("sha256", a.Digest.Hex), form.WriteField("repositoryUrl", repository)}
	for _, file := range files {
		part, err := form.CreateFormFile("attach", "evidence.json")
		if err == nil {
			_, err = part.Write(file)
		}
		errs = append(errs, err)
	}
	if err := errors.Join(append(errs, form.Close())...); err != nil {
		return err
	}
	_, _, err := send(ctx, http.MethodPost, p.url+a.Path()+"/attestations", form.FormDataContentType(), body.Bytes())
	return err
}

// sample is the times of some requests, and how long they took together.
type sample struct {
	times   []time.Duration
	elapsed time.Duration
}

func (s sample) perSecond() float64 { return float64(len(s.times)) / s.elapsed.Seconds() }

// milliseconds is the time at a quantile, such as 0.5.
func (s sample) milliseconds(quantile float64) float64 {
	return slices.Sorted(slices.Values(s.times))[int(quantile*float64(len(s.times)-1))].Seconds() * 1000
}

func (s sample) median() float64 { return s.milliseconds(0.5) }

// measure makes so many calls, numbered from zero, from so many workers.
func measure(workers, count int, call func(n int) error) (sample, error) {
	var s sample
	var mu sync.Mutex
	var next atomic.Int64
	var group errgroup.Group
	started := time.Now()
	for range workers {
		group.Go(func() error {
			for n := int(next.Add(1)); n <= count; n = int(next.Add(1)) {
				before := time.Now()
				if err := call(n - 1); err != nil {
					next.Store(int64(count))
					return err
				}
				took := time.Since(before)
				mu.Lock()
				s.times = append(s.times, took)
				mu.Unlock()
			}
			return nil
		})
	}
	err := group.Wait()
	s.elapsed = time.Since(started)
	return s, err
}

// inTurn measures several things in alternating rounds, so that a busy moment falls on all of them.
func inTurn(rounds, workers, count int, calls ...func(n int) error) ([]sample, error) {
	samples := make([]sample, len(calls))
	for range rounds {
		for i, call := range calls {
			s, err := measure(workers, count, call)
			if err != nil {
				return nil, err
			}
			samples[i].times, samples[i].elapsed = append(samples[i].times, s.times...), samples[i].elapsed+s.elapsed
		}
	}
	return samples, nil
}

// numbered counts calls from one, across rounds, for work that must be new each time.
func numbered(call func(n int) error) func(int) error {
	var calls atomic.Int64
	return func(int) error { return call(int(calls.Add(1))) }
}
