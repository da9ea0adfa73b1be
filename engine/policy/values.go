package policy

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/internal/text"
)

// moment is a date or a time. A date is its whole day, in UTC.
type moment struct {
	// text is in ISO 8601, however it was written.
	text       string
	start, end time.Time
}

func (m *moment) UnmarshalText(written []byte) error {
	start, isDay, err := text.ParseMoment(string(written))
	if err != nil {
		return err
	}
	*m = moment{text: start.Format(time.RFC3339Nano), start: start, end: start}
	if isDay {
		m.text = start.Format(time.DateOnly)
		m.end = start.AddDate(0, 0, 1)
	}
	if _, err := time.Parse(time.RFC3339, string(written)); err == nil {
		m.text = string(written)
	}
	// Rego compares times as text, which needs four-digit years.
	last := time.Date(9999, time.December, 31, 23, 59, 59, 0, time.UTC)
	for _, t := range []*time.Time{&m.start, &m.end} {
		if t.After(last) {
			*t = last
		}
	}
	return nil
}

func (m moment) MarshalText() ([]byte, error) { return []byte(m.text), nil }
func (m moment) IsZero() bool                 { return m.text == "" }

// Duration is a length of time above zero, written as 30s, 1h30m, 7d or in ISO 8601, as PT30S.
type Duration time.Duration

var (
	isoDuration = regexp.MustCompile(`^p(?:(\d+d)|(\d+d)?t((?:[\d.]+[hms])+))$`)
	inDays      = regexp.MustCompile(`^(\d{1,5})d(.*)$`)
)

// UnmarshalText reads a duration.
func (d *Duration) UnmarshalText(text []byte) error {
	short := isoDuration.ReplaceAllString(strings.ToLower(string(text)), "$1$2$3")
	if match := inDays.FindStringSubmatch(short); match != nil {
		days, _ := strconv.Atoi(match[1])
		short = fmt.Sprintf("%dh%s", days*24, match[2])
	}
	parsed, err := time.ParseDuration(short)
	if err != nil || parsed <= 0 {
		return fmt.Errorf("%q is not a duration above zero, such as 30s, 12h, 7d or PT30S", text)
	}
	*d = Duration(parsed)
	return nil
}

// MarshalText writes whole days as days.
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.text()), nil }

func (d Duration) text() string {
	const day = Duration(24 * time.Hour)
	if d%day == 0 {
		return fmt.Sprintf("%dd", d/day)
	}
	return time.Duration(d).String()
}

// asMaxAge is the zero value for a field that is not set.
func (d Duration) asMaxAge() bundle.MaxAge {
	if d == 0 {
		return bundle.MaxAge{}
	}
	return bundle.MaxAge{Nanoseconds: int64(d), Text: d.text()}
}

// Size is a number of bytes above zero, written as 512KB or 64MiB. A KB is 1,024 bytes.
type Size int64

var sizeSyntax = regexp.MustCompile(`^(\d{1,12}) ?(?:([kmg])i?)?b?$`)

// UnmarshalText reads a size.
func (s *Size) UnmarshalText(text []byte) error {
	if match := sizeSyntax.FindStringSubmatch(strings.ToLower(string(text))); match != nil {
		n, _ := strconv.ParseInt(match[1], 10, 64)
		shift := map[string]int{"k": 10, "m": 20, "g": 30}[match[2]]
		if *s = Size(n << shift); n > 0 && int64(*s)>>shift == n {
			return nil
		}
	}
	return fmt.Errorf("%q is not a size above zero, such as 512KB or 1MB", text)
}
