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
func (x *Index) Verdicts(ctx context.Context, q fleet.History, asker fleet.Asker) (fleet.Answer[fleet.Outline], error) {
	f := history{History: q, Asker: asker}
	if err := f.parse(); err != nil {
		return fleet.Answer[fleet.Outline]{}, err
	}
	return ask(ctx, x, asker, f.answer)
}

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
	if f.State = strings.ToLower(f.State); f.State != "" && !slices.Contains(fleet.States, f.State) {
		return invalidf("the state must be one of %s, not %.100q", strings.Join(fleet.States, ", "), f.State)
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

func (f *history) answer(s session) (fleet.Answer[fleet.Outline], error) {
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

func (f *history) page(s session) (answer fleet.Answer[fleet.Outline], _ error) {
	rows, artifacts, err := f.rows(s)
	if err != nil {
		return answer, err
	}
	if len(rows) > f.Limit {
		rows = rows[:f.Limit]
		answer.Next = fmt.Sprintf("%d_%s", rows[f.Limit-1].time, rows[f.Limit-1].id)
	}
	outcomes := outcomeSet{}
	for _, row := range rows {
		outcomes[row.outcome] = fleet.Outcome{}
	}
	err = outcomes.load(s)
	for i, row := range rows {
		answer.Items = append(answer.Items, row.outline(artifacts[i], outcomes))
	}
	return answer, err
}

// rows returns one more than the page takes, if there are that many, and the artifact of each.
func (f *history) rows(s session) (kept []verdictRow, artifacts []attest.Artifact, _ error) {
	outcomes, err := f.outcomes(s)
	if err != nil {
		return nil, nil, err
	}
	var row verdictRow
	var of artifactRow
	targets := append(row.targets(), &of.fullName, &of.digest, &of.versions)
	var width, read int
	for after := f.start; err == nil && read == width && len(kept) <= f.Limit; after = row.position {
		width = wider(width, f.Limit)
		c := f.conditions(after, outcomes)
		read = 0
		query := fmt.Sprintf(`SELECT %s, a.package, a.digest, a.versions FROM @verdicts v JOIN @artifacts a ON a.id = v.artifact%s
			ORDER BY v.time DESC, v.id DESC LIMIT %d`, verdictColumns, c.where(), width)
		err = s.each(query, c.args, targets, func() error {
			read++
			if a := artifactNamed(of.fullName, row.version, of.digest); len(kept) <= f.Limit && f.keeps(a, &of) {
				kept = append(kept, row)
				artifacts = append(artifacts, a)
			}
			return nil
		})
	}
	return kept, artifacts, err
}

func (f *history) keeps(a attest.Artifact, row *artifactRow) bool {
	p := a.Package
	if !f.artifacts.FitsPackage(p.Type, p.Namespace, p.Name) || !f.Sees(p) {
		return false
	}
	// The newest verdict decides for its digest, under each of that one's versions.
	return f.artifacts.FitsVersion(a.Version) || f.Newest && slices.ContainsFunc(row.allVersions(), f.artifacts.FitsVersion)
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
		var outcome fleet.Outcome
		err := jsonx.Unmarshal(content, &outcome)
		if f.fits(outcome) {
			ids = append(ids, id)
		}
		return err
	})
	return ids, err
}

func (f *history) fits(o fleet.Outcome) bool {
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
