package engine

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/internal/vers"
)

const (
	lookupLasts = time.Hour
	// recentLookups is how many are tried for reuse; gates that trust different evidence each leave one.
	recentLookups = 8
)

// lookUp returns the dependency insights for the packages that the gate trusts, reused or new.
// It returns nil if there is no such evidence.
func (r *reader) lookUp(ctx context.Context, g *gate, req ScanRequest, input evidence.Input) (*evidence.Entry, error) {
	defer r.done()
	uris, err := query[[]string](ctx, g.lookups, input.Value, r.config.Limits.Evaluation, nil)
	if err != nil || len(uris) == 0 {
		return nil, err
	}
	dependencies := dependenciesOf(input, uris, req.Artifact)
	if entry, err := r.recentLookup(ctx, g, dependencies); entry != nil || err != nil {
		return entry, err
	}
	r.done() // Other requests should not wait for the source.
	now := r.config.Now()
	predicate, err := r.askAdvisories(ctx, uris, dependencies, req.Progress, now)
	if err != nil {
		return nil, err
	}
	if err := r.keepLookup(ctx, req, predicate, now); err != nil {
		return nil, err
	}
	return r.entry(ctx, g, evidence.Merge(r.copies)[0])
}

// dependenciesOf lists the packages of the entries at the URIs, their roots, and the artifact
// itself if a root stands for it.
func dependenciesOf(input evidence.Input, uris []string, artifact attest.Artifact) (dependencies []Dependency) {
	variants := map[string][]string{}
	packages := map[string]*formats.Package{}
	for _, entry := range input.Entries {
		if !slices.Contains(uris, entry.URI) {
			continue
		}
		for _, p := range entry.Packages {
			packages[p.Purl] = p
			variants[p.Purl] = append(variants[p.Purl], p.Variants...)
		}
		if id := artifact.String(); entry.OfArtifact && packages[id] == nil {
			named := artifact.Package
			packages[id] = formats.NewPackage(purl.Purl{Type: named.Type, Namespace: named.Namespace, Name: named.Name, Version: artifact.Version})
		}
	}
	for _, id := range slices.Sorted(maps.Keys(packages)) {
		p := packages[id]
		if len(variants[id]) == 0 {
			variants[id] = []string{id}
		}
		for _, variant := range slices.Compact(slices.Sorted(slices.Values(variants[id]))) {
			parsed, _ := purl.Parse(variant) // It parsed when it became a package.
			dependencies = append(dependencies, Dependency{
				Purl: id, Type: p.Type, Namespace: p.Namespace, Name: p.Name, Version: p.Version,
				Qualifiers: parsed.Qualifiers, Subpath: parsed.Subpath, Loose: vers.IsLoose(p.Type, p.Version),
			})
		}
	}
	return dependencies
}

// askedAs is a package with only those qualifiers that change what a source is asked.
func (d Dependency) askedAs() string {
	qualifiers := url.Values{}
	for _, name := range []string{"distro", "epoch", "upstream"} {
		if d.Qualifiers[name] != "" {
			qualifiers.Set(name, d.Qualifiers[name])
		}
	}
	return d.Purl + strings.TrimSuffix("?"+qualifiers.Encode(), "?") + strings.TrimSuffix("#"+d.Subpath, "#")
}

func (r *reader) recentLookup(ctx context.Context, g *gate, wanted []Dependency) (*evidence.Entry, error) {
	folder := ledger.Folder(r.artifact) + ledger.Lookups
	listed, err := r.ledger.List(ctx, folder, store.Page{Limit: recentLookups})
	if err != nil {
		return nil, err
	}
	lasts := lookupLasts
	if g.needs.LookupMaxAge > 0 {
		lasts = min(lasts, time.Duration(g.needs.LookupMaxAge))
	}
	for _, l := range listed {
		event, err := ledger.ParseEvent(l.Name)
		if err != nil || r.config.Now().Sub(event.Time).Abs() >= lasts {
			return nil, err
		}
		r.done()
		if err := r.describe(ctx, []stored{{l.Store, folder + l.Name}}); err != nil {
			return nil, err
		}
		entry, err := r.entry(ctx, g, evidence.Merge(r.copies)[0])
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

func (r *reader) askAdvisories(ctx context.Context, uris []string, dependencies []Dependency, progress func(int, int), now time.Time) ([]byte, error) {
	source := r.config.Advisories
	if source == nil {
		return nil, errors.New("a policy has `lookup: true`, and no source of advisories is configured")
	}
	if progress == nil {
		progress = func(int, int) {}
	}
	found, err := source.Advisories(ctx, dependencies, progress)
	if err != nil {
		return nil, fmt.Errorf("looking up vulnerabilities: %w", err)
	}
	insights := formats.Insights{
		ForAttestationURI: uris[0], ForAttestationURIs: uris, SourcedFromURN: source.URN(), VerifiedTime: text.Time(now),
		Purls: map[string]formats.PackageInsight{},
	}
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
	return jsonx.Marshal(insights)
}

// keepLookup signs and stores the insights, and makes them the holding's only evidence.
func (r *reader) keepLookup(ctx context.Context, req ScanRequest, predicate []byte, now time.Time) error {
	p := r.newPublication(PublishRequest{Artifact: req.Artifact, Repositories: req.Repositories})
	d, err := p.draft(attest.TypeInsights, predicate, ledger.Gathered)
	if err != nil {
		return err
	}
	if r.dryRun {
		return r.addDraft(r.location(r.artifact, d.id), d, now)
	}
	body, err := p.seal(ctx, d)
	if err != nil {
		return err
	}
	key := ledger.Folder(r.artifact) + ledger.Lookups + ledger.Event{Time: now, Label: "lookup", ID: d.id}.String()
	if err := r.ledger.Put(ctx, key, body); err != nil {
		return err
	}
	return r.describe(ctx, []stored{{r.config.Stores[0], key}})
}
