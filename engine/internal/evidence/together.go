package evidence

import (
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/internal/jsonx"
)

// Fingerprint names a predicate whatever the order of its keys. Stored records hold it, so it must not change.
func Fingerprint(predicate []byte) string {
	hash := sha256.New()
	if jsonx.WriteCanonical(hash, predicate) != nil {
		return ledger.SHA256(predicate)
	}
	return hex.EncodeToString(hash.Sum(nil))
}

// fingerprint is the document's, or for what provgate made itself, the payload's digest.
func (g Group) fingerprint() string {
	for _, c := range g.Records {
		if c.Fingerprint != "" {
			return c.Fingerprint
		}
	}
	return g.Records[0].PayloadSHA256
}

// HasRivals reports whether two documents of one type were handed in. Only then can it matter
// which were sent together.
func HasRivals(entries []*Entry) bool {
	seen := map[string]bool{}
	for _, entry := range entries {
		if entry.fingerprint == entry.PayloadSHA256 {
			continue
		}
		canonicalType := strings.ToLower(entry.Records[0].canonicalType)
		if seen[canonicalType] {
			return true
		}
		seen[canonicalType] = true
	}
	return false
}

// together adds to the recorded sets those documents of one type that share a time of receipt,
// which means one request. A connector's answers come one at a time.
func together(recorded [][]string, entries []*Entry) [][]string {
	type receipt struct {
		canonicalType string
		nanoseconds   int64
	}
	received := map[receipt][]string{}
	for _, entry := range entries {
		for _, c := range entry.Records {
			if key := (receipt{strings.ToLower(c.canonicalType), c.ReceivedAt.UnixNano()}); (c.Source == "" || c.Source == RunSource) && !c.Alone {
				received[key] = append(received[key], entry.fingerprint)
			}
		}
	}
	var sets [][]string
	for _, set := range slices.AppendSeq(slices.Clone(recorded), maps.Values(received)) {
		if set = slices.Compact(slices.Sorted(slices.Values(set))); len(set) > 1 {
			sets = append(sets, set)
		}
	}
	slices.SortFunc(sets, slices.Compare)
	return slices.CompactFunc(sets, slices.Equal)
}
