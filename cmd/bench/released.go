package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
)

// againstOlder runs another build of provgate in turns with this one.
func (b *bench) againstOlder(ctx context.Context, w *workload) error {
	if b.against == "" {
		return nil
	}
	older := *b
	older.provgate = b.against
	var servers [2]*process
	for i, build := range []*bench{b, &older} {
		p, err := build.ready(ctx, w)
		if err != nil {
			return err
		}
		defer p.stop()
		servers[i] = p
	}
	return errors.Join(
		repeatScans(ctx, servers),
		newArtifacts(ctx, w, servers),
		b.bytesStored(ctx, w, servers),
	)
}

func repeatScans(ctx context.Context, servers [2]*process) error {
	ours := servers[0].scanner(ctx, artifactNumber(0))
	theirs := servers[1].scanner(ctx, artifactNumber(0))
	_, warmErr := inTurn(1, connections, 100, ours, theirs)
	samples, err := inTurn(10, connections, 400, ours, theirs)
	if err := errors.Join(warmErr, err); err != nil {
		return err
	}
	atLeast("Repeat scans a second, 16 connections", samples[0].perSecond(), samples[1].perSecond(), 2.5, "the older build")
	return nil
}

func newArtifacts(ctx context.Context, w *workload, servers [2]*process) error {
	publishAndScan := func(p *process) func(int) error {
		return numbered(func(n int) error {
			return errors.Join(p.publish(ctx, w, artifactNumber(n)), p.scanner(ctx, artifactNumber(n))(0))
		})
	}
	samples, err := inTurn(5, connections, 48, publishAndScan(servers[0]), publishAndScan(servers[1]))
	if err == nil {
		atLeast("New artifacts a second, published and scanned, 16 connections", samples[0].perSecond(), samples[1].perSecond(), 1.5, "the older build")
	}
	return err
}

func (b *bench) bytesStored(ctx context.Context, w *workload, servers [2]*process) error {
	sbom := w.sbom
	name := "the workload's SBOM"
	if b.realSBOM != "" {
		var err error
		if sbom, err = os.ReadFile(b.realSBOM); err != nil {
			return err
		}
		name = filepath.Base(b.realSBOM)
	}
	a := artifactNumber(-1)
	var first, repeat [2]float64
	for i, p := range servers {
		var firstErr, repeatErr error
		first[i], firstErr = p.bytesStoredBy(func() error {
			// Someone else's SBOM need not pass.
			attachErr := p.attach(ctx, a, [][]byte{sbom})
			_, _, scanErr := send(ctx, http.MethodPost, p.url+a.Path()+"/policy-scans/release", "application/json", fields(a))
			return errors.Join(attachErr, scanErr)
		})
		repeat[i], repeatErr = p.bytesOfScan(ctx)
		if err := errors.Join(firstErr, repeatErr); err != nil {
			return err
		}
	}
	compareBytes(fmt.Sprintf("Bytes stored for a new artifact with %s, of %.2f MB", name, float64(len(sbom))/1e6), first, 0.2)
	compareBytes("Bytes stored by a repeat scan", repeat, 0.25)
	return nil
}

func compareBytes(measure string, bytes [2]float64, goal float64) {
	ratio := bytes[0] / bytes[1]
	fmt.Printf("| %s | %.0f | %.0f, the older build | %.3f | at most %g: %s |\n", measure, bytes[0], bytes[1], ratio, goal, outcome(ratio <= goal))
}

func (p *process) bytesOfScan(ctx context.Context) (float64, error) {
	return p.bytesStoredBy(func() error { return p.scanner(ctx, artifactNumber(0))(0) })
}

// bytesStoredBy counts objects, and not the index, whose files grow in steps.
func (p *process) bytesStoredBy(work func() error) (float64, error) {
	var total float64
	add := func(sign float64) error {
		return filepath.WalkDir(p.data, func(_ string, entry fs.DirEntry, err error) error {
			if err == nil && entry.IsDir() && strings.HasPrefix(entry.Name(), ".") {
				return fs.SkipDir
			} else if err != nil || entry.IsDir() {
				return err
			}
			info, err := entry.Info()
			if err == nil {
				total += sign * float64(info.Size())
			}
			return err
		})
	}
	err := errors.Join(add(-1), work(), add(1))
	return total, err
}
