// Package scalar reads JSON scalars as text, for a token's claims and a request's fields.
package scalar

import (
	"encoding/json"
	"strings"
)

// Text returns a string's value, or a number's or a boolean's spelling. It is false for anything else.
func Text(value json.RawMessage) (string, bool) {
	if len(value) == 0 || strings.IndexByte("{[n", value[0]) >= 0 {
		return "", false
	}
	if value[0] != '"' {
		return string(value), true
	}
	var text string
	err := json.Unmarshal(value, &text)
	return text, err == nil
}
