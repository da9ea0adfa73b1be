package ledger

import (
	"crypto/sha256"
	"fmt"
	"math"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/provgate/provgate/engine/attest"
)

// The key layout; docs/storage.md describes it. Stores that exist depend on every name here.
const (
	Packages = "packages/"
	// These lie in an artifact's folder.
	Evidence = "evidence/"
	Gates    = "gates/"
	Imports  = "imports/"
	Lookups  = "lookups/"
	requests = "requests/"
	scans    = "scans/"

	longestName = 180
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

// Escape spells a name in the characters of a key, reversibly. Upper case is escaped too, since
// some file systems ignore it. The spelling of a prefix is a prefix of the spelling.
func Escape(name string) string {
	var b strings.Builder
	for _, c := range []byte(name) {
		switch {
		case 'a' <= c && c <= 'z', '0' <= c && c <= '9', c == '-', c == '.', c == '_':
			b.WriteByte(c)
		case c == '/':
			b.WriteByte('+')
		default:
			fmt.Fprintf(&b, "=%02x", c)
		}
	}
	return b.String()
}

// SearchPrefix is how the folders of packages whose full names start with prefix start.
func SearchPrefix(prefix string) string {
	escaped := Escape(prefix)
	return escaped[:min(len(escaped), longestName)]
}

// PackageFolder is one segment below Packages. A long name is cut, and its digest added.
func PackageFolder(p attest.Package) string {
	name := SearchPrefix(p.FullName()) + "~"
	if len(name) > longestName {
		name += SHA256([]byte(p.FullName()))
	}
	return Packages + name + "/"
}

// PackageOf reads a name listed in Packages. It fails for one that was cut.
func PackageOf(folder string) (attest.Package, bool) {
	escaped, whole := strings.CutSuffix(folder, "~/")
	name, err := url.PathUnescape(strings.NewReplacer("+", "/", "=", "%").Replace(escaped))
	typ, path, _ := strings.Cut(name, "/")
	p, nameErr := attest.NewPackage(typ, path)
	return p, whole && err == nil && nameErr == nil
}

// Folder holds everything about an artifact.
func Folder(a attest.Artifact) string {
	return PackageFolder(a.Package) + a.Digest.Algorithm + "-" + a.Digest.Hex + "/"
}

// DigestOf reads a name listed in a package's folder.
func DigestOf(folder string) (attest.Digest, error) {
	return attest.ParseDigest(strings.Replace(strings.TrimSuffix(folder, "/"), "-", ":", 1))
}

// GateFolder is a gate's name as it is listed in Gates. Gates are found in any case.
func GateFolder(gate string) string { return Escape(strings.ToLower(gate)) + "~/" }

// GateOf reads a name listed in Gates.
func GateOf(folder string) string { return strings.TrimSuffix(folder, "~/") }

// Event is the name of a summary or a look-up. Names sort newest first, so that the newest is
// one short listing away.
type Event struct {
	Time time.Time
	// Label is a summary's result in lower case, or "lookup".
	Label string
	// ID is the look-up's, or that of the summary's Policy Scan predicate.
	ID string
}

func (e Event) String() string {
	return fmt.Sprintf("%016x_%s_%s", math.MaxInt64-e.Time.UnixNano(), e.Label, e.ID)
}

// ParseEvent reads a name listed in Lookups or in a gate's folder.
func ParseEvent(name string) (Event, error) {
	if parts := strings.Split(name, "_"); len(parts) == 3 && IsID(parts[2]) {
		if countdown, err := strconv.ParseInt(parts[0], 16, 64); err == nil {
			return Event{time.Unix(0, math.MaxInt64-countdown).UTC(), parts[1], parts[2]}, nil
		}
	}
	return Event{}, fmt.Errorf("the stored object %s has a name that provgate does not write", name)
}

func blobKey(digest string) string { return "blobs/" + digest[:min(2, len(digest))] + "/" + digest }
