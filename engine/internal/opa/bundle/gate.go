package bundle

import (
	"encoding/json"

	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/internal/jsonx"
)

// Gate is data.provgate.gate.
type Gate struct {
	Row        RowHead `json:"row"`
	AllowEmpty bool    `json:"allowEmpty"`
	Checks     []Check `json:"checks"`
	// Specs holds each check's own data. It stands apart because it can be large, and OPA
	// compares function arguments deeply.
	Specs []jsonx.Value `json:"specs"`
}

// RowHead is the part of a row that is the same in every scan.
type RowHead struct {
	Labels      map[string]string `json:"labels"`
	URI         string            `json:"policyUri"`
	Description string            `json:"policyDescription"`
}

// What a check does when there is no evidence of its types.
const (
	AbsentUnsatisfied   = "unsatisfied"
	AbsentNotApplicable = "not-applicable"
	AbsentJudged        = "judged" // the kind runs on an empty list
	AbsentSilent        = "silent" // no row, because another check of the policy gives one
)

// Check is one use of a kind. Most policies are one check.
type Check struct {
	// Kind names a package under data.provgate.kinds.
	Kind  string `json:"kind"`
	Wants Wants  `json:"wants"`
	// Wanted names the predicate types for people.
	Wanted string `json:"wanted"`
	// Supply says in words how to give that evidence, if its types are known.
	Supply string `json:"supply,omitempty"`
	// Related is other evidence that the kind reads but does not judge.
	Related map[string]Wants `json:"related"`
	// Scope is "artifact" for one row over all the evidence, else empty.
	Scope              string   `json:"scope,omitempty"`
	Absent             string   `json:"absent"`
	Judge              string   `json:"judge"`
	Warn               bool     `json:"warn"`
	EffectiveFrom      string   `json:"effectiveFrom,omitempty"`
	Row                RowHead  `json:"row"`
	Remediation        string   `json:"remediation"`
	DefaultRemediation string   `json:"defaultRemediation"`
	Waivers            []Waiver `json:"waivers"`
	// Levels are the gate's verifiedLevels, on a check that must be met in full for them to be claimed.
	Levels []string `json:"levels,omitempty"`
}

// ScopeArtifact gives one row over all of a check's evidence.
const ScopeArtifact = "artifact"

// KindSummary is the kind by which a gate rests on earlier verdicts.
const KindSummary = "verification_summary"

// KindCustom runs an author's module.
const KindCustom = "custom"

// CustomSpec is the data of that kind.
type CustomSpec struct {
	// Name is the module's under data.provgate.modules.
	Name           string          `json:"module"`
	Params         json.RawMessage `json:"params"`
	DefinesAllow   bool            `json:"definesAllow"`
	ReadsFacts     bool            `json:"readsFacts"`
	ReadsPredicate bool            `json:"readsPredicate"`
}

// Chains reports whether the check is of KindSummary.
func (c Check) Chains() bool { return c.Kind == KindSummary }

// MaxAge is how old something may be, as rego/provgate/lib/age reads it.
type MaxAge struct {
	Nanoseconds int64  `json:"nanoseconds"`
	Text        string `json:"text"`
}

// Wants chooses evidence.
type Wants struct {
	Types pattern.Matcher `json:"types"`
	// SignedBy is nil for every known signer, and empty for none. Everything overrides it, and takes unknown ones too.
	SignedBy   []string `json:"signedBy,omitzero"`
	Everything bool     `json:"everything,omitzero"`
	// Embedded adds the provenance inside an image to what a nil SignedBy trusts.
	Embedded bool `json:"embedded,omitzero"`
	// Documents, if set, is which of the types of a team's own JSON count. Otherwise all that fit Types do.
	Documents *pattern.Matcher `json:"documents,omitzero"`
	// Role, if set, leaves out the CycloneDX documents that do not have it.
	Role string `json:"role,omitempty"`
	// NeedsRole, if set, leaves out all the evidence if all of it is such documents.
	NeedsRole string `json:"needsRole,omitempty"`
}

