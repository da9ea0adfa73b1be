package web

import (
	"fmt"

	"github.com/provgate/provgate/internal/fleet"
)

// chart has a day's passes above its axis and its failures below, so that it needs no colour. Heights are in pixels
// and the rest in percent, so its text keeps its size at any width.
type chart struct {
	Bars           []bar
	Axis, Height   int
	Passed, Failed int
	// MostPassed and MostFailed are the counts of the longest bars.
	MostPassed, MostFailed int
}

type bar struct {
	fleet.Day
	X, Width      string
	Top, Up, Down int
	// Label is set once a week.
	Label string
}

func chartOf(days []fleet.Day) (c chart) {
	const (
		barsHeight  = 120
		labelHeight = 22
		week        = 7
	)
	for _, d := range days {
		c.Passed += d.Passed
		c.Failed += d.Failed
		c.MostPassed = max(c.MostPassed, d.Passed)
		c.MostFailed = max(c.MostFailed, d.Failed)
	}
	if c.Passed+c.Failed == 0 {
		return c
	}
	// Rounded up, so that one verdict among thousands still shows.
	height := func(count int) int {
		span := c.MostPassed + c.MostFailed
		return (count*barsHeight + span - 1) / span
	}
	c.Axis = labelHeight + height(c.MostPassed)
	c.Height = c.Axis + height(c.MostFailed) + 2*labelHeight
	step := 100 / float64(len(days))
	for i, d := range days {
		b := bar{Day: d, Up: height(d.Passed), Down: height(d.Failed)}
		b.X = fmt.Sprintf("%.2f%%", (float64(i)+0.1)*step)
		b.Width = fmt.Sprintf("%.2f%%", 0.8*step)
		b.Top = c.Axis - b.Up
		if i%week == 0 {
			b.Label = d.Start.Format("2 Jan")
		}
		c.Bars = append(c.Bars, b)
	}
	return c
}
