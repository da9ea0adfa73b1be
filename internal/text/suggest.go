package text

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Suggest returns `; did you mean "x"?` for the option nearest to word, or "" if none is near.
func Suggest(word string, options []string) string {
	const longestWord = 200
	if len(word) > longestWord {
		return ""
	}
	best, bestDistance := "", max(2, len(word)/3)+1
	for _, option := range options {
		distance := levenshtein.ComputeDistance(strings.ToLower(word), strings.ToLower(option))
		if distance < bestDistance {
			best, bestDistance = option, distance
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("; did you mean %q?", best)
}
