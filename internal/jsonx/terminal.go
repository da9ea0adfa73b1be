package jsonx

import (
	"fmt"
	"unicode/utf8"

	"github.com/provgate/provgate/internal/text"
)

// MarshalForTerminal writes indented JSON and a line break. JSON escapes only C0 controls by itself, and
// a terminal obeys more than those.
func MarshalForTerminal(value any) ([]byte, error) {
	data, err := MarshalIndented(value)
	var out []byte
	for _, r := range string(data) {
		if r != '\n' && text.IsUnsafe(r) {
			out = fmt.Appendf(out, `\u%04x`, r)
		} else {
			out = utf8.AppendRune(out, r)
		}
	}
	return append(out, '\n'), err
}
