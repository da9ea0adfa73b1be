package evidence

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/engine/internal/opa/eval"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/oci"
	"github.com/provgate/provgate/internal/text"
)

// Request is the part of the input that is not evidence.
type Request struct {
	Artifact struct {
		Purl         string            `json:"purl"`
		Type         string            `json:"type"`
		Namespace    string            `json:"namespace"`
		Name         string            `json:"name"`
		Version      string            `json:"version" unordered:"compare versions with semver.compare, or with a range in a PackageUrl policy"`
		Key          string            `json:"key"`
		Digest       map[string]string `json:"digest" keys:"sha256,sha512"`
		Repositories []string          `json:"repositories"`
	} `json:"artifact"`
	Now string `json:"now"`
	// Platforms is set for an image whose index has been pulled.
	Platforms []oci.Platform `json:"platforms,omitempty"`
	// Together holds the fingerprints of documents that one request sent. Builder.Input adds
	// those that share a time of receipt.
	Together    [][]string   `json:"together,omitempty"`
	Withdrawals []Withdrawal `json:"withdrawals,omitempty"`
	// Standing holds the facts about earlier verdicts. Without it, no pass of this server counts in a chain.
	Standing jsonx.Value `json:"standing,omitzero"`
}

// AssumeStanding takes this server's passes as they are, for a run that has no store to ask.
func (r *Request) AssumeStanding() { r.Standing = jsonx.Value(`{"assumed":true}`) }

// head is all of the input but its attestations.
type head struct {
	Request
	// Itself is the artifact as a package, with what the gate's ranges say of its version.
	Itself struct {
		namedPackage
		Ranges comparisons `json:"ranges"`
	} `json:"itself"`
	// SkipReplaced leaves replaced and withdrawn evidence unjudged.
	SkipReplaced bool `json:"skipReplaced,omitzero"`
}

// Listing is what the stores held of an artifact when an input was made.
type Listing struct {
	// Published holds the ids of its evidence, and NotEvidence those of them that no scan reads.
	Published, NotEvidence []string
	// Summaries holds the newest of each other gate.
	Summaries []ledger.Ref
	// Platforms are those that its records prove.
	Platforms []oci.Platform
}

// IDsOf returns the ids of published evidence.
func IDsOf(published []ledger.Ref) (ids []string) {
	for _, ref := range published {
		ids = append(ids, ref.Name())
	}
	return ids
}

// NewRequest describes a scan.
func NewRequest(a attest.Artifact, repositories []string, now time.Time) Request {
	r := Request{Now: text.Time(now)}
	p := a.Package
	r.Artifact.Purl, r.Artifact.Type, r.Artifact.Namespace, r.Artifact.Name, r.Artifact.Version = a.String(), p.Type, p.Namespace, p.Name, a.Version
	r.Artifact.Key = purl.Purl{Type: p.Type, Namespace: p.Namespace, Name: p.Name}.Key()
	r.Artifact.Digest, r.Artifact.Repositories = map[string]string{a.Digest.Algorithm: a.Digest.Hex}, repositories
	return r
}

// Input is one evaluation's input, as a tree for OPA and as the chunks of input.json.
type Input struct {
	Entries []*Entry // by URI
	Value   ast.Value
	Chunks  []ledger.Chunk
	Listing Listing

	head head
}

// Input joins entries, whose trees and text it shares rather than copies.
func (b *Builder) Input(request Request, entries []*Entry) (Input, error) {
	h := head{Request: request}
	h.Together = together(request.Together, entries)
	a := request.Artifact
	itself := formats.NewPackage(purl.Purl{Type: a.Type, Namespace: a.Namespace, Name: a.Name, Version: a.Version})
	h.Itself.namedPackage = nameOf(itself)
	h.Itself.Ranges = b.ranges.compare(formats.Facts{Root: itself})
	return Input{head: h, Entries: entries}.join()
}

// Withdrawals returns those that the input has.
func (in Input) Withdrawals() []Withdrawal { return in.head.Withdrawals }

// With returns the input with one more entry, which no request sent.
func (in Input) With(entry *Entry) (Input, error) {
	in.Entries = append(slices.Clone(in.Entries), entry)
	return in.join()
}

// WithStanding returns the input with the facts about earlier verdicts.
func (in Input) WithStanding(facts jsonx.Value) (Input, error) {
	in.head.Standing = facts
	return in.join()
}

// SkippingSetAside returns the input under which replaced and withdrawn evidence is listed but not judged.
// It is false if that can make no difference, given whether the gate lets evidence replace other.
func (in Input) SkippingSetAside(replaces bool) (Input, bool) {
	types := map[string]bool{}
	for _, entry := range in.Entries {
		types[entry.Records[0].canonicalType] = true
	}
	in.head.SkipReplaced = true
	skipping, err := in.join()
	return skipping, err == nil && (replaces && len(types) < len(in.Entries) || len(in.head.Withdrawals) > 0)
}

const (
	attestationsStart = `,"attestations":[`
	attestationsEnd   = "]}\n"
)

// join makes the tree and the chunks from the head and the entries.
func (in Input) join() (Input, error) {
	in.Entries = slices.SortedFunc(slices.Values(in.Entries), func(a, b *Entry) int { return cmp.Compare(a.URI, b.URI) })
	encoded, err := jsonx.Marshal(in.head)
	if err != nil {
		return in, err
	}
	root, err := eval.Parse(encoded)
	if err != nil {
		return in, err
	}
	terms := make([]*ast.Term, len(in.Entries))
	in.Chunks = []ledger.Chunk{{Text: string(encoded[:len(encoded)-1]) + attestationsStart}}
	for i, entry := range in.Entries {
		if i > 0 {
			in.Chunks = append(in.Chunks, ledger.Chunk{Text: ","})
		}
		terms[i], in.Chunks = entry.term, append(in.Chunks, entry.chunk)
	}
	in.Chunks = append(in.Chunks, ledger.Chunk{Text: attestationsEnd})
	object, _ := root.Value.(ast.Object)
	object.Insert(ast.StringTerm("attestations"), ast.ArrayTerm(terms...))
	in.Value = object
	return in, nil
}

// ArtifactIn returns input.artifact from the chunks of a stored input, and reads no blob.
func ArtifactIn(chunks []ledger.Chunk) (jsonx.Value, error) {
	if len(chunks) == 0 {
		return nil, errors.New("its input is missing")
	}
	var start struct {
		Artifact jsonx.Value `json:"artifact"`
	}
	err := jsonx.Unmarshal([]byte(chunks[0].Text+attestationsEnd), &start)
	return start.Artifact, err
}

// SHA256 is the digest of input.json.
func (in Input) SHA256() string {
	hash := sha256.New()
	for _, chunk := range in.Chunks {
		hash.Write(chunk.Bytes())
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}
