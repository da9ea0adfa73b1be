package main

import (
	"context"
	"slices"
	"strings"
	"time"
)

// A trial compares two builds in rounds.
type trial struct {
	what   string
	rounds int
	start  starter
}

// A starter prepares one build, and returns its round and how to clean up.
type starter func(context.Context, *workload, *bench) (round, func(), error)

// A round gives one figure, and lower is better.
type round func() (float64, error)

// bucketLatency stands in for the way to a real bucket, which loopback lacks.
const bucketLatency = 20 * time.Millisecond

var (
	underLoad  = trial{"repeat scans at 16 connections, ms each", 21, repeats(connections, 10*connections)}
	slowest    = trial{"99th percentile at 16 connections, ms", 15, slowestRepeats}
	repeatScan = trial{"repeat scan, ms", 25, repeats(1, 2)}
	wildNames  = trial{"repeat scan with 150 wildcard names that fit, ms", 15, nearMisses}
	firstScan  = trial{"first scan, ms", 100, firstsOnFolder}
	firstOnS3  = trial{"first scan over S3, ms", 10, firstsOnBucket}
	largeSBOM  = trial{"peak memory for a 20 MB SBOM, MB", 9, largePeaks}
	rotating   = trial{"peak memory in rotation, MB", 1, rotationPeaks}
)

// run returns the first build's median figure, and the median of the second's over it in each round.
// Pairing cancels the machine's drift, and taking turns to go first cancels the order.
func (t trial) run(ctx context.Context, w *workload, builds [2]*bench) (figure, ratio float64, _ error) {
	var rounds [2]round
	for i, b := range builds {
		next, stop, err := t.start(ctx, w, b)
		if err != nil {
			return 0, 0, err
		}
		defer stop()
		rounds[i] = next
	}
	var figures, ratios []float64
	for n := range t.rounds {
		var pair [2]float64
		for _, i := range []int{n % 2, 1 - n%2} {
			var err error
			if pair[i], err = rounds[i](); err != nil {
				return 0, 0, err
			}
		}
		figures, ratios = append(figures, pair[0]), append(ratios, pair[1]/pair[0])
	}
	slices.Sort(figures)
	slices.Sort(ratios)
	return figures[t.rounds/2], ratios[t.rounds/2], nil
}

func timed(workers, count int, call func(int) error) round {
	return func() (float64, error) {
		s, err := measure(workers, count, call)
		return 1000 / s.perSecond(), err
	}
}

func repeats(workers, count int) starter {
	return func(ctx context.Context, w *workload, b *bench) (round, func(), error) {
		p, err := b.ready(ctx, w)
		return timed(workers, count, p.scanner(ctx, artifactNumber(0))), p.stop, err
	}
}

func slowestRepeats(ctx context.Context, w *workload, b *bench) (round, func(), error) {
	p, err := b.ready(ctx, w)
	return func() (float64, error) {
		s, err := measure(connections, 200, p.scanner(ctx, artifactNumber(0)))
		if err != nil {
			return 0, err
		}
		return s.milliseconds(0.99), nil
	}, p.stop, err
}

// nearMisses has 150 packages fit a denied wildcard name, though in another version. In the reference workload none does.
func nearMisses(ctx context.Context, w *workload, b *bench) (round, func(), error) {
	wild := *w
	wild.denied = slices.Clone(w.denied)
	for i, purl := range w.purls[:150] {
		name, _, _ := strings.Cut(purl, "@")
		wild.denied[i] = name[:len(name)-1] + "*@0.0.0"
	}
	return repeats(1, 1)(ctx, &wild, b)
}

func firstsOnFolder(ctx context.Context, w *workload, b *bench) (round, func(), error) {
	p, err := b.ready(ctx, w)
	return firsts(ctx, w, p), p.stop, err
}

func firstsOnBucket(ctx context.Context, w *workload, b *bench) (round, func(), error) {
	p, err := b.readyOverS3(ctx, w, &s3Counts{}, bucketLatency)
	return firsts(ctx, w, p), p.stop, err
}

func firsts(ctx context.Context, w *workload, p *process) round {
	n := 0
	return func() (float64, error) {
		n++
		if err := p.publish(ctx, w, artifactNumber(n)); err != nil {
			return 0, err
		}
		return timed(1, 1, p.scanner(ctx, artifactNumber(n)))()
	}
}

// largePeaks has a new server take an SBOM of 10 times the size, and judge it.
func largePeaks(ctx context.Context, w *workload, b *bench) (round, func(), error) {
	large, err := newWorkload(b.seed, shape{10 * w.packages, w.patterns, 1}, b.ci)
	return func() (float64, error) {
		p, err := b.ready(ctx, large)
		if err != nil {
			return 0, err
		}
		defer p.stop()
		return p.peakMegabytes()
	}, func() {}, err
}

func rotationPeaks(ctx context.Context, w *workload, b *bench) (round, func(), error) {
	return func() (float64, error) {
		r, err := b.rotate(ctx, w)
		return r.peak, err
	}, func() {}, nil
}
