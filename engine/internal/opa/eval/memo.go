package eval

import (
	"slices"
	"sync"

	"github.com/open-policy-agent/opa/v1/ast"
)

// memo holds the values of rules and function calls during one evaluation. It does what OPA's own cache does, in one
// table, where that makes a map for each term of a reference and so takes most of the time of a call.
type memo struct {
	// entries are in the order in which they came. Those from frames' last on are the current frame's.
	entries []memoEntry
	frames  []int
	terms   []*ast.Term
	// buckets holds, by hash, the newest entry's position plus one.
	buckets []int32
}

type memoEntry struct {
	hash uint64
	// The reference is terms[start:end]. older is the position of the bucket's entry before, plus one.
	start, end  int
	older       int32
	value       *ast.Term
	isUndefined bool
}

const (
	fewestBuckets = 1 << 10
	// mostPooled keeps the table of one large evaluation from staying in memory.
	mostPooled = 1 << 14
)

var memos = sync.Pool{New: func() any { return &memo{buckets: make([]int32, fewestBuckets)} }}

func newMemo() *memo {
	m, _ := memos.Get().(*memo)
	m.Push()
	return m
}

// release forgets everything.
func (m *memo) release() {
	for len(m.frames) > 0 {
		m.Pop()
	}
	if len(m.buckets) <= mostPooled {
		memos.Put(m)
	}
}

func (m *memo) Push() { m.frames = append(m.frames, len(m.entries)) }

func (m *memo) Pop() {
	first := m.frames[len(m.frames)-1]
	m.frames = m.frames[:len(m.frames)-1]
	if first == len(m.entries) {
		return
	}
	for _, e := range slices.Backward(m.entries[first:]) {
		*m.bucket(e.hash) = e.older
	}
	m.terms = slices.Delete(m.terms, m.entries[first].start, len(m.terms))
	m.entries = slices.Delete(m.entries, first, len(m.entries))
}

func (m *memo) bucket(hash uint64) *int32 { return &m.buckets[hash%uint64(len(m.buckets))] }

func hashOf(ref ast.Ref) (hash uint64) {
	const odd = 0x9e3779b97f4a7c15
	for _, term := range ref {
		hash = (hash ^ uint64(term.Hash())) * odd //nolint:gosec // Only its bits matter.
	}
	return hash ^ hash>>32
}

func (m *memo) find(ref ast.Ref, hash uint64) *memoEntry {
	first := m.frames[len(m.frames)-1]
	for at := *m.bucket(hash); int(at) > first; at = m.entries[at-1].older {
		if e := &m.entries[at-1]; e.hash == hash && slices.EqualFunc(m.terms[e.start:e.end], ref, (*ast.Term).Equal) {
			return e
		}
	}
	return nil
}

func (m *memo) Get(ref ast.Ref) (value *ast.Term, isUndefined bool) {
	switch e := m.find(ref, hashOf(ref)); {
	case e == nil:
		return nil, false
	case e.isUndefined:
		return nil, true
	default:
		return e.value, false
	}
}

// Put takes nil for undefined. It copies the reference, which OPA uses again.
func (m *memo) Put(ref ast.Ref, value *ast.Term) {
	hash := hashOf(ref)
	e := m.find(ref, hash)
	if e == nil {
		e = m.add(ref, hash)
	}
	if value == nil {
		e.isUndefined = true
	} else {
		e.value = value
	}
}

func (m *memo) add(ref ast.Ref, hash uint64) *memoEntry {
	if len(m.entries) >= len(m.buckets) {
		m.buckets = make([]int32, 4*len(m.buckets))
		for i := range m.entries {
			m.link(i)
		}
	}
	m.entries = append(m.entries, memoEntry{hash: hash, start: len(m.terms), end: len(m.terms) + len(ref)})
	m.terms = append(m.terms, ref...)
	m.link(len(m.entries) - 1)
	return &m.entries[len(m.entries)-1]
}

func (m *memo) link(i int) {
	bucket := m.bucket(m.entries[i].hash)
	m.entries[i].older = *bucket
	*bucket = int32(i + 1) //nolint:gosec // The limit on memory ends an evaluation long before.
}

func (m *memo) Keys() (refs []ast.Ref) {
	for _, e := range m.entries[m.frames[len(m.frames)-1]:] {
		if e.value != nil {
			refs = append(refs, slices.Clone(m.terms[e.start:e.end]))
		}
	}
	return refs
}
