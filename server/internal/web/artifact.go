package web

import (
	"errors"
	"net/url"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/server/internal/httperr"
)

// RecentVerdicts is how many of a gate's verdicts an artifact's page shows before it links to the history.
const RecentVerdicts = 5

const (
	evidenceOnPage = 20
	historyOnPage  = 50
)

// historyView is one gate's verdicts on an artifact, newest first.
type historyView struct {
	Name string
	engine.List[engine.PastVerdict]
	passState
}

// PreviousIfDifferent returns the URI of the verdict before one in the list, if that had another result.
func (h historyView) PreviousIfDifferent(i int) string {
	if i+1 == len(h.Items) || h.Items[i+1].Result == h.Items[i].Result {
		return ""
	}
	return h.Items[i+1].Summary.String()
}

func (r Request) historiesOf(a attest.Artifact, verdicts int) (gates []historyView, _ error) {
	names, err := r.Engine.Gates(r.context(), a, r.Access.Caller)
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		history, err := r.Engine.History(r.context(), a, name, r.Access.Caller, engine.Page{Limit: verdicts})
		if err != nil {
			return nil, err
		}
		if len(history.Items) > 0 {
			gates = append(gates, historyView{Name: r.spellGate(name), List: history})
		}
	}
	return gates, nil
}

// Artifact shows an artifact's recent verdicts and its evidence.
func Artifact(r Request) (Page, error) {
	a, err := r.queriedArtifact()
	if err != nil {
		return Page{}, err
	}
	gates, gatesErr := r.historiesOf(a, RecentVerdicts)
	list, listErr := r.Engine.Evidence(r.context(), a, r.Access.Caller, r.paging(evidenceOnPage))
	if err := errors.Join(gatesErr, listErr); err != nil {
		return Page{}, err
	}
	for i, gate := range gates {
		gates[i].passState = r.passStateOf(a, gate.Name, gate.Items[0].Result)
	}
	withdrawals := r.withdrawalsOf(a)
	evidence := make([]evidenceView, len(list.Items))
	for i, item := range list.Items {
		if evidence[i], _, err = r.evidenceOf(item, withdrawals); err != nil {
			return Page{}, err
		}
	}
	data := struct {
		Artifact attest.Artifact
		Gates    []historyView
		Evidence []evidenceView
		Next     string
	}{Artifact: a, Gates: gates, Evidence: evidence, Next: list.Next}
	return Page{template: "artifact", title: text.ReadablePurl(a), data: data}, nil
}

// History lists one gate's verdicts on an artifact.
func History(r Request) (Page, error) {
	a, err := r.queriedArtifact()
	if err != nil {
		return Page{}, err
	}
	const longestGate = 200
	gate := r.query("gate")
	if gate == "" || len(url.QueryEscape(gate)) > longestGate {
		return Page{}, httperr.BadRequestf("gate must name a gate")
	}
	history, err := r.Engine.History(r.context(), a, gate, r.Access.Caller, r.paging(historyOnPage))
	if err != nil {
		return Page{}, err
	}
	data := struct {
		Artifact attest.Artifact
		Gate     historyView
	}{Artifact: a, Gate: historyView{Name: gate, List: history}}
	return Page{template: "history", title: "Verdicts on " + text.ReadablePurl(a), data: data}, nil
}
