package web

import (
	"context"
	"math"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/fleet"
)

const (
	failingOnHome  = 8
	recentOnHome   = 10
	policiesOnHome = 5
	daysOnHome     = 28
)

type homeView struct {
	Artifacts int
	Gates     []gateState
	Lapsed    lapsedPasses
	Waivers   []waiverView
	// Stopping and Warning rank the policies.
	Stopping, Warning []policyRank
	Chart             chart
	Recent            []fleet.Outline
}

type policyRank struct {
	policyCount
	// IsInForce is set if the policy has a page.
	IsInForce, OnlyWarns bool
}

// Home shows the state of all that the caller sees. Without an index, or with a query, it lists the packages.
func Home(r Request) (Page, error) {
	if r.Index == nil || r.query("q")+r.query("after") != "" {
		return Packages(r)
	}
	q := r.requiredIndex()
	var home homeView
	var all survey
	// Asked together, they wait only once for an index that is behind.
	var asking errgroup.Group
	asking.Go(func() (err error) {
		all, err = q.survey(attest.Package{})
		return err
	})
	asking.Go(func() error {
		days, err := ask(q, func(ctx context.Context) (fleet.Answer[fleet.Day], error) {
			return r.Index.Days(ctx, time.Now(), daysOnHome, q.asker(0))
		})
		home.Chart = chartOf(days.Items)
		return err
	})
	asking.Go(func() error {
		recent, err := q.verdicts(fleet.History{}, q.asker(recentOnHome))
		home.Recent = recent.Items
		return err
	})
	if err := asking.Wait(); err != nil {
		return Page{}, err
	}
	q.state.Notes = nil // The page says itself when there is nothing.
	err := home.fill(r, all)
	return q.page("home", "Home", home), err
}

func (h *homeView) fill(r Request, all survey) error {
	waivers, err := r.waivers(all)
	h.Artifacts = len(all)
	h.Lapsed = r.lapsedAmong(all, waivers)
	h.Waivers = slices.DeleteFunc(waivers, func(w waiverView) bool { return w.State() != waiverEndsSoon })
	h.Stopping = r.ranks(all.ranking(report.Unsatisfied), policiesOnHome)
	// All are listed, since this is the only link to what a warn-only policy would stop.
	h.Warning = r.ranks(all.ranking(report.Warned), math.MaxInt)
	for _, gate := range all.gates() {
		// What a gate that is gone once failed is not failing now.
		if r.hasGate(gate) {
			h.Gates = append(h.Gates, all.stateAt(failingOnHome, r.spellGate(gate)))
		}
	}
	return err
}

func (r Request) ranks(counts []policyCount, most int) (ranks []policyRank) {
	inForce := r.policies()
	for _, count := range counts[:min(most, len(counts))] {
		document, isInForce := inForce[count.Policy]
		ranks = append(ranks, policyRank{policyCount: count, IsInForce: isInForce, OnlyWarns: viewOf(document).OnlyWarns()})
	}
	return ranks
}
