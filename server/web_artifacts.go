package server

import (
	"errors"
	"net/url"
	"strings"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/jsonx"
)

const (
	packagesOnPage  = 50
	artifactsOnPage = 20
	evidenceOnPage  = 20
	recentVerdicts  = 5
	historyOnPage   = 50
	// How much of a statement is shown, in a list and on its own page.
	statementPreview = 4 << 10
	statementShown   = 256 << 10
)

func (c *call) packagesPage() error {
	search := strings.TrimSpace(c.Query("q"))
	prefix := strings.TrimPrefix(search, "pkg:")
	if decoded, err := url.PathUnescape(prefix); err == nil {
		prefix = decoded
	}
	if p, err := attest.ParsePackage("pkg:" + strings.TrimPrefix(search, "pkg:")); err == nil {
		prefix = p.FullName()
	}
	list, err := c.engine.Packages(c.Request.Context(), prefix, c.mayAccess, c.caller, engine.Page{After: c.Query("after"), Limit: packagesOnPage})
	if err != nil {
		return err
	}
	return c.page("packages", "Packages", struct {
		engine.List[attest.Package]
		Search string
	}{list, search})
}

// gateView is one gate's verdicts on an artifact, newest first.
type gateView struct {
	Name string
	engine.List[engine.PastVerdict]
}

func (c *call) gatesOf(a attest.Artifact, verdicts int) ([]gateView, error) {
	names, err := c.engine.Gates(c.Request.Context(), a, c.caller)
	var gates []gateView
	for i := 0; i < len(names) && err == nil; i++ {
		g := gateView{Name: names[i]}
		if g.List, err = c.engine.History(c.Request.Context(), a, g.Name, c.caller, engine.Page{Limit: verdicts}); len(g.Items) > 0 {
			gates = append(gates, g)
		}
	}
	return gates, err
}

func (c *call) packagePage() error {
	p, err := attest.ParsePackage(c.Query("purl"))
	if err := c.allow(p, err); err != nil {
		return err
	}
	list, err := c.engine.Artifacts(c.Request.Context(), p, c.caller, engine.Page{After: c.Query("after"), Limit: artifactsOnPage})
	type row struct {
		Artifact attest.Artifact
		Gates    []gateView
	}
	rows := make([]row, len(list.Items))
	for i := 0; i < len(rows) && err == nil; i++ {
		rows[i].Artifact = list.Items[i]
		rows[i].Gates, err = c.gatesOf(list.Items[i], 1)
	}
	if err != nil {
		return err
	}
	return c.page("package", p.String(), struct {
		Package attest.Package
		Rows    []row
		Next    string
	}{p, rows, list.Next})
}

func (c *call) queriedArtifact() (a attest.Artifact, _ error) {
	digest, err := attest.ParseDigest(c.Query("digest"))
	if err == nil {
		a, err = attest.ParseArtifact(c.Query("purl"), digest)
	}
	return a, c.allow(a.Package, err)
}

type evidenceView struct {
	engine.Listed
	Signers   []string
	Doubt     string
	Statement string
	Cut       bool
}

func (c *call) evidenceOf(item engine.Listed, shown int) (evidenceView, error) {
	a, err := c.engine.Fetch(c.Request.Context(), item.Location, c.caller)
	if err != nil {
		return evidenceView{}, err
	}
	item.PredicateType = a.PredicateType
	v := evidenceView{Listed: item, Signers: a.Signers, Doubt: a.Doubt}
	v.Statement, v.Cut = indented(a.Payload, shown)
	return v, nil
}

// indented lays out the start of a JSON document, and reads no more of it than it shows.
func indented(document []byte, shown int) (text string, cut bool) {
	out := jsonx.IndentStart(document, shown)
	var safe strings.Builder
	for line := range strings.Lines(strings.ToValidUTF8(string(out[:min(len(out), shown)]), "")) {
		safe.WriteString(line[:len(line)-len(strings.TrimLeft(line, " "))] + report.Plain(line) + "\n")
	}
	return safe.String(), len(out) > shown
}

func (c *call) artifactPage() error {
	a, err := c.queriedArtifact()
	if err != nil {
		return err
	}
	gates, gatesErr := c.gatesOf(a, recentVerdicts)
	list, listErr := c.engine.Evidence(c.Request.Context(), a, c.caller, engine.Page{After: c.Query("after"), Limit: evidenceOnPage})
	err = errors.Join(gatesErr, listErr)
	evidence := make([]evidenceView, len(list.Items))
	for i := 0; i < len(evidence) && err == nil; i++ {
		evidence[i], err = c.evidenceOf(list.Items[i], statementPreview)
	}
	if err != nil {
		return err
	}
	return c.page("artifact", a.String(), struct {
		Artifact attest.Artifact
		Gates    []gateView
		Evidence []evidenceView
		Next     string
	}{a, gates, evidence, list.Next})
}

func (c *call) historyPage() error {
	a, err := c.queriedArtifact()
	if err != nil {
		return err
	}
	const longestGate = 200
	g := gateView{Name: c.Query("gate")}
	if g.Name == "" || len(url.QueryEscape(g.Name)) > longestGate {
		return badRequestf("gate must name a gate")
	}
	if g.List, err = c.engine.History(c.Request.Context(), a, g.Name, c.caller, engine.Page{After: c.Query("after"), Limit: historyOnPage}); err != nil {
		return err
	}
	return c.page("history", "Verdicts on "+a.String(), struct {
		Artifact attest.Artifact
		Gate     gateView
	}{a, g})
}
