package engine_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/signer"
	h "github.com/provgate/provgate/internal/harness"
)

// modelRun does each random step to both the model and an engine.
type modelRun struct {
	model
	t      *testing.T
	random *rand.Rand
	rig    *h.Rig
	vendor signer.Signer
	copies []modelCopy
	// uris is by copy or by verdict. Those in everWithdrawn can be undone.
	uris          map[any]string
	everWithdrawn map[any]bool
	steps         []string
	// seen counts the outcomes, to show that the runs reach them all.
	seen map[string]int
}

func TestVerifyAndChainsAgreeWithAModelOfTheRules(t *testing.T) {
	t.Parallel()
	const seeds, steps = 5, 120
	seen := map[string]int{}
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			run := newModelRun(t, seed, seen)
			for i := 0; i < steps && !t.Failed(); i++ {
				run.now = run.now.Add(time.Second)
				run.step()
				run.compare()
			}
			if t.Failed() {
				t.Log(strings.Join(run.steps, "\n"))
			}
		})
	}
	for _, outcome := range []string{
		"build: ", "build: no pass", "build: recalled", "build: waiver gone", "build: waiver ended", "build: withdrawn",
		"build: revoked", "staging: recalled", "staging: chain", "prod: ", "prod: recalled", "prod: chain",
		"too old for the chain", "not current for the chain", "an end through the chain",
	} {
		if seen[outcome] == 0 {
			t.Errorf("no step led to %q: %v", outcome, seen)
		}
	}
}

func newModelRun(t *testing.T, seed uint64, seen map[string]int) *modelRun {
	r := &modelRun{
		t:             t,
		random:        rand.New(rand.NewPCG(seed, 0)),
		vendor:        h.Key(),
		uris:          map[any]string{},
		everWithdrawn: map[any]bool{},
		seen:          seen,
	}
	r.now = time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)
	r.stored = map[modelCopy]bool{}
	r.withdrawn = map[modelDocument]bool{}
	r.policies.waiverEnd = r.now.Add(10 * day)
	r.rig = h.New(t, r.yaml(), func(c *engine.Config) { c.Now = func() time.Time { return r.now } })
	return r
}

func (r *modelRun) yaml() string {
	p := r.policies
	denied := "pkg:npm/bad, pkg:npm/waivable"
	if p.deniesExtra {
		denied += ", pkg:npm/extra"
	}
	yaml := h.Gate("build") +
		h.DocFor("build", "PackageUrl", "deny", "{matchingStrategy: none-match, requireEvidence: true, purls: ["+denied+"]}") +
		h.Doc("Signer", "vendor", fmt.Sprintf("{predicateTypes: ['**'], revoked: %t, key: %s}", p.vendorRevoked, h.KeyYAML(r.vendor)))
	if !p.waiverEnd.IsZero() {
		yaml += waiverUntil("w", p.waiverEnd.Format(time.RFC3339), "items: [pkg:npm/waivable]")
	}
	for gate := 1; gate < len(chainOfGates); gate++ {
		fields := fmt.Sprint("requireCurrent: ", p.requireCurrent[gate])
		if p.maxAge[gate] > 0 {
			fields += fmt.Sprint(", maxAge: ", p.maxAge[gate])
		}
		yaml += after(chainOfGates[gate-1], chainOfGates[gate], fields)
	}
	return yaml
}

func (r *modelRun) did(format string, args ...any) {
	r.steps = append(r.steps, fmt.Sprintf(format, args...))
}

func oneOf[T any](r *modelRun, options ...T) T { return options[r.random.IntN(len(options))] }

// step favours what mends, since a run that stays failed shows little.
func (r *modelRun) step() {
	oneOf(r, r.publish, r.publish, r.scanOne, r.scanNext, r.scanNext, r.scanNext, r.scanNext, r.withdraw, r.recall,
		r.mend, r.mend, r.mend, r.changePolicies, r.changePolicies, r.wait)()
}

func (r *modelRun) publish() {
	c := modelCopy{modelDocument: modelDocument{pkg: oneOf(r, "ok", "vendors", "waivable", "waivable", "extra", "bad")}}
	req := engine.PublishRequest{Artifact: h.Shop}
	sbom := h.SBOM("pkg:npm/" + c.pkg + "@1")
	if c.isVendor = c.pkg == "vendors"; c.isVendor {
		// Each signature differs, and so makes a record of its own.
		c.run = len(r.steps)
		sbom = h.Sign(h.Statement(h.Shop, cycloneDX, string(sbom)), r.vendor)
	} else {
		c.run = r.random.IntN(2)
		req.Annotations = map[string]string{"run": fmt.Sprint(c.run)}
	}
	req.Attachments = h.Attachments(sbom)
	r.did("publish %+v", c)
	stored := h.Must(r.rig.Publish(r.t.Context(), req)).Stored[0]
	h.Equal(r.t, strings.Contains(stored.Warning, "withdrawn"), r.withdrawn[c.modelDocument])
	r.uris[c] = stored.Location.String()
	r.stored[c] = true
	r.copies = append(r.copies, c)
}

func (r *modelRun) scanOne() { r.scanAt(r.random.IntN(len(chainOfGates))) }

// scanNext scans the first gate where no pass stands.
func (r *modelRun) scanNext() {
	gate := 0
	for gate < len(chainOfGates)-1 && r.fault(gate) == "" {
		gate++
	}
	r.scanAt(gate)
}

