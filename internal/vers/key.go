package vers

import (
	"cmp"
	"strings"
)

const digits = "0123456789"

// A key is a version rewritten so that comparing it part by part gives its ecosystem's order.
// The shorter of two keys is padded with the zero part, so a negative rank sorts before the end.
type key []part

// A part sorts by rank, then by number, then by text.
type part struct {
	rank   int
	number string // digits without leading zeros, since versions overflow every integer type
	text   string
}

func numberPart(rank int, number string) part {
	return part{rank: rank, number: strings.TrimLeft(number, "0")}
}

func (p part) compare(other part) int {
	return cmp.Or(
		cmp.Compare(p.rank, other.rank),
		cmp.Compare(len(p.number), len(other.number)),
		cmp.Compare(p.number, other.number),
		cmp.Compare(p.text, other.text),
	)
}

func (k key) at(i int) part {
	if i < len(k) {
		return k[i]
	}
	return part{}
}

func (k key) compare(other key) int {
	for i := range max(len(k), len(other)) {
		if result := k.at(i).compare(other.at(i)); result != 0 {
			return result
		}
	}
	return 0
}

// trimZeros drops the zero parts at the end of a key.
func (k key) trimZeros() key {
	for len(k) > 0 && k[len(k)-1] == (part{}) {
		k = k[:len(k)-1]
	}
	return k
}

// byKey makes an order of a parser that returns nil for text that is no version.
func byKey(parse func(string) key) order {
	return func(a, b string) (int, bool) {
		x := parse(a)
		y := parse(b)
		if x == nil || y == nil {
			return 0, false
		}
		return x.compare(y), true
	}
}

func isNumber(text string) bool {
	return text != "" && strings.TrimLeft(text, digits) == ""
}

func startsWithDigit(text string) bool {
	return text != "" && '0' <= text[0] && text[0] <= '9'
}
