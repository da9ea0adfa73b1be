package text_test

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/text"
)

func TestADateIsReadAsItselfOrNotAtAll(t *testing.T) {
	plain := []string{"2006-01-02", "2006/1/2", "20060102", "2 Jan 2006", "02-Jan-2006", "Monday, January 2, 2006"}
	local := []string{"02/01/2006", "1/2/2006", "2.1.2006"}
	h.Property(t, func(t *rapid.T) {
		day := time.Date(2000, time.January, rapid.IntRange(1, 40_000).Draw(t, "day"), 0, 0, 0, 0, time.UTC)
		for _, layout := range plain {
			if got, isDay, err := text.ParseMoment(day.Format(layout)); err != nil || !isDay || !got.Equal(day) {
				t.Fatalf("%s is read as %v: %v", day.Format(layout), got, err)
			}
		}
		isAmbiguous := day.Day() <= 12 && day.Day() != int(day.Month())
		for _, layout := range local {
			if got, _, err := text.ParseMoment(day.Format(layout)); isAmbiguous != (err != nil) || err == nil && !got.Equal(day) {
				t.Fatalf("%s is read as %v: %v", day.Format(layout), got, err)
			}
		}
	})
}
