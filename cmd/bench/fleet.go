package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"
)

const indexOff = "PROVGATE_INDEX_URL=off"

// fleetRun measures the questions that span artifacts.
type fleetRun struct {
	*bench
	fleet
	w *workload
	// small holds the first tenth of what large does. sboms has the same SBOMs as files.
	large, small, sboms string
}

func (b *bench) acrossFleet(ctx context.Context, reference *workload) error {
	w := *reference
	w.more = fleetGate(w.denied)
	r := fleetRun{bench: b, fleet: fleet{seed: b.seed}, w: &w}
	dir := filepath.Join(b.dir, "fleet")
	defer os.RemoveAll(dir)
	r.large = filepath.Join(dir, "large")
	r.small = filepath.Join(dir, "small")
	r.sboms = filepath.Join(dir, "sboms")
	firstScans, err := r.fill(ctx)
	if err != nil {
		return err
	}
	if err := errors.Join(r.impact(ctx, firstScans), r.rebuild(ctx)); err != nil {
		return err
	}
	large, err := r.serve(ctx, r.w, r.large)
	if err != nil {
		return err
	}
	defer large.stop()
	if err := r.search(ctx, large); err != nil {
		return err
	}
	if err := r.pages(ctx, large); err != nil {
		return err
	}
	return r.keepUp(ctx, large)
}

func (r fleetRun) publish(ctx context.Context, p *process, n int) error {
	return p.attach(ctx, r.artifact(n), [][]byte{r.sbom(n)})
}

// fill publishes and scans the fleet with the index off, and returns the first scans.
func (r fleetRun) fill(ctx context.Context) (scans sample, _ error) {
	p, err := r.serve(ctx, r.w, r.large, indexOff)
	if err != nil {
		return scans, err
	}
	defer p.stop()
	tenth := r.fleetSize / 10
	for _, part := range []struct{ start, count int }{{start: 0, count: tenth}, {start: tenth, count: r.fleetSize - tenth}} {
		_, err := measure(connections, part.count, func(n int) error {
			n += part.start
			file := filepath.Join(r.sboms, fmt.Sprint(n, ".json"))
			return errors.Join(os.MkdirAll(r.sboms, 0o750), os.WriteFile(file, r.sbom(n), 0o600), r.publish(ctx, p, n))
		})
		if err == nil {
			scans, err = measure(connections, part.count, func(n int) error { return p.scannerAt(ctx, r.artifact(part.start+n), "fleet")(0) })
		}
		if err == nil && part.start == 0 {
			err = os.CopyFS(r.small, os.DirFS(r.large))
		}
		if err != nil {
			return scans, err
		}
	}
	return scans, nil
}

// command runs provgate on the large store, and returns what it printed, its time and its peak memory in MB.
func (r fleetRun) command(ctx context.Context, args ...string) (out []byte, _ time.Duration, peak float64, err error) {
	var stdout, stderr bytes.Buffer
	p := &process{Cmd: exec.CommandContext(ctx, r.provgate, append(args, "--data", r.large)...)} //nolint:gosec // A flag names it.
	p.Stdout = &stdout
	p.Stderr = &stderr
	started := time.Now()
	if err := p.Start(); err != nil {
		return nil, 0, 0, err
	}
	ended := make(chan error)
	go func() { ended <- p.Wait() }()
	for {
		select {
		case err := <-ended:
			if p.ProcessState.ExitCode() != 0 && p.ProcessState.ExitCode() != 1 {
				return nil, 0, 0, fmt.Errorf("%s: %w: %.1000s", args[0], err, &stderr)
			}
			return stdout.Bytes(), time.Since(started), peak, nil
		case <-time.After(20 * time.Millisecond):
			now, _ := p.peakMegabytes() // It may just have ended.
			peak = max(peak, now)
		}
	}
}

func (r fleetRun) impact(ctx context.Context, firstScans sample) error {
	policies := filepath.Join(r.dir, "impact.yaml")
	if err := os.WriteFile(policies, []byte(fleetGate(append(slices.Clone(r.w.denied), log4j))), 0o600); err != nil {
		return err
	}
	out, took, peak, err := r.command(ctx, "impact", "--policies", policies, "--gate", "fleet", "--format", "json")
	if err != nil {
		return err
	}
	shipping, err := r.grep(ctx, log4j+"@")
	if changed := countItems(out); err != nil || changed != shipping {
		return errors.Join(err, fmt.Errorf("impact lists %d artifacts, and grep %d", changed, shipping))
	}
	rate := float64(r.fleetSize) / took.Seconds()
	atLeast(fmt.Sprintf("`impact` on %d artifacts, a second", r.fleetSize), rate, firstScans.perSecond(), 1, "first scans")
	fmt.Printf("| Its peak memory | %.0f MB | | | under 500: %s |\n", peak, outcome(peak < 500))
	return nil
}

func countItems(array []byte) int {
	var items []json.RawMessage
	if json.Unmarshal(array, &items) != nil {
		return -1
	}
	return len(items)
}

// grep returns the number of SBOMs that hold a text.
func (r fleetRun) grep(ctx context.Context, text string) (int, error) {
	cmd := exec.CommandContext(ctx, "grep", "-rlF", text, r.sboms) //nolint:gosec // The text is a constant.
	cmd.Env = append(os.Environ(), "LC_ALL=C")
	out, err := cmd.Output()
	return bytes.Count(out, []byte("\n")), err
}

