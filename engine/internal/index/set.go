package index

import (
	"maps"
	"math/bits"
	"slices"
)

// artifactSet has a bit for each artifact, by block.
type artifactSet map[int64]int64

func bitOf(artifact int64) int64 { return 1 << (artifact % blockSize) }

func (a artifactSet) has(id int64) bool { return a[id/blockSize]&bitOf(id) != 0 }

func (a artifactSet) blocks() []int64 { return slices.Sorted(maps.Keys(a)) }

func (a artifactSet) count() int { return a.countIn(a) }

// countIn counts those that the other has too.
func (a artifactSet) countIn(other artifactSet) (n int) {
	for block, artifacts := range a {
		n += bits.OnesCount64(uint64(artifacts & other[block])) //nolint:gosec // The sign is no artifact's bit.
	}
	return n
}

func (a artifactSet) ids() (ids []int64) {
	for block := range a {
		for id := block * blockSize; id < (block+1)*blockSize; id++ {
			if a.has(id) {
				ids = append(ids, id)
			}
		}
	}
	return ids
}

func everyBlock(s session) (blocks []int64, _ error) {
	last, err := column[int64](s, "SELECT coalesce(max(id), 0) FROM @artifacts")
	if err != nil {
		return nil, err
	}
	for block := range last[0]/blockSize + 1 {
		blocks = append(blocks, block)
	}
	return blocks, nil
}
