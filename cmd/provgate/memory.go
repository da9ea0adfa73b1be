package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// paceCollector lets the heap grow by a fixed amount between collections, or by half once that is more.
// The runtime would let it double, which collects a dozen times in one scan of a new process, and wastes
// memory beside a full cache.
func paceCollector() {
	if os.Getenv("GOGC") != "" {
		return
	}
	const smallestHeap, room = 4 << 20, 64 << 20
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	live := max(sample[0].Value.Uint64(), smallestHeap)
	debug.SetGCPercent(int(100 * max(room, live/2) / live)) //nolint:gosec // At most 1,600.
	// The next collection finds that nothing holds this.
	runtime.AddCleanup(new([64]byte), func(struct{}) { paceCollector() }, struct{}{})
}
