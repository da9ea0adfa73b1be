package web

import (
	"fmt"
	"slices"

	"github.com/provgate/provgate/engine"
)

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
	chainTop      = 34
	chainStep     = 38
	boxHeight     = 30
	evidenceX     = 8
	evidenceWidth = 230
	policyX       = 330
	policyWidth   = 340
	summaryX      = 750
	summaryWidth  = 162
	boxesInColumn = 16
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
	rows := v.ByUrgency()
	var names []string
	for _, row := range rows {
		name := row.Policy()
		if slices.Contains(names, name) {
			continue
		}
		b := badgeOf(row.State())
		names = append(names, name)
		policies = append(policies, box{Label: b.Sign + " " + name, Title: name + ": " + b.Word, Class: b.Class})
	}
	result := badgeOf(v.Result)
	summary := []box{{Label: result.Sign + " " + result.Word, Title: "The signed summary", Class: result.Class}}

	height := min(max(len(evidence), len(policies)), boxesInColumn)
	evidence = column(evidence, evidenceX, evidenceWidth, height)
	policies = column(policies, policyX, policyWidth, height)
	summary = column(summary, summaryX, summaryWidth, height)

	c := chain{Height: chainTop + height*chainStep, Boxes: slices.Concat(evidence, policies, summary)}
	for _, row := range slices.Backward(rows) {
		if i := evidenceIndex(v, row); i >= 0 {
			from := evidence[min(i, len(evidence)-1)]
			to := policies[min(slices.Index(names, row.Policy()), len(policies)-1)]
			c.connect(from, to, badgeOf(row.State()).Class)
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
	const margins = 20
	const letterWidth = 8
	top := chainTop + (rows-len(boxes))*chainStep/2
	for i := range boxes {
		b := &boxes[i]
		b.X = x
		b.Y = top + i*chainStep
		b.Width = width
		b.Label = shorten(b.Label, (width-margins)/letterWidth)
	}
	return boxes
}

// shorten cuts from the middle, since names tend to differ at the end.
func shorten(label string, length int) string {
	letters := []rune(label)
	if len(letters) <= length {
		return label
	}
	head := length / 3
	tail := length - head - 1
	return string(letters[:head]) + "…" + string(letters[len(letters)-tail:])
}

func (c *chain) connect(from, to box, class string) {
	x1 := from.X + from.Width
	y1 := from.Y + boxHeight/2
	x2 := to.X
	y2 := to.Y + boxHeight/2
	middle := (x1 + x2) / 2
	path := fmt.Sprintf("M%d %dC%d %d %d %d %d %d", x1, y1, middle, y1, middle, y2, x2, y2)
	e := edge{Path: path, Class: class}
	if !slices.Contains(c.Edges, e) {
		c.Edges = append(c.Edges, e)
	}
}
