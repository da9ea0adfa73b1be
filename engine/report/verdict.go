// Package report holds a scan's rows, and writes them as text, JSON, Markdown, SARIF or JUnit.
package report

import (
	"encoding/json"
	"errors"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/jsonx"
)

// A verdict's results.
const (
	Passed = "PASSED"
	Failed = "FAILED"
)

// A row's statuses, and the outcomes that a satisfied row with violations has.
const (
	Satisfied     = "satisfied"
	Unsatisfied   = "unsatisfied"
	NotApplicable = "not-applicable"
	Waived        = "waived"
	Warned        = "warned"
)

// Verdict is the outcome of one scan.
type Verdict struct {
	Result   string
	Gate     string
	Artifact attest.Artifact
	Rows     []Row
	// SummaryURI is the signed summary's attestation URI. It is empty for a dry run.
	SummaryURI string
	// Link is the verdict's web page, if there is a server.
	Link string
}

// Row is what one policy says of one attestation, or of several.
type Row struct {
	Labels            map[string]string `json:"labels"`
	Status            string            `json:"status"`
	Outcome           string            `json:"outcome,omitempty"`
	PolicyURI         string            `json:"policyUri"`
	PolicyDescription string            `json:"policyDescription"`
	PolicyRemediation string            `json:"policyRemediation"`
	AttestationURI    *string           `json:"attestationUri"`
	SourcedFromURI    *string           `json:"sourcedFromUri"`
	// Details is a JSON object: the fields of Findings, and some of the policy's kind.
	Details json.RawMessage `json:"details"`
}

// Policy is the row's policy as "Kind/name".
func (r Row) Policy() string { return strings.TrimPrefix(r.PolicyURI, "/policies/") }

// State is the row's outcome if it has one, and else its status.
func (r Row) State() string {
	if r.Outcome != "" {
		return r.Outcome
	}
	return r.Status
}

// Findings is the part of a row's details that every kind shares. Each list holds its first 1,000.
type Findings struct {
	Message        string      `json:"message"`
	Violations     []Violation `json:"violations"`
	ViolationCount int         `json:"violationCount"`
	Warnings       []Violation `json:"warnings"`
	WarningCount   int         `json:"warningCount"`
	// WaivedCount counts the violations that are left out of a row which has others too.
	WaivedCount    int       `json:"waivedCount"`
	Waivers        []Waiver  `json:"waivers"`
	ExpiredWaivers []Waiver  `json:"expiredWaivers"`
	EffectiveFrom  string    `json:"effectiveFrom"`
	Ignored        []Ignored `json:"ignored"`
	UncheckedCount int       `json:"uncheckedCount"`

	context rowContext
}

// Violation is one thing that is wrong. Item is empty when it concerns no one thing.
type Violation struct {
	Item    string `json:"item"`
	Message string `json:"message"`
}

// Waiver is a waiver that covers some of a row's violations, or once did.
type Waiver struct {
	URI     string `json:"uri"`
	Reason  string `json:"reason"`
	Expires string `json:"expires"`
	Owner   string `json:"owner,omitempty"`
}

// Ignored is evidence that a policy left out because it does not trust it.
type Ignored struct {
	AttestationURI string `json:"attestationUri"`
	Reason         string `json:"reason"`
}

// Findings reads the row's details. Those that do not parse become the message, so nothing is hidden.
func (r Row) Findings() Findings {
	var f Findings
	if err := errors.Join(jsonx.Unmarshal(r.Details, &f), jsonx.Unmarshal(r.Details, &f.context)); err != nil {
		return Findings{Message: string(r.Details)}
	}
	return f
}
