package heap

import (
	"context"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
	"time"
)

func awaitWatcher(t *testing.T) {
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(interval) {
		mu.Lock()
		hasJoined := len(running) > 0
		mu.Unlock()
		if hasJoined {
			return
		}
	}
	t.Fatal("the evaluation is not watched")
}

func TestOnlyWhatComesDuringAnEvaluationCountsAgainstIt(t *testing.T) {
	const limit = 16 << 20
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	runtime.GC()
	// No collection has seen this.
	defer runtime.KeepAlive(make([]byte, 2*limit))

	ctx, endRequest := WithLimit(t.Context(), limit)
	defer endRequest()
	ctx, end := Watch(ctx)
	defer end()
	awaitWatcher(t)
	time.Sleep(10 * interval)
	if cause := context.Cause(ctx); cause != nil {
		t.Fatalf("it was stopped for memory that was there before: %v", cause)
	}

	defer runtime.KeepAlive(make([]byte, 2*limit))
	select {
	case <-ctx.Done():
	case <-time.After(time.Minute):
	}
	if cause := context.Cause(ctx); cause == nil || !strings.Contains(cause.Error(), "limit of 16 MiB") {
		t.Errorf("its own growth gave %v", cause)
	}
}
