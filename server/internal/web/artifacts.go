package web

import (
	"errors"
	"net/url"
	"strings"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/server/internal/httperr"
)

// RecentVerdicts is how many of a gate's verdicts an artifact's page shows before it links to the history.
const RecentVerdicts = 5

const (
	packagesOnPage  = 50
	artifactsOnPage = 20
	evidenceOnPage  = 20
	historyOnPage   = 50
	// How much of a statement is shown, in a list and on its own page.
	statementPreview = 4 << 10
	statementShown   = 256 << 10
)

// Packages lists the packages that the caller may see.
func Packages(r Request) (Page, error) {
	search := strings.TrimSpace(r.query("q"))
	prefix := searchPrefix(search)
	list, err := r.Engine.Packages(r.context(), prefix, r.Access.Allows, r.Access.Caller, r.paging(packagesOnPage))
	if err != nil {
		return Page{}, err
	}
	data := struct {
		engine.List[attest.Package]
		Search string
	}{List: list, Search: search}
	return Page{template: "packages", title: "Packages", data: data}, nil
}

// searchPrefix spells what was typed as the store spells names.
func searchPrefix(search string) string {
	prefix := strings.TrimPrefix(search, "pkg:")
	if p, err := attest.ParsePackage("pkg:" + prefix); err == nil {
		return p.FullName()
	}
	if decoded, err := url.PathUnescape(prefix); err == nil {
		return decoded
	}
	return prefix
}

// gateView is one gate's verdicts on an artifact, newest first.
type gateView struct {
	Name string
	engine.List[engine.PastVerdict]
	// Lapses says why the newest, if it is a pass, does not stand.
	Lapses []string
}

func (r Request) gatesOf(a attest.Artifact, verdicts int) ([]gateView, error) {
	names, err := r.Engine.Gates(r.context(), a, r.Access.Caller)
	if err != nil {
		return nil, err
	}
	var gates []gateView
	for _, name := range names {
		history, err := r.Engine.History(r.context(), a, name, r.Access.Caller, engine.Page{Limit: verdicts})
		if err != nil {
			return nil, err
		}
		if len(history.Items) > 0 {
			newest := history.Items[0]
			gates = append(gates, gateView{Name: name, List: history, Lapses: r.lapses(newest.Summary, name, newest.Result)})
		}
	}
	return gates, nil
}

// Package lists a package's artifacts, with their latest verdicts.
func Package(r Request) (Page, error) {
	p, err := attest.ParsePackage(r.query("purl"))
	if err != nil {
		return Page{}, httperr.BadRequestf("%v", err)
	}
	if err := r.Access.Check(p); err != nil {
		return Page{}, err
	}
	list, err := r.Engine.Artifacts(r.context(), p, r.Access.Caller, r.paging(artifactsOnPage))
	if err != nil {
		return Page{}, err
	}
	type row struct {
		Artifact attest.Artifact
		Gates    []gateView
	}
	var rows []row
	for _, artifact := range list.Items {
		gates, err := r.gatesOf(artifact, 1)
		if err != nil {
			return Page{}, err
		}
		rows = append(rows, row{Artifact: artifact, Gates: gates})
	}
	data := struct {
		Package attest.Package
		Rows    []row
		Next    string
	}{Package: p, Rows: rows, Next: list.Next}
	return Page{template: "package", title: text.ReadablePurl(p), data: data}, nil
}

// queriedArtifact returns the artifact that the query names, if the caller may see it.
func (r Request) queriedArtifact() (attest.Artifact, error) {
	digest, err := attest.ParseDigest(r.query("digest"))
	if err != nil {
		return attest.Artifact{}, httperr.BadRequestf("%v", err)
	}
	a, err := attest.ParseArtifact(r.query("purl"), digest)
	if err != nil {
		return attest.Artifact{}, httperr.BadRequestf("%v", err)
	}
	return a, r.Access.Check(a.Package)
}

type evidenceView struct {
	engine.Listed
	Signers   []string
	Doubt     string
	Statement string
	Cut       bool
}

func (r Request) evidenceOf(item engine.Listed, shown int) (evidenceView, error) {
	a, err := r.Engine.Fetch(r.context(), item.Location, r.Access.Caller)
	if err != nil {
		return evidenceView{}, err
	}
	item.PredicateType = a.PredicateType
	statement, cut := indented(a.Payload, shown)
	return evidenceView{Listed: item, Signers: a.Signers, Doubt: a.Doubt, Statement: statement, Cut: cut}, nil
}

// indented lays out the start of a JSON document, and reads no more of it than it shows.
func indented(document []byte, shown int) (_ string, cut bool) {
	out := jsonx.IndentStart(document, shown)
	start := string(out[:min(len(out), shown)])
	var safe strings.Builder
	for line := range strings.Lines(strings.ToValidUTF8(start, "")) {
		indent := len(line) - len(strings.TrimLeft(line, " "))
		safe.WriteString(line[:indent] + report.Plain(line) + "\n")
	}
	return safe.String(), len(out) > shown
}

// Artifact shows an artifact's recent verdicts and its evidence.
func Artifact(r Request) (Page, error) {
	a, err := r.queriedArtifact()
	if err != nil {
		return Page{}, err
	}
	gates, gatesErr := r.gatesOf(a, RecentVerdicts)
	list, listErr := r.Engine.Evidence(r.context(), a, r.Access.Caller, r.paging(evidenceOnPage))
	if err := errors.Join(gatesErr, listErr); err != nil {
		return Page{}, err
	}
	evidence := make([]evidenceView, len(list.Items))
	for i, item := range list.Items {
		evidence[i], err = r.evidenceOf(item, statementPreview)
		if err != nil {
			return Page{}, err
		}
	}
	data := struct {
		Artifact attest.Artifact
		Gates    []gateView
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
		Gate     gateView
	}{Artifact: a, Gate: gateView{Name: gate, List: history}}
	return Page{template: "history", title: "Verdicts on " + text.ReadablePurl(a), data: data}, nil
}
