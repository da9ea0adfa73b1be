package text

import (
	"fmt"
	"unicode"
)

// Unseen names the first character of s that looks like a space or like nothing, and is not plain white space.
// It is empty if there is none. Such characters come with text that is pasted from a web page or a chat.
func Unseen(s string) string {
	for _, r := range s {
		switch {
		case r <= unicode.MaxASCII:
		case r == '\u00a0', r == '\u202f', r == '\u2007':
			return fmt.Sprintf("a no-break space (%U)", r)
		case unicode.Is(unicode.Zs, r):
			return fmt.Sprintf("a special space (%U)", r)
		case unicode.Is(unicode.Cf, r):
			return fmt.Sprintf("an invisible character (%U)", r)
		}
	}
	return ""
}

// IsUnsafe reports whether a terminal or an editor may obey the character rather than show it.
func IsUnsafe(r rune) bool {
	return unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) || r == '\u2028' || r == '\u2029'
}
