// Package cache keeps recently used values up to a budget of bytes.
package cache

import (
	"math"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
)

// Cache is safe for concurrent use.
type Cache[K comparable, V any] struct {
	mu           sync.Mutex
	entries      *simplelru.LRU[K, entry[V]]
	used, budget int64
}

type entry[V any] struct {
	value V
	cost  int64
}

// New makes a cache that holds values costing budget in all.
func New[K comparable, V any](budget int64) *Cache[K, V] {
	c := &Cache[K, V]{budget: budget}
	// Only a size below one is an error.
	c.entries, _ = simplelru.NewLRU(math.MaxInt, func(_ K, e entry[V]) { c.used -= e.cost })
	return c
}

// Get returns a value if it is still there.
func (c *Cache[K, V]) Get(key K) (V, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	e, ok := c.entries.Get(key)
	return e.value, ok
}

// Take is Get for a value that is wanted only once.
func (c *Cache[K, V]) Take(key K) (V, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	e, ok := c.entries.Peek(key)
	c.entries.Remove(key)
	return e.value, ok
}

// Add keeps a value, unless it alone is over the budget.
func (c *Cache[K, V]) Add(key K, value V, cost int64) { c.add(key, value, cost) }

// add returns the keys that had to make room.
func (c *Cache[K, V]) add(key K, value V, cost int64) (evicted []K) {
	if cost > c.budget {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(key)
	c.entries.Add(key, entry[V]{value: value, cost: cost})
	c.used += cost
	for c.used > c.budget {
		oldest, _, _ := c.entries.RemoveOldest()
		evicted = append(evicted, oldest)
	}
	return evicted
}
