// Package rejudge has every artifact with a verdict at a gate judged again, and says what changed. It reads no index.
package rejudge

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/text"
)

// Run goes on past an artifact that cannot be judged, and lists it. It takes the digest of the gate's policies, if the
// request asks for the same.
func Run(ctx context.Context, l *ledger.Ledger, req fleet.Rejudging, policies string) (fleet.Changes, error) {
	subjects, err := find(ctx, l, req)
	if err != nil {
		return fleet.Changes{}, err
	}
	t := tally{progress: req.Progress, Changes: fleet.Changes{Found: len(subjects), Warns: map[string]int{}, AlsoFails: map[string]int{}}}
	if req.OnlyPasses {
		subjects = slices.DeleteFunc(subjects, func(s subject) bool { return s.result == report.Failed })
	}
	isOfOthers := func(s subject) bool { return s.failure == nil && s.policiesSHA256 != policies }
	if i := slices.IndexFunc(subjects, isOfOthers); req.SamePolicies && i >= 0 {
		return fleet.Changes{}, fmt.Errorf("%s %w", text.ReadablePurl(subjects[i].artifact), fleet.ErrOtherPolicies)
	}
	t.total = len(subjects)
	var workers errgroup.Group
	workers.SetLimit(req.Workers)
	for _, s := range subjects {
		if ctx.Err() != nil {
			break
		}
		workers.Go(func() error {
			var now report.Verdict
			if s.failure == nil {
				now, s.failure = req.Judge(fleet.WithArtifact(ctx, s.artifact), s.artifact, s.repositories)
			}
			t.add(s, now)
			return ctx.Err()
		})
	}
	err = cmp.Or(workers.Wait(), ctx.Err())
	slices.SortFunc(t.Items, func(a, b fleet.Change) int {
		return cmp.Or(cmp.Compare(a.Purl, b.Purl), cmp.Compare(a.Digest, b.Digest))
	})
	return t.Changes, err
}

type tally struct {
	mu sync.Mutex
	fleet.Changes
	done, total int
	progress    fleet.Progress
}

func (t *tally) add(s subject, now report.Verdict) {
	change := changeOf(s, now)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.done++
	t.progress.Tell(t.done, t.total)
	if s.failure == nil {
		t.Judged++
	}
	t.IsChained = t.IsChained || slices.ContainsFunc(now.Rows, isChain)
	t.HasImages = t.HasImages || fleet.IsImage(change.Purl)
	if change.Before != change.After || s.failure != nil {
		t.HasRecalls = t.HasRecalls || slices.ContainsFunc(now.Rows, isRecall)
		t.Items = append(t.Items, change)
		return
	}
	outcome := fleet.OutcomeOf(now.Rows)
	for _, policy := range outcome.With(report.Warned) {
		if !slices.Contains(s.warning, policy) {
			t.Warns[policy]++
		}
	}
	for _, policy := range outcome.With(report.Unsatisfied) {
		if !slices.Contains(s.failing, policy) {
			t.AlsoFails[policy]++
		}
	}
}

func isChain(row report.Row) bool { return strings.HasPrefix(row.Policy(), "VerificationSummary/") }

// isRecall goes by the item, which of a gate's own violations only a recall has.
func isRecall(row report.Row) bool {
	hasItem := func(v report.Violation) bool { return v.Item != "" }
	return strings.HasPrefix(row.Policy(), "PolicyScanDefinition/") && slices.ContainsFunc(row.Findings().Violations, hasItem)
}

func changeOf(s subject, now report.Verdict) fleet.Change {
	change := fleet.Change{Purl: s.name, Digest: s.artifact.Digest.String(), Before: s.result}
	if s.failure != nil {
		change.Error = s.failure.Error()
		return change
	}
	change.After = now.Result
	change.SummaryURI = now.SummaryURI
	if now.Result == report.Passed {
		change.Policies = s.failing
		return change
	}
	change.Reasons = map[string]string{}
	for _, row := range now.Rows {
		if row.State() == report.Unsatisfied && change.Reasons[row.Policy()] == "" {
			change.Reasons[row.Policy()] = reasonOf(row.Findings())
		}
	}
	change.Policies = slices.Sorted(maps.Keys(change.Reasons))
	return change
}

func reasonOf(f report.Findings) string {
	if len(f.Violations) == 0 {
		return fmt.Sprintf("%.300s", f.Message)
	}
	reason := fmt.Sprintf("%.300s", f.Violations[0].Message)
	if f.ViolationCount > 1 {
		reason += fmt.Sprintf(" (and %d more)", f.ViolationCount-1)
	}
	return reason
}
