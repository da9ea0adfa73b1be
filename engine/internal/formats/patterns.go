package formats

import (
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/provgate/provgate/engine/internal/match/pattern"
)

// mayFit reports whether a pattern may fit some spelling of the type. It errs toward true.
func (f format) mayFit(written string) bool {
	start, _, isWild := strings.Cut(strings.ToLower(written), "*")
	if !isWild {
		return f.is(written)
	}
	canonical := strings.ToLower(f.canonical)
	if f.spellings == nil {
		return pattern.Compile(written).Func()(canonical)
	}
	start = strings.Replace(strings.Replace(start, "http:", "https:", 1), "spdx.org", "spdx.dev", 1)
	return strings.HasPrefix(canonical, start) || strings.HasPrefix(canonical, "https://"+start) ||
		f.is(start) || f.is(start+"1")
}

// TypesWith returns the predicate types that may have this key of Facts.
func TypesWith(fact string) (types []string) {
	for _, f := range table {
		if slices.Contains(f.gives, fact) {
			types = append(types, f.canonical)
		}
	}
	return types
}

// GivenBy returns the keys of Facts that evidence may have if its type fits one of the patterns.
func GivenBy(patterns []string) (keys []string) {
	for _, f := range table {
		if slices.ContainsFunc(patterns, f.mayFit) {
			keys = append(keys, f.gives...)
		}
	}
	return keys
}

// NearestType returns the known type that a pattern misses narrowly, or nothing if it fits one or is unlike all.
func NearestType(written string) string {
	if len(GivenBy([]string{written})) > 0 {
		return ""
	}
	bare := func(text string) string {
		text = strings.TrimPrefix(strings.TrimPrefix(strings.ToLower(text), "https://"), "http://")
		return strings.Trim(strings.TrimPrefix(text, "www."), "/*")
	}
	const mostEdits = 2
	typed := bare(written)
	for _, f := range table {
		known := bare(f.canonical)
		// Other types on the same site may be quite real, but the start of this one is not.
		isCutShort := strings.HasPrefix(known, typed+"/") && !strings.Contains(written, "*")
		isNear := len(typed) < 2*len(known) && levenshtein.ComputeDistance(typed, known) <= mostEdits
		if isCutShort || isNear || slices.Contains(f.nicknames, typed) {
			return f.canonical
		}
	}
	return ""
}
