package ledger

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/jsonx"
)

const (
	// flushPatience bounds what a note may add to a request.
	flushPatience = 2 * time.Second
	noteTimeout   = time.Minute
	mostPerNote   = 1000
	// sharingTime is the least time between two notes while other requests are at work, which can then share one.
	sharingTime = 30 * time.Millisecond
)

// Journal writes the notes of change. Requests that end together share one. A nil Journal writes none.
type Journal struct {
	store store.Store
	// last is the newest note's number as far as is known, and lastAt when this journal wrote one.
	// Only the attempt under way uses them.
	last   int64
	lastAt time.Time
	// atWork counts the requests that have begun, and do not yet wait for a note.
	atWork atomic.Int64

	mu sync.Mutex
	// pending holds the folders that no note names yet. The empty key stands for any.
	pending map[Key]bool
	// seen counts the changes, and noted those of them that are stored.
	seen, noted int64
	attempt     *attempt
}

type attempt struct {
	done chan struct{}
	err  error
}

// NewJournal returns the stores as they must be used for the journal to see their writes.
func NewJournal(stores []store.Store) (j *Journal, watched []store.Store) {
	j = &Journal{store: stores[0], pending: map[Key]bool{}}
	for _, s := range stores {
		watched = append(watched, watchedStore{Store: s, journal: j})
	}
	return j, watched
}

type watchedStore struct {
	store.Store
	journal *Journal
}

func (s watchedStore) Put(ctx context.Context, key string, data []byte) error {
	err := s.Store.Put(ctx, key, data)
	if folder, ok := folderAround(Key(key)); ok && !errors.Is(err, store.ErrExists) {
		s.journal.see(folder)
	}
	return err
}

func (j *Journal) see(folder Key) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if len(j.pending) >= mostPerNote {
		folder = ""
	}
	j.pending[folder] = true
	j.seen++
}

// SuspectAll makes the next note say that any artifact may have changed.
func (j *Journal) SuspectAll() {
	if j != nil {
		j.see("")
	}
}

// Suspect makes the next note name an artifact.
func (j *Journal) Suspect(a attest.Artifact) {
	if j != nil {
		j.see(artifactFolder(a))
	}
}

// Begin starts a request that may write. Its end waits for the note; if that fails, the index tries again.
func (j *Journal) Begin() (end func()) {
	if j == nil {
		return func() {}
	}
	j.atWork.Add(1)
	return func() {
		j.atWork.Add(-1)
		_ = j.Flush()
	}
}

// Flush returns once every write so far has its note. After an error, the next call tries again.
func (j *Journal) Flush() error {
	if j == nil {
		return nil
	}
	j.mu.Lock()
	wanted := j.seen
	j.mu.Unlock()
	timeout := time.After(flushPatience)
	for a := j.attemptFor(wanted); a != nil; a = j.attemptFor(wanted) {
		select {
		case <-a.done:
			if a.err != nil {
				return fmt.Errorf("store %s: noting a change: %w", j.store.Name(), a.err)
			}
		case <-timeout:
			return fmt.Errorf("store %s: noting a change takes over %s", j.store.Name(), flushPatience)
		}
	}
	return nil
}

// attemptFor returns the attempt to wait for, and nil if that many changes are noted.
func (j *Journal) attemptFor(wanted int64) *attempt {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.noted >= wanted {
		return nil
	}
	if j.attempt == nil {
		j.attempt = &attempt{done: make(chan struct{})}
		go j.run(j.attempt)
	}
	return j.attempt
}

func (j *Journal) takePending() (folders map[Key]bool, seen int64) {
	j.mu.Lock()
	defer j.mu.Unlock()
	folders = j.pending
	j.pending = map[Key]bool{}
	return folders, j.seen
}

func (j *Journal) run(a *attempt) {
	defer close(a.done)
	if j.atWork.Load() > 0 {
		time.Sleep(sharingTime - time.Since(j.lastAt))
	}
	folders, seen := j.takePending()
	change := Change{Any: folders[""]}
	if !change.Any {
		change.Folders = slices.Sorted(maps.Keys(folders))
	}
	a.err = j.append(change)
	j.lastAt = time.Now()

	j.mu.Lock()
	defer j.mu.Unlock()
	j.attempt = nil
	if a.err == nil {
		j.noted = seen
	} else {
		maps.Copy(j.pending, folders)
	}
}

func (j *Journal) append(change Change) error {
	ctx, cancel := context.WithTimeout(context.Background(), noteTimeout)
	defer cancel()
	body, err := jsonx.Marshal(change)
	if err != nil {
		return err
	}
	const triesBeforeListing = 3
	for tries := 1; ctx.Err() == nil; tries++ {
		if j.last == 0 || tries%triesBeforeListing == 0 {
			listed, err := lastChange(ctx, j.store)
			if err != nil {
				return err
			}
			j.last = max(j.last, listed)
		}
		err := Plain.create(ctx, j.store, changeKey(j.last+1), body)
		if err != nil && !errors.Is(err, store.ErrExists) {
			return err
		}
		j.last++
		if err == nil {
			return nil
		}
	}
	return ctx.Err()
}
