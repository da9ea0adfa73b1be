package slots_test

import (
	"runtime"
	"testing"
	"testing/synctest"
	"time"

	"github.com/provgate/provgate/engine/internal/support/slots"
	h "github.com/provgate/provgate/internal/harness"
)

// The clock here is synctest's.
func TestASlowComputationHoldsOthersUpOnlyForAWhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, started := slots.New(), time.Now()
		for range 3 * runtime.GOMAXPROCS(0) {
			h.Must(s.Take(t.Context()))()
		}
		for range runtime.GOMAXPROCS(0) {
			defer h.Must(s.Take(t.Context()))()
		}
		h.Equal(t, time.Since(started), 0)
		h.Must(s.Take(t.Context()))()
		h.Equal(t, time.Since(started), 200*time.Millisecond)
	})
}
