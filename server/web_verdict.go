package server

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/report"
)

const (
	messagesInView = 10
	messagesInAll  = 2000
)

// attestationPage shows a summary of this server's as a verdict, and anything else as a statement.
func (c *call) attestationPage() error {
	location, err := c.location(strings.TrimPrefix(c.Request.URL.EscapedPath(), "/ui"))
	if err != nil {
		return err
	}
	verdict, err := c.engine.Verdict(c.Request.Context(), location, c.caller)
	if err == nil && c.Query("show") != "statement" {
		return c.page("verdict", verdict.Result+" "+verdict.Artifact.String(), verdictViewOf(verdict))
	} else if err != nil && !errors.Is(err, engine.ErrNotFound) {
		return err
	}
	evidence, err := c.evidenceOf(engine.Listed{Location: location}, statementShown)
	if err != nil {
		return err
	}
	return c.page("statement", typeName(evidence.PredicateType), evidence)
}

type verdictView struct {
	engine.StoredVerdict
	// Attention holds the rows that have something to say, and Quiet the rest.
	Attention, Quiet []rowView
	Chain            chain
	Command          string
}

type rowView struct {
	report.Row
	Messages, More, Notes []string
	Rest                  int
	Summary               string
	// Evidence names the row's attestation, if it has one.
	Evidence, EvidenceURI string
}

func verdictViewOf(v engine.StoredVerdict) verdictView {
	view := verdictView{StoredVerdict: v, Chain: chainOf(v), Command: engine.ReplayCommand}
	for _, row := range v.ByUrgency() {
		f := row.Findings()
		messages := f.Messages(messagesInAll)
		shown := min(len(messages), messagesInView)
		r := rowView{Row: row, Messages: messages[:shown], More: messages[shown:], Notes: f.Notes(), Summary: f.Summary()}
		r.Rest = len(r.More)
		if unlisted := f.ViolationCount + f.WarningCount - len(f.Violations) - len(f.Warnings); unlisted > 0 {
			r.Rest += unlisted - 1 // The last line counts them.
		}
		if i := evidenceIndex(v, row); i >= 0 {
			r.Evidence = typeName(v.Evidence[i].PredicateType)
			r.EvidenceURI = *row.AttestationURI
		}
		r.Evidence = cmp.Or(f.Document(), r.Evidence)
		if row.State() == report.Satisfied && len(r.Notes) == 0 {
			view.Quiet = append(view.Quiet, r)
		} else {
			view.Attention = append(view.Attention, r)
		}
	}
	return view
}

func evidenceIndex(v engine.StoredVerdict, row report.Row) int {
	return slices.IndexFunc(v.Evidence, func(e engine.Listed) bool {
		return row.AttestationURI != nil && e.Location.String() == *row.AttestationURI
	})
}

// chain is the picture of a verdict, in the units of its SVG: evidence, policies, summary.
type chain struct {
	Height int
	Boxes  []box
	Edges  []edge
}

type box struct {
	X, Y, Width       int
	Label, Title, URI string
	Class             string
}

type edge struct{ Path, Class string }

const (
	chainTop, chainStep, boxHeight = 34, 38, 30
	evidenceX, evidenceWidth       = 8, 230
	policyX, policyWidth           = 330, 340
	summaryX, summaryWidth         = 750, 162
	boxesInColumn                  = 16
)

func chainOf(v engine.StoredVerdict) chain {
	var evidence, policies []box
	for _, e := range v.Evidence {
		evidence = append(evidence, box{Label: typeName(e.PredicateType), Title: e.PredicateType, URI: e.Location.String()})
	}
	if len(evidence) == 0 {
		evidence = []box{{Label: "No evidence", Class: "muted"}}
	}
	// The rows come worst first, so a policy's first row gives its state.
	rows, names := v.ByUrgency(), []string{}
	for _, row := range rows {
		if b := badgeOf(row.State()); !slices.Contains(names, row.Policy()) {
			names = append(names, row.Policy())
			policies = append(policies, box{Label: b.Sign + " " + row.Policy(), Title: row.Policy() + ": " + b.Word, Class: b.Class})
		}
	}
	height := min(max(len(evidence), len(policies)), boxesInColumn)
	evidence, policies = column(evidence, evidenceX, evidenceWidth, height), column(policies, policyX, policyWidth, height)
	result := badgeOf(v.Result)
	summary := column([]box{{Label: result.Sign + " " + result.Word, Title: "The signed summary", Class: result.Class}}, summaryX, summaryWidth, height)

	c := chain{Height: chainTop + height*chainStep, Boxes: slices.Concat(evidence, policies, summary)}
	for _, row := range slices.Backward(rows) {
		if i := evidenceIndex(v, row); i >= 0 {
			c.connect(evidence[min(i, len(evidence)-1)], policies[min(slices.Index(names, row.Policy()), len(policies)-1)], badgeOf(row.State()).Class)
		}
	}
	for _, policy := range slices.Backward(policies) {
		c.connect(policy, summary[0], policy.Class)
	}
	return c
}

// column places boxes around the middle of so many rows. The last box stands for any that do not fit.
func column(boxes []box, x, width, rows int) []box {
	if len(boxes) > rows {
		boxes = append(boxes[:rows-1], box{Label: fmt.Sprintf("and %d more", len(boxes)-rows+1), Class: "muted"})
	}
	const margins, letterWidth = 20, 8
	for i := range boxes {
		b := &boxes[i]
		b.X, b.Y, b.Width = x, chainTop+(rows-len(boxes))*chainStep/2+i*chainStep, width
		if label, fit := []rune(b.Label), (width-margins)/letterWidth; len(label) > fit {
			b.Label = string(label[:fit/3]) + "…" + string(label[len(label)-(fit-fit/3-1):])
		}
	}
	return boxes
}

func (c *chain) connect(from, to box, class string) {
	x1, y1, x2, y2 := from.X+from.Width, from.Y+boxHeight/2, to.X, to.Y+boxHeight/2
	if e := (edge{fmt.Sprintf("M%d %dC%d %[2]d %[3]d %d %d %[4]d", x1, y1, (x1+x2)/2, y2, x2), class}); !slices.Contains(c.Edges, e) {
		c.Edges = append(c.Edges, e)
	}
}