func (r *modelRun) scanAt(gate int) {
	want := r.scan(gate)
	r.did("scan %s: %t", chainOfGates[gate], want.passed)
	got := h.Must(r.rig.TryScan(chainOfGates[gate]))
	h.Equal(r.t, got.Result == passed, want.passed)
	r.verdicts = append(r.verdicts, want)
	r.uris[want] = got.SummaryURI
	if r.random.IntN(20) == 0 {
		h.StockReplay(r.t, r.rig.PackOf(got), got.Result, h.JSON(got.Rows))
	}
}

func (r *modelRun) withdraw() {
	if len(r.copies) > 0 {
		r.setWithdrawn(oneOf(r, r.copies...), r.random.IntN(4) > 0)
	}
}

func (r *modelRun) setWithdrawn(c modelCopy, withdrawn bool) {
	r.did("withdrawn %+v: %t", c, withdrawn)
	_, err := r.rig.TryWithdraw(r.uris[c], "reason", !withdrawn)
	r.everWithdrawn[c.modelDocument] = r.everWithdrawn[c.modelDocument] || withdrawn
	h.Equal(r.t, err == nil, r.everWithdrawn[c.modelDocument])
	r.withdrawn[c.modelDocument] = withdrawn
}

func (r *modelRun) recall() {
	if len(r.verdicts) > 0 {
		r.setRecalled(oneOf(r, r.verdicts...), r.random.IntN(4) > 0)
	}
}

func (r *modelRun) setRecalled(v *modelVerdict, recalled bool) {
	r.did("recalled %s of %s: %t", chainOfGates[v.gate], v.time, recalled)
	_, err := r.rig.TryWithdraw(r.uris[v], "reason", !recalled)
	v.recalled = recalled && v.passed
	r.everWithdrawn[v] = r.everWithdrawn[v] || v.recalled
	h.Equal(r.t, err == nil, r.everWithdrawn[v])
}

// mend lifts a recall, or else withdraws what is always denied, or else brings something back.
func (r *modelRun) mend() {
	for _, v := range r.verdicts {
		if v.recalled {
			r.setRecalled(v, false)
			return
		}
	}
	for _, c := range r.copies {
		if c.pkg == "bad" && !r.withdrawn[c.modelDocument] {
			r.setWithdrawn(c, true)
			return
		}
	}
	for _, c := range r.copies {
		if c.pkg != "bad" && r.withdrawn[c.modelDocument] {
			r.setWithdrawn(c, false)
			return
		}
	}
}

func (r *modelRun) changePolicies() {
	p := &r.policies
	gate := 1 + r.random.IntN(2)
	switch r.random.IntN(7) {
	case 0:
		p.deniesExtra = r.random.IntN(3) == 0
	case 1:
		p.vendorRevoked = !p.vendorRevoked
	case 2:
		p.maxAge[gate] = oneOf(r, 0, 2*day)
	case 3:
		p.requireCurrent[gate] = !p.requireCurrent[gate]
	case 4:
		p.waiverEnd = time.Time{}
	default:
		p.waiverEnd = r.now.Add(oneOf(r, 2*day, 20*day))
	}
	r.did("policies %+v", *p)
	if r.random.IntN(2) == 0 {
		r.rig = r.rig.Restart(r.yaml())
	} else {
		r.rig.Engine = h.Must(r.rig.WithPolicies(h.Policies(r.t, r.yaml())))
	}
}

func (r *modelRun) wait() {
	r.now = r.now.Add(oneOf(r, time.Hour, 3*day))
	r.did("it is %s", r.now)
}

func (r *modelRun) compare() {
	for gate, name := range chainOfGates {
		r.seen[name+": "+r.fault(gate)]++
		r.compareVerify(gate)
		if gate == 0 {
			continue
		}
		dry := h.Must(r.rig.Scan(r.t.Context(), engine.ScanRequest{Artifact: h.Shop, Gate: name, DryRun: true}))
		if (dry.Result == passed) != r.scan(gate).passed {
			r.t.Errorf("a scan at %s gives %s: %s", name, dry.Result, h.Details(dry))
		}
		if r.fault(gate-1) == "" && !r.meets(gate-1, r.policies.maxAge[gate], false) {
			r.seen["too old for the chain"]++
		}
		if r.fault(gate-1) == "" && !r.meets(gate-1, 0, r.policies.requireCurrent[gate]) {
			r.seen["not current for the chain"]++
		}
	}
}

func (r *modelRun) compareVerify(gate int) {
	req := engine.VerifyRequest{Artifact: h.Shop, Gate: chainOfGates[gate]}
	if r.random.IntN(3) == 0 {
		req.MaxAge = oneOf(r, 0, 2*day)
		req.RequireCurrent = oneOf(r, true, false)
	}
	got := h.Must(r.rig.Verify(r.t.Context(), req))
	if got.Stands != r.meets(gate, req.MaxAge, req.RequireCurrent) {
		r.t.Errorf("%+v gives %s, and the model's fault is %q", req, h.JSON(got), r.fault(gate))
	}
	v := r.newest(gate)
	if v == nil {
		h.Equal(r.t, got, engine.Standing{Reasons: []string{"There is no verdict"}})
		return
	}
	h.Equal(r.t, []any{*got.Current, *got.Result == passed, *got.SummaryURI}, []any{r.isCurrent(v), v.passed, r.uris[v]})
	if !got.Stands {
		return
	}
	var end *time.Time
	if r.newest(0).needsWaiver() {
		end = &r.policies.waiverEnd
		r.seen["an end through the chain"] += gate
	}
	h.Equal(r.t, got.ValidUntil, end)
}
