// Package evidence turns stored attestations into the Rego input: it merges copies, verifies
// signatures and normalises predicates.
package evidence

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/ledger"
)

// Copy describes one stored attestation. It is small, so that many can be kept in memory.
type Copy struct {
	Location attest.Location
	// Key is where its record is stored, and RecordSHA256 that record's digest.
	Key, RecordSHA256 string
	PredicateType     string
	PayloadSHA256     string
	ReceivedAt        time.Time
	// Source is set for a connector's observation.
	Source string
	// Fingerprint is set for what a caller or a registry handed in.
	Fingerprint string
	// Alone says that nothing was sent with it, whatever else has the same time of receipt.
	Alone bool

	canonicalType string
}

// Content is a copy's attestation.
type Content struct {
	intake.Attestation
	// Unsigned marks what provgate would have signed, in a dry run.
	Unsigned bool
	// Declared replaces verification, in a policy test.
	Declared []string
}

// Read parses a record's body, and checks that it is about the artifact.
func Read(artifact attest.Artifact, storeName, key string, body []byte) (Copy, Content, error) {
	record, err := ledger.DecodeRecord(body)
	if err != nil {
		return Copy{}, Content{}, err
	}
	a, err := intake.Parse(record.Document)
	if err != nil {
		return Copy{}, Content{}, err
	}
	if !a.Statement.Names(artifact.Digest) {
		return Copy{}, Content{}, fmt.Errorf("it is not about %s", artifact.Digest)
	}
	published, err := attest.ParseArtifact(record.Artifact, artifact.Digest)
	c := NewCopy(attest.Location{Artifact: published, Store: storeName, ID: record.ID}, record, a)
	c.Key, c.RecordSHA256 = key, ledger.SHA256(body)
	return c, Content{Attestation: a}, err
}

// NewCopy describes an attestation that is not stored.
func NewCopy(location attest.Location, record ledger.Record, a intake.Attestation) Copy {
	c := Copy{
		Location: location, PredicateType: a.Statement.PredicateType, PayloadSHA256: ledger.SHA256(a.Envelope.Payload),
		ReceivedAt: record.ReceivedAt, Source: record.Source, canonicalType: formats.Canonical(a.Statement.PredicateType),
	}
	if record.Origin == ledger.Wrapped || record.Origin == ledger.Attached {
		c.Fingerprint = Fingerprint(a.Statement.Predicate)
	}
	return c
}

// Group is the copies of one payload, which count as one attestation with all of their signatures.
type Group struct {
	Copies []Copy
	// ReceivedAt is the first receipt, so that sending an old result again does not renew it.
	// For a connector's answer it is the latest call, which no caller can repeat.
	ReceivedAt time.Time
	Source     string
}

// Merge groups copies by payload. Two connectors that give the same answer stay apart.
func Merge(copies []Copy) []Group {
	// Observations go first, so that any other copy of their payload finds their group.
	copies = slices.SortedFunc(slices.Values(copies), func(a, b Copy) int {
		return cmp.Or(cmp.Compare(b.Source, a.Source), a.ReceivedAt.Compare(b.ReceivedAt), cmp.Compare(a.Location.ID, b.Location.ID))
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
		g.Copies = append(g.Copies, c)
		if c.Source != "" {
			g.ReceivedAt = c.ReceivedAt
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
