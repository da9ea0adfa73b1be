package cache_test

import (
	"testing"

	"github.com/provgate/provgate/engine/internal/support/cache"
	h "github.com/provgate/provgate/internal/harness"
)

func TestOnlyWhatIsWantedTwiceOutlastsAFlood(t *testing.T) {
	const budget, cost, flood = 800, 10, 500
	c := cache.NewProbation[int, string](budget)
	next := 100
	addFlood := func() {
		for range flood {
			next++
			c.Add(next, "once", cost)
		}
	}
	has := func(key int) bool {
		_, ok := c.Get(key)
		return ok
	}
	c.Add(1, "read again", cost)
	h.Equal(t, has(1), true)
	c.Add(2, "made again", cost)
	c.Add(3, "too large for a trial", budget/2)
	addFlood()
	h.Equal(t, has(2), false)
	c.Add(2, "made again", cost)
	addFlood()
	h.Equal(t, []bool{has(1), has(2), has(3)}, []bool{true, true, true})

	kept := 0
	for key := 101; key <= next; key++ {
		if has(key) {
			kept++
		}
	}
	h.Equal(t, kept, budget/8/cost)
}
