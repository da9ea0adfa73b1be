package cache

// Probation keeps a value for long only once it has been wanted twice. Most artifacts are scanned once, and every
// garbage collection would have to walk what was kept of them.
type Probation[K comparable, V any] struct {
	// all holds the values, so that there is one budget. onTrial holds the keys of those that were wanted once.
	all     *Cache[K, V]
	onTrial *Cache[K, struct{}]
	// dropped remembers the keys whose trial ran out.
	dropped *Cache[K, struct{}]
}

// NewProbation makes a cache that holds values costing budget in all.
func NewProbation[K comparable, V any](budget int64) *Probation[K, V] {
	const shareOnTrial, remembered = 8, 4096
	return &Probation[K, V]{
		all:     New[K, V](budget),
		onTrial: New[K, struct{}](budget / shareOnTrial),
		dropped: New[K, struct{}](remembered),
	}
}

// Get returns a value if it is still there, and ends its trial.
func (p *Probation[K, V]) Get(key K) (V, bool) {
	p.onTrial.Take(key)
	return p.all.Get(key)
}

// Add keeps a value. One that is too large for a trial is kept without.
func (p *Probation[K, V]) Add(key K, value V, cost int64) {
	p.all.Add(key, value, cost)
	if _, wantedBefore := p.dropped.Get(key); wantedBefore {
		return
	}
	for _, oldest := range p.onTrial.add(key, struct{}{}, cost) {
		p.all.Take(oldest)
		p.dropped.Add(oldest, struct{}{}, 1)
	}
}
