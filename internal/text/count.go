package text

import "fmt"

// Counted spells a number of things, such as "1 pack" or "2 packs".
func Counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
