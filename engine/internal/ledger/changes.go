package ledger

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/internal/jsonx"
)

// Notes of change are numbered from 1 with no gap, since each is created only if its number is free. So a reader
// needs no clock, and one read tells it that there is nothing new. They are all in the first store.
const (
	changesFolder Key = "changes/"
	lastNumber        = 1<<48 - 1
)

// Change says which artifacts have new objects.
type Change struct {
	Folders []Key `json:"folders"`
	// Any is set if any artifact may have.
	Any bool `json:"any,omitzero"`
}

// changeKey counts down, so that the newest is listed first, with 4,096 to a folder.
func changeKey(number int64) Key {
	digits := fmt.Sprintf("%012x", lastNumber-number)
	return changesFolder + Key(digits[:9]+"/"+digits[9:])
}

// LastChange returns the number of the newest note, or zero.
func (l *Ledger) LastChange(ctx context.Context) (int64, error) { return lastChange(ctx, l.stores[0]) }

func lastChange(ctx context.Context, s store.Store) (int64, error) {
	folders, err := s.List(ctx, string(changesFolder), store.Page{Limit: 1})
	if err != nil || len(folders) == 0 {
		return 0, err
	}
	names, err := s.List(ctx, string(changesFolder)+folders[0], store.Page{Limit: 1})
	if err != nil {
		return 0, err
	}
	countdown, err := strconv.ParseInt(strings.TrimSuffix(folders[0], "/")+append(names, "fff")[0], 16, 64)
	if err != nil || countdown > lastNumber {
		return 0, fmt.Errorf("store %s: %s%s holds a name that provgate does not write", s.Name(), changesFolder, folders[0])
	}
	if len(names) == 0 {
		countdown++ // A failed write has left the folder empty.
	}
	return max(lastNumber-countdown, 0), nil
}

// ChangesAfter joins the notes that follow one, and returns the number of the last.
func (l *Ledger) ChangesAfter(ctx context.Context, number int64) (joined Change, last int64, _ error) {
	const readAhead = 16 // keeps a reader ahead of a bucket's writers
	for width := 1; ; width = readAhead {
		found := make([]*Change, width)
		var reads errgroup.Group
		for i := range found {
			reads.Go(func() (err error) {
				found[i], err = l.change(ctx, number+int64(i)+1)
				return err
			})
		}
		if err := reads.Wait(); err != nil {
			return joined, number, err
		}
		for _, change := range found {
			if change == nil {
				return joined, number, nil
			}
			joined.Folders = append(joined.Folders, change.Folders...)
			joined.Any = joined.Any || change.Any
			number++
		}
	}
}

// change is nil if there is no such note. One that is damaged could have named anything.
func (l *Ledger) change(ctx context.Context, number int64) (*Change, error) {
	key := changeKey(number)
	data, err := l.stores[0].Get(ctx, string(key))
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("store %s: %s: %w", l.FirstStore(), key, err)
	}
	var change Change
	body, err := unwrap(key, data)
	if err != nil || jsonx.Unmarshal(body, &change) != nil {
		change = Change{Any: true}
	}
	return &change, nil
}