func (r fleetRun) rebuild(ctx context.Context) error {
	_, took, peak, err := r.command(ctx, "index", "rebuild")
	if err != nil {
		return err
	}
	index, indexErr := sizeOf(filepath.Join(r.large, ".index"))
	all, allErr := sizeOf(r.large)
	note("Rebuilding the index", "%.0f s, in %.0f MB of memory; %.0f MB beside a store of %.0f", took.Seconds(), peak, index, all-index)
	_, took, _, err = r.command(ctx, "search", "--contains", log4j)
	note("A local `search`, which first lists the whole store", "%.1f s", took.Seconds())
	return errors.Join(indexErr, allErr, err)
}

func sizeOf(dir string) (megabytes float64, _ error) {
	err := filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		info, err := entry.Info()
		if err == nil {
			megabytes += float64(info.Size()) / 1e6
		}
		return err
	})
	return megabytes, err
}

// find asks until the index has caught up, and returns the number of artifacts on the first page.
func (p *process) find(ctx context.Context, query url.Values) (int, error) {
	for ctx.Err() == nil {
		reply, header, err := send(ctx, http.MethodGet, p.url+"/artifacts?"+query.Encode(), "", nil)
		if header.Get("Provgate-Incomplete") == "" {
			return countItems(reply), err
		}
	}
	return 0, ctx.Err()
}

func (r fleetRun) search(ctx context.Context, large *process) error {
	small, err := r.serve(ctx, r.w, r.small)
	if err != nil {
		return err
	}
	defer small.stop()
	var found [2]int
	searcher := func(i int, p *process) func(int) error {
		return func(int) (err error) {
			found[i], err = p.find(ctx, url.Values{"contains": {log4j}, "range": {"<2.17.2"}})
			return err
		}
	}
	if err := errors.Join(searcher(0, large)(0), searcher(1, small)(0)); err != nil {
		return err
	}
	samples, err := inTurn(10, 1, 10, searcher(0, large), searcher(1, small), func(int) error {
		_, err := r.grep(ctx, log4j+"@")
		return err
	})
	if err != nil {
		return err
	}
	ours := samples[0].median()
	compare(fmt.Sprintf("`search --contains`, first page of %d", found[0]), ours, samples[2].median(), 0.01, "`grep -l`")
	compare("The same", ours, samples[1].median(), 2, fmt.Sprintf("a page of %d on %d artifacts", found[1], r.fleetSize/10))
	return nil
}

func (r fleetRun) pages(ctx context.Context, p *process) error {
	reply, _, err := send(ctx, http.MethodGet, p.url+"/verdicts?limit=1&purl="+url.QueryEscape(r.artifact(1).String()), "", nil)
	var verdicts []struct{ SummaryURI string }
	if err != nil || json.Unmarshal(reply, &verdicts) != nil || len(verdicts) == 0 {
		return errors.Join(err, errors.New("the fleet has no verdict to show"))
	}
	for _, page := range []struct{ name, path string }{
		{name: "The home page", path: "/"},
		{name: "The search box, for `log4j`", path: "/search?q=log4j"},
		{name: "A policy's page", path: "/policy?name=PackageUrl/fleet-deny"},
		{name: "A package's page", path: "/package?purl=" + url.QueryEscape(r.artifact(1).Package.String())},
		{name: "A verdict's page", path: verdicts[0].SummaryURI},
	} {
		views, err := measure(1, 10, func(int) error {
			_, _, err := send(ctx, http.MethodGet, p.url+"/ui"+page.path, "", nil)
			return err
		})
		if err != nil {
			return err
		}
		note(page.name, "%.0f ms", views.median())
	}
	return nil
}

// keepUp counts, for the server with an index, the time until that has all of a round's writes.
func (r fleetRun) keepUp(ctx context.Context, indexed *process) error {
	plain, err := r.serve(ctx, r.w, r.large, indexOff)
	if err != nil {
		return err
	}
	defer plain.stop()
	next := r.fleetSize
	for _, load := range []struct {
		name    string
		count   int
		repeats bool
		call    func(p *process, n int) error
	}{
		{name: "New artifacts of the fleet, published and scanned", count: 150, call: func(p *process, n int) error {
			return errors.Join(r.publish(ctx, p, n), p.scannerAt(ctx, r.artifact(n), "fleet")(0))
		}},
		{name: "New reference artifacts, the same", count: 40, call: func(p *process, n int) error {
			return errors.Join(p.publish(ctx, r.w, artifactNumber(n)), p.scanner(ctx, artifactNumber(n))(0))
		}},
		{name: "Repeat scans", count: 400, repeats: true, call: func(p *process, _ int) error {
			// Each server has an artifact of its own, or the index would read the other's verdicts too.
			if p == indexed {
				return p.scanner(ctx, artifactNumber(next-1))(0)
			}
			return p.scanner(ctx, artifactNumber(next-2))(0)
		}},
	} {
		var took [2]time.Duration
		// One round's time varies by a fifth on a shared machine, which is more than is to be measured.
		const rounds = 16
		for turn := range 2 * rounds {
			p := []*process{indexed, plain}[turn%2]
			start := next
			if !load.repeats {
				next += load.count
			}
			started := time.Now()
			_, err := measure(connections, load.count, func(n int) error { return load.call(p, start+n) })
			if err == nil && p == indexed {
				_, err = p.find(ctx, url.Values{"limit": {"1"}})
			}
			if took[turn%2] += time.Since(started); err != nil {
				return err
			}
		}
		calls := float64(rounds * load.count)
		atLeast(load.name+", a second, with the index", calls/took[0].Seconds(), calls/took[1].Seconds(), 0.85, "without")
	}
	return nil
}
