package database

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
)

// Postgres is a server, which may be down.
type Postgres struct{ config *pgx.ConnConfig }

// NewPostgres reads a URL, and calls nobody.
func NewPostgres(url string) (Postgres, error) {
	config, err := pgx.ParseConfig(url)
	if err != nil {
		// The cause can quote a password.
		return Postgres{}, errors.New("it is no URL such as postgres://user:password@host/database, or a file that it names cannot be read")
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, 5*time.Second)
	// Few statements repeat, and a pooler such as PgBouncer may not keep prepared ones.
	config.DefaultQueryExecMode = pgx.QueryExecModeExec
	return Postgres{config: config}, nil
}

// Open returns a pool.
func (p Postgres) Open(context.Context) (*sql.DB, error) {
	db := stdlib.OpenDB(*p.config)
	db.SetMaxOpenConns(2 * connections)
	db.SetMaxIdleConns(connections)
	return db, nil
}

// IsPostgres is true.
func (Postgres) IsPostgres() bool { return true }

// IsDamaged is true of a missing table or column, and of corrupt data.
func (Postgres) IsDamaged(err error) bool {
	var failure *pgconn.PgError
	return errors.As(err, &failure) && slices.Contains([]string{"42P01", "42703", "XX001", "XX002"}, failure.Code)
}

// Discard has nothing to do.
func (Postgres) Discard() error { return nil }