// Waiver excuses violations of the check that holds it.
type Waiver struct {
	Artifacts []WaivedArtifact `json:"artifacts"`
	// Digests and Items are nil for any, and empty for none.
	Digests []string         `json:"digests,omitzero"`
	Items   *pattern.Matcher `json:"items,omitzero"`
	// Until is the first instant that the waiver does not cover.
	Until string     `json:"until"`
	Note  WaiverNote `json:"note"`
}

// WaivedArtifact is a purl pattern with the qualifiers that an artifact must have too.
type WaivedArtifact struct {
	pattern.Rule
	Tag        *pattern.Matcher  `json:"tag,omitzero"`
	Repository *WaivedRepository `json:"repository,omitzero"`
}

// WaivedRepository is a repository_url, both as text, which has several spellings, and as a pattern.
type WaivedRepository struct {
	Text    string          `json:"text"`
	Pattern pattern.Matcher `json:"pattern"`
}

// WaiverNote is how a row names a waiver.
type WaiverNote struct {
	URI     string `json:"uri"`
	Reason  string `json:"reason"`
	Owner   string `json:"owner,omitempty"`
	Expires string `json:"expires"`
}

// Condition is one annotation pattern of a Fact Connector.
type Condition struct {
	Key   pattern.Matcher `json:"key"`
	Value pattern.Matcher `json:"value"`
}

// Needs is what Go must do for a gate, because Rego cannot.
type Needs struct {
	Anchors []Anchor `json:"anchors"`
	// Roots holds Sigstore trusted roots by their digests.
	Roots  map[string]string `json:"roots"`
	Ranges []Range           `json:"ranges"`
	// Predicates matches the types whose raw predicate a policy reads.
	Predicates []string `json:"predicates"`
	Lookup     bool     `json:"lookup"`
	// LookupMaxAge is the least maxAge of the policies that look up, in nanoseconds, or zero.
	LookupMaxAge int64 `json:"lookupMaxAge,omitzero"`
	// Standing is set if some check needs to know whether this server's passes stand.
	Standing bool `json:"standing,omitzero"`
	// Newest is set if later evidence can replace earlier in some check.
	Newest         bool     `json:"newest,omitzero"`
	VerifiedLevels []string `json:"verifiedLevels"`
	// Judging holds the URIs of the policies that must each give a row.
	Judging []string `json:"judging,omitempty"`
	// BehindLevels holds those of them whose rows must be plainly satisfied for VerifiedLevels to be claimed.
	BehindLevels []string `json:"behindLevels,omitempty"`
	// Owners names the policies that use each custom module, by the module's path.
	Owners map[string][]string `json:"owners"`
	// Printing holds the custom modules that call print(), as a dry run has them to show those lines.
	Printing map[string]string `json:"printing,omitempty"`
}

// Anchor is a key or a keyless identity under a signer name.
type Anchor struct {
	Name    string          `json:"name"`
	Types   pattern.Matcher `json:"types"`
	PEM     string          `json:"pem,omitempty"`
	Keyless *Keyless        `json:"keyless,omitzero"`
	// A Revoked anchor vouches for nothing, and may have neither a key nor an identity.
	Revoked bool `json:"revoked,omitzero"`
}

// Keyless is the identity that a certificate must show.
type Keyless struct {
	Root       string          `json:"root"`
	Issuer     pattern.Matcher `json:"issuer"`
	Subject    pattern.Matcher `json:"subject"`
	Repository pattern.Matcher `json:"repository"`
}

// Range asks for the versions of some packages to be compared with a range, or with a denied version.
type Range struct {
	Key  pattern.Matcher `json:"key"`
	Type string          `json:"type"`
	// Range is also the key of the outcomes in an attestation's ranges, even where Version is set.
	Range string `json:"range"`
	// Version is the denied version, which may be a pattern.
	Version string `json:"version,omitempty"`
}
