package evidence

import (
	"cmp"
	"crypto/sha256"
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
	// Together holds the fingerprints of documents that one request sent. Builder.Input adds
	// those that share a time of receipt.
	Together [][]string `json:"together,omitempty"`
}

// head is all of the input but its attestations.
type head struct {
	Request
	// Itself is the artifact as a package, with what the gate's ranges say of its version.
	Itself struct {
		namedPackage
		Ranges comparisons `json:"ranges"`
	} `json:"itself"`
	// SkipReplaced leaves replaced evidence unjudged.
	SkipReplaced bool `json:"skipReplaced,omitzero"`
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
	return h.join(entries)
}

// With returns the input with one more entry, which no request sent.
func (in Input) With(entry *Entry) (Input, error) {
	return in.head.join(append(slices.Clone(in.Entries), entry))
}

// SkippingReplaced returns the input under which replaced evidence is listed but not judged. It is
// false if that can make no difference.
func (in Input) SkippingReplaced() (Input, bool) {
	types := map[string]bool{}
	for _, entry := range in.Entries {
		types[entry.Records[0].canonicalType] = true
	}
	h := in.head
	h.SkipReplaced = true
	skipping, err := h.join(in.Entries)
	return skipping, err == nil && len(types) < len(in.Entries)
}

func (h head) join(entries []*Entry) (Input, error) {
	in := Input{
		head:    h,
		Entries: slices.SortedFunc(slices.Values(entries), func(a, b *Entry) int { return cmp.Compare(a.URI, b.URI) }),
	}
	encoded, err := jsonx.Marshal(h)
	if err != nil {
		return in, err
	}
	root, err := eval.Parse(encoded)
	if err != nil {
		return in, err
	}
	terms := make([]*ast.Term, len(entries))
	in.Chunks = []ledger.Chunk{{Text: string(encoded[:len(encoded)-1]) + `,"attestations":[`}}
	for i, entry := range in.Entries {
		if i > 0 {
			in.Chunks = append(in.Chunks, ledger.Chunk{Text: ","})
		}
		terms[i], in.Chunks = entry.term, append(in.Chunks, entry.chunk)
	}
	in.Chunks = append(in.Chunks, ledger.Chunk{Text: "]}\n"})
	object, _ := root.Value.(ast.Object)
	object.Insert(ast.StringTerm("attestations"), ast.ArrayTerm(terms...))
	in.Value = object
	return in, nil
}

// SHA256 is the digest of input.json.
func (in Input) SHA256() string {
	hash := sha256.New()
	for _, chunk := range in.Chunks {
		hash.Write(chunk.Bytes())
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}
