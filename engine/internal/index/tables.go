package index

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/provgate/provgate/engine/internal/fault"
	"github.com/provgate/provgate/internal/fleet"
)

const (
	connectTimeout     = 15 * time.Second
	transactionTimeout = time.Minute
)

// tables is the database, which it opens on first use and again after any error.
type tables struct {
	database fleet.Database
	// opening holds a token while a connection is made. Unlike a mutex, waiting for it can end.
	opening chan struct{}
	current atomic.Pointer[connection]
	// isDistrusted makes the next connection start from empty tables.
	isDistrusted atomic.Bool
}

// connection is a pool, and what it has seen of the tables.
type connection struct {
	*tables
	db      *sql.DB
	dialect dialect
	// seen is the newest commit that any of its transactions has found or made.
	seen atomic.Pointer[commit]

	// saving makes this process's writers wait their turn.
	saving sync.Mutex
	stored storedMentions
}

func unavailable(cause error) error { return fmt.Errorf("%w: %w", fleet.ErrUnavailable, cause) }

func (t *tables) connect(ctx context.Context) (*connection, error) {
	if c := t.current.Load(); c != nil {
		return c, nil
	}
	ctx, cancel := context.WithTimeout(ctx, connectTimeout)
	defer cancel()
	select {
	case t.opening <- struct{}{}:
		defer func() { <-t.opening }()
	case <-ctx.Done():
		return nil, unavailable(ctx.Err())
	}
	if c := t.current.Load(); c != nil {
		return c, nil
	}
	c, err := t.open(ctx)
	if err != nil && t.database.IsDamaged(err) {
		if err = t.discard(); err == nil {
			c, err = t.open(ctx)
		}
	}
	if err != nil {
		return nil, unavailable(err)
	}
	t.current.Store(c)
	return c, nil
}

func (t *tables) discard() error {
	t.isDistrusted.Store(true)
	return t.database.Discard()
}

func (t *tables) open(ctx context.Context) (*connection, error) {
	db, err := t.database.Open(ctx)
	if err != nil {
		return nil, err
	}
	c := &connection{tables: t, db: db, dialect: sqlite}
	if t.database.IsPostgres() {
		c.dialect = postgres
	}
	if err := c.transact(ctx, nil, c.findOrCreate); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	t.isDistrusted.Store(false)
	return c, nil
}

func (c *connection) findOrCreate(s session) error {
	if c.isDistrusted.Load() {
		if err := s.exec("DROP TABLE IF EXISTS @meta"); err != nil {
			return err
		}
	}
	if err := s.exec(createMeta); err != nil {
		return err
	}
	commits, err := commitsFrom(s, 0)
	if err != nil {
		return err
	}
	if len(commits) > 0 {
		c.remember(commits[len(commits)-1])
		return nil
	}
	var statements []string
	for _, name := range tableNames {
		statements = append(statements, "DROP TABLE IF EXISTS @"+name)
	}
	statements = append(statements, createMeta)
	for _, statement := range append(statements, schema...) {
		if err := s.exec(statement); err != nil {
			return err
		}
	}
	if err := sealBuild(s); err != nil {
		return err
	}
	first, err := addCommit(s, commit{})
	c.remember(first)
	return err
}

// transact writes if there are no options.
func (c *connection) transact(ctx context.Context, options *sql.TxOptions, work func(session) error) error {
	ctx, cancel := context.WithTimeout(ctx, transactionTimeout)
	defer cancel()
	tx, err := c.db.BeginTx(ctx, options)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // After a commit it has nothing to do.
	s := session{ctx: ctx, tx: tx, dialect: c.dialect}
	if options == nil && c.dialect.lock != "" {
		if err := s.exec(c.dialect.lock); err != nil {
			return err
		}
	}
	if err := work(s); err != nil {
		return err
	}
	return tx.Commit()
}

func (c *connection) read(ctx context.Context, work func(session) error) error {
	return c.use(ctx, &c.dialect.snapshot, work)
}

func (c *connection) write(ctx context.Context, work func(session) error) error {
	return c.use(ctx, nil, work)
}

// use gives the connection up after an error of the database's.
func (c *connection) use(ctx context.Context, options *sql.TxOptions, work func(session) error) error {
	// Taken before the snapshot, which may lack a later one.
	seen := *c.seen.Load()
	var newest commit
	err := c.transact(ctx, options, func(s session) (err error) {
		if newest, err = seen.newestSince(s); err != nil {
			return err
		}
		c.remember(newest)
		if err = work(s); err == nil && options == nil {
			newest, err = addCommit(s, newest)
		}
		return err
	})
	if err == nil {
		c.remember(newest)
	}
	if err == nil || ctx.Err() != nil || errors.Is(err, fault.ErrInvalid) {
		return err
	}
	if c.current.CompareAndSwap(c, nil) {
		err = errors.Join(err, c.db.Close())
		if c.database.IsDamaged(err) {
			err = errors.Join(err, c.discard())
		}
	}
	return unavailable(err)
}

func (t *tables) close() {
	if c := t.current.Swap(nil); c != nil {
		_ = c.db.Close() // What is lost is read from the store again.
	}
}
