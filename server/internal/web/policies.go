package web

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/server/internal/exactyaml"
	"github.com/provgate/provgate/server/internal/httperr"
)

const (
	kindGate   = "PolicyScanDefinition"
	kindWaiver = "Waiver"
	kindSigner = "Signer"

	verdictsOnPolicy = 20
)

// policyView holds the fields of a spec that the pages show.
type policyView struct {
	policy.Document `json:"-"`

	Description   string   `json:"description"`
	Enforcement   string   `json:"enforcement"`
	EffectiveFrom string   `json:"effectiveFrom"`
	Policy        string   `json:"policy"`
	Artifacts     []string `json:"artifacts"`
	Digests       []string `json:"digests"`
	Items         []string `json:"items"`
	Reason        string   `json:"reason"`
	Owner         string   `json:"owner"`
	Expires       string   `json:"expires"`
	Revoked       bool     `json:"revoked"`
}

func viewOf(d policy.Document) policyView {
	v := policyView{Document: d}
	_ = json.Unmarshal(d.Spec, &v) // The loader wrote it.
	return v
}

// Name is "Kind/name".
func (p policyView) Name() string { return p.Kind + "/" + p.Metadata.Name }

// OnlyWarns is also true of a policy that is not yet enforced.
func (p policyView) OnlyWarns() bool {
	start, _, err := text.ParseMoment(p.EffectiveFrom)
	return p.Enforcement == "warn" || err == nil && start.After(time.Now())
}

// policies holds those that are in force and have a page, by "Kind/name".
type policies map[string]policy.Document

func (r Request) policies() policies {
	all := policies{}
	for _, d := range r.Engine.Policies().Documents() {
		// An admission takes no part in a verdict, and names images that the caller may not see.
		if d.Kind != "ImageAdmission" {
			all[d.Kind+"/"+d.Metadata.Name] = d
		}
	}
	return all
}

func (p policies) has(name string) bool { return p[name].Kind != "" }

func (r Request) gateNames() (names []string) {
	for _, g := range r.Engine.Policies().Gates() {
		names = append(names, g.Metadata.Name)
	}
	return names
}

func sameName(name string) func(string) bool {
	return func(other string) bool { return strings.EqualFold(name, other) }
}

func (r Request) hasGate(name string) bool { return slices.ContainsFunc(r.gateNames(), sameName(name)) }

// spellGate gives a name from the store, which is in lower case, its capitals again.
func (r Request) spellGate(name string) string {
	names := r.gateNames()
	if i := slices.IndexFunc(names, sameName(name)); i >= 0 {
		return names[i]
	}
	return name
}

type gateView struct {
	policyView
	Policies []policyView
}

// gates leaves their waivers to the pages that know whose they are.
func (r Request) gates() (gates []gateView) {
	for _, g := range r.Engine.Policies().Gates() {
		gate := gateView{policyView: viewOf(g.Document)}
		for _, d := range g.Policies {
			if d.Kind != kindWaiver {
				gate.Policies = append(gate.Policies, viewOf(d))
			}
		}
		gates = append(gates, gate)
	}
	return gates
}

// Gates lists the gates, each with its policies.
func Gates(r Request) (Page, error) {
	return Page{template: "gates", title: "Gates", data: r.gates()}, nil
}

type policyPage struct {
	policyView
	YAML  string
	IsCut bool

	// A gate has these.
	Gate  *gateView
	State gateState
	// A waiver has this.
	Waiver *waiverView
	// Another policy has the gates that select it, its waivers, and the verdicts in which it is not satisfied.
	Gates   []string
	Waivers []waiverView
	Effects []effect
}

type effect struct {
	Heading, State string
	selection
}

// Policy shows a gate, a waiver or another policy, and what it does to the artifacts that the caller sees.
func Policy(r Request) (Page, error) {
	name := r.query("name")
	notFound := httperr.Statusf(http.StatusNotFound, "no gate, policy or waiver %.300q is in force", name)
	document, ok := r.policies()[name]
	if !ok {
		return Page{}, notFound
	}
	q := r.optionalIndex()
	all, err := q.survey(attest.Package{})
	if err != nil {
		return Page{}, err
	}
	waivers, err := r.waivers(all)
	if err != nil {
		return Page{}, err
	}
	page := policyPage{policyView: viewOf(document)}
	switch page.Kind {
	case kindGate:
		page.describeGate(r.gates(), all)
	case kindWaiver:
		i := slices.IndexFunc(waivers, func(w waiverView) bool { return w.Name() == name })
		if i < 0 {
			return Page{}, notFound
		}
		page.Waiver = &waivers[i]
		page.policyView = page.Waiver.policyView
	default:
		page.Waivers = slices.DeleteFunc(waivers, func(w waiverView) bool { return w.Policy != name })
		page.describePolicy(r.gates(), all)
	}
	page.YAML, page.IsCut, err = yamlOf(page.Document)
	return q.page("policy", name, page), err
}

func (p *policyPage) describeGate(gates []gateView, all survey) {
	p.Gate = &gates[slices.IndexFunc(gates, func(g gateView) bool { return g.Name() == p.Name() })]
	p.State = all.stateAt(verdictsOnPolicy, p.Metadata.Name)
}

func (p *policyPage) describePolicy(gates []gateView, all survey) {
	for _, g := range gates {
		if slices.ContainsFunc(g.Policies, func(other policyView) bool { return other.Name() == p.Name() }) {
			p.Gates = append(p.Gates, g.Metadata.Name)
		}
	}
	if p.Kind == kindSigner {
		return
	}
	effects := []effect{
		{Heading: "It stops", State: report.Unsatisfied},
		{Heading: "It warns of", State: report.Warned},
		{Heading: "Waivers excuse", State: report.Waived},
	}
	expected := report.Unsatisfied
	if p.OnlyWarns() {
		effects[1].Heading = "If it were enforced, it would stop"
		expected = report.Warned
	}
	for _, e := range effects {
		if e.selection = all.inState(verdictsOnPolicy, p.Name(), e.State); e.Count > 0 || e.State == expected {
			p.Effects = append(p.Effects, e)
		}
	}
}

// yamlOf falls back on JSON, which is YAML too, where a value would change.
func yamlOf(d policy.Document) (_ string, isCut bool, _ error) {
	type metadata struct {
		Name        string            `json:"name"`
		Labels      map[string]string `json:"labels,omitempty"`
		Annotations map[string]string `json:"annotations,omitempty"`
	}
	document, err := jsonx.Marshal(struct {
		APIVersion string          `json:"apiVersion"`
		Kind       string          `json:"kind"`
		Metadata   metadata        `json:"metadata"`
		Spec       json.RawMessage `json:"spec"`
	}{APIVersion: d.APIVersion, Kind: d.Kind, Metadata: metadata(d.Metadata), Spec: d.Spec})
	if err != nil {
		return "", false, err
	}
	// A tab would turn a module into one quoted line.
	source, err := exactyaml.FromJSON([]byte(strings.NewReplacer(`\\`, `\\`, `\t`, "    ").Replace(string(document))))
	if err != nil {
		source = jsonx.IndentStart(document, sourceShown)
	}
	return plainLines(string(source[:min(len(source), sourceShown)])), len(source) > sourceShown, nil
}
