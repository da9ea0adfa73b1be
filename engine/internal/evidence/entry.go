package evidence

import (
	"encoding/json"
	"maps"
	"slices"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/opa/eval"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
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
	ReceivedAt    string            `json:"receivedAt"`
	RepeatedAt    string            `json:"repeatedAt,omitempty"`
	Source        string            `json:"source"`
	Fingerprint   string            `json:"fingerprint"`
	PredicateKey  string            `json:"predicateKey"`
	Roles         []string          `json:"roles,omitzero"`
	// Platforms is empty for evidence about all of an image. Platform is the same, as one text.
	Platforms []string `json:"platforms,omitempty"`
	Platform  string   `json:"platform,omitempty"`
	description
	SourcedFrom *string         `json:"sourcedFrom"`
	Problem     string          `json:"problem,omitempty"`
	Facts       formats.Facts   `json:"facts"`
	Ranges      comparisons     `json:"ranges,omitempty"`
	Predicate   json.RawMessage `json:"predicate,omitzero"`
}

// Brief is what a verdict records of an attestation, so that nobody need read that to tell whether the pass stands.
type Brief struct {
	PredicateKey string   `json:"predicateKey"`
	Keys         []Key    `json:"keys"`
	Roles        []string `json:"roles,omitzero"`
	ClaimsSelf   bool     `json:"claimsSelf,omitzero"`
	Withdrawn    bool     `json:"withdrawn,omitzero"`
}

// Entry is one attestation, ready for the input of one gate.
type Entry struct {
	URI, PayloadSHA256 string
	Records            []RecordMeta
	Signers            []string
	Brief              Brief
	// These are kept only for a gate that looks packages up. Packages include the root.
	Packages []*formats.Package
	// OfArtifact is set for an SBOM that has a root, if that does not name another package.
	OfArtifact bool
	// Covered is what a look-up asked about, or could not.
	Covered []string

	fingerprint string
	chunk       ledger.Chunk
	term        *ast.Term
}

// Cost is about how much memory the entry holds.
func (e *Entry) Cost() int64 {
	const treeOverText = 7
	return int64(len(e.chunk.Bytes())) * treeOverText
}

// Builder makes the entries of one gate.
type Builder struct {
	*Trust
	// CacheKey is the same for builders that make the same entries.
	CacheKey       string
	readsPredicate func(string) bool
	ranges         versionRanges
	lookup         bool
}

// NewBuilder prepares what a gate's bundle needs.
func NewBuilder(self Self, needs bundle.Needs) (*Builder, error) {
	trust, err := NewTrust(self, needs)
	if err != nil {
		return nil, err
	}
	ranges, err := parseRanges(needs.Ranges)
	return &Builder{
		Trust:          trust,
		readsPredicate: pattern.Compile(needs.Predicates...).Func(),
		ranges:         ranges,
		lookup:         needs.Lookup,
	}, err
}

// Entries verifies and normalises evidence that is all in memory.
func (b *Builder) Entries(artifact attest.Artifact, records []Record) (entries []*Entry, _ error) {
	metas := make([]RecordMeta, len(records))
	byMeta := map[RecordMeta]Content{}
	for i, record := range records {
		metas[i] = record.Meta
		byMeta[record.Meta] = record.Content
	}
	for _, group := range Merge(metas) {
		var contents []Content
		for _, meta := range group.Records {
			contents = append(contents, byMeta[meta])
		}
		entry, err := b.Entry(b.Verify(artifact, group, contents))
		if err != nil {
			return nil, err
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

// Entry normalises a verified attestation.
func (b *Builder) Entry(v Verified) (*Entry, error) {
	s := v.statement
	reading := v.read()
	made := timeOf(reading.Time, v.group.ReceivedAt)
	a := attestation{
		URI: v.uri, Digest: map[string]string{"sha256": v.group.Records[0].PayloadSHA256}, Subject: s.Subject,
		PredicateType: s.PredicateType, CanonicalType: formats.Canonical(s.PredicateType),
		Time: text.Time(made), Source: v.group.Source + reading.Source,
		Problem: reading.Problem, Facts: reading.Facts, Ranges: b.ranges.compare(reading.Facts),
		ReceivedAt: text.Time(v.group.ReceivedAt), Fingerprint: v.group.fingerprint(), Roles: reading.Roles,
		PredicateKey: v.group.Records[0].PredicateKey,
	}
	v.place(&a, reading, made)
	if reading.Time.IsZero() {
		a.RepeatedAt = v.group.pulledAgainAt()
	}
	if a.ClaimsSelf = reading.Summary != nil && b.self.isVerifier(reading.Summary.VerifierID); a.ClaimsSelf {
		v.keys = slices.DeleteFunc(slices.Clone(v.keys), func(key Key) bool { return !slices.Contains(key.Signers, signerSelf) })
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
	encoded, err := jsonx.MarshalLarge(a)
	if err != nil {
		return nil, err
	}
	entry := &Entry{
		URI:           a.URI,
		PayloadSHA256: a.Digest["sha256"],
		Records:       v.group.Records,
		Signers:       a.Signers,
		Brief:         a.brief(),
		chunk:         ledger.NewBlob(encoded),
	}
	entry.fingerprint = a.Fingerprint
	if b.lookup {
		entry.keepForLookup(reading, a.Reach)
	}
	// The tree is parsed from the stored text, so that a replay cannot see anything else.
	entry.term, err = eval.Parse(encoded)
	return entry, err
}

func (a attestation) brief() Brief {
	b := Brief{PredicateKey: a.PredicateKey, Roles: a.Roles, ClaimsSelf: a.ClaimsSelf}
	for _, key := range a.Keys {
		b.Keys = append(b.Keys, Key{ID: key.ID, Signers: key.Signers, Certificate: key.Certificate})
	}
	return b
}

func (e *Entry) keepForLookup(reading formats.Reading, reach *reach) {
	e.Packages = slices.Collect(maps.Values(reading.Packages))
	if reading.Root != nil && reading.Root.Purl != "" {
		e.Packages = append(e.Packages, reading.Root)
	}
	e.OfArtifact = reading.Root != nil && reach.Describes != describesOtherPackage
	e.Covered = slices.Concat(reading.Checked, reading.Unchecked, reading.AskedAs)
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
