package web

import (
	"cmp"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/server/internal/httperr"
)

const (
	rowsOnPage = 100
	// sourceShown is how much of a statement or a policy a page takes.
	sourceShown = 256 << 10
)

// withdrawals is an artifact's that are in force, or why they are not known.
type withdrawals struct {
	reader  fleet.Reader
	inForce []fleet.Withdrawal
	err     error
}

func (r Request) withdrawalsOf(a attest.Artifact) (w withdrawals) {
	if w.reader, w.err = r.reader(); w.err == nil {
		w.inForce, w.err = w.reader.Withdrawals(r.context(), a)
	}
	return w
}

// of is nil for evidence that counts.
func (w withdrawals) of(s attest.Statement) *fleet.Withdrawal {
	if len(w.inForce) == 0 {
		return nil
	}
	target := w.reader.TargetOf(s)
	for _, withdrawal := range w.inForce {
		if withdrawal.Target == target {
			return &withdrawal
		}
	}
	return nil
}

func (w withdrawals) recallsAt(gate string) []fleet.Withdrawal {
	return slices.DeleteFunc(slices.Clone(w.inForce), func(other fleet.Withdrawal) bool { return !strings.EqualFold(other.Gate, gate) })
}

type evidenceView struct {
	engine.Listed
	// Origins says who signed it. If nobody trusted did, Doubt says why.
	Origins    []string
	Doubt      string
	Withdrawal *fleet.Withdrawal
	// Unsure says why it is not known whether it is withdrawn.
	Unsure error
}

func (r Request) evidenceOf(item engine.Listed, w withdrawals) (view evidenceView, s attest.Statement, _ error) {
	a, err := r.Engine.Fetch(r.context(), item.Location, r.Access.Caller)
	if err != nil {
		return view, s, err
	}
	if err := jsonx.Unmarshal(a.Payload, &s); err != nil {
		return view, s, err
	}
	item.PredicateType = a.PredicateType
	view = evidenceView{Listed: item, Doubt: a.Doubt, Withdrawal: w.of(s), Unsure: w.err}
	for _, signer := range a.Signers {
		view.Origins = append(view.Origins, origin(signer, s))
	}
	return view, s, nil
}

type statementView struct {
	evidenceView
	fleet.Contents
	// Tabs has one for each table, and Table is nil if the statement is shown in their place.
	Tabs   []tab
	Table  *tableView
	Filter string

	Statement string
	IsCut     bool
}

type tab struct {
	Name string
	// Rows counts those that the filter keeps, of All.
	Rows, All int
	IsShown   bool
}

type tableView struct {
	fleet.Table
	// Kept counts the rows that the filter keeps, of All.
	Kept, All int
	// First and Last number the rows on this page. Previous and Next are the values of "from" for those beside it.
	First, Last    int
	Previous, Next string
}

// statement shows an SBOM or a report as tables, and anything else as JSON.
func (r Request) statement(location attest.Location) (Page, error) {
	w := r.withdrawalsOf(location.Artifact)
	evidence, s, err := r.evidenceOf(engine.Listed{Location: location}, w)
	if err != nil {
		return Page{}, err
	}
	view := statementView{evidenceView: evidence, Contents: w.reader.Contents(s), Filter: strings.TrimSpace(r.query("filter"))}
	shown := r.query("show")
	if err := view.layOut(shown, r.query("from")); err != nil {
		return Page{}, err
	}
	if view.Table == nil {
		view.Statement, view.IsCut, err = sourceOf(s)
	}
	return Page{template: "statement", title: cmp.Or(view.Kind, typeName(evidence.PredicateType)), data: view}, err
}

// layOut shows the table of that name, or else the first in which the filter finds something.
func (v *statementView) layOut(name, from string) error {
	start, err := strconv.Atoi(cmp.Or(from, "1"))
	if err != nil || start < 1 {
		return httperr.BadRequestf("from must be the number of a row")
	}
	chosen := 0
	for i, table := range v.Tables {
		kept := filtered(table.Rows, v.Filter)
		v.Tabs = append(v.Tabs, tab{Name: table.Name, Rows: len(kept), All: len(table.Rows)})
		v.Tables[i].Rows = kept
		if table.Name == name || name == "" && v.Tabs[chosen].Rows == 0 && len(kept) > 0 {
			chosen = i
		}
	}
	if len(v.Tables) == 0 || name == "statement" {
		return nil
	}
	v.Tabs[chosen].IsShown = true
	v.Table = pageOfTable(v.Tables[chosen], start)
	v.Table.All = v.Tabs[chosen].All
	return nil
}

func pageOfTable(table fleet.Table, start int) *tableView {
	t := &tableView{Table: table, Kept: len(table.Rows)}
	t.First = min(start, t.Kept+1)
	t.Last = min(t.First+rowsOnPage-1, t.Kept)
	t.Rows = t.Rows[t.First-1 : t.Last]
	if t.First > 1 {
		t.Previous = strconv.Itoa(max(t.First-rowsOnPage, 1))
	}
	if t.Last < t.Kept {
		t.Next = strconv.Itoa(t.Last + 1)
	}
	return t
}

// filtered keeps the rows that have each word of the filter, as it is shown or as it is written.
func filtered(rows []fleet.Row, filter string) []fleet.Row {
	words := strings.Fields(strings.ToLower(filter))
	if len(words) == 0 {
		return rows
	}
	return slices.DeleteFunc(slices.Clone(rows), func(row fleet.Row) bool {
		var all strings.Builder
		for _, cell := range row.Cells {
			all.WriteString(strings.ToLower(cell + " " + readable(cell) + " "))
		}
		return slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(all.String(), word) })
	})
}

// sourceOf lays out the start of a statement. A scan's copy of the policies is left out, as its waivers may name any package.
func sourceOf(s attest.Statement) (_ string, isCut bool, err error) {
	if s.PredicateType == attest.TypePolicyScan {
		var members map[string]json.RawMessage
		if jsonx.Unmarshal(s.Predicate, &members) == nil && members["evaluatedPolicies"] != nil {
			members["evaluatedPolicies"] = json.RawMessage(`"(in the envelope)"`)
			if s.Predicate, err = jsonx.Marshal(members); err != nil {
				return "", false, err
			}
		}
	}
	document, err := jsonx.Marshal(s)
	out := jsonx.IndentStart(document, sourceShown)
	return plainLines(string(out[:min(len(out), sourceShown)])), len(out) > sourceShown, err
}
