package web

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/text"
)

const (
	messagesInView = 10
	messagesInAll  = 2000
)

// Attestation shows a summary of this server's as a verdict, and anything else as a statement.
func Attestation(r Request) (Page, error) {
	location, err := r.Access.CheckLocation(strings.TrimPrefix(r.HTTP.URL.EscapedPath(), "/ui"))
	if err != nil {
		return Page{}, err
	}
	verdict, err := r.Engine.Verdict(r.context(), location, r.Access.Caller)
	if err != nil && !errors.Is(err, engine.ErrNotFound) {
		return Page{}, err
	}
	if err != nil || r.query("show") == "statement" {
		return r.statement(location)
	}
	view := verdictView{StoredVerdict: verdict, Chain: chainOf(verdict), Command: engine.ReplayCommand, HasGate: r.hasGate(verdict.Gate)}
	view.Marks = marksOf(fleet.Outline{Result: verdict.Result, Outcome: fleet.OutcomeOf(verdict.Rows)})
	inForce := r.policies()
	for _, row := range verdict.ByUrgency() {
		view.add(rowViewOf(verdict, row, inForce))
	}
	view.banner = r.bannerOf(location, verdict)
	view.Change = r.changeSinceVersionBefore(location, verdict)
	return Page{template: "verdict", title: verdict.Result + " " + text.ReadablePurl(verdict.Artifact), data: view}, nil
}

type verdictView struct {
	engine.StoredVerdict
	banner
	Marks   []string
	HasGate bool
	// Attention holds the rows that have something to say, and Quiet the rest.
	Attention, Quiet []rowView
	Change           changeView
	Chain            chain
	Command          string
}

func (v *verdictView) add(row rowView) {
	if row.State() == report.Satisfied && len(row.Notes) == 0 {
		v.Quiet = append(v.Quiet, row)
	} else {
		v.Attention = append(v.Attention, row)
	}
}

// banner is what has become of a verdict.
type banner struct {
	// Later is the gate's newest, unless that is this one.
	Later   *engine.PastVerdict
	Recalls []fleet.Withdrawal
	// The state leaves the recalls out.
	passState
}

func (r Request) bannerOf(summary attest.Location, v engine.StoredVerdict) (b banner) {
	withdrawals := r.withdrawalsOf(v.Artifact)
	newest, err := r.Engine.History(r.context(), v.Artifact, v.Gate, r.Access.Caller, engine.Page{Limit: 1})
	if err := cmp.Or(withdrawals.err, err); err != nil {
		b.Unsure = err
		return b
	}
	if v.Result == report.Passed {
		b.Recalls = withdrawals.recallsAt(v.Gate)
	}
	if len(newest.Items) > 0 && newest.Items[0].Summary.ID != summary.ID {
		b.Later = &newest.Items[0]
		return b
	}
	b.passState = r.passStateOf(v.Artifact, v.Gate, v.Result)
	b.Lapses = slices.DeleteFunc(b.Lapses, func(reason string) bool {
		return len(b.Recalls) > 0 && strings.HasPrefix(reason, "A pass was recalled")
	})
	return b
}

type rowView struct {
	report.Row
	Messages, More, Notes []string
	Rest                  int
	Summary               string
	// Evidence names the row's attestation, if it has one.
	Evidence, EvidenceURI string
	// IsInForce is set if the policy has a page. Waivers holds those of the row's that have one.
	IsInForce bool
	Waivers   []string
}

func rowViewOf(v engine.StoredVerdict, row report.Row, inForce policies) rowView {
	f := row.Findings()
	messages := f.Messages(messagesInAll)
	shown := min(len(messages), messagesInView)
	view := rowView{Row: row, Messages: messages[:shown], More: messages[shown:], Summary: f.Summary()}
	for _, note := range f.Notes() {
		view.Notes = append(view.Notes, inWords(note))
	}
	view.Rest = len(view.More)
	if unlisted := f.ViolationCount + f.WarningCount - len(f.Violations) - len(f.Warnings); unlisted > 0 {
		view.Rest += unlisted - 1 // The last line counts them.
	}
	if i := evidenceIndex(v, row); i >= 0 {
		view.Evidence = typeName(v.Evidence[i].PredicateType)
		view.EvidenceURI = *row.AttestationURI
	}
	view.Evidence = cmp.Or(f.Document(), view.Evidence)
	view.IsInForce = inForce.has(row.Policy())
	for _, waiver := range slices.Concat(f.Waivers, f.ExpiredWaivers) {
		if name := strings.TrimPrefix(waiver.URI, "/policies/"); inForce.has(name) {
			view.Waivers = append(view.Waivers, name)
		}
	}
	return view
}

func evidenceIndex(v engine.StoredVerdict, row report.Row) int {
	return slices.IndexFunc(v.Evidence, func(e engine.Listed) bool {
		return row.AttestationURI != nil && e.Location.String() == *row.AttestationURI
	})
}
