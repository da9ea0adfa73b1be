// Package evidence turns stored attestations into the Rego input: it merges copies, verifies
// signatures and normalises predicates.
package evidence

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/internal/oci"
	"github.com/provgate/provgate/internal/text"
)

// RecordMeta describes one stored attestation. It is small, so that many can be kept in memory.
type RecordMeta struct {
	Location attest.Location
	// Key is where its record is stored, or empty if it is not, and RecordSHA256 that record's digest.
	Key           ledger.Key
	RecordSHA256  string
	PredicateType string
	PayloadSHA256 string
	ReceivedAt    time.Time
	// Source is set for a connector's observation, and is RunSource for a result without a time.
	Source string
	// Fingerprint is set for what a caller or a registry handed in.
	Fingerprint string
	// PredicateKey is what a withdrawal of it names. It is empty for what cannot be withdrawn as evidence.
	PredicateKey string
	// Alone says that nothing was sent with it, whatever else has the same time of receipt.
	Alone bool
	// Platforms, if set, are all of the image's, as this record proves them.
	Platforms *[]oci.Platform

	pulled        bool
	canonicalType string
}

// RunSource marks each receipt of a result that has no time of its own.
const RunSource = "run "

// Content is a record's attestation.
type Content struct {
	intake.Attestation
	// Unsigned marks what provgate would have signed, in a dry run.
	Unsigned bool
	// Declared replaces verification, in a policy test.
	Declared []string
	// Reading is set if the predicate has been read already.
	Reading *formats.Reading
}

// Unsigned returns a statement as the content that it would be once provgate had signed it.
func Unsigned(payload []byte) (Content, error) {
	envelope := attest.Envelope{Payload: payload, PayloadType: attest.PayloadType}
	statement, err := envelope.Statement()
	return Content{Attestation: intake.Attestation{Envelope: envelope, Statement: statement}, Unsigned: true}, err
}

// UnsignedAround is Unsigned for a statement of provgate's that ends in this predicate, which it does not scan again.
func UnsignedAround(payload, predicate []byte) (Content, error) {
	start := len(payload) - len(predicate) - len("}")
	content, err := Unsigned(slices.Concat(payload[:start], []byte("{}}")))
	content.Envelope.Payload = payload
	content.Statement.Predicate = bytes.TrimSpace(payload[start : len(payload)-1])
	return content, err
}

// Parsed is a record that a publish has just stored, as Read would find it.
type Parsed struct {
	Location attest.Location
	// Head lacks the document, and SHA256 is the digest of the whole record.
	Head    ledger.Record
	SHA256  string
	Content Content
}

// Record takes the key under which it is stored.
func (p Parsed) Record(key ledger.Key) Record {
	meta := NewRecordMeta(p.Location, p.Head, p.Content.Attestation)
	meta.Key = key
	meta.RecordSHA256 = p.SHA256
	return Record{Meta: meta, Content: p.Content}
}

// Cost is about how much memory it holds.
func (p Parsed) Cost() int64 {
	return int64(len(p.Content.Document) + 3*len(p.Content.Envelope.Payload)/2)
}

// Record is an attestation that is all in memory.
type Record struct {
	Meta    RecordMeta
	Content Content
}

// Read parses a record's body, and checks that it is about the artifact.
func Read(artifact attest.Artifact, storeName string, key ledger.Key, body []byte) (Record, error) {
	record, err := ledger.DecodeRecord(body)
	if err != nil {
		return Record{}, err
	}
	a, err := Open(record, artifact.Digest)
	if err != nil {
		return Record{}, err
	}
	published, err := attest.ParseArtifact(record.Artifact, artifact.Digest)
	meta := NewRecordMeta(attest.Location{Artifact: published, Store: storeName, ID: record.ID}, record, a)
	meta.Key = key
	meta.RecordSHA256 = ledger.SHA256(body)
	return Record{Meta: meta, Content: Content{Attestation: a}}, err
}

// Open parses a record's attestation, and checks that it is about the digest, or about a platform of that image.
func Open(record ledger.Record, digest attest.Digest) (intake.Attestation, error) {
	if record.Origin == ledger.Pulled {
		return intake.ParsePulled(record.Document, digest, record.Proof, record.Problem)
	}
	a, err := intake.Parse(record.Document)
	if err == nil && !a.Statement.Names(digest) {
		err = fmt.Errorf("it is not about %s", digest)
	}
	return a, err
}

