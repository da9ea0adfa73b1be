package engine

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/support/files"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/internal/yamlx"
)

// testCase is one entry of a *_test.yaml file; docs/policies.md describes it.
type testCase struct {
	Name     string         `json:"name" spec:"required"`
	Gate     string         `json:"gate"`
	Policy   string         `json:"policy"`
	Artifact string         `json:"artifact"`
	Digest   string         `json:"digest"`
	Now      string         `json:"now"`
	Evidence []testEvidence `json:"evidence"`
	Expect   struct {
		expectation
		Result   string                  `json:"result" enum:"PASSED,FAILED"`
		Policies map[string]*expectation `json:"policies"`
	} `json:"expect" spec:"required"`
}

type testEvidence struct {
	File          string            `json:"file"`
	PredicateType string            `json:"predicateType"`
	Predicate     json.RawMessage   `json:"predicate"`
	Annotations   map[string]string `json:"annotations"`
	Signers       []string          `json:"signers"`
	ReceivedAt    string            `json:"receivedAt"`
}

type expectation struct {
	Status string   `json:"status" enum:"satisfied,unsatisfied,not-applicable,waived,warned"`
	Items  []string `json:"items"`
}

// caseRun reports a fault in the case to its Decoder, and a failed expectation in its result.
type caseRun struct {
	*testCase
	*yamlx.Decoder
	file   string
	limits Limits

	artifact     attest.Artifact
	repositories []string
	now          time.Time
	held         holding
}

func (c *caseRun) run(ctx context.Context, set *policy.Set) TestResult {
	result := TestResult{File: c.file, Name: c.Name}
	g := c.prepare(set)
	if len(c.Errors) > 0 {
		return result
	}
	var out outcome
	entries, err := g.entriesOf(c.artifact, &c.held)
	var input evidence.Input
	if err == nil {
		input, err = g.builder.Input(evidence.NewRequest(c.artifact, c.repositories, c.now), entries)
	}
	if err == nil {
		out, err = g.judge(ctx, &input, c.limits.Evaluation, func(line string) { result.Printed = append(result.Printed, line) })
	}
	if err != nil {
		result.Failure = err.Error()
	} else {
		result.Failure = strings.Join(c.differences(out), "\n")
	}
	return result
}

func (c *caseRun) prepare(set *policy.Set) *gate {
	if (c.Gate == "") == (c.Policy == "") {
		c.Errorf(c.testCase, "a test needs exactly one of gate and policy")
		return nil
	}
	if e := c.Expect; e.Result == "" && e.Status == "" && e.Items == nil && len(e.Policies) == 0 {
		c.Errorf(&c.Expect, "expect needs a result, a status, items or policies")
	}
	digest, err := attest.ParseDigest(cmp.Or(c.Digest, "sha256:"+strings.Repeat("0", 64)))
	if c.check(&c.Digest, err) {
		c.artifact, err = attest.ParseArtifact(cmp.Or(c.Artifact, "pkg:generic/example@1.0"), digest)
		c.check(&c.Artifact, err)
	}
	if len(c.Errors) == 0 && c.Artifact != "" {
		c.repositories, err = attest.RepositoriesOf(c.Artifact)
		c.check(&c.Artifact, err)
	}
	c.now = c.timeAt(&c.Now, time.Now())
	for i := 0; i < len(c.Evidence) && len(c.Errors) == 0; i++ {
		c.check(&c.Evidence[i], c.add(&c.Evidence[i]))
	}
	find, name := set.Gate, &c.Gate
	if c.Policy != "" {
		find, name = set.Alone, &c.Policy
	}
	definition, err := find(*name)
	if !c.check(name, err) {
		return nil
	}
	g, err := openGate(definition, evidence.Self{})
	c.check(name, err)
	return g
}

func (c *caseRun) check(address any, err error) bool {
	if err != nil {
		c.Errorf(address, "%v", err)
	}
	return err == nil
}

func (c *caseRun) timeAt(written *string, otherwise time.Time) time.Time {
	if *written == "" {
		return otherwise
	}
	moment, _, err := text.ParseMoment(*written)
	c.check(written, err)
	return moment
}

