package report

import (
	"encoding/xml"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/provgate/provgate/internal/text"
)

const linesInJUnit = 100

type junitCounts struct {
	Name     string `xml:"name,attr"`
	Tests    int    `xml:"tests,attr"`
	Failures int    `xml:"failures,attr"`
	Errors   int    `xml:"errors,attr"`
	Skipped  int    `xml:"skipped,attr"`
}

type junitSuites struct {
	XMLName xml.Name `xml:"testsuites"`
	junitCounts
	Suite struct {
		junitCounts
		Cases []junitCase `xml:"testcase"`
	} `xml:"testsuite"`
}

type junitCase struct {
	Class   string        `xml:"classname,attr"`
	Name    string        `xml:"name,attr"`
	Failure *junitMessage `xml:"failure"`
	Skipped *junitMessage `xml:"skipped"`
	Output  string        `xml:"system-out,omitempty"`
}

type junitMessage struct {
	Message string `xml:"message,attr"`
	Text    string `xml:",chardata"`
}

func asJUnit(v Verdict) ([]byte, error) {
	var doc junitSuites
	counts := junitCounts{Name: fmt.Sprintf("%s at gate %s", text.ReadablePurl(v.Artifact), Plain(v.Gate)), Tests: len(v.Rows)}
	seen := map[string]int{}
	for _, row := range v.ByUrgency() {
		c := junitCaseOf(row)
		// CI systems show only one of several cases with the same name.
		if seen[row.PolicyURI]++; seen[row.PolicyURI] > 1 {
			c.Name += fmt.Sprintf(" (%d)", seen[row.PolicyURI])
		}
		if c.Failure != nil {
			counts.Failures++
		} else if c.Skipped != nil {
			counts.Skipped++
		}
		doc.Suite.Cases = append(doc.Suite.Cases, c)
	}
	doc.junitCounts, doc.Suite.junitCounts = counts, counts
	data, err := xml.MarshalIndent(doc, "", "  ")
	return slices.Concat([]byte(xml.Header), data, []byte("\n")), err
}

func junitCaseOf(row Row) junitCase {
	c := junitCase{Class: Plain(path.Dir(row.Policy())), Name: Plain(path.Base(row.Policy()))}
	f := row.Findings()
	lines := f.lines(linesInJUnit)
	if document := f.Document(); document != "" {
		lines = append(lines, "Evidence: "+document)
	}
	if remedy := row.Remedy(); remedy != "" {
		lines = append(lines, "Fix: "+remedy)
	}
	for i, line := range lines {
		lines[i] = Plain(line)
	}
	headline := append(lines, row.Status)[0]
	switch row.Status {
	case Satisfied:
		c.Output = strings.Join(lines, "\n")
	case NotApplicable:
		c.Skipped = &junitMessage{Message: headline}
		c.Output = strings.Join(lines[min(1, len(lines)):], "\n")
	default:
		c.Failure = &junitMessage{headline, strings.Join(lines, "\n")}
	}
	return c
}
