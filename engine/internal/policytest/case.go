package policytest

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
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/gate"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/signing"
	"github.com/provgate/provgate/engine/internal/support/files"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/internal/instance"
	"github.com/provgate/provgate/internal/oci"
	"github.com/provgate/provgate/internal/text"
	"github.com/provgate/provgate/internal/yamlx"
)

// testCase is one entry of a *_test.yaml file; docs/policies.md describes it.
type testCase struct {
	Name      string         `json:"name" spec:"required"`
	Gate      string         `json:"gate"`
	Policy    string         `json:"policy"`
	Artifact  string         `json:"artifact"`
	Digest    string         `json:"digest"`
	Now       string         `json:"now"`
	Platforms []string       `json:"platforms"`
	Evidence  []testEvidence `json:"evidence"`
	Expect    struct {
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
	Platform      string            `json:"platform"`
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
	records      []evidence.Record
}

func (c *caseRun) run(ctx context.Context, set *policy.Set) Result {
	result := Result{File: c.file, Name: c.Name}
	g := c.prepare(set)
	if len(c.Errors) > 0 {
		return result
	}
	out, err := c.judge(ctx, g, func(line string) { result.Printed = append(result.Printed, line) })
	if err != nil {
		result.Failure = err.Error()
	} else {
		result.Failure = strings.Join(c.differences(out), "\n")
	}
	return result
}

func (c *caseRun) judge(ctx context.Context, g *gate.Gate, printer func(string)) (gate.Outcome, error) {
	entries, err := g.Builder.Entries(c.artifact, c.records)
	if err != nil {
		return gate.Outcome{}, err
	}
	request := evidence.NewRequest(c.artifact, c.repositories, c.now)
	request.AssumeStanding()
	for _, name := range c.Platforms {
		request.Platforms = append(request.Platforms, oci.Platform{Name: name})
	}
	input, err := g.Builder.Input(request, entries)
	if err != nil {
		return gate.Outcome{}, err
	}
	return g.Judge(ctx, input, c.limits.Evaluation, printer)
}

func (c *caseRun) prepare(set *policy.Set) *gate.Gate {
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
		c.repositories, err = attest.RepositoriesInPurl(c.Artifact)
		c.check(&c.Artifact, err)
	}
	c.now = c.timeAt(&c.Now, time.Now())
	for i := 0; i < len(c.Evidence) && len(c.Errors) == 0; i++ {
		c.check(&c.Evidence[i], c.add(&c.Evidence[i]))
	}
	find := set.Gate
	name := &c.Gate
	if c.Policy != "" {
		find = set.Alone
		name = &c.Policy
	}
	definition, err := find(*name)
	if !c.check(name, err) {
		return nil
	}
	g, err := gate.Open(definition, evidence.Self{})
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
	if e.Platform != "" && (content.Documents == nil || !slices.Contains(c.Platforms, e.Platform)) {
		return errors.New("platform must be one of the test's platforms, and is not for a signed file")
	}
	if content.Documents != nil {
		content.Attestations, err = c.wrap(content.Documents, e)
	} else if signers == nil {
		content.Attestations, err = intake.About(content.Attestations, c.artifact.Digest)
	}
	for _, a := range content.Attestations {
		location := attest.Location{
			Artifact: c.artifact,
			Store:    instance.Local,
			ID:       fmt.Sprintf("evidence-%03d", len(c.records)+1),
		}
		meta := evidence.NewRecordMeta(location, ledger.Record{ReceivedAt: c.timeAt(&e.ReceivedAt, c.now)}, a)
		meta.Alone = e.ReceivedAt == "" && len(content.Documents) < 2
		c.records = append(
			c.records,
			evidence.Record{Meta: meta, Content: evidence.Content{Attestation: a, Declared: signers}},
		)
	}
	return err
}

func (c *caseRun) content(e *testEvidence) (content intake.Content, signers []string, err error) {
	if (e.File == "") == (e.Predicate == nil) || e.Predicate != nil && e.PredicateType == "" {
		return content, nil, errors.New("evidence needs a file, or a predicateType and a predicate")
	}
	if e.File == "" {
		return e.typed(e.Predicate), e.usualSigners(), nil
	}
	data, err := files.Read(files.Beside(c.file, e.File), c.limits.Intake.Bytes)
	if err == nil && e.PredicateType != "" {
		data, err = text.Decode(data)
		return e.typed(data), e.usualSigners(), err
	}
	if err == nil {
		content, err = intake.Read(data, c.limits.Intake)
	}
	if err != nil {
		return content, nil, fmt.Errorf("%s: %w", e.File, err)
	}
	if content.Documents != nil {
		signers = []string{"publisher"}
	}
	return content, signers, nil
}

func (e *testEvidence) typed(predicate []byte) intake.Content {
	return intake.Content{Documents: []formats.Predicate{{Type: e.PredicateType, JSON: predicate}}}
}

// usualSigners are those that a predicate of the entry's type has on a server.
func (e *testEvidence) usualSigners() []string {
	if strings.HasPrefix(e.PredicateType, formats.DocumentPrefix) {
		return []string{"publisher"}
	}
	return []string{"self"}
}

func (c *caseRun) wrap(documents []formats.Predicate, e *testEvidence) (all []intake.Attestation, _ error) {
	for _, document := range documents {
		subject := signing.Subject{Artifact: c.artifact, Annotations: map[string]string{}}
		maps.Copy(subject.Annotations, e.Annotations)
		if platform := cmp.Or(e.Platform, document.Platform); platform != "" {
			subject.Annotations[evidence.PlatformAnnotation] = platform
		}
		payload, err := subject.Statement(document.Type, document.JSON)
		if err != nil {
			return nil, err
		}
		wrapped, err := evidence.Unsigned(payload)
		if err != nil {
			return nil, err
		}
		all = append(all, wrapped.Attestation)
	}
	return all, nil
}
