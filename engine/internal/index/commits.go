package index

import (
	"crypto/rand"
	"errors"
	"slices"
)

// The table meta has a row for each of the last commits. A connection skips work for what it has seen in the tables,
// so it must learn when they lose any of that: to a rebuild, a restored backup or a failover to a replica that lagged.
const createMeta = `CREATE TABLE IF NOT EXISTS @meta (number BIGINT PRIMARY KEY, token TEXT NOT NULL)`

// commit has a random token, since its number is used again after a restore.
type commit struct {
	number int64
	token  string
}

var errRemade = errors.New("its tables have been made anew, or put back to an earlier state")

// commitsFrom returns the commit with a number, if it is there, and all later ones. Tables of several builds have none.
func commitsFrom(s session, number int64) (commits []commit, _ error) {
	if isOne, err := isOneBuild(s); !isOne {
		return nil, err
	}
	const query = "SELECT number, token FROM @meta WHERE number >= $1 ORDER BY number"
	var row commit
	err := s.each(query, []any{number}, []any{&row.number, &row.token}, func() error {
		commits = append(commits, row)
		return nil
	})
	return commits, err
}

// newestSince returns the newest commit, or errRemade if the tables do not descend from this one.
func (seen commit) newestSince(s session) (commit, error) {
	commits, err := commitsFrom(s, seen.number)
	if err != nil {
		return commit{}, err
	}
	if !slices.Contains(commits, seen) {
		return commit{}, errRemade
	}
	return commits[len(commits)-1], nil
}

// addCommit records the transaction under way. A connection that has missed more than are kept compares the whole store again.
func addCommit(s session, after commit) (commit, error) {
	const kept = 10_000
	next := commit{number: after.number + 1, token: rand.Text()}
	if err := s.exec("DELETE FROM @meta WHERE number <= $1", next.number-kept); err != nil {
		return commit{}, err
	}
	return next, s.exec("INSERT INTO @meta (number, token) VALUES ($1, $2)", next.number, next.token)
}

// remember keeps the later of two, since transactions end in any order.
func (c *connection) remember(newest commit) {
	for {
		seen := c.seen.Load()
		if seen != nil && seen.number >= newest.number || c.seen.CompareAndSwap(seen, &newest) {
			return
		}
	}
}
