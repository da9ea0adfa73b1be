package index

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/engine/internal/verdict"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

// history is one question, parsed.
type history struct {
	fleet.History
	fleet.Asker
	artifacts pattern.Artifacts
	// since and until are the first and the last nanosecond, if the question gives them.
	since, until int64
	start        position
}

// position is a verdict's place in the order. It is the same in every replica's index.
type position struct {
	time int64
	id   string
}

// Verdicts lists them newest first.
func (x *Index) Verdicts(ctx context.Context, q fleet.History, asker fleet.Asker) (fleet.Answer[fleet.Verdict], error) {
	f := history{History: q, Asker: asker}
	if err := f.parse(); err != nil {
		return fleet.Answer[fleet.Verdict]{}, err
	}
	return ask(ctx, x, asker, f.answer)
}

var states = []string{report.Satisfied, report.Unsatisfied, report.Warned, report.Waived, report.NotApplicable}

func (f *history) parse() (err error) {
	if err := trim(f.Parameters()); err != nil {
		return err
	}
	if f.Result, err = parseResult(f.Result); err != nil {
		return err
	}
	if f.artifacts, err = pattern.ParseArtifacts(f.Purl); err != nil {
		return invalid(err)
	}
	f.Waiver = strings.TrimPrefix(f.Waiver, kindWaiver)
	if f.Policy != "" && !strings.Contains(f.Policy, "/") {
		return invalidf("write the policy as Kind/name, such as PackageUrl/%.100s", f.Policy)
	}
	if f.State = strings.ToLower(f.State); f.State != "" && !slices.Contains(states, f.State) {
		return invalidf("the state must be one of %s, not %.100q", strings.Join(states, ", "), f.State)
	}
	if f.After != "" {
		nanoseconds, id, _ := strings.Cut(f.After, "_")
		f.start.id = id
		if f.start.time, err = strconv.ParseInt(nanoseconds, 10, 64); err != nil || id == "" {
			return invalidf("after must be as the Link header gave it")
		}
	}
	return f.parsePeriod()
}

func (f *history) parsePeriod() error {
	since, _, err := text.ParseMoment(f.Since)
	if err != nil && f.Since != "" {
		return invalidf("since: %w", err)
	}
	f.since = nanosecondsOf(since)
	if f.Until == "" {
		return nil
	}
	until, isDay, err := text.ParseMoment(f.Until)
	switch {
	case err != nil:
		return invalidf("until: %w", err)
	case isDay:
		until = until.AddDate(0, 0, 1).Add(-time.Nanosecond)
	case until.Nanosecond() == 0:
		// A time that was copied from an answer in whole seconds still takes its verdict in.
		until = until.Add(time.Second - time.Nanosecond)
	}
	if f.until = nanosecondsOf(until); until.Before(since) {
		return invalidf("until (%s) is before since (%s)", f.Until, f.Since)
	}
	return nil
}

// nanosecondsOf does not overflow for a year such as 9999.
func nanosecondsOf(t time.Time) int64 { return int64(t.Sub(time.Unix(0, 0))) }

func (f *history) answer(s session) (fleet.Answer[fleet.Verdict], error) {
	answer, err := f.page(s)
	if err != nil || len(answer.Items) > 0 || f.After != "" {
		return answer, err
	}
	answer.Notes, err = withEmptiness(s, f.Asker, nil)
	return answer, cmp.Or(
		err,
		checkName(s, f.Asker, kindGate, f.Gate, fleet.History{Gate: f.Gate, Newest: true}),
		checkName(s, f.Asker, kindWaiver, f.Waiver, fleet.History{Waiver: f.Waiver}),
		checkName(s, f.Asker, "", f.Policy, fleet.History{Policy: f.Policy}),
	)
}

func (f *history) page(s session) (answer fleet.Answer[fleet.Verdict], _ error) {
	outcomes, err := f.outcomes(s)
	if err != nil {
		return answer, err
	}
	var row verdictRow
	var width, read int
	for after := f.start; read == width && len(answer.Items) <= f.Limit; after = row.position {
		width = wider(width, f.Limit)
		c := f.conditions(after, outcomes)
		read = 0
		query := fmt.Sprintf("%s%s ORDER BY v.time DESC, v.id DESC LIMIT %d", selectVerdicts, c.where(), width)
		err := s.each(query, c.args, row.targets(), func() error {
			if read++; len(answer.Items) > f.Limit || !f.keeps(row) {
				return nil
			}
			item, err := row.verdict()
			if answer.Items = append(answer.Items, item); len(answer.Items) == f.Limit {
				answer.Next = fmt.Sprintf("%d_%s", row.time, row.id)
			}
			return err
		})
		if err != nil {
			return answer, err
		}
	}
	if len(answer.Items) <= f.Limit {
		answer.Next = ""
	}
	answer.Items = answer.Items[:min(len(answer.Items), f.Limit)]
	return answer, nil
}

