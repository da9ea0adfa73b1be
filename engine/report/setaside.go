package report

import (
	"fmt"
	"slices"
	"strings"
)

// setAside is evidence that was replaced or withdrawn. Withdrawn evidence comes first in a row's list.
type setAside struct {
	Why       string    `json:"why"`
	WouldFail bool      `json:"wouldFail"`
	Document  *document `json:"document"`
	By        string    `json:"by"`
	Reason    string    `json:"reason"`
	Doubt     string    `json:"doubt"`
}

func (s setAside) isWithdrawn() bool { return s.Why == "withdrawn" }

func (s setAside) describe(otherwise string) string {
	name := otherwise
	if d := s.Document; d != nil {
		name = fmt.Sprintf("%s of %s", withArticle(d.Kind), d.day())
	}
	if s.WouldFail {
		name += " that would have failed"
	}
	return name
}

func withArticle(kind string) string {
	if name, _, _ := strings.Cut(kind, " "); slices.Contains([]string{"SPDX", "OpenVEX", "osv-scanner", "npm"}, name) {
		return "an " + kind
	}
	return "a " + kind
}

// replaced names the first, which is the latest of those that would have failed, if any would. It is empty if there is none.
func (c rowContext) replaced() string {
	first := slices.IndexFunc(c.SetAside, func(s setAside) bool { return !s.isWithdrawn() })
	if first < 0 {
		return ""
	}
	name := c.SetAside[first].describe("earlier evidence")
	if more := c.SetAsideCount - first - 1; more > 0 {
		name += fmt.Sprintf(", and %d more", more)
	}
	return "replaced " + name
}

// withdrawn has a line for each withdrawal, however many copies of its evidence there are.
func (c rowContext) withdrawn() (lines []string) {
	for _, s := range c.SetAside {
		line := fmt.Sprintf("Withdrawn by %s: %s. Reason: %s", s.By, s.describe("evidence"), s.Reason)
		if s.Doubt != "" {
			line += " (" + s.Doubt + ")"
		}
		if s.isWithdrawn() && !slices.Contains(lines, line) {
			lines = append(lines, line)
		}
	}
	return lines
}
