package evidence

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/eval"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/purl"
	"github.com/provgate/provgate/engine/internal/text"
)

// Request is the part of the input that is not evidence.
type Request struct {
	Artifact struct {
		Purl         string            `json:"purl"`
		Type         string            `json:"type"`
		Namespace    string            `json:"namespace"`
		Name         string            `json:"name"`
		Version      string            `json:"version"`
		Key          string            `json:"key"`
		Digest       map[string]string `json:"digest"`
		Repositories []string          `json:"repositories"`
	} `json:"artifact"`
	Now string `json:"now"`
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

// Input is one evaluation's input, as a tree for OPA and as the pieces of input.json.
type Input struct {
	Entries []*Entry // by URI
	Value   ast.Value
	Pieces  []ledger.Piece
}

// NewInput joins entries, whose trees and text it shares rather than copies.
func NewInput(request Request, entries []*Entry) (Input, error) {
	in := Input{Entries: slices.SortedFunc(slices.Values(entries), func(a, b *Entry) int { return cmp.Compare(a.URI, b.URI) })}
	encoded, err := text.Marshal(request)
	if err != nil {
		return in, err
	}
	root, err := eval.Parse(encoded)
	if err != nil {
		return in, err
	}
	terms := make([]*ast.Term, len(entries))
	in.Pieces = []ledger.Piece{{Text: string(encoded[:len(encoded)-1]) + `,"attestations":[`}}
	for i, entry := range in.Entries {
		if i > 0 {
			in.Pieces = append(in.Pieces, ledger.Piece{Text: ","})
		}
		terms[i], in.Pieces = entry.term, append(in.Pieces, entry.piece)
	}
	in.Pieces = append(in.Pieces, ledger.Piece{Text: "]}\n"})
	object, _ := root.Value.(ast.Object)
	object.Insert(ast.StringTerm("attestations"), ast.ArrayTerm(terms...))
	in.Value = object
	return in, nil
}

// SHA256 is the digest of input.json.
func (in Input) SHA256() string {
	hash := sha256.New()
	for _, piece := range in.Pieces {
		hash.Write(piece.Bytes())
	}
	return fmt.Sprintf("%x", hash.Sum(nil))
}
