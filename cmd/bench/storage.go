package main

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/engine/store/fs"
)

// s3Counts is kept by a proxy in front of the S3 server.
type s3Counts struct{ lists, gets, notes, puts atomic.Int64 }

func (c *s3Counts) proxy(target *url.URL, latency time.Duration) *httptest.Server {
	proxy := httputil.NewSingleHostReverseProxy(target)
	return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Method == http.MethodPut:
			c.puts.Add(1)
		case r.URL.Query().Has("list-type"):
			c.lists.Add(1)
		case strings.Contains(r.URL.Path, "/changes/"):
			c.notes.Add(1)
		default:
			c.gets.Add(1)
		}
		time.Sleep(latency)
		proxy.ServeHTTP(w, r)
	}))
}

// take returns the counts since it was last called, for each of so many requests.
func (c *s3Counts) take(requests float64) (text string, gets float64) {
	each := func(count *atomic.Int64) float64 { return float64(count.Swap(0)) / requests }
	gets = each(&c.gets)
	return fmt.Sprintf("%g LIST, %g GET of records and %g of notes, %g PUT", each(&c.lists), gets, each(&c.notes), each(&c.puts)), gets
}

// readyOverS3 is ready with a new bucket, whose every request is counted and takes so much longer.
func (b *bench) readyOverS3(ctx context.Context, w *workload, counts *s3Counts, latency time.Duration) (*process, error) {
	root, err := os.MkdirTemp(b.dir, "s3")
	if err != nil {
		return nil, err
	}
	key, err := signer.GenerateKey()
	if err := errors.Join(err, os.Mkdir(filepath.Join(root, "bench"), 0o750)); err != nil {
		return nil, err
	}
	gateway, err := b.start(ctx, func(address string) []string {
		return []string{b.versitygw, "--quiet", "--port", address, "posix", root}
	},
		"ROOT_ACCESS_KEY=bench", "ROOT_SECRET_KEY=bench")
	if err != nil {
		return nil, err
	}
	target, _ := url.Parse(gateway.url) // It was made from an address.
	proxy := counts.proxy(target, latency)
	stopBucket := func() {
		proxy.Close()
		gateway.stop()
	}
	const instance = "PROVGATE_S3_INSTANCES_BENCH_"
	p, err := b.ready(ctx, w, instance+"ENDPOINT="+proxy.URL, instance+"BUCKET_NAME=bench", instance+"PATH_STYLE=true", instance+"ACCESS_KEY_ID=bench",
		instance+"SECRET_ACCESS_KEY=bench", "PROVGATE_SIGNING_KEY_BENCH_PRIVATE_PEM="+base64.StdEncoding.EncodeToString(key))
	if err != nil {
		stopBucket()
		return nil, err
	}
	p.afterStop = stopBucket
	return p, nil
}

func (b *bench) overS3(ctx context.Context, w *workload) error {
	var counts s3Counts
	p, err := b.readyOverS3(ctx, w, &counts, 0)
	if err != nil {
		return err
	}
	defer p.stop()
	counts.take(1)
	publishErr := p.publish(ctx, w, artifactNumber(1))
	publish, _ := counts.take(1)
	firstErr := p.scanner(ctx, artifactNumber(1))(0)
	first, _ := counts.take(1)
	// The index follows within a second. What it reads of the new artifact is no cost of a repeat scan.
	time.Sleep(3 * time.Second)
	indexing, _ := counts.take(1)
	const scans = 1000
	s, err := measure(connections, scans, p.scanner(ctx, artifactNumber(1)))
	if err := errors.Join(publishErr, firstErr, err); err != nil {
		return err
	}
	repeat, gets := counts.take(scans)
	fmt.Printf("| S3 requests in a repeat scan | %s | | | no record is read: %s |\n", repeat, outcome(gets == 0))
	note("S3 requests in a first scan", "%s", first)
	note("S3 requests in a publish of all eight", "%s", publish)
	note("S3 requests by the index in the next three seconds", "%s", indexing)
	note("Repeat scans over S3, with its server on the same processors", "%.0f a second", s.perSecond())
	return nil
}

// floor is what any scan must do besides judging: sign twice, and write twice, durably.
func (b *bench) floor(ctx context.Context, _ *workload) error {
	folder, err := fs.Open(filepath.Join(b.dir, "floor"))
	if err != nil {
		return err
	}
	var next atomic.Int64
	message := make([]byte, 32<<10)
	samples := [2]sample{}
	for i, workers := range []int{1, connections} {
		samples[i], err = measure(workers, 1000, func(int) error {
			var errs []error
			for _, part := range [][]byte{message, message[:4<<10]} {
				_, err := b.ci.Sign(ctx, part)
				errs = append(errs, err, folder.Put(ctx, fmt.Sprint(len(part), "/", next.Add(1)), part))
			}
			return errors.Join(errs...)
		})
		if err != nil {
			return err
		}
	}
	note("The floor: two signatures and two durable writes", "%.2f ms; %.0f a second at 16", samples[0].median(), samples[1].perSecond())
	return nil
}
