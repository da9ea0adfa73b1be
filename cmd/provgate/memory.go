package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// paceCollector lets the heap grow to a fixed size between collections, or by half once that is more.
// The runtime would let it double, which collects a dozen times in one scan of a new process, and wastes
// memory beside a full cache.
func paceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	const smallestHeap, usualGoal = 4 << 20, 180 << 20
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	live := max(sample[0].Value.Uint64(), smallestHeap)
	goal := max(usualGoal, live+live/2)
	debug.SetGCPercent(int(100 * (goal - live) / live)) //nolint:gosec // At most 4,400.
	// Until this runs again, that percentage holds for whatever is live by then, which after a burst is far more.
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(int64(goal + goal/4)) //nolint:gosec // No heap is that large.
	}
	// The next collection finds that nothing holds this.
	runtime.AddCleanup(new([64]byte), func(struct{}) { paceCollector() }, struct{}{})
}