// EnvelopeOf returns the DSSE envelope in a record's body.
func EnvelopeOf(body []byte) ([]byte, error) {
	record, err := ledger.DecodeRecord(body)
	if err != nil {
		return nil, err
	}
	return intake.EnvelopeOf(record.Document)
}

// IsEvidence is false of the types that do not count when they are published: a scan brings its own look-up,
// withdrawals are stored apart, and an image's index only says which platforms there are.
func IsEvidence(predicateType string) bool {
	return !strings.EqualFold(predicateType, attest.TypePolicyScan) &&
		!strings.EqualFold(predicateType, attest.TypeInsights) &&
		!strings.EqualFold(predicateType, formats.TypeImageIndex) &&
		!IsWithdrawal(predicateType)
}

// NewRecordMeta describes an attestation that is not stored.
func NewRecordMeta(location attest.Location, record ledger.Record, a intake.Attestation) RecordMeta {
	c := RecordMeta{
		Location: location, PredicateType: a.Statement.PredicateType, PayloadSHA256: ledger.SHA256(a.Envelope.Payload),
		ReceivedAt: record.ReceivedAt, Source: record.Source, canonicalType: formats.Canonical(a.Statement.PredicateType),
	}
	c.pulled = a.Pulled != nil
	c.Alone = c.pulled
	if c.pulled && len(a.Pulled.AllPlatforms) > 0 {
		c.Platforms = new(a.Pulled.AllPlatforms)
	}
	if !IsEvidence(c.PredicateType) {
		return c
	}
	fingerprint := Fingerprint(a.Statement.Predicate)
	c.PredicateKey = PredicateKey(c.PredicateType, fingerprint)
	if record.Origin == ledger.Wrapped || record.Origin == ledger.Attached || record.Origin == ledger.Pulled {
		c.Fingerprint = fingerprint
	}
	return c
}

// Group is the copies of one payload, which count as one attestation with all of their signatures.
type Group struct {
	Records []RecordMeta
	// ReceivedAt is the first receipt, so that sending an old result again does not renew it.
	// For a connector's answer it is the latest call, which no caller can repeat.
	// For a result without a time it is the latest receipt.
	ReceivedAt time.Time
	Source     string
}

// pulledAgainAt is when a registry last had a new copy. It is empty if all were found at once.
func (g Group) pulledAgainAt() string {
	var times []string
	for _, c := range g.Records {
		if c.pulled {
			times = append(times, text.Time(c.ReceivedAt))
		}
	}
	if len(times) == 0 || slices.Min(times) == slices.Max(times) {
		return ""
	}
	return slices.Max(times)
}

// Merge groups copies by payload. Two connectors that give the same answer stay apart.
func Merge(copies []RecordMeta) []Group {
	// Observations go first, so that any other copy of their payload finds their group.
	copies = slices.SortedFunc(slices.Values(copies), func(a, b RecordMeta) int {
		return cmp.Or(
			cmp.Compare(b.Source, a.Source),
			a.ReceivedAt.Compare(b.ReceivedAt),
			cmp.Compare(a.Location.ID, b.Location.ID),
		)
	})
	var groups []Group
	positions := map[[2]string]int{}
	firstSent := map[[2]string]time.Time{}
	for _, c := range copies {
		i, ok := positions[[2]string{c.PayloadSHA256, c.Source}]
		if !ok {
			i, groups = len(groups), append(groups, Group{ReceivedAt: c.ReceivedAt, Source: c.Source})
			positions[[2]string{c.PayloadSHA256, c.Source}], positions[[2]string{c.PayloadSHA256, ""}] = i, i
		}
		g := &groups[i]
		g.Records = append(g.Records, c)
		if c.Source != "" {
			g.ReceivedAt = c.ReceivedAt
			continue
		}
		// Other annotations, or another order of keys, make another payload but not a newer document.
		document := [2]string{c.canonicalType, c.Fingerprint}
		if first, sent := firstSent[document]; sent && first.Before(g.ReceivedAt) {
			g.ReceivedAt = first
		} else if !sent && c.Fingerprint != "" {
			firstSent[document] = c.ReceivedAt
		}
	}
	return groups
}
