package fleet

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
)

// Answer is one page. Next is empty on the last.
type Answer[T any] struct {
	Items []T
	Next  string
	Completeness
}

// Completeness is how far an answer can be relied on.
type Completeness struct {
	// Incomplete says why items may be missing or out of date. It is empty if the index has all that the store does.
	Incomplete string
	// Notes are on the first page, and say what the question could not reach.
	Notes []string
	// ListedAt is set if the answer rests on notes of change since then, which not every writer leaves.
	ListedAt time.Time
}

// Caveat says what ListedAt means for the answer. It is empty if the whole store was listed for it.
func (a Completeness) Caveat() string {
	if a.ListedAt.IsZero() {
		return ""
	}
	return "the whole store was last listed at " + a.ListedAt.UTC().Format(time.RFC3339) +
		"; what has been written since with no note of change, as under index.url off, may be missing"
}

// Append adds the next page.
func (a *Answer[T]) Append(page Answer[T]) {
	a.Items = append(a.Items, page.Items...)
	a.Notes = append(a.Notes, page.Notes...)
	a.Incomplete = cmp.Or(a.Incomplete, page.Incomplete)
}

// The headers that carry those in a reply.
const (
	HeaderIncomplete = "Provgate-Incomplete"
	HeaderNote       = "Provgate-Note"
)

// NarrowGrant is the note for a caller who may not read every package. It says nothing of what else is stored.
const NarrowGrant = "this covers only the packages that the caller is granted"

// Artifact is one that a search found.
type Artifact struct {
	Purl   string `json:"artifact"`
	Digest string `json:"digest"`
	// Also holds the other versions that it has come under.
	Also []string `json:"otherVersions,omitempty"`
	// Matches holds the packages, findings and licences that fit.
	Matches []string `json:"matches"`
	// Gates holds the result of the newest verdict at each.
	Gates map[string]string `json:"gates"`
}

// Parse returns what Purl and Digest name.
func (a Artifact) Parse() (attest.Artifact, error) {
	digest, err := attest.ParseDigest(a.Digest)
	if err != nil {
		return attest.Artifact{}, err
	}
	return attest.ParseArtifact(a.Purl, digest)
}

// Results spells Gates in order, such as "release PASSED".
func (a Artifact) Results() (results []string) {
	for _, gate := range slices.Sorted(maps.Keys(a.Gates)) {
		results = append(results, gate+" "+a.Gates[gate])
	}
	return results
}

// Verdict is a stored one.
type Verdict struct {
	Purl        string    `json:"artifact"`
	Digest      string    `json:"digest"`
	Gate        string    `json:"gate"`
	Result      string    `json:"result"`
	Time        time.Time `json:"time"`
	RequestedBy string    `json:"requestedBy"`
	Waivers     []string  `json:"waivers"`
	SummaryURI  string    `json:"summaryUri"`
}

// Change is an artifact whose result differs from that of its newest verdict, or that could not be judged.
type Change struct {
	Purl   string `json:"artifact"`
	Digest string `json:"digest"`
	Before string `json:"before"`
	After  string `json:"after"`
	// Policies are those that fail it now, or that failed it before.
	Policies []string `json:"policies"`
	// Reasons holds the first violation of each that fails it now.
	Reasons    map[string]string `json:"-"`
	SummaryURI string            `json:"summaryUri,omitempty"`
	Error      string            `json:"error,omitempty"`
}

// Changes is what judging artifacts again gave.
type Changes struct {
	// Found counts the artifacts that have a verdict at the gate, and Judged those of them that were judged.
	Found, Judged int
	Items         []Change
	// IsChained is set if the gate asks for other verdicts.
	IsChained bool
	// HasRecalls is set if one of Items is under recall, and so fails whatever the policies say.
	HasRecalls bool
	// HasImages is set if an artifact is an image, whose registry may have evidence that is not stored.
	HasImages bool
	// Warns and AlsoFails count, by policy, the artifacts that keep their result and gain its warning or its failure.
	Warns, AlsoFails map[string]int
}

// IsImage reports whether an artifact's purl is a container image's.
func IsImage(purl string) bool {
	return strings.HasPrefix(purl, "pkg:oci/") || strings.HasPrefix(purl, "pkg:docker/")
}

// Check is what reading a whole store gave.
type Check struct {
	Objects, Verdicts int
	Damage            []Damage
}

// Damage is an object that cannot be read, or a verdict that does not replay.
type Damage struct {
	Object  string `json:"object"`
	Problem string `json:"problem"`
}
