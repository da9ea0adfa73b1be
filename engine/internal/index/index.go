// Package index keeps a SQL copy of what the store says of each artifact, and answers questions from it.
// It is derived: nothing that gives or checks a verdict reads it.
package index

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/provgate/provgate/engine/internal/collect"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/internal/fleet"
)

// Source is what an index is derived from.
type Source struct {
	Ledger    *ledger.Ledger
	Collector *collect.Collector
	Recent    *Recent
	// Journal may be nil.
	Journal *ledger.Journal
	// TimeLimit bounds asking which withdrawals are in force.
	TimeLimit time.Duration
}

// Index is safe for concurrent use.
type Index struct {
	Source
	options fleet.IndexOptions
	tables  *tables
	// follower is nil until Follow.
	follower *follower
	// listedFrom is when the last whole listing of the store began.
	listedFrom atomic.Pointer[time.Time]

	// catchingUp guards the rest.
	catchingUp sync.Mutex
	// compared is the connection whose tables have been compared with the whole store, which then had so many folders.
	// A new one may find a database that was restored from a backup.
	compared *connection
	folders  int
	// listedAt is when that ended.
	listedAt time.Time
	// isSlowToList is set once a question has given up waiting for a listing that it did not need.
	isSlowToList bool
	// lastChange is the number of the last note that the index has followed.
	lastChange int64
	retriedAt  time.Time
}

// New opens nothing yet.
func New(source Source, database fleet.Database, options fleet.IndexOptions) *Index {
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	options.Recheck = cmp.Or(options.Recheck, time.Hour)
	return &Index{Source: source, options: options, tables: &tables{database: database, opening: make(chan struct{}, 1)}}
}

// Close ends Follow too.
func (x *Index) Close() {
	if x.follower != nil {
		x.follower.stop()
	}
	x.tables.close()
}

// Rebuild empties the tables, and reads the whole store.
func (x *Index) Rebuild(ctx context.Context) (artifacts int, _ error) {
	// Servers with an index of their own then compare it too.
	x.Journal.SuspectAll()
	x.tables.close()
	x.tables.isDistrusted.Store(true)
	answer, err := ask(ctx, x, fleet.Asker{Sees: fleet.SeesAll}, func(s session) (fleet.Answer[int], error) {
		counts, err := column[int](s, "SELECT count(*) FROM @artifacts")
		return fleet.Answer[int]{Items: counts}, err
	})
	if err != nil {
		return 0, err
	}
	if answer.Incomplete != "" {
		err = errors.New(answer.Incomplete)
	}
	return answer.Items[0], err
}

// catchUp returns a connection whose tables have all that was acknowledged before the call. If isAsked is set,
// a question waits for it.
func (x *Index) catchUp(ctx context.Context, isAsked bool) (c *connection, err error) {
	x.catchingUp.Lock()
	defer x.catchingUp.Unlock()
	// The second try has a new connection, and new tables if the first found damage.
	for range 2 {
		if c, err = x.tables.connect(ctx); err != nil {
			return nil, err
		}
		if err = x.followChanges(ctx, c, isAsked); !errors.Is(err, fleet.ErrUnavailable) {
			break
		}
	}
	return c, err
}

func (x *Index) followChanges(ctx context.Context, c *connection, isAsked bool) error {
	// A write of this process's that has no note could be to any artifact.
	unnoted := x.Journal.Flush()
	if x.compared != c || isAsked && unnoted != nil {
		return x.catchUpWithAll(ctx, c)
	}
	if isAsked && !x.isSlowToList && x.isWorthListing() {
		started := time.Now()
		err := x.catchUpWithAll(ctx, c)
		x.isSlowToList = err == nil && time.Since(started) > patience
		return err
	}
	change, last, err := x.Ledger.ChangesAfter(ctx, x.lastChange)
	if err != nil {
		return err
	}
	if change.Any {
		return x.catchUpWithAll(ctx, c)
	}
	unread, err := x.dueForRetry(ctx, c)
	if err == nil {
		err = x.compare(ctx, c, append(change.Folders, unread...))
	}
	if err == nil {
		x.lastChange = last
	}
	return err
}

func (x *Index) catchUpWithAll(ctx context.Context, c *connection) (err error) {
	x.compared = nil
	if x.lastChange, err = x.Ledger.LastChange(ctx); err != nil {
		return err
	}
	if x.folders, err = x.compareAll(ctx, c); err == nil {
		x.compared = c
		x.listedAt = time.Now()
		x.retriedAt = x.listedAt
	}
	return err
}

// isWorthListing lets a question find the writes that have no note, in a store that takes little time to list.
func (x *Index) isWorthListing() bool {
	const pausePerFolder = 2 * time.Millisecond // about twenty times what listing one takes on a disk
	return x.folders < x.options.SmallStore ||
		x.folders < x.options.MiddlingStore && time.Since(x.listedAt) > time.Duration(x.folders)*pausePerFolder
}

// dueForRetry returns, now and then, the artifacts that have a record which could not be read.
func (x *Index) dueForRetry(ctx context.Context, c *connection) (folders []ledger.Key, _ error) {
	const pause = 10 * time.Second
	if time.Since(x.retriedAt) < pause {
		return nil, nil
	}
	x.retriedAt = time.Now()
	err := c.read(ctx, func(s session) (err error) {
		folders, err = column[ledger.Key](s, "SELECT folder FROM @artifacts WHERE unread = 1")
		return err
	})
	return folders, err
}

// ask answers a question from tables that are up to date, or says that they are not.
func ask[T any](ctx context.Context, x *Index, asker fleet.Asker, question func(session) (fleet.Answer[T], error)) (
	answer fleet.Answer[T], _ error,
) {
	for isLastTry := false; ; isLastTry = true {
		askedAt := time.Now()
		c, behind, err := x.freshConnection(ctx)
		if err != nil {
			return answer, err
		}
		listedFrom := x.listedFrom.Load()
		var unread int
		err = c.read(ctx, func(s session) (err error) {
			if answer, err = question(s); err == nil {
				unread, err = countSeen(s, "unread = 1", asker.Sees)
			}
			return err
		})
		if errors.As(err, new(unknownName)) && behind != "" {
			err = nil
		}
		answer.Incomplete = behind
		if behind == "" && unread > 0 {
			answer.Incomplete = fmt.Sprintf("%s a record that cannot be read; `provgate store check` names it", artifactsHave(unread))
		}
		if x.follower != nil && listedFrom != nil && listedFrom.Before(askedAt) {
			answer.ListedAt = *listedFrom
		}
		if isLastTry || !errors.Is(err, fleet.ErrUnavailable) {
			return answer, err
		}
	}
}

// freshConnection says why the tables are behind, if they are.
func (x *Index) freshConnection(ctx context.Context) (c *connection, behind string, err error) {
	if x.follower != nil {
		return x.follower.await(ctx)
	}
	c, err = x.catchUp(ctx, true)
	return c, "", err
}
