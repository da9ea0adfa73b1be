package index

import (
	"fmt"
	"maps"
	"slices"

	"github.com/provgate/provgate/engine/internal/evidence"
)

// matched is the artifacts that have any of some mentions, in the blocks that have been read.
type matched struct {
	artifactSet
	mentions map[int64]evidence.Mention
	// rows holds, by block, each mention's id and its bits.
	rows map[int64][][2]int64
	// allBlocks counts the index's, and unread holds those of which nothing is known yet.
	allBlocks int
	unread    map[int64]bool
}

// matched reads every block.
func (w wanted) matched(s session) (matched, error) {
	u, err := w.unmatched(s)
	if err != nil {
		return u, err
	}
	return u, u.readRest(s)
}

// sampled reads every block only if a sample suggests that no more than so many artifacts match.
func (w wanted) sampled(s session, few int) (matched, error) {
	const leastStep, mostSampled = 8, 32
	u, err := w.unmatched(s)
	if err != nil || len(u.unread) == 0 {
		return u, err
	}
	var sample []int64
	for block := 0; block < u.allBlocks; block += max(leastStep, u.allBlocks/mostSampled) {
		sample = append(sample, int64(block))
	}
	if err := u.read(s, sample); err != nil || u.count()*u.allBlocks > few*len(sample) {
		return u, err
	}
	return u, u.readRest(s)
}

// unmatched has the mentions, and has read no block.
func (w wanted) unmatched(s session) (matched, error) {
	mentions, err := w.mentions(s)
	if err != nil || len(mentions) == 0 {
		return matched{}, err
	}
	blocks, err := everyBlock(s)
	u := matched{
		artifactSet: artifactSet{},
		mentions:    mentions,
		rows:        map[int64][][2]int64{},
		allBlocks:   len(blocks),
		unread:      make(map[int64]bool, len(blocks)),
	}
	for _, block := range blocks {
		u.unread[block] = true
	}
	return u, err
}

func (u matched) readRest(s session) error { return u.read(s, slices.Sorted(maps.Keys(u.unread))) }

// read skips the blocks that it has read before.
func (u matched) read(s session, blocks []int64) error {
	var unread []int64
	for _, block := range blocks {
		if u.unread[block] {
			delete(u.unread, block)
			unread = append(unread, block)
		}
	}
	if len(unread) == 0 {
		return nil
	}
	return eachUse(s, unread, u.mentions, u.add)
}

func (u matched) add(mention, block, artifacts int64) {
	u.artifactSet[block] |= artifacts
	u.rows[block] = append(u.rows[block], [2]int64{mention, artifacts})
}

// share is about how many of all artifacts match. Some must.
func (u matched) share() float64 {
	return float64(u.count()) / float64((u.allBlocks-len(u.unread))*blockSize)
}

// matches is for an artifact that they have.
func (u matched) matches(artifact int64) (labels []string) {
	const most = 100
	for _, row := range u.rows[artifact/blockSize] {
		if row[1]&bitOf(artifact) != 0 {
			labels = append(labels, u.mentions[row[0]].Label)
		}
	}
	slices.Sort(labels)
	if labels = slices.Compact(labels); len(labels) > most {
		return append(slices.Clone(labels[:most]), fmt.Sprintf("and %d more", len(labels)-most))
	}
	return labels
}
