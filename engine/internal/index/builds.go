package index

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// A PostgreSQL dump is restored one statement at a time, and psql goes on after an error. If a server makes the tables
// anew meanwhile, the ids of two builds would mix. So each table takes only the rows of its own build.
// SQLite is restored as one file, and needs none of this.

// sealBuild marks tables that have just been made.
func sealBuild(s session) error {
	if !s.dialect.sealsBuilds {
		return nil
	}
	const statement = "ALTER TABLE @%s ADD build INTEGER NOT NULL DEFAULT %d CONSTRAINT build_%[2]d CHECK (build = %[2]d)"
	build := rand.Int32() //nolint:gosec // It is no secret.
	for _, name := range tableNames {
		if err := s.exec(fmt.Sprintf(statement, name, build)); err != nil {
			return err
		}
	}
	return nil
}

// isOneBuild is false during a restore too, since a table gets its primary key only after its rows.
func isOneBuild(s session) (bool, error) {
	if !s.dialect.sealsBuilds {
		return true, nil
	}
	query := `SELECT count(*) = $1 AND count(DISTINCT conname) FILTER (WHERE contype = 'c') = 1 FROM pg_constraint
		WHERE (contype = 'p' OR contype = 'c' AND conname LIKE 'build%')
		AND conrelid IN (to_regclass('@` + strings.Join(tableNames, "'), to_regclass('@") + "'))"
	answers, err := column[bool](s, query, 2*len(tableNames))
	return err == nil && answers[0], err
}
