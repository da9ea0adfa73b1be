package policy

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/internal/text"
)

type summarySpec struct {
	leaf
	strategy
	Requirements   []summaryRequirement `json:"summaryRequirements" spec:"required"`
	MaxAge         Duration             `json:"maxAge,omitzero" doc:"A summary that is older than this meets no requirement."`
	RequireCurrent bool                 `json:"requireCurrent,omitzero" doc:"A pass of this server counts only if it is from today's policies and evidence."`
}

type summaryData struct {
	Strategy       string                `json:"strategy"`
	Requirements   []compiledRequirement `json:"requirements"`
	MaxAge         bundle.MaxAge         `json:"maxAge,omitzero"`
	RequireCurrent bool                  `json:"requireCurrent,omitzero"`
	OnlyWarns      bool                  `json:"onlyWarns,omitzero"`
}

type summaryRequirement struct {
	VerifierID string   `json:"verifierId,omitempty" doc:"A pattern, or a prefix that ends at a slash."`
	PolicyURI  string   `json:"policyUri,omitempty" doc:"Such as /policies/PolicyScanDefinition/build."`
	Result     string   `json:"verificationResult,omitempty" enum:"PASSED,FAILED" doc:"Without it, either result fits."`
	KeyIDs     []string `json:"signatureKeyIds" empty:"any key will do" doc:"SHA256: fingerprints, or leading hex digits of the SHA-256 of the DER key."`
}

type compiledRequirement struct {
	VerifierID *pattern.Matcher `json:"verifierId,omitzero"`
	PolicyURI  *pattern.Matcher `json:"policyUri,omitzero"`
	Result     string           `json:"result,omitempty"`
	KeyIDs     []string         `json:"keyIds,omitempty"`
	// OwnDecides is set where this server's own verdict, if there is one, leaves no say to other verifiers.
	OwnDecides bool   `json:"ownDecides,omitzero"`
	Text       string `json:"text"`
}

func (s *summarySpec) compile(d *document) {
	var requirements []compiledRequirement
	for i := range s.Requirements {
		r := &s.Requirements[i]
		compiled := r.compile(d)
		namesNobody := r.VerifierID == "" && len(r.KeyIDs) == 0
		compiled.OwnDecides = r.PolicyURI != "" && namesNobody && s.trustsAll()
		requirements = append(requirements, compiled)
		if r.Result == "" && s.Strategy == mustMatch {
			d.Warnf(r, "without verificationResult, a FAILED summary meets this requirement too")
		}
		if namesNobody && s.SignedBy == nil {
			d.Warnf(r, "with neither signedBy nor verifierId, any known signer's summary fits this requirement; "+
				"for this server's own, add `signedBy: self` to the spec")
		}
	}
	c := check{
		kind: bundle.KindSummary, types: []string{attest.TypeSummary, formats.TypeSummaryV0}, scope: scopeArtifact,
		remedy: "Mend what led to that verdict, and scan the artifact again at its gate.",
	}
	data := summaryData{Strategy: s.Strategy, Requirements: requirements, OnlyWarns: s.Enforcement == "warn"}
	if s.Strategy == mustMatch {
		c.remedy = "Scan the artifact at the earlier gate first, and mend what fails there."
		c.absent = bundle.AbsentJudged
		data.MaxAge = s.MaxAge.asMaxAge()
		data.RequireCurrent = s.RequireCurrent
	}
	c.spec = data
	s.warnOfIdleDemands(d)
	d.needs.Standing = true
	s.add(d, c)
}

func (s *summarySpec) warnOfIdleDemands(d *document) {
	if s.Strategy == noneMatch && s.MaxAge != 0 {
		d.Warnf(&s.MaxAge, "maxAge has no effect under none-match, where age excuses no summary")
	}
	wantsOnlyFailures := !slices.ContainsFunc(s.Requirements, func(r summaryRequirement) bool { return r.Result != "FAILED" })
	switch {
	case !s.RequireCurrent:
	case s.Strategy == noneMatch:
		d.Warnf(&s.RequireCurrent, "requireCurrent has no effect under none-match")
	case !s.trustsSelf() || wantsOnlyFailures:
		d.Warnf(&s.RequireCurrent, "requireCurrent has no effect here, since it is only about this server's own passes; "+
			"for other summaries, use maxAge")
	}
}

// checkGates points out a requirement that seems to be on a gate of this server, and fits none.
func (s *summarySpec) checkGates(d *document, gateURIs []string) {
	const gatesPath = "/policies/" + kindGate + "/"
	onlySelf := slices.Equal(s.SignedBy, []string{"self"})
	for i := range s.Requirements {
		r := &s.Requirements[i]
		if r.PolicyURI == "" || slices.ContainsFunc(gateURIs, pattern.Compile(r.PolicyURI).Func()) {
			continue
		}
		meant := gatesPath + path.Base(r.PolicyURI)
		looksOwn := strings.HasPrefix(strings.ToLower(r.PolicyURI), "/policies/") || slices.Contains(gateURIs, meant)
		mayBeOwn := r.VerifierID == "" && s.trustsSelf()
		if !onlySelf && (!looksOwn || !mayBeOwn) {
			continue
		}
		var names []string
		for _, uri := range gateURIs {
			names = append(names, path.Base(uri))
		}
		hint := strings.Replace(text.Suggest(path.Base(meant), names), `"`, `"`+gatesPath, 1)
		if hint == "" {
			hint = "; the gates are: " + strings.Join(names, ", ")
		}
		d.Warnf(&r.PolicyURI, "no gate here has the URI %s%s", r.PolicyURI, hint)
	}
}

var keyIDSyntax = regexp.MustCompile(`^(SHA256:[A-Za-z0-9+/]{43}|[0-9a-f]{6,64})$`)

func (r *summaryRequirement) compile(d *document) compiledRequirement {
	c := compiledRequirement{Result: r.Result}
	d.optionalPattern(&r.VerifierID)
	d.optionalPattern(&r.PolicyURI)
	var parts []string
	if r.VerifierID != "" {
		c.VerifierID = new(pattern.Compile(strings.TrimSuffix(r.VerifierID, "/") + "/**"))
		parts = append(parts, "verifier "+r.VerifierID)
	}
	if r.PolicyURI != "" {
		c.PolicyURI = new(pattern.Compile(r.PolicyURI))
		parts = append(parts, "policy "+r.PolicyURI)
	}
	if r.Result != "" {
		parts = append(parts, "result "+r.Result)
	}
	for i, id := range r.KeyIDs {
		if !strings.HasPrefix(id, "SHA256:") {
			id = strings.ToLower(id)
		}
		if !keyIDSyntax.MatchString(id) {
			d.Errorf(&r.KeyIDs[i], "a key id is a SHA256: fingerprint, or six or more hex digits, not %q", id)
		}
		c.KeyIDs = append(c.KeyIDs, id)
	}
	if len(c.KeyIDs) > 0 {
		parts = append(parts, fmt.Sprint("key ", strings.Join(c.KeyIDs, " or ")))
	}
	if c.Text = strings.Join(parts, ", "); c.Text == "" {
		d.Errorf(r, "a requirement needs at least one of verifierId, policyUri, verificationResult and signatureKeyIds")
	}
	return c
}

func namesSummary(predicateType string) bool {
	return strings.Contains(strings.ToLower(predicateType), "/verification_summary/")
}
