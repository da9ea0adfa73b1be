package attest

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	intoto "github.com/in-toto/attestation/go/v1"

	"github.com/provgate/provgate/internal/jsonx"
)

// Predicate types that provgate makes.
const (
	TypePublishRepositories    = "https://gradle.com/attestation/publish-repositories/v1"
	TypeBuildTool              = "https://gradle.com/attestation/build-tool/v1"
	TypeJavaToolchains         = "https://gradle.com/attestation/java-toolchains/v1"
	TypeDependencies           = "https://gradle.com/attestation/resolved-dependencies/v1"
	TypeDependencyRepositories = "https://gradle.com/attestation/resolved-dependencies-repositories/v1"
	TypePolicyScan             = "https://gradle.com/attestation/policyscan/v1"
	TypeInsights               = "https://policies.gradle.com/dependency-insights/v1"
	TypeSummary                = "https://slsa.dev/verification_summary/v1"
	TypeProvenance             = "https://slsa.dev/provenance/v0.2"
	TypeWithdrawal             = "https://github.com/provgate/provgate/attestation/withdrawal/v1"
)

// SubmittedBy is the subject annotation that names the caller who handed a predicate in.
const SubmittedBy = "request.submittedBy"

// Statement is an in-toto statement whose predicate is kept byte for byte.
type Statement struct {
	Type          string          `json:"_type"`
	Subject       []Subject       `json:"subject"`
	PredicateType string          `json:"predicateType"`
	Predicate     json.RawMessage `json:"predicate,omitzero"`
}

// Subject is one thing that a statement is about.
type Subject struct {
	Name   string            `json:"name,omitempty"`
	URI    string            `json:"uri,omitempty"`
	Digest map[string]string `json:"digest"`
	// Annotations holds JSON values; provgate itself writes only strings.
	Annotations map[string]json.RawMessage `json:"annotations,omitempty"`
}

// NewSubject names an artifact in a statement. The repository may be empty.
func NewSubject(a Artifact, repository string, annotations map[string]string) (Subject, error) {
	subject := Subject{
		Name:        a.SubjectName(repository),
		Digest:      map[string]string{a.Digest.Algorithm: a.Digest.Hex},
		Annotations: map[string]json.RawMessage{},
	}
	for key, value := range annotations {
		encoded, err := jsonx.Marshal(value)
		if err != nil {
			return subject, err
		}
		subject.Annotations[key] = encoded
	}
	return subject, nil
}

// NewPayload writes a Statement v1 around a predicate, which must be JSON and is not re-encoded.
func NewPayload(subject Subject, predicateType string, predicate []byte) ([]byte, error) {
	head, err := jsonx.Marshal(Statement{Type: intoto.StatementTypeUri, Subject: []Subject{subject}, PredicateType: predicateType})
	if err != nil {
		return nil, err
	}
	return slices.Concat(head[:len(head)-1], []byte(`,"predicate":`), predicate, []byte("}")), nil
}

func parseStatement(payload []byte) (Statement, error) {
	var s Statement
	predicate, err := jsonx.UnmarshalExcept(payload, "predicate", &s)
	if s.Predicate = json.RawMessage(predicate); err != nil {
		return s, fmt.Errorf("the payload is not an in-toto statement: %w", err)
	}
	if s.Type != "" && !strings.HasPrefix(s.Type, "https://in-toto.io/Statement/") {
		return s, fmt.Errorf("the payload's _type is %.100q, not an in-toto statement", s.Type)
	}
	if s.PredicateType == "" || len(s.Subject) == 0 {
		return s, errors.New("the in-toto statement lacks its subject or predicateType")
	}
	return s, nil
}

// Names reports whether one of the subjects has the digest.
func (s Statement) Names(d Digest) bool {
	return slices.ContainsFunc(s.Subject, func(subject Subject) bool {
		return d.Hex != "" && strings.EqualFold(subject.Digest[d.Algorithm], d.Hex)
	})
}
