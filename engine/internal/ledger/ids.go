package ledger

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/google/uuid"
)

// Separate namespaces, so that nobody can take the place of what provgate signed by uploading first.
var (
	ownIDs     = uuid.NewSHA1(uuid.NameSpaceURL, []byte("urn:provgate:own"))
	foreignIDs = uuid.NewSHA1(uuid.NameSpaceURL, []byte("urn:provgate:foreign"))
)

// SHA256 is the digest of data, in hex.
func SHA256(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// OwnID names something that provgate signs, by what makes it distinct.
func OwnID(identity ...string) string {
	return uuid.NewSHA1(ownIDs, []byte(strings.Join(identity, "\n"))).String()
}

// ForeignID names an attestation that came from elsewhere. UUIDv5 hashes with SHA-1, so it is given a SHA-256.
func ForeignID(document []byte) string {
	return uuid.NewSHA1(foreignIDs, []byte(SHA256(document))).String()
}

// SummaryID is the id of the summary that follows a Policy Scan predicate.
func SummaryID(scanID string) string { return OwnID("summary", scanID) }

// IsID reports whether text is an id as this package spells them.
func IsID(text string) bool {
	id, err := uuid.Parse(text)
	return err == nil && id.String() == text
}
