// Package lookup asks a source of advisories about an artifact's packages, and makes signed evidence of the answer.
package lookup

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/collect"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/signing"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/osvrecord"
	"github.com/provgate/provgate/internal/text"
)

const (
	lastsFor = time.Hour
	// triedForReuse is how many recent ones are read; gates that trust different evidence each leave one.
	triedForReuse = 8
)

// Service is safe for concurrent use.
type Service struct {
	// Source may be nil, and a look-up then fails.
	Source    Source
	Ledger    *ledger.Ledger
	Collector *collect.Collector
	Keys      *signing.Keys
	// TimeLimit bounds asking the gate what to look up.
	TimeLimit time.Duration
	Now       func() time.Time
}

// Request is the scan that a look-up is for.
type Request struct {
	signing.Subject
	Gate   *gate.Gate
	DryRun bool
	// Fresh reuses nothing.
	Fresh bool
	// Progress may be nil.
	Progress func(done, total int)
}

// AddTo returns the input with a look-up of the packages that the gate trusts, reused or new, if it needs one.
func (s *Service) AddTo(ctx context.Context, input evidence.Input, req Request) (evidence.Input, error) {
	uris, err := req.Gate.ToLookUp(ctx, input, s.TimeLimit)
	if err != nil || len(uris) == 0 {
		return input, err
	}
	dependencies := dependenciesOf(input, uris, req.Artifact)
	var entry *evidence.Entry
	if req.Fresh {
		ctx = osvrecord.AskAfresh(ctx)
	} else {
		entry, err = s.reuse(ctx, req, dependencies)
	}
	if err == nil && entry == nil {
		entry, err = s.lookUp(ctx, req, uris, dependencies)
	}
	if err != nil {
		return input, err
	}
	return input.With(entry)
}

// reuse returns a recent look-up that covers the dependencies, or nil.
func (s *Service) reuse(ctx context.Context, req Request, wanted []Dependency) (*evidence.Entry, error) {
	recent, err := s.Ledger.RecentLookups(ctx, req.Artifact, triedForReuse)
	if err != nil {
		return nil, err
	}
	lasts := lastsFor
	if most := req.Gate.Needs.LookupMaxAge; most > 0 {
		lasts = min(lasts, time.Duration(most))
	}
	for _, ref := range recent {
		event, err := ref.Event()
		if err != nil || s.Now().Sub(event.Time).Abs() >= lasts {
			return nil, err
		}
		entry, err := s.Collector.Entry(ctx, req.Artifact, req.Gate.Builder, ref)
		if err != nil {
			return nil, err
		}
		covered := slices.Sorted(slices.Values(entry.Covered))
		isNew := func(d Dependency) bool {
			_, found := slices.BinarySearch(covered, d.askedAs())
			return !found
		}
		if !slices.ContainsFunc(wanted, isNew) && slices.Contains(entry.Signers, "self") {
			return entry, nil
		}
	}
	return nil, nil
}

func (s *Service) lookUp(
	ctx context.Context,
	req Request,
	uris []string,
	dependencies []Dependency,
) (*evidence.Entry, error) {
	if s.Source == nil {
		return nil, errors.New("a policy has `lookup: true`, and no source of advisories is configured")
	}
	progress := req.Progress
	if progress == nil {
		progress = func(int, int) {}
	}
	asked := s.Now()
	found, err := s.Source.Advisories(ctx, dependencies, progress)
	if err != nil {
		return nil, fmt.Errorf("looking up vulnerabilities: %w", err)
	}
	insights := insightsOf(dependencies, found)
	insights.ForAttestationURI = uris[0]
	insights.ForAttestationURIs = uris
	insights.SourcedFromURN = s.Source.URN()
	insights.VerifiedTime = text.Time(asked)
	predicate, err := jsonx.Marshal(insights)
	if err != nil {
		return nil, err
	}
	payload, err := req.Statement(attest.TypeInsights, predicate)
	if err != nil {
		return nil, err
	}
	if req.DryRun {
		return s.unsaved(req, payload, asked)
	}
	return s.signAndStore(ctx, req, payload, asked)
}

func insightsOf(dependencies []Dependency, found map[string][]attest.Advisory) formats.Insights {
	insights := formats.Insights{Purls: map[string]formats.PackageInsight{}}
	for _, d := range dependencies {
		if d.askedAs() != d.Purl {
			insights.AskedAs = append(insights.AskedAs, d.askedAs())
		}
	}
	for _, d := range slices.CompactFunc(dependencies, func(a, b Dependency) bool { return a.Purl == b.Purl }) {
		advisories, checked := found[d.Purl]
		if !checked {
			insights.Unchecked = append(insights.Unchecked, d.Purl)
			continue
		}
		insight := formats.PackageInsight{Vulnerabilities: advisories}
		insight.Versions.Current.Version = d.Version
		insights.Purls[d.Purl] = insight
	}
	return insights
}

func (s *Service) unsaved(req Request, payload []byte, asked time.Time) (*evidence.Entry, error) {
	content, err := evidence.Unsigned(payload)
	if err != nil {
		return nil, err
	}
	location := attest.Location{Artifact: req.Artifact, Store: s.Ledger.FirstStore(), ID: s.Keys.IDOf(payload)}
	meta := evidence.NewRecordMeta(
		location,
		ledger.Record{ReceivedAt: asked, Origin: ledger.Gathered},
		content.Attestation,
	)
	entries, err := req.Gate.Builder.Entries(req.Artifact, []evidence.Record{{Meta: meta, Content: content}})
	if err != nil {
		return nil, err
	}
	return entries[0], nil
}

func (s *Service) signAndStore(
	ctx context.Context,
	req Request,
	payload []byte,
	asked time.Time,
) (*evidence.Entry, error) {
	record := ledger.Record{
		ID:         s.Keys.IDOf(payload),
		Artifact:   req.Artifact.String(),
		ReceivedAt: s.Now().UTC(),
		Origin:     ledger.Gathered,
	}
	signed, err := s.Keys.Sign(ctx, payload)
	if err != nil {
		return nil, err
	}
	body, err := record.EncodeAround(signed)
	if err != nil {
		return nil, err
	}
	ref, err := s.Ledger.PutLookup(ctx, req.Artifact, record.ID, asked, body)
	if err != nil {
		return nil, err
	}
	return s.Collector.Entry(ctx, req.Artifact, req.Gate.Builder, ref)
}
