package index

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"
)

// session is one transaction. Users' text reaches a statement only as an argument.
type session struct {
	ctx     context.Context
	tx      *sql.Tx
	dialect dialect
}

func (s session) exec(statement string, args ...any) error {
	_, err := s.tx.ExecContext(s.ctx, s.dialect.spelling.Replace(statement), storable(args)...)
	return err
}

// each reads every row into the targets, and calls visit after each.
func (s session) each(query string, args, targets []any, visit func() error) error {
	rows, err := s.tx.QueryContext(s.ctx, s.dialect.spelling.Replace(query), storable(args)...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(targets...); err != nil {
			return err
		}
		if err := visit(); err != nil {
			return err
		}
	}
	return rows.Err()
}

// column returns the values of a query that selects one.
func column[T any](s session, query string, args ...any) (values []T, _ error) {
	var value T
	err := s.each(query, args, []any{&value}, func() error {
		values = append(values, value)
		return nil
	})
	return values, err
}

// storable respells what PostgreSQL refuses in text, and gives both databases a number for a bool.
func storable(args []any) []any {
	stored := make([]any, len(args))
	for i, arg := range args {
		switch value := arg.(type) {
		case string:
			stored[i] = strings.ToValidUTF8(strings.ReplaceAll(value, "\x00", "\ufffd"), "\ufffd")
		case bool:
			stored[i] = 0
			if value {
				stored[i] = 1
			}
		default:
			stored[i] = arg
		}
	}
	return stored
}

// lookupName cuts a name to what PostgreSQL can index. Whoever looks one up checks the whole name afterwards.
func lookupName(name string) string { return fmt.Sprintf("%.400s", name) }

// conditions builds a WHERE clause.
type conditions struct {
	parts []string
	args  []any
}

// add takes a condition with a ? for each argument.
func (c *conditions) add(condition string, args ...any) {
	for _, arg := range args {
		c.args = append(c.args, arg)
		condition = strings.Replace(condition, "?", "$"+strconv.Itoa(len(c.args)), 1)
	}
	c.parts = append(c.parts, condition)
}

func (c *conditions) where() string {
	if len(c.parts) == 0 {
		return ""
	}
	return " WHERE " + strings.Join(c.parts, " AND ")
}

func (c *conditions) whereAny() string { return " WHERE " + strings.Join(c.parts, " OR ") }

// oneOf spells "IN (1,2)", which fits nothing if there are no numbers.
func oneOf(numbers []int64) string {
	if len(numbers) == 0 {
		return " IN (NULL)"
	}
	var spelt []byte
	for _, n := range numbers {
		spelt = strconv.AppendInt(append(spelt, ','), n, 10)
	}
	return " IN (" + string(spelt[1:]) + ")"
}

// idOf lets replicas name a thing alike without asking the database. Nobody can make a second thing with a given id.
func idOf(parts ...string) int64 {
	var buffer [256]byte
	spelt := buffer[:0]
	for _, part := range parts {
		spelt = append(binary.AppendUvarint(spelt, uint64(len(part))), part...)
	}
	digest := sha256.Sum256(spelt)
	return int64(binary.BigEndian.Uint64(digest[:]) >> 1)
}
