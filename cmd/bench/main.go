// Command bench measures provgate against its peers, on a workload that it generates.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/provgate/provgate/engine/signer"
)

const timeLimit = time.Hour

type bench struct {
	provgate, opa, cosign, conftest, versitygw string
	// against is an older build, and realSBOM a file. Either may be empty.
	against, realSBOM    string
	seed                 uint64
	artifacts, fleetSize int

	dir string
	ci  signer.Signer
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run() error {
	var b bench
	for name, path := range map[string]*string{"provgate": &b.provgate, "opa": &b.opa, "cosign": &b.cosign, "conftest": &b.conftest, "versitygw": &b.versitygw} {
		flag.StringVar(path, name, name, "the program's path")
	}
	flag.StringVar(&b.against, "against", "", "the path of an older provgate, to run in turns with this one")
	flag.StringVar(&b.realSBOM, "sbom", "", "a real SBOM, for the bytes that the two builds store")
	flag.Uint64Var(&b.seed, "seed", 1, "the workload's seed")
	flag.IntVar(&b.artifacts, "artifacts", 100_000, "how many artifacts the large store holds")
	flag.IntVar(&b.fleetSize, "fleet", 10_000, "how many artifacts, each with an SBOM of its own, the fleet has")
	only := flag.String("only", "", "run only these parts, separated by commas: older, opa, cold, image, admission, scale, age, memory, s3, floor, fleet")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	ctx, cancel := context.WithTimeout(ctx, timeLimit)
	defer cancel()
	pem, err := signer.GenerateKey()
	var keyErr, dirErr error
	b.ci, keyErr = signer.ParsePrivateKey(pem)
	// In the working folder, since the temporary one may be in memory, where a sync costs nothing.
	b.dir, dirErr = os.MkdirTemp(".", ".bench")
	defer os.RemoveAll(b.dir)
	w, workloadErr := newWorkload(b.seed, reference, b.ci)
	if err := errors.Join(err, keyErr, dirErr, workloadErr); err != nil {
		return err
	}
	fmt.Printf("%s/%s, %d processors, seed %d; the SBOM has %d packages in %.1f MB\n\n", runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), b.seed, len(w.purls), float64(len(w.sbom))/1e6)
	fmt.Println("| Measure | provgate | Against | Ratio | Goal |\n|---|---|---|---|---|")
	for _, part := range []struct {
		name string
		run  func(context.Context, *workload) error
	}{{"older", b.againstOlder}, {"opa", b.againstOPA}, {"cold", b.cold}, {"image", b.image}, {"admission", b.admission}, {"scale", b.scale}, {"memory", b.memory}, {"s3", b.overS3}, {"floor", b.floor}, {"age", b.age}, {"fleet", b.acrossFleet}} {
		if *only == "" || slices.Contains(strings.Split(*only, ","), part.name) {
			if err := part.run(ctx, w); err != nil {
				return fmt.Errorf("%s: %w", part.name, err)
			}
		}
	}
	return nil
}

func note(measure, format string, args ...any) {
	fmt.Printf("| %s | %s | | | |\n", measure, fmt.Sprintf(format, args...))
}

func outcome(met bool) string {
	if met {
		return "met"
	}
	return "MISSED"
}

// compare prints a ratio of times, which must be at most the goal.
func compare(measure string, ours, theirs, goal float64, against string) {
	fmt.Printf("| %s | %.1f ms | %.1f ms, %s | %.3g | at most %g: %s |\n", measure, ours, theirs, against, ours/theirs, goal, outcome(ours/theirs <= goal))
}

// atLeast prints a ratio of rates.
func atLeast(measure string, ours, theirs, goal float64, against string) {
	fmt.Printf("| %s | %.0f | %.0f, %s | %.2f | at least %g: %s |\n", measure, ours, theirs, against, ours/theirs, goal, outcome(ours/theirs >= goal))
}
