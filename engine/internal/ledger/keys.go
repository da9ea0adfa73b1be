package ledger

import (
	"fmt"
	"math"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
)

// Key is where an object is in a store. Other packages hold keys, and never make or read one.
type Key string

// The key layout; docs/storage.md describes it. Stores that exist depend on every name here.
const (
	packagesFolder Key = "packages/"
	blobsFolder    Key = "blobs/"
	// These lie in an artifact's folder.
	evidenceFolder    Key = "evidence/"
	gatesFolder       Key = "gates/"
	importsFolder     Key = "imports/"
	lookupsFolder     Key = "lookups/"
	requestsFolder    Key = "requests/"
	scansFolder       Key = "scans/"
	withdrawalsFolder Key = "withdrawals/"

	lookupLabel     = "lookup"
	withdrawalLabel = "withdrawal"
	longestName     = 180
)

// Name is a key's last segment, with its slash if it is a folder's. For evidence, it is the id.
func (k Key) Name() string {
	start := strings.LastIndexByte(strings.TrimSuffix(string(k), "/"), '/') + 1
	return string(k[start:])
}

func (k Key) parent() Key { return k[:len(k)-len(k.Name())] }

// escape spells a name in the characters of a key, reversibly. Upper case is escaped too, since
// some file systems ignore it. The spelling of a prefix is a prefix of the spelling.
func escape(name string) string {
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

// searchPrefix is how the folders of packages whose full names start with prefix start.
func searchPrefix(prefix string) string {
	escaped := escape(prefix)
	return escaped[:min(len(escaped), longestName)]
}

// packageFolder is one segment below packagesFolder. A long name is cut, and its digest added.
func packageFolder(p attest.Package) Key {
	name := searchPrefix(p.FullName()) + "~"
	if len(name) > longestName {
		name += SHA256([]byte(p.FullName()))
	}
	return packagesFolder + Key(name) + "/"
}

// packageOf reads a name listed in packagesFolder. It fails for one that was cut.
func packageOf(folder string) (attest.Package, bool) {
	escaped, whole := strings.CutSuffix(folder, "~/")
	name, err := url.PathUnescape(strings.NewReplacer("+", "/", "=", "%").Replace(escaped))
	typ, path, _ := strings.Cut(name, "/")
	p, nameErr := attest.NewPackage(typ, path)
	return p, whole && err == nil && nameErr == nil
}

// artifactFolder holds everything about an artifact.
func artifactFolder(a attest.Artifact) Key {
	return packageFolder(a.Package) + Key(a.Digest.Algorithm+"-"+a.Digest.Hex+"/")
}

// digestOf reads a name listed in a package's folder.
func digestOf(folder string) (attest.Digest, error) {
	return attest.ParseDigest(strings.Replace(strings.TrimSuffix(folder, "/"), "-", ":", 1))
}

// gateFolder is a gate's name as it is listed in gatesFolder. Gates are found in any case.
func gateFolder(gate string) Key { return Key(escape(strings.ToLower(gate)) + "~/") }

// gateOf reads a name listed in gatesFolder.
func gateOf(folder string) string { return strings.TrimSuffix(folder, "~/") }

// Event is the name of a summary, a look-up or a withdrawal. Names sort newest first, so that the newest is
// one short listing away.
type Event struct {
	Time time.Time
	// Label is a summary's result in lower case, "lookup" or "withdrawal".
	Label string
	// ID is its own, or for a summary that of its Policy Scan predicate.
	ID string
}

func (e Event) name() Key {
	return Key(fmt.Sprintf("%016x_%s_%s", math.MaxInt64-e.Time.UnixNano(), e.Label, e.ID))
}

// Gate is the gate of a summary, in lower case.
func (r Ref) Gate() string { return gateOf(r.parent().Name()) }

// IsAtGate reports whether a summary is stored among a gate's.
func (r Ref) IsAtGate(gate string) bool {
	return strings.HasSuffix(string(r.Key), string("/"+gatesFolder+gateFolder(gate))+r.Name())
}

// Event reads the name of a summary, a look-up or a withdrawal.
func (r Ref) Event() (Event, error) {
	name := r.Name()
	if parts := strings.Split(name, "_"); len(parts) == 3 && IsID(parts[2]) {
		if countdown, err := strconv.ParseInt(parts[0], 16, 64); err == nil {
			return Event{Time: time.Unix(0, math.MaxInt64-countdown).UTC(), Label: parts[1], ID: parts[2]}, nil
		}
	}
	return Event{}, fmt.Errorf("the stored object %s has a name that provgate does not write", name)
}

func blobKey(digest string) Key { return blobsFolder + Key(digest[:min(2, len(digest))]+"/"+digest) }