// add holds one entry's evidence. Unless it declares signers, inline evidence is `self`'s, a plain
// document is `publisher`'s, and a signed file is really verified.
func (c *caseRun) add(e *testEvidence) error {
	content, signers, err := c.content(e)
	if err != nil {
		return err
	}
	if e.Signers != nil {
		signers = e.Signers
	}
	if content.PredicateType != "" {
		content.Attestations, err = c.wrap(content, e.Annotations)
	} else if signers == nil {
		content.Attestations, err = aboutArtifact(content.Attestations, c.artifact.Digest)
	}
	for _, a := range content.Attestations {
		location := attest.Location{Artifact: c.artifact, Store: localStore, ID: fmt.Sprintf("evidence-%03d", len(c.held.copies)+1)}
		described := evidence.NewCopy(location, ledger.Record{ReceivedAt: c.timeAt(&e.ReceivedAt, c.now)}, a)
		described.Alone = e.ReceivedAt == ""
		c.held.add(described, &evidence.Content{Attestation: a, Declared: signers})
	}
	return err
}

func (c *caseRun) content(e *testEvidence) (content intake.Content, signers []string, err error) {
	if (e.File == "") == (e.Predicate == nil) || e.Predicate != nil && e.PredicateType == "" {
		return content, nil, errors.New("evidence needs a file, or a predicateType and a predicate")
	}
	if e.File == "" {
		return intake.Content{PredicateType: e.PredicateType, Predicate: e.Predicate}, []string{"self"}, nil
	}
	data, err := files.Read(files.Beside(c.file, e.File), c.limits.AttachmentSize)
	if err == nil && e.PredicateType != "" {
		data, err = text.Decode(data)
		return intake.Content{PredicateType: e.PredicateType, Predicate: data}, []string{"self"}, err
	}
	if err == nil {
		content, err = intake.Read(data, c.limits.intake())
	}
	if err != nil {
		return content, nil, fmt.Errorf("%s: %w", e.File, err)
	}
	if content.PredicateType != "" {
		signers = []string{"publisher"}
	}
	return content, signers, nil
}

func (c *caseRun) wrap(content intake.Content, annotations map[string]string) ([]intake.Attestation, error) {
	subject, err := attest.NewSubject(c.artifact, "", annotations)
	if err != nil {
		return nil, err
	}
	payload, err := attest.NewPayload(subject, content.PredicateType, content.Predicate)
	if err != nil {
		return nil, err
	}
	wrapped, err := draft{payload: payload}.content()
	return []intake.Attestation{wrapped.Attestation}, err
}

func (c *caseRun) differences(out outcome) []string {
	var differences []string
	if want := c.Expect.Result; want != "" && want != out.Result {
		differences = append(differences, fmt.Sprintf("the result is %s, not %s", out.Result, want))
	}
	differences = append(differences, c.Expect.differences("", out.Rows)...)
	for _, name := range slices.Sorted(maps.Keys(c.Expect.Policies)) {
		rows := slices.DeleteFunc(slices.Clone(out.Rows), func(row report.Row) bool { return row.Policy() != name })
		if len(rows) == 0 {
			differences = append(differences, "the gate has no policy "+name)
			continue
		}
		differences = append(differences, c.Expect.Policies[name].differences(name+": ", rows)...)
	}
	if len(differences) == 0 {
		return nil
	}
	for _, row := range out.Rows {
		for _, violation := range row.Findings().Violations {
			differences = append(differences, fmt.Sprintf("  %s (%s): %s", row.Policy(), row.State(), violation.Message))
		}
	}
	return differences
}

// differences compares the worst state of the rows, and the items of all their violations.
func (e expectation) differences(prefix string, rows []report.Row) (differences []string) {
	states := []string{report.NotApplicable, report.Satisfied, report.Waived, report.Warned, report.Unsatisfied}
	worst, items := 0, []string{}
	for _, row := range rows {
		worst = max(worst, slices.Index(states, row.State()))
		for _, violation := range row.Findings().Violations {
			if violation.Item != "" {
				items = append(items, violation.Item)
			}
		}
	}
	if e.Status != "" && e.Status != states[worst] {
		differences = append(differences, fmt.Sprintf("%sthe status is %s, not %s", prefix, states[worst], e.Status))
	}
	if got, want := distinct(items, strings.TrimSpace), distinct(e.Items, strings.TrimSpace); e.Items != nil && !slices.Equal(got, want) {
		differences = append(differences, fmt.Sprintf("%sthe items are %q, not %q", prefix, got, want))
	}
	return differences
}
