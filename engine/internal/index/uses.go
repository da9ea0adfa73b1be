package index

import (
	"cmp"
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/provgate/provgate/engine/internal/evidence"
)

// The table uses says which artifacts have each mention. Its rows travel to the database as text of digits, many
// to a value, which costs a fraction of a call for each.

// uses is what one transaction adds: for each block, the artifacts that have each mention.
type uses map[int64]map[useKey]int64

type useKey struct{ family, mention int64 }

type use struct {
	useKey
	artifacts int64
}

// familyOf only groups rows, so it may be the same for two names. It has at most seven digits.
func familyOf(name string) int64 { return int64(crc32.ChecksumIEEE([]byte(name)) >> 9) }

func (added uses) add(artifact int64, mentions []mention) {
	block := artifact / blockSize
	if added[block] == nil {
		added[block] = map[useKey]int64{}
	}
	rows := added[block]
	for _, m := range mentions {
		rows[useKey{family: m.family, mention: m.id}] |= bitOf(artifact)
	}
}

func (added uses) save(s session) error {
	for _, block := range slices.Sorted(maps.Keys(added)) {
		rows := make([]use, 0, len(added[block]))
		for key, artifacts := range added[block] {
			rows = append(rows, use{useKey: key, artifacts: artifacts})
		}
		slices.SortFunc(rows, func(a, b use) int {
			return cmp.Or(cmp.Compare(a.family, b.family), cmp.Compare(a.mention, b.mention))
		})
		if err := saveBlock(s, block, rows); err != nil {
			return err
		}
	}
	return nil
}

func saveBlock(s session, block int64, inOrder []use) error {
	const rowsAtOnce = 10_000
	var rows []byte
	for chunk := range slices.Chunk(inOrder, rowsAtOnce) {
		rows = rows[:0]
		for _, u := range chunk {
			rows = fmt.Appendf(rows, `,"%07d%019d%d"`, u.family, u.mention, u.artifacts)
		}
		err := s.exec(`INSERT INTO @uses AS u (block, family, mention, artifacts)
			SELECT CAST($2 AS INTEGER), CAST(substr(value, 1, 7) AS INTEGER),
				CAST(substr(value, 8, 19) AS BIGINT), CAST(substr(value, 27) AS BIGINT)
			FROM {elements}(CAST($1 AS {json})) WHERE true
			ON CONFLICT (block, family, mention) DO UPDATE SET artifacts = u.artifacts | excluded.artifacts`,
			"["+string(rows[1:])+"]", block)
		if err != nil {
			return err
		}
	}
	return nil
}

func clearUses(s session, artifact int64) error {
	const statement = "UPDATE @uses SET artifacts = artifacts - $2 WHERE block = $1 AND (artifacts & $2) <> 0"
	return s.exec(strings.ReplaceAll(statement, "$2", strconv.FormatInt(bitOf(artifact), 10)), artifact/blockSize)
}

// eachUse visits the rows that some mentions have in some blocks.
func eachUse(s session, blocks []int64, mentions map[int64]evidence.Mention, visit func(mention, block, artifacts int64)) error {
	const atOnce = 200
	byName := func(a, b int64) int { return cmp.Compare(mentions[a].Name, mentions[b].Name) }
	for ids := range slices.Chunk(slices.SortedFunc(maps.Keys(mentions), byName), atOnce) {
		var families []int64
		for _, id := range ids {
			families = append(families, familyOf(mentions[id].Name))
		}
		slices.Sort(families)
		// The plus keeps the database from seeking each mention in each family.
		query := "SELECT mention, block, artifacts FROM @uses WHERE block" + oneOf(blocks) +
			" AND family" + oneOf(slices.Compact(families)) + " AND +mention" + oneOf(ids)
		var mention, block, artifacts int64
		err := s.each(query, nil, []any{&mention, &block, &artifacts}, func() error {
			visit(mention, block, artifacts)
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func parseNumbers(spelt string) (numbers []int64, _ error) {
	for field := range strings.FieldsSeq(spelt) {
		n, err := strconv.ParseInt(field, 10, 64)
		if err != nil {
			return nil, err
		}
		numbers = append(numbers, n)
	}
	return numbers, nil
}
