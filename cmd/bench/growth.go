package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
)

func (b *bench) scale(ctx context.Context, w *workload) error {
	base, err := b.ready(ctx, w)
	if err != nil {
		return err
	}
	defer base.stop()
	return errors.Join(
		b.scaled(ctx, base, "packages", shape{10 * w.packages, w.patterns, 1}, 12),
		b.scaled(ctx, base, "patterns", shape{w.packages, 10 * w.patterns, 1}, 3),
		b.scaled(ctx, base, "policies", shape{w.packages, w.patterns, 10}, 12),
	)
}

func (b *bench) scaled(ctx context.Context, base *process, what string, s shape, goal float64) error {
	w, err := newWorkload(b.seed, s, b.ci)
	if err != nil {
		return err
	}
	larger, err := b.ready(ctx, w)
	if err != nil {
		return err
	}
	defer larger.stop()
	a := artifactNumber(0)
	samples, err := inTurn(5, 1, 40, larger.scanner(ctx, a), base.scanner(ctx, a))
	if err != nil {
		return err
	}
	compare("10 times the "+what, samples[0].median(), samples[1].median(), goal, "the reference")
	if what != "packages" {
		return nil
	}
	large, largeErr := larger.bytesOfScan(ctx)
	small, smallErr := base.bytesOfScan(ctx)
	// Signatures vary by a few bytes, and so does what digests compress to.
	const jitter = 1.01
	fmt.Printf("| Bytes stored by a repeat scan, 10 times the SBOM | %.0f | %.0f, the reference | %.2f | no growth: %s |\n", large, small, large/small, outcome(large/small <= jitter))
	return errors.Join(largeErr, smallErr)
}

// age compares an artifact's 2,000th scan with another's second, and a full store with an empty one.
func (b *bench) age(ctx context.Context, w *workload) error {
	const young = 20
	p, err := b.ready(ctx, w)
	if err != nil {
		return err
	}
	defer p.stop()
	old := p.scanner(ctx, artifactNumber(0))
	_, oldErr := measure(connections, 2000-2, old)
	_, youngErr := measure(1, young, func(n int) error {
		return errors.Join(p.publish(ctx, w, artifactNumber(1+n)), p.scanner(ctx, artifactNumber(1+n))(0))
	})
	samples, err := inTurn(young, 1, 1, old, numbered(func(n int) error { return p.scanner(ctx, artifactNumber(n))(0) }))
	if err := errors.Join(oldErr, youngErr, err); err != nil {
		return err
	}
	compare("An artifact's 2,000th scan", samples[0].median(), samples[1].median(), 1.2, "its second")
	// A scan reads the newest verdict of every other gate, so their number must not matter either.
	samples, err = inTurn(10, 1, 20, p.scannerAt(ctx, artifactNumber(0), "staging"), p.scannerAt(ctx, artifactNumber(1), "staging"))
	if err != nil {
		return err
	}
	compare("A scan at another gate after those 2,000", samples[0].median(), samples[1].median(), 1.2, "after two")
	return b.fullStore(ctx, w)
}

func (b *bench) fullStore(ctx context.Context, w *workload) error {
	var servers [2]*process
	for i := range servers {
		p, err := b.ready(ctx, w)
		if err != nil {
			return err
		}
		defer p.stop()
		servers[i] = p
	}
	filling, err := measure(connections, b.artifacts, func(n int) error {
		a := artifactNumber(1 + n)
		_, _, err := send(ctx, http.MethodPost, servers[0].url+a.Path()+"/attestations", "application/json", fields(a))
		return err
	})
	if err != nil {
		return err
	}
	samples, err := inTurn(10, 1, 50, servers[0].scanner(ctx, artifactNumber(0)), servers[1].scanner(ctx, artifactNumber(0)))
	if err == nil {
		compare(fmt.Sprintf("A store of %d artifacts", b.artifacts), samples[0].median(), samples[1].median(), 1.2, "an empty store")
		note("Publishes of one small attestation, 16 connections", "%.0f a second", filling.perSecond())
	}
	return err
}

func (b *bench) memory(ctx context.Context, w *workload) error {
	const goal = 300
	r, err := b.rotate(ctx, w)
	if err != nil {
		return err
	}
	fmt.Printf("| Peak memory, 200 artifacts in rotation, 16 connections | %.0f MB | | | under %d MB: %s |\n", r.peak, goal, outcome(r.peak < goal))
	note("Scans in that rotation", "%.0f a second", r.scans.perSecond())
	note("The first scan of a new artifact, median", "%.0f ms", r.firstScans.median())
	note("Publishes of all eight attestations, 16 connections", "%.0f a second", r.publishes.perSecond())
	return nil
}

type rotation struct {
	publishes, firstScans, scans sample
	peak                         float64
}

// rotate scans 200 artifacts in turn, which is the worst order for a cache that cannot hold them all.
func (b *bench) rotate(ctx context.Context, w *workload) (r rotation, _ error) {
	const artifacts, firsts = 200, 20
	filler, err := b.ready(ctx, w)
	if err != nil {
		return r, err
	}
	next := func(p *process) func(int) error {
		return func(n int) error { return p.scanner(ctx, artifactNumber(1+n%artifacts))(0) }
	}
	var publishErr, firstErr, scanErr error
	r.publishes, publishErr = measure(connections, artifacts, func(n int) error { return filler.publish(ctx, w, artifactNumber(1+n)) })
	r.firstScans, firstErr = measure(1, firsts, next(filler))
	filler.stop()
	if err := errors.Join(publishErr, firstErr); err != nil {
		return r, err
	}
	p, err := b.serve(ctx, w, filler.data)
	if err != nil {
		return r, err
	}
	defer p.stop()
	_, warmErr := measure(connections, artifacts, next(p))
	r.scans, scanErr = measure(connections, 5*artifacts, next(p))
	r.peak, err = p.peakMegabytes()
	return r, errors.Join(warmErr, scanErr, err)
}
