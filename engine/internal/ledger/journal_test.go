package ledger_test

import (
	"fmt"
	"slices"
	"sync"
	"testing"

	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/engine/store/fs"
	h "github.com/provgate/provgate/internal/harness"
)

func TestNotesOfSeveralWritersLeaveNoGapAndLoseNoFolder(t *testing.T) {
	shared := []store.Store{h.Must(fs.Open(t.TempDir()))}
	const writers, writes = 4, 25
	var want []ledger.Key
	var work sync.WaitGroup
	for writer := range writers {
		journal, watched := ledger.NewJournal(shared)
		for n := range writes {
			folder := fmt.Sprintf("packages/npm+p%d~/sha256-%064x/", writer, n)
			want = append(want, ledger.Key(folder))
			work.Go(func() {
				if err := watched[0].Put(t.Context(), folder+"evidence/x", nil); err != nil {
					t.Error(err)
				}
				h.Eventually(t, "the note", func() bool { return journal.Flush() == nil })
			})
		}
	}
	work.Wait()

	l := ledger.New(shared)
	change, last, err := l.ChangesAfter(t.Context(), 0)
	h.OK(t, err)
	h.Equal(t, change.Any, false)
	h.Equal(t, slices.Sorted(slices.Values(change.Folders)), slices.Sorted(slices.Values(want)))
	h.Equal(t, h.Must(l.LastChange(t.Context())), last)
}
