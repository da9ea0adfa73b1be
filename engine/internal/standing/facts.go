package standing

import (
	"context"
	"slices"

	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

// facts is input.standing.
type facts struct {
	Verdicts map[string]verdictFacts `json:"verdicts"`
}

// verdictFacts sets what a verdict rested on beside what has become of that.
type verdictFacts struct {
	URI     string `json:"uri,omitempty"`
	SHA256  string `json:"sha256"`
	Result  string `json:"result"`
	Time    string `json:"time"`
	Trusted bool   `json:"trusted"`
	// PolicyURI and VerifierID name the gate, as a requirement sees it.
	PolicyURI  string `json:"policyUri,omitempty"`
	VerifierID string `json:"verifierId,omitempty"`
	// StatedEnd is set only where there is nothing but the summary to go by.
	StatedEnd *string `json:"statedEnd,omitzero"`

	// Policies and PoliciesInForce are digests. The second is empty for a gate that has gone.
	Policies        string `json:"policies,omitempty"`
	PoliciesInForce string `json:"policiesInForce"`
	// EnforcedFrom holds the effectiveFrom of each policy that would have failed it from then.
	EnforcedFrom []string `json:"enforcedFrom,omitempty"`
	// Added counts the evidence that has come since.
	Added int `json:"added"`

	Artifact jsonx.Value   `json:"artifact,omitzero"`
	Waived   []waivedRow   `json:"waived"`
	ReliedOn []jsonx.Value `json:"reliedOn"`
	// Chains holds the specs of the gate's VerificationSummary policies.
	Chains []jsonx.Value `json:"chains,omitempty"`
	// Attestations holds only those that may bear on the answer, and Checks is empty if there are none.
	Attestations []attestation `json:"attestations"`
	Checks       []check       `json:"checks"`
}

// check says what one check of the gate read.
type check struct {
	Wants   bundle.Wants            `json:"wants"`
	Related map[string]bundle.Wants `json:"related"`
	Warn    bool                    `json:"warn"`
	// OneRow is set if its rows do not name their evidence. Named holds what they do name.
	OneRow   bool       `json:"oneRow"`
	Named    []string   `json:"named"`
	Replaced []setAside `json:"replaced"`
	// Spec is given where it says which signers count, or which passes were relied on.
	Spec jsonx.Value `json:"spec,omitzero"`
}

// present is the state of one artifact and of the policies, at one request.
type present struct {
	*Service
	Request
	withdrawals []evidence.Withdrawal
	// published holds the ids of the artifact's evidence.
	published []string
}

func (p present) facts(ctx context.Context, verdicts []*storedVerdict) (jsonx.Value, error) {
	all := facts{Verdicts: map[string]verdictFacts{}}
	if len(verdicts) == 0 {
		return jsonx.Marshal(all)
	}
	inForce, err := p.Policies.TermsInForce()
	if err != nil {
		return nil, err
	}
	inRegistries, err := p.collector.Describe(ctx, p.Artifact, nil, p.Importer)
	if err != nil {
		return nil, err
	}
	for _, v := range verdicts {
		f := v.facts(inForce)
		f.Added = v.countNew(p.published, inRegistries)
		if f.Attestations, err = p.attestationsOf(ctx, v); err != nil {
			return nil, err
		}
		f.Checks = v.checksOn(f.Attestations)
		all.Verdicts[v.gate] = f
	}
	return jsonx.Marshal(all)
}

func (v *storedVerdict) passed() bool { return v.summary.GetVerificationResult() == report.Passed }

func (v *storedVerdict) facts(inForce map[string]*gate.Terms) verdictFacts {
	f := verdictFacts{
		URI:        v.uri,
		SHA256:     v.sha256,
		Result:     v.summary.GetVerificationResult(),
		Time:       text.Time(v.summary.GetTimeVerified().AsTime()),
		Trusted:    v.trusted,
		PolicyURI:  v.summary.GetPolicy().GetUri(),
		VerifierID: v.summary.GetVerifier().GetId(),
		Policies:   v.terms.Policies,
	}
	if terms := inForce[v.gate]; terms != nil {
		f.PoliciesInForce = terms.Policies
	}
	if !v.passed() {
		return f
	}
	if f.Waived = v.waivedRows(inForce); len(f.Waived) > 0 {
		f.Artifact = v.artifact
	}
	for n, c := range v.terms.Checks {
		if c.Chains() && !c.Warn {
			f.Chains = append(f.Chains, v.terms.Specs[n])
		}
	}
	for _, r := range v.rows {
		f.ReliedOn = append(f.ReliedOn, r.details.ReliedOn...)
		if start := r.details.EffectiveFrom; start != "" && len(r.details.Violations) > 0 && !checkOf(v.terms, r.PolicyURI).Warn {
			f.EnforcedFrom = append(f.EnforcedFrom, start)
		}
	}
	return f
}

// countNew goes by ids, so that new evidence need not be read. A registry's copy of known evidence is not new.
func (v *storedVerdict) countNew(published []string, inRegistries []evidence.RecordMeta) (added int) {
	known := map[string]bool{}
	for _, key := range v.record.Files {
		known[key.Name()] = true
	}
	for _, id := range v.record.NotEvidence {
		known[id] = true
	}
	for _, input := range v.summary.Evidence {
		known[input.GetDigest()["sha256"]] = true
	}
	for _, id := range published {
		if !known[id] {
			added++
		}
	}
	for _, meta := range inRegistries {
		if !known[meta.PayloadSHA256] {
			added++
		}
	}
	return added
}

func (v *storedVerdict) checksOn(attestations []attestation) (checks []check) {
	if len(attestations) == 0 || !v.passed() {
		return nil
	}
	isListed := func(uri string) bool {
		return slices.ContainsFunc(attestations, func(a attestation) bool { return a.URI == uri })
	}
	for n, stored := range v.terms.Checks {
		c := check{
			Wants:   stored.Wants,
			Related: stored.Related,
			Warn:    stored.Warn,
			OneRow:  stored.Scope == bundle.ScopeArtifact || stored.Judge == "any",
		}
		// A pass had that role, perhaps in evidence that is not listed.
		c.Wants.NeedsRole = ""
		if stored.Wants.Everything || stored.Chains() && v.isEarly() {
			c.Spec = v.terms.Specs[n]
		}
		for _, r := range v.rows {
			if r.PolicyURI == stored.Row.URI {
				c.add(r, isListed)
			}
		}
		checks = append(checks, c)
	}
	return checks
}

func (c *check) add(r row, isListed func(uri string) bool) {
	if r.AttestationURI != nil && isListed(*r.AttestationURI) {
		c.Named = append(c.Named, *r.AttestationURI)
	}
	for _, entry := range r.details.SetAside {
		// What was replaced for one platform may have been judged for another.
		if entry.Why == "replaced" && (r.details.Platform == "" || !c.OneRow) {
			c.Replaced = append(c.Replaced, entry)
		}
	}
}
