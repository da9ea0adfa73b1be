package index

import (
	"database/sql"
	"strings"
)

// prefix starts each table's name, where a statement has @. Raise its number when a table changes, or what is
// read from a document: the index is then built again, and replicas of two releases do not undo each other's work.
const prefix = "provgate4_"

// blockSize is how many artifacts share a row of uses, each with a bit. A new artifact's thousand mentions so land on a few
// pages however large the fleet is, and mostly in rows that are there. A search reads the blocks that its page lies in.
const blockSize = 63

var tableNames = []string{"meta", "artifacts", "documents", "mentions", "uses", "outcomes", "verdicts"}

var schema = []string{
	// The stamp is a digest of the names in the folder. The revision counts the row's updates.
	`CREATE TABLE @artifacts (id {id} PRIMARY KEY, folder {key} NOT NULL UNIQUE, package TEXT NOT NULL, name {key} NOT NULL,
		digest TEXT NOT NULL, versions TEXT NOT NULL, arrivals TEXT NOT NULL, has_sbom INTEGER NOT NULL, has_report INTEGER NOT NULL,
		has_withdrawals INTEGER NOT NULL, unread INTEGER NOT NULL, stamp TEXT NOT NULL, revision BIGINT NOT NULL)`,
	`CREATE INDEX @artifacts_name ON @artifacts (name)`,
	`CREATE INDEX @artifacts_unread ON @artifacts (package) WHERE unread = 1`,
	`CREATE INDEX @artifacts_no_sbom ON @artifacts (package) WHERE has_sbom = 0`,
	`CREATE INDEX @artifacts_no_report ON @artifacts (package) WHERE has_report = 0`,
	// The evidence, look-ups and withdrawals that have been read.
	`CREATE TABLE @documents (artifact BIGINT, name {key}, PRIMARY KEY (artifact, name)) {compact}`,
	// The id of a mention, or of an outcome, is a digest of its content.
	`CREATE TABLE @mentions (kind {key}, name {key}, id BIGINT, content TEXT NOT NULL, PRIMARY KEY (kind, name, id)) {compact}`,
	// The family keeps the versions of one package side by side.
	`CREATE TABLE @uses (block INTEGER, family INTEGER, mention BIGINT, artifacts BIGINT NOT NULL,
		PRIMARY KEY (block, family, mention)) {compact}`,
	`CREATE TABLE @outcomes (id {id} PRIMARY KEY, content TEXT NOT NULL)`,
	`CREATE TABLE @verdicts (artifact BIGINT, name {key}, id {key} NOT NULL, gate TEXT NOT NULL, folded_gate TEXT NOT NULL,
		result TEXT NOT NULL, time BIGINT NOT NULL, version TEXT NOT NULL, store TEXT NOT NULL, requested_by TEXT NOT NULL,
		outcome BIGINT NOT NULL, newest INTEGER NOT NULL, PRIMARY KEY (artifact, name))`,
	// With its last two columns, a day's verdicts are counted from the index alone.
	`CREATE INDEX @verdicts_time ON @verdicts (time, id, result, artifact)`,
	// Likewise the results on a search's page.
	`CREATE INDEX @verdicts_newest ON @verdicts (artifact, gate, result) WHERE newest = 1`,
}

// dialect is all that differs between the two databases.
type dialect struct {
	spelling *strings.Replacer
	// lock lets one writer in at a time.
	lock        string
	snapshot    sql.TxOptions
	sealsBuilds bool
}

// In a statement, {elements} makes rows of a JSON array, in the column "value".
var (
	sqlite = dialect{
		spelling: strings.NewReplacer("@", prefix, "$", "?", "{id}", "INTEGER", "{key}", "TEXT", "{compact}", "WITHOUT ROWID",
			"{elements}", "json_each", "{json}", "TEXT", "{position}", "instr"),
		snapshot: sql.TxOptions{ReadOnly: true},
	}
	postgres = dialect{
		spelling: strings.NewReplacer("@", prefix, "{id}", "BIGINT", "{key}", `TEXT COLLATE "C"`, "{compact}", "",
			"{elements}", "json_array_elements_text", "{json}", "JSON", "{position}", "strpos"),
		// The timeout frees the lock of a replica that has been cut off.
		lock:        `SELECT set_config('idle_in_transaction_session_timeout', '60s', true), pg_advisory_xact_lock(8102661168)`,
		snapshot:    sql.TxOptions{ReadOnly: true, Isolation: sql.LevelRepeatableRead},
		sealsBuilds: true,
	}
)
