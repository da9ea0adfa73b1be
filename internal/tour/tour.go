// Package tour makes up a small fleet with a few weeks of history, to show the pages in use.
package tour

import (
	"context"
	"crypto/sha256"
	_ "embed"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"text/template"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
)

//go:embed policies.yaml
var policies string

// Policies returns the YAML, whose waivers end some days from now.
func Policies(now time.Time) (string, error) {
	day := func(days int) string { return now.UTC().AddDate(0, 0, days).Format(time.DateOnly) }
	parsed, err := template.New("").Funcs(template.FuncMap{"day": day}).Parse(policies)
	if err != nil {
		return "", err
	}
	var yaml strings.Builder
	err = parsed.Execute(&yaml, nil)
	return yaml.String(), err
}

const daysOfHistory = 28

// history plays the fleet's past on an engine whose clock it sets.
type history struct {
	*engine.Engine
	clock time.Time
	// deployed holds what each service last had a pass for.
	deployed map[string]attest.Artifact
}

// Fill publishes and scans up to yesterday. The configuration must have those policies.
func Fill(ctx context.Context, config engine.Config, now time.Time) (err error) {
	h := &history{deployed: map[string]attest.Artifact{}}
	config.Now = func() time.Time { return h.clock }
	if h.Engine, err = engine.New(config); err != nil {
		return err
	}
	today := now.UTC().Truncate(24 * time.Hour)
	// This lies before the other days, even on a quarter's first.
	quarter := time.Date(today.Year(), today.Month()-(today.Month()-1)%3, 1, 0, 0, 0, 0, time.UTC)
	err = h.playDay(ctx, lastQuarter, quarter.AddDate(0, 0, -daysOfHistory-1))
	for daysAgo := daysOfHistory; daysAgo > 0 && err == nil; daysAgo-- {
		err = h.playDay(ctx, daysAgo, today.AddDate(0, 0, -daysAgo))
	}
	return err
}

func (h *history) playDay(ctx context.Context, daysAgo int, day time.Time) error {
	const nightly, morning = 2 * time.Hour, 9 * time.Hour
	h.clock = day.Add(nightly)
	for i, s := range services {
		// Each team scans what it runs again every third night.
		if a, ok := h.deployed[s.purl]; ok && (daysAgo+i)%3 == 0 {
			if _, err := h.scan(ctx, s, a, "release"); err != nil {
				return err
			}
		}
	}
	h.clock = day.Add(morning)
	for _, s := range services {
		for _, r := range s.releases {
			if r.daysAgo != daysAgo {
				continue
			}
			if err := h.release(ctx, s, r); err != nil {
				return fmt.Errorf("%s@%s: %w", s.purl, r.version, err)
			}
		}
	}
	return nil
}

func (h *history) scan(ctx context.Context, s service, a attest.Artifact, gate string) (report.Verdict, error) {
	h.clock = h.clock.Add(7*time.Minute + 13*time.Second)
	return h.Scan(ctx, engine.ScanRequest{Artifact: a, Gate: gate, Caller: engine.Caller{Name: s.caller}})
}

func (h *history) publish(ctx context.Context, s service, a attest.Artifact, write writer, libraries []library) (attest.Location, error) {
	h.clock = h.clock.Add(time.Minute)
	document, err := write(a, slices.Concat(s.base, libraries), h.clock)
	if err != nil {
		return attest.Location{}, err
	}
	published, err := h.Publish(ctx, engine.PublishRequest{
		Artifact:    a,
		Caller:      engine.Caller{Name: s.caller},
		Attachments: []engine.Attachment{{Name: "evidence.json", Data: document}},
	})
	if err != nil {
		return attest.Location{}, err
	}
	return published.Stored[0].Location, nil
}

type writer func(attest.Artifact, []library, time.Time) ([]byte, error)

func (h *history) release(ctx context.Context, s service, r release) error {
	digest := sha256.Sum256([]byte(s.purl + r.version))
	a, err := attest.ParseArtifact(s.purl+"@"+r.version, attest.Digest{Algorithm: "sha256", Hex: hex.EncodeToString(digest[:])})
	if err == nil && r.mishap == wrongSBOM {
		err = h.uploadWrongSBOM(ctx, s, a)
	}
	for _, write := range []writer{sbomOf, reportOf} {
		if err == nil {
			_, err = h.publish(ctx, s, a, write, r.libraries)
		}
	}
	if err != nil {
		return err
	}
	pass, err := h.scan(ctx, s, a, "release")
	if err != nil || pass.Result == report.Failed {
		return err
	}
	deploy, err := h.scan(ctx, s, a, "production")
	switch {
	case err != nil || deploy.Result == report.Failed:
		return err
	case r.mishap == recalled:
		return h.recall(ctx, pass)
	}
	h.deployed[s.purl] = a
	return nil
}

func (h *history) uploadWrongSBOM(ctx context.Context, s service, a attest.Artifact) error {
	wrong, err := h.publish(ctx, s, a, sbomOf, []library{lodash, charts})
	if err != nil {
		return err
	}
	if _, err := h.scan(ctx, s, a, "release"); err != nil {
		return err
	}
	return h.withdraw(ctx, wrong, "It was made in the wrong folder, and lists the admin app's packages.")
}

func (h *history) recall(ctx context.Context, pass report.Verdict) error {
	summary, err := attest.ParseLocation(pass.SummaryURI)
	if err != nil {
		return err
	}
	return h.withdraw(ctx, summary, "It was built on a runner that is under investigation.")
}

func (h *history) withdraw(ctx context.Context, target attest.Location, reason string) error {
	h.clock = h.clock.Add(time.Hour)
	_, err := h.Withdraw(ctx, engine.WithdrawRequest{Target: target, Reason: reason, Caller: engine.Caller{Name: "security"}})
	return err
}
