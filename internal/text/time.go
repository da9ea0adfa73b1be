package text

import "time"

// Time spells t in UTC at a fixed width, so that times sort as strings.
func Time(t time.Time) string {
	return t.UTC().Format("2006-01-02T15:04:05.000000000Z")
}
