package evidence

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/bundle"
	"github.com/provgate/provgate/engine/internal/eval"
	"github.com/provgate/provgate/engine/internal/facts"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/pattern"
	"github.com/provgate/provgate/engine/internal/purl"
	"github.com/provgate/provgate/engine/internal/text"
	"github.com/provgate/provgate/engine/internal/vers"
)

// attestation is an element of input.attestations; docs/facts.md is its schema.
type attestation struct {
	URI           string            `json:"uri"`
	Digest        map[string]string `json:"digest"`
	PredicateType string            `json:"predicateType"`
	CanonicalType string            `json:"canonicalType"`
	Subject       []attest.Subject  `json:"subject"`
	Signers       []string          `json:"signers"`
	Keys          []Key             `json:"keys"`
	Unverified    string            `json:"unverified,omitempty"`
	ClaimsSelf    bool              `json:"claimsSelf,omitzero"`
	Time          string            `json:"time"`
	Source        string            `json:"source"`
	SourcedFrom   *string           `json:"sourcedFrom"`
	Problem       string            `json:"problem,omitempty"`
	Facts         facts.Facts       `json:"facts"`
	// Ranges says, by range and package, whether the one holds the other. A package whose version
	// cannot be compared is left out.
	Ranges    map[string]map[string]bool `json:"ranges,omitempty"`
	Predicate json.RawMessage            `json:"predicate,omitzero"`
}

// Entry is one attestation, ready for the input of one gate.
type Entry struct {
	URI, PayloadSHA256 string
	Copies             []Copy
	Signers            []string
	// Packages and Covered are kept only for a gate that looks packages up. Covered is what a
	// look-up asked about, or could not.
	Packages map[string]*facts.Package
	Covered  []string

	piece ledger.Piece
	term  *ast.Term
}

// Cost is about how much memory the entry holds.
func (e *Entry) Cost() int64 {
	const treeOverText = 7
	return int64(len(e.piece.Bytes())) * treeOverText
}

// Builder makes the entries of one gate.
type Builder struct {
	*Trust
	readsPredicate func(string) bool
	ranges         []versionRange
	lookup         bool
}

type versionRange struct {
	bundle.Range
	matches func(string) bool
	parsed  vers.Range
}

// NewBuilder prepares what a gate's bundle needs.
func NewBuilder(self Self, needs bundle.Needs) (*Builder, error) {
	trust, err := NewTrust(self, needs)
	if err != nil {
		return nil, err
	}
	b := &Builder{Trust: trust, readsPredicate: pattern.Compile(needs.Predicates...).Func(), lookup: needs.Lookup}
	for _, r := range needs.Ranges {
		parsed, err := vers.Parse(r.Type, r.Range)
		if err != nil {
			return nil, err
		}
		b.ranges = append(b.ranges, versionRange{r, r.Key.Func(), parsed})
	}
	return b, nil
}

// Entry normalises a verified attestation.
func (b *Builder) Entry(v Verified) (*Entry, error) {
	s := v.statement
	reading := facts.Read(s.PredicateType, s.Predicate)
	a := attestation{
		URI: v.uri, Digest: map[string]string{"sha256": v.group.Copies[0].PayloadSHA256}, Subject: s.Subject,
		PredicateType: s.PredicateType, CanonicalType: facts.Canonical(s.PredicateType),
		Time: text.Time(timeOf(reading.Time, v.group.ReceivedAt)), Source: v.group.Source + reading.Source,
		Problem: reading.Problem, Facts: reading.Facts, Ranges: b.compare(reading.Facts),
	}
	if a.ClaimsSelf = reading.Summary != nil && b.self.isVerifier(reading.Summary.VerifierID); a.ClaimsSelf {
		v.keys = slices.DeleteFunc(slices.Clone(v.keys), func(key Key) bool { return !slices.Contains(key.Signers, "self") })
		v.doubt = "it claims this server's verifier id, but this server's key did not sign it"
	}
	a.Keys = v.keys
	a.Signers, a.Unverified = v.Signers()
	if reading.SourcedFrom != "" {
		a.SourcedFrom = &reading.SourcedFrom
	}
	if b.readsPredicate(a.PredicateType) || b.readsPredicate(a.CanonicalType) {
		a.Predicate = s.Predicate
	}
	encoded, err := text.Marshal(a)
	if err != nil {
		return nil, err
	}
	entry := &Entry{URI: a.URI, PayloadSHA256: a.Digest["sha256"], Copies: v.group.Copies, Signers: a.Signers, piece: ledger.NewBlob(encoded)}
	if b.lookup {
		entry.Packages, entry.Covered = reading.Packages, slices.Concat(reading.Checked, reading.Unchecked, reading.AskedAs)
	}
	// The tree is parsed from the stored text, so that a replay cannot see anything else.
	entry.term, err = eval.Parse(encoded)
	return entry, err
}

// timeOf is the time inside a payload, but no later than its receipt, and none that Rego cannot parse.
func timeOf(inside, received time.Time) time.Time {
	switch epoch := time.Unix(0, 0); {
	case inside.IsZero() || inside.After(received):
		return received
	case inside.Before(epoch):
		return epoch
	}
	return inside
}

func (b *Builder) compare(f facts.Facts) map[string]map[string]bool {
	outcomes := map[string]map[string]bool{}
	for _, r := range b.ranges {
		for _, id := range r.candidates(f) {
			p := f.Packages[id]
			if inside, ok := r.parsed.Contains(strings.TrimPrefix(p.Epoch+":"+p.Version, ":")); ok && (!p.Loose || r.parsed.IsAll()) {
				if outcomes[r.Range.Range] == nil {
					outcomes[r.Range.Range] = map[string]bool{}
				}
				outcomes[r.Range.Range][id] = inside
			}
		}
	}
	return outcomes
}

func (r versionRange) candidates(f facts.Facts) (ids []string) {
	index := f.PackageIndex
	if f.SubpathIndex != nil {
		index = f.SubpathIndex
	}
	for key := range r.Key.Exact {
		group, name := purl.Split(key)
		ids = append(ids, index[group][name]...)
	}
	if r.Key.Regex == "" {
		return ids
	}
	for group, names := range index {
		for name, named := range names {
			if r.matches(group + "/" + name) {
				ids = append(ids, named...)
			}
		}
	}
	return ids
}
