package rejudge

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/fault"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/engine/internal/verdict"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/fleet"
)

// subject is an artifact as its newest verdict at the gate has it.
type subject struct {
	artifact attest.Artifact
	// name is its purl, or its folder if it has no other.
	name           string
	repositories   []string
	result         string
	policiesSHA256 string
	// failing and warning name policies.
	failing, warning []string
	// releases has that verdict's version. If versions matter it has every one up to the first verdict under that,
	// and on until one fits the question.
	releases []fleet.Release
	failure  error
}

func find(ctx context.Context, l *ledger.Ledger, req fleet.Rejudging) ([]subject, error) {
	wanted, err := pattern.ParseArtifacts(req.Purl)
	if err != nil {
		return nil, fault.Errorf(fault.ErrInvalid, "%w", err)
	}
	fits := func(p attest.Package) bool { return wanted.FitsPackage(p.Type, p.Namespace, p.Name) }
	subjects, err := candidates(ctx, l, req, fits)
	if err != nil {
		return nil, err
	}
	var reads errgroup.Group
	reads.SetLimit(ledger.ParallelLists)
	for i := range subjects {
		if s := &subjects[i]; s.failure == nil && fits(s.artifact.Package) {
			reads.Go(func() error {
				s.failure = s.read(fleet.WithArtifact(ctx, s.artifact), l, req, wanted)
				return ctx.Err()
			})
		}
	}
	err = reads.Wait()
	subjects = slices.DeleteFunc(subjects, func(s subject) bool { return s.failure == nil && !s.hasVersion(wanted) })
	if req.Latest {
		subjects = onlyLatest(subjects)
	}
	return subjects, err
}

func candidates(ctx context.Context, l *ledger.Ledger, req fleet.Rejudging, fits func(attest.Package) bool) (
	subjects []subject, _ error,
) {
	if req.Among != nil {
		for _, a := range req.Among {
			subjects = append(subjects, subject{artifact: a, name: a.String()})
		}
		return subjects, nil
	}
	folders, err := l.Folders(ctx, fits)
	for _, folder := range folders {
		a, err := l.ArtifactAt(ctx, folder)
		if err == nil {
			subjects = append(subjects, subject{artifact: a, name: a.String()})
		} else if !errors.Is(err, store.ErrNotFound) {
			subjects = append(subjects, subject{name: string(folder), failure: err})
		}
	}
	return subjects, err
}

// read leaves the releases empty if there is no verdict.
func (s *subject) read(ctx context.Context, l *ledger.Ledger, req fleet.Rejudging, wanted pattern.Artifacts) error {
	list := l.NewestSummary
	if req.Latest || wanted.HasVersion() {
		list = l.Summaries
	}
	summaries, err := list(ctx, s.artifact, req.Gate)
	if err != nil || len(summaries) == 0 {
		return err
	}
	newest, err := verdict.ReadOutline(ctx, l, s.artifact, summaries[0])
	s.result = newest.Result
	if err != nil {
		return err
	}
	s.artifact = newest.Summary.Artifact
	s.name = s.artifact.String()
	s.repositories = newest.Repositories
	s.policiesSHA256 = newest.PoliciesSHA256
	s.failing = newest.With(report.Unsatisfied)
	s.warning = newest.With(report.Warned)
	for _, summary := range slices.Backward(summaries[1:]) {
		earlier, err := verdict.ReadOutline(ctx, l, s.artifact, summary)
		if err != nil {
			return err
		}
		s.addRelease(earlier.Outline)
		if earlier.Summary.Artifact.Version == s.artifact.Version && s.hasVersion(wanted) {
			break
		}
	}
	s.addRelease(newest.Outline)
	return nil
}

func (s *subject) hasVersion(wanted pattern.Artifacts) bool {
	return slices.ContainsFunc(s.releases, func(r fleet.Release) bool { return wanted.FitsVersion(r.Version) })
}

// addRelease takes verdicts from the oldest on.
func (s *subject) addRelease(v fleet.Outline) {
	version := v.Summary.Artifact.Version
	if !slices.ContainsFunc(s.releases, func(r fleet.Release) bool { return r.Version == version }) {
		s.releases = append(s.releases, fleet.Release{Digest: s.artifact.Digest.String(), Version: version, Since: v.Time})
	}
}

// onlyLatest keeps what could not be read, since that may be the latest.
func onlyLatest(subjects []subject) []subject {
	releases := map[attest.Package][]fleet.Release{}
	for _, s := range subjects {
		releases[s.artifact.Package] = append(releases[s.artifact.Package], s.releases...)
	}
	latest := map[attest.Package]map[string]string{}
	for p := range releases {
		latest[p] = fleet.Latest(p.Type, releases[p])
	}
	return slices.DeleteFunc(subjects, func(s subject) bool {
		return s.failure == nil && latest[s.artifact.Package][s.artifact.Digest.String()] == ""
	})
}