func (f *history) keeps(row verdictRow) bool {
	p := packageNamed(row.fullName)
	return f.artifacts.FitsPackage(p.Type, p.Namespace, p.Name) && f.artifacts.FitsVersion(row.version) && f.Sees(p)
}

func (f *history) asksOfRows() bool { return f.Waiver != "" || f.Policy != "" || f.State != "" }

func (f *history) conditions(after position, outcomes []int64) (c conditions) {
	for _, optional := range []struct {
		isAsked   bool
		condition string
		args      []any
	}{
		{isAsked: after.id != "", condition: "v.time <= ? AND (v.time < ? OR v.id < ?)", args: []any{after.time, after.time, after.id}},
		{isAsked: f.Since != "", condition: "v.time >= ?", args: []any{f.since}},
		{isAsked: f.Until != "", condition: "v.time <= ?", args: []any{f.until}},
		{isAsked: f.Gate != "", condition: "v.folded_gate = ?", args: []any{strings.ToLower(f.Gate)}},
		{isAsked: f.Result != "", condition: "v.result = ?", args: []any{f.Result}},
		{isAsked: f.artifacts.Key != "", condition: "a.name = ?", args: []any{lookupName(f.artifacts.Key)}},
		{isAsked: f.asksOfRows(), condition: "v.outcome" + oneOf(outcomes)},
		{isAsked: f.Newest && f.Until == "", condition: "v.newest = 1"},
		// Of two at one gate, the later has the lower name.
		{isAsked: f.Newest && f.Until != "", args: []any{f.until}, condition: `NOT EXISTS (SELECT 1 FROM @verdicts later
			WHERE later.artifact = v.artifact AND later.name < v.name AND later.folded_gate = v.folded_gate AND later.time <= ?)`},
	} {
		if optional.isAsked {
			c.add(optional.condition, optional.args...)
		}
	}
	return c
}

// outcomes returns the ids of those that fit, if the question is about rows.
func (f *history) outcomes(s session) (ids []int64, _ error) {
	if !f.asksOfRows() {
		return nil, nil
	}
	var id int64
	var content []byte
	err := s.each("SELECT id, content FROM @outcomes", nil, []any{&id, &content}, func() error {
		var outcome verdict.Outcome
		err := jsonx.Unmarshal(content, &outcome)
		if f.fits(outcome) {
			ids = append(ids, id)
		}
		return err
	})
	return ids, err
}

func (f *history) fits(o verdict.Outcome) bool {
	if f.Waiver != "" && !slices.ContainsFunc(o.Waivers, func(name string) bool { return strings.EqualFold(name, f.Waiver) }) {
		return false
	}
	for policy, states := range o.States {
		if (f.Policy == "" || strings.EqualFold(policy, f.Policy)) && (f.State == "" || slices.Contains(states, f.State)) {
			return true
		}
	}
	return false
}

const selectVerdicts = `SELECT v.time, v.id, a.package, a.digest, v.version, v.gate, v.result, v.store, v.requested_by, o.content
	FROM @verdicts v JOIN @artifacts a ON a.id = v.artifact JOIN @outcomes o ON o.id = v.outcome`

type verdictRow struct {
	position
	fullName, digest, version        string
	gate, result, store, requestedBy string
	outcome                          string
}

func (r *verdictRow) targets() []any {
	return []any{&r.time, &r.id, &r.fullName, &r.digest, &r.version, &r.gate, &r.result, &r.store, &r.requestedBy, &r.outcome}
}

func (r *verdictRow) verdict() (fleet.Verdict, error) {
	var outcome struct {
		Waivers []string `json:"waivers"`
	}
	err := jsonx.Unmarshal([]byte(r.outcome), &outcome)
	a := artifactNamed(r.fullName, r.version, r.digest)
	return fleet.Verdict{
		Purl:        a.String(),
		Digest:      r.digest,
		Gate:        r.gate,
		Result:      r.result,
		Time:        time.Unix(0, r.time).UTC(),
		RequestedBy: r.requestedBy,
		Waivers:     outcome.Waivers,
		SummaryURI:  attest.Location{Artifact: a, Store: r.store, ID: r.id}.String(),
	}, err
}
