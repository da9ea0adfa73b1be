package report

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/purl"
)

type sarifLog struct {
	Schema  string     `json:"$schema"`
	Version string     `json:"version"`
	Runs    []sarifRun `json:"runs"`
}

type sarifRun struct {
	Tool struct {
		Driver struct {
			Name    string      `json:"name"`
			Version string      `json:"version,omitempty"`
			Rules   []sarifRule `json:"rules"`
		} `json:"driver"`
	} `json:"tool"`
	Automation struct {
		ID string `json:"id"`
	} `json:"automationDetails"`
	Invocations [1]sarifInvocation `json:"invocations"`
	Results     []sarifResult      `json:"results"`
	Properties  map[string]string  `json:"properties"`
}

type sarifInvocation struct {
	Successful    bool                `json:"executionSuccessful"`
	Notifications []sarifNotification `json:"toolExecutionNotifications,omitempty"`
}

// sarifNotification says what a row covered. As a result, it would open an alert on every pass.
type sarifNotification struct {
	Level   string    `json:"level"`
	Message sarifText `json:"message"`
	Rule    struct {
		ID    string `json:"id"`
		Index int    `json:"index"`
	} `json:"associatedRule"`
}

type sarifText struct {
	Text string `json:"text"`
}

type sarifRule struct {
	ID    string    `json:"id"`
	Short sarifText `json:"shortDescription"`
	Full  sarifText `json:"fullDescription"`
	Help  sarifText `json:"help"`
}

type sarifResult struct {
	RuleID       string            `json:"ruleId"`
	RuleIndex    int               `json:"ruleIndex"`
	Level        string            `json:"level"`
	Message      sarifText         `json:"message"`
	Locations    []sarifLocation   `json:"locations"`
	Fingerprints map[string]string `json:"partialFingerprints"`
	Properties   struct {
		Document string `json:"document"`
	} `json:"properties,omitzero"`
}

type sarifLocation struct {
	Physical struct {
		Artifact struct {
			URI string `json:"uri"`
		} `json:"artifactLocation"`
		Region struct {
			StartLine   int `json:"startLine"`
			StartColumn int `json:"startColumn"`
			EndLine     int `json:"endLine"`
			EndColumn   int `json:"endColumn"`
		} `json:"region"`
	} `json:"physicalLocation"`
}

// In a SARIF message, brackets make a link and braces a placeholder.
var sarifSyntax = strings.NewReplacer(`\`, `\\`, `[`, `\[`, `]`, `\]`, `{`, `{{`, `}`, `}}`)

func sarifPlain(s string) sarifText { return sarifText{sarifSyntax.Replace(Plain(s))} }

func asSARIF(v Verdict, o Options) sarifLog {
	run := sarifRun{Properties: map[string]string{"result": v.Result, "artifact": v.Artifact.String(), "summaryUri": v.SummaryURI}}
	invocation := &run.Invocations[0]
	invocation.Successful = true
	driver := &run.Tool.Driver
	driver.Name, driver.Version = "provgate", o.Version
	// A category for each gate and package, so that one upload does not close another's alerts.
	run.Automation.ID = "provgate/" + v.Gate + "/" + v.Artifact.Package.FullName() + "/"
	// GitHub code scanning shows no result without a file and a region.
	where := &locator{
		repository: o.Sources,
		otherwise:  cmp.Or(o.File, v.Artifact.Package.Name),
		contents:   map[string][]byte{},
	}
	for _, row := range v.ByUrgency() {
		index := slices.IndexFunc(driver.Rules, func(rule sarifRule) bool { return rule.ID == row.Policy() })
		if index < 0 {
			description := cmp.Or(row.PolicyDescription, row.Policy())
			index, driver.Rules = len(driver.Rules), append(driver.Rules,
				sarifRule{row.Policy(), sarifPlain(description), sarifPlain(description), sarifPlain(cmp.Or(row.PolicyRemediation, description))})
		}
		if notification, ok := sarifNotificationOf(row, index); ok {
			invocation.Notifications = append(invocation.Notifications, notification)
		}
		for _, result := range sarifResults(row, where) {
			result.RuleIndex = index
			run.Results = append(run.Results, result)
		}
	}
	return sarifLog{"https://json.schemastore.org/sarif-2.1.0.json", "2.1.0", []sarifRun{run}}
}

func sarifNotificationOf(row Row, ruleIndex int) (sarifNotification, bool) {
	f := row.Findings()
	remarks := f.remarks()
	if row.State() == Waived {
		for _, violation := range f.Violations {
			remarks = append(remarks, "Waived: "+violation.line())
		}
		if more := f.ViolationCount - len(f.Violations); more > 0 {
			remarks = append(remarks, fmt.Sprintf("Waived: %d more", more))
		}
	}
	for i := 0; i+1 < len(remarks); i++ {
		remarks[i] = strings.TrimSuffix(remarks[i], ".")
	}
	n := sarifNotification{Level: "note"}
	if f.context.leavesSomethingOut() {
		n.Level = "warning"
	}
	n.Message = sarifPlain(row.Policy() + strings.TrimPrefix(inBrackets(f.Document()), " ") + ": " + strings.Join(remarks, ". "))
	n.Rule.ID = row.Policy()
	n.Rule.Index = ruleIndex
	return n, len(remarks) > 0
}

func sarifLocationOf(p place) (location sarifLocation) {
	location.Physical.Artifact.URI = purl.Escape(p.file, "/")
	region := &location.Physical.Region
	region.StartLine = p.line
	region.EndLine = p.line
	region.StartColumn = 1
	region.EndColumn = 2
	return location
}

func sarifResults(row Row, where *locator) (results []sarifResult) {
	f := row.Findings()
	level := "warning"
	if row.State() == Unsatisfied {
		level = "error"
	}
	add := func(level string, v Violation, pkg string) {
		// GitHub's upload warns that the fingerprint is not its own. Its own is the line's, which several violations can share.
		result := sarifResult{
			RuleID: row.Policy(), Level: level, Message: sarifPlain(v.line()),
			Fingerprints: map[string]string{"primaryLocationLineHash": fmt.Sprintf("%.16x", sha256.Sum256([]byte(row.PolicyURI+"\n"+v.line())))},
		}
		result.Locations = []sarifLocation{sarifLocationOf(where.placeOf(f.context.Manifests[pkg], pkg))}
		result.Properties.Document = Plain(f.Document())
		results = append(results, result)
	}
	// GitHub ignores suppressions, so as results these would stay open alerts. The row's notification has them.
	if row.State() == Waived {
		f.Violations = nil
		f.ViolationCount = 0
	}
	for i, violation := range f.Violations {
		add(level, violation, f.packageOf(i))
	}
	if more := f.ViolationCount - len(f.Violations); more > 0 {
		add(level, Violation{Message: fmt.Sprintf("... and %d more", more)}, "")
	}
	for i, warning := range f.Warnings {
		add("warning", warning, f.packageOfWarning(i))
	}
	if more := f.WarningCount - len(f.Warnings); more > 0 {
		add("warning", Violation{Message: fmt.Sprintf("... and %d more warnings", more)}, "")
	}
	return results
}
