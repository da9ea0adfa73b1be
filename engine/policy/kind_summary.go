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
	Requirements []summaryRequirement `json:"summaryRequirements" spec:"required"`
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
		kind: "verification_summary", types: []string{attest.TypeSummary, formats.TypeSummaryV0}, scope: scopeArtifact,
		remedy: "Scan the artifact at the earlier gate first, and mend what fails there.",
		spec: struct {
			Strategy     string                `json:"strategy"`
			Requirements []compiledRequirement `json:"requirements"`
		}{s.Strategy, requirements},
	}
	if s.Strategy == mustMatch {
		c.absent = bundle.AbsentJudged
	}
	s.add(d, c)
}

func (s *summarySpec) trustsAll() bool {
	return s.SignedBy == nil || slices.Contains(s.SignedBy, "anyone")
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
		mayBeOwn := r.VerifierID == "" && (s.trustsAll() || slices.Contains(s.SignedBy, "self"))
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
