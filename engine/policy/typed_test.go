package policy_test

import (
	"bytes"
	"strings"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

const typed = `apiVersion: provgate/v1
kind: PolicyScanDefinition
metadata:
  name: release
spec:
  policySelector: {}
---
apiVersion: provgate/v1
kind: Rego
metadata:
  name: r
spec:
  description: Un texte` + "\u00a0" + `! Pour les gens.
  predicateTypes:
    - urn:t
  module: |
    package r

    allow if {
    	input.predicate.ok
    }
  judge: all
`

func TestAVersionDirectiveChangesNothing(t *testing.T) {
	directed := "%YAML 1.2\n---\n" + strings.Replace(typed, "---\n", "...\n%YAML 1.2 # again\n---\n", 1)
	h.Equal(t, h.Must(load("p.yaml", typed)).Warnings(), nil)
	for name, saved := range h.Savings([]byte(directed)) {
		t.Run(name, func(t *testing.T) {
			h.Equal(t, bytes.Equal(bundleOf("p.yaml", string(saved)), bundleOf("p.yaml", typed)), true)
		})
	}
}

func TestTheWrongKindOfSpaceIsNamed(t *testing.T) {
	for _, c := range []struct{ name, right, wrong, says string }{
		{"tab for the first key", "  name: release", "\tname: release", "p.yaml:4:1: this line is indented with a tab"},
		{"tab after a plain value", "  predicateTypes", "\tpredicateTypes", "p.yaml:14:1: this line is indented with a tab"},
		{"tab after spaces", "    - urn:t", "  \t- urn:t", "p.yaml:15:3: this line is indented with a tab"},
		{"tab in a block", "    	input", "\tinput", "p.yaml:20:1: this line is indented with a tab"},
		{"tab after a block with tabs", "  judge", "\tjudge", "p.yaml:22:1: this line is indented with a tab"},
		{"no-break indentation", "  name: r\n", "\u00a0\u00a0name: r\n", "p.yaml:11:1: this is a no-break space"},
		{"no-break after a colon", "kind: Rego", "kind:\u00a0Rego", "p.yaml:9:6: this is a no-break space"},
		{"no-break after a dash", "- urn:t", "-\u00a0urn:t", "p.yaml:15:6: this is a no-break space"},
		{"no-break in the last field", "judge: all", "judge:\u00a0all", "p.yaml:22:9: this is a no-break space"},
		{"no-break after a value", "judge: all", "judge: all\u00a0", "p.yaml:22:13: this is a no-break space"},
		{"no-break in a flow", "policySelector: {}", "policySelector: {matchLabels:\u00a0{}}", "p.yaml:6:32: this is a no-break space"},
		{"code fence", "---\n", "```\n---\n", "p.yaml:7:1: this is Markdown's code fence"},
		{"ideographic space", "  judge", "\u3000judge", "p.yaml:22:1: this is a special space (U+3000)"},
		{"no-break in Rego", "allow if", "allow\u00a0if", "p.yaml:19:10: this is a no-break space"},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, err := load("p.yaml", strings.Replace(typed, c.right, c.wrong, 1))
			h.Contains(t, err, c.says)
			h.Lacks(t, err, "p.yaml:13:")
		})
	}
}

func TestDates(t *testing.T) {
	for written, want := range map[string]string{
		"2036-01-15":                 `"2036-01-15"`,
		"2036/01/15":                 `"2036-01-15"`,
		"2036.1.5":                   `"2036-01-05"`,
		"20360115":                   `"2036-01-15"`,
		"15 Jan 2036":                `"2036-01-15"`,
		"15-JAN-2036":                `"2036-01-15"`,
		"Tuesday, 15 January 2036":   `"2036-01-15"`,
		"January 15th, 2036":         `"2036-01-15"`,
		"1st of August 2036":         `"2036-08-01"`,
		"Sept. 3 2036":               `"2036-09-03"`,
		"15.01.2036":                 `"2036-01-15"`,
		"01/15/2036":                 `"2036-01-15"`,
		"04/04/2036":                 `"2036-04-04"`,
		"2036-01-15T12:00:00+02:00":  `"2036-01-15T12:00:00+02:00"`,
		"2036-01-15 12:00:00 +02:00": `"2036-01-15T12:00:00+02:00"`,
		"2036-01-15t12:00:00.5z":     `"2036-01-15T12:00:00.5Z"`,
		"2036-01-15 12:00":           `"2036-01-15T12:00:00Z"`,
		"15 Aug 2036 9:30 UTC":       `"2036-08-15T09:30:00Z"`,
		"03/04/2036":                 "could be 2036-04-03 or 2036-03-04",
		"03.04.2036":                 "could be",
		"15/01/36":                   "neither a date",
		"2036-02-30":                 "neither a date",
		"2036-15-01":                 "neither a date",
		"Jan 2036":                   "neither a date",
		"2036-01-15 12:00 CST":       "neither a date",
		"2036-01-15 9:30 PM":         "neither a date",
	} {
		t.Run(written, func(t *testing.T) {
			set, err := load("p.yaml", h.Deny("pkg:npm/a")+waiving("artifacts: [pkg:npm/a], expires: '"+written+"'"))
			if !strings.HasPrefix(want, `"`) {
				h.Contains(t, err, want)
				return
			}
			h.OK(t, err)
			documents := set.Documents()
			h.Contains(t, documents[len(documents)-1].Spec, `"expires":`+want)
		})
	}
}
