package text

import (
	"fmt"
	"regexp"
	"strings"
	"time"
)

var (
	weekday   = regexp.MustCompile(`^(MON|TUE|WED|THU|FRI|SAT|SUN)[A-Z]*,? `)
	ordinal   = regexp.MustCompile(`\b(\d{1,2})(?:ST|ND|RD|TH)\b(?: OF\b)?`)
	clock     = regexp.MustCompile(`(?:T|,? )(\d{1,2}:\d\d.*)$`)
	separator = regexp.MustCompile(`[-/., ]+`)
	utc       = regexp.MustCompile(`(UTC|GMT)$`)

	dayLayouts   = []string{"2006 1 2", "20060102", "2 1 2006", "1 2 2006"}
	monthLayouts = []string{"2 Jan 2006", "Jan 2 2006", "2006 Jan 2"}
	zoneLayouts  = []string{"Z07:00", "Z0700", "Z07", ""}
)

// ParseMoment reads a date, or a date and a time, in any spelling that can mean only one thing.
// Without a zone it is in UTC. isDay is set for a date alone.
func ParseMoment(written string) (moment time.Time, isDay bool, err error) {
	rest := strings.ToUpper(strings.Join(strings.Fields(written), " "))
	timeOfDay := clock.FindStringSubmatch(rest)
	days := readingsOf(clock.ReplaceAllString(rest, ""))
	switch {
	case len(days) > 1:
		return moment, false, fmt.Errorf("%q could be %s or %s; write it as one of those", written,
			days[0].Format(time.DateOnly), days[1].Format(time.DateOnly))
	case len(days) == 1 && timeOfDay == nil:
		return days[0], true, nil
	case len(days) == 1:
		if exact, ok := timeOn(days[0], timeOfDay[1]); ok {
			return exact, false, nil
		}
	}
	return moment, false, fmt.Errorf(
		"%q is neither a date such as 2027-03-31 nor a time such as 2027-03-31T12:00:00Z", written)
}

// readingsOf returns each day that the text can mean.
func readingsOf(date string) (days []time.Time) {
	date = ordinal.ReplaceAllString(weekday.ReplaceAllString(date, ""), "$1")
	date = strings.TrimSpace(separator.ReplaceAllString(date, " "))
	date = strings.Replace(date, "SEPT ", "SEP ", 1)
	try := func(layout string) {
		day, err := time.Parse(layout, date)
		if err == nil && (len(days) == 0 || !days[0].Equal(day)) {
			days = append(days, day)
		}
	}
	for _, layout := range dayLayouts {
		try(layout)
	}
	for _, layout := range monthLayouts {
		try(layout)
		try(strings.Replace(layout, "Jan", "January", 1))
	}
	return days
}

// timeOn reads a time of day. Zone names other than UTC are left out, since several zones share each.
func timeOn(day time.Time, timeOfDay string) (time.Time, bool) {
	timeOfDay = utc.ReplaceAllString(strings.ReplaceAll(timeOfDay, " ", ""), "Z")
	for _, layout := range []string{"15:04:05", "15:04"} {
		for _, zone := range zoneLayouts {
			exact, err := time.Parse(time.DateOnly+"T"+layout+zone, day.Format(time.DateOnly)+"T"+timeOfDay)
			if err == nil {
				return exact, true
			}
		}
	}
	return time.Time{}, false
}
