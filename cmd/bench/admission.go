package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/attest"
)

const (
	reviews = 1000
	// betweenReviews keeps them from settling into step with the scans.
	betweenReviews = 10 * time.Millisecond
)

// admission times the review of a Pod with three images, idle and while scans fill every processor.
func (b *bench) admission(ctx context.Context, reference *workload) error {
	w := new(*reference)
	w.more = document("ImageAdmission", "production", "{gate: release, maxAge: 90d}")
	address, err := freeAddress(ctx)
	if err != nil {
		return err
	}
	p, err := b.ready(ctx, w, "PROVGATE_SERVER_ADMISSION_LISTEN="+address)
	if err != nil {
		return err
	}
	defer p.stop()
	review, err := p.podOfThree(ctx, w)
	if err != nil {
		return err
	}
	admit := func(int) error {
		reply, _, err := send(ctx, http.MethodPost, "http://"+address+"/admission/production?timeout=10s", "application/json", review)
		if err == nil && !bytes.Contains(reply, []byte(`"allowed":true`)) {
			err = fmt.Errorf("the Pod was not admitted: %s", reply)
		}
		return err
	}
	idle, err := paced(admit)
	if err != nil {
		return err
	}
	loaded, scans, err := underLoad(p.scanner(ctx, artifactNumber(0)), admit)
	if err != nil {
		return err
	}
	note("Admission of a three-image Pod, idle", "%.1f ms; 99th percentile %.1f ms", idle.median(), idle.milliseconds(0.99))
	note("The same while 16 connections scan", "%.1f ms, beside %.0f scans a second", loaded.median(), scans.perSecond())
	compare("Its 99th percentile", loaded.milliseconds(0.99), scans.median(), 1, "the median of those scans")
	return nil
}

// podOfThree has three images pass, each on the whole workload.
func (p *process) podOfThree(ctx context.Context, w *workload) ([]byte, error) {
	var containers []string
	for n := 1; n <= 3; n++ {
		a := artifactNumber(n)
		a.Package = attest.Package{Type: "oci", Name: a.Package.Name}
		if err := errors.Join(p.publish(ctx, w, a), p.scanner(ctx, a)(0)); err != nil {
			return nil, err
		}
		containers = append(containers, fmt.Sprintf(`{"name":"c%d","image":"registry.example.org/shop/%s@%s"}`, n, a.Package.Name, a.Digest))
	}
	return fmt.Appendf(nil, `{"kind":"AdmissionReview","apiVersion":"admission.k8s.io/v1","request":{"uid":"1","operation":"CREATE",`+
		`"kind":{"version":"v1","kind":"Pod"},"object":{"spec":{"containers":[%s]}}}}`, strings.Join(containers, ",")), nil
}

func paced(call func(int) error) (all sample, _ error) {
	for range reviews {
		time.Sleep(betweenReviews)
		one, err := measure(1, 1, call)
		if err != nil {
			return all, err
		}
		all.times = append(all.times, one.times...)
	}
	return all, nil
}

// underLoad scans from every connection for as long as the paced calls take.
func underLoad(scan, call func(int) error) (calls, scans sample, _ error) {
	var done atomic.Bool
	var load errgroup.Group
	errDone := errors.New("done")
	load.Go(func() (err error) {
		scans, err = measure(connections, math.MaxInt32, func(n int) error {
			if done.Load() {
				return errDone
			}
			return scan(n)
		})
		return err
	})
	calls, err := paced(call)
	done.Store(true)
	if loadErr := load.Wait(); !errors.Is(loadErr, errDone) {
		err = errors.Join(err, loadErr)
	}
	return calls, scans, err
}
