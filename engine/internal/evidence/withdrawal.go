package evidence

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

// WithdrawalPredicate is what a withdrawal or an undo states; docs/standing.md describes it.
type WithdrawalPredicate struct {
	Target Target `json:"target"`
	Undo   bool   `json:"undo"`
	Reason string `json:"reason"`
	// By is the caller's URN, and Issuer that of the caller's token.
	By     string    `json:"by"`
	Issuer string    `json:"issuer,omitempty"`
	Time   time.Time `json:"time"`
}

// Target is what is withdrawn. It has a Gate if it is a verdict, and otherwise a Fingerprint.
type Target struct {
	URI           string `json:"uri"`
	PredicateType string `json:"predicateType"`
	PayloadSHA256 string `json:"payloadSha256"`
	Fingerprint   string `json:"fingerprint,omitempty"`
	Gate          string `json:"gate,omitempty"`
}

// Key is the same for all withdrawals of one verdict, or of any copy of one piece of evidence.
func (t Target) Key() string {
	if t.Gate != "" {
		return t.PayloadSHA256
	}
	return PredicateKey(t.PredicateType, t.Fingerprint)
}

// PredicateKey names a predicate by its type, in any spelling, and its fingerprint.
func PredicateKey(predicateType, fingerprint string) string {
	return ledger.SHA256([]byte(strings.ToLower(formats.Canonical(predicateType)) + "\n" + fingerprint))
}

// Withdrawal is an element of input.withdrawals.
type Withdrawal struct {
	URI       string `json:"uri"`
	Target    string `json:"target"`
	TargetURI string `json:"targetUri"`
	// Gate is set, in lower case, for a recall and its undo.
	Gate    string `json:"gate,omitempty"`
	Undo    bool   `json:"undo"`
	Trusted bool   `json:"trusted"`
	By      string `json:"by"`
	Reason  string `json:"reason"`
	Time    string `json:"time"`

	Meta RecordMeta `json:"-"`
	// TargetType is the target's canonical predicate type.
	TargetType string `json:"-"`
}

// IsWithdrawal reports whether a predicate type is that of withdrawals.
func IsWithdrawal(predicateType string) bool {
	return strings.EqualFold(predicateType, attest.TypeWithdrawal)
}

// ReadWithdrawal reads a record from an artifact's withdrawals. It is nil if it was made for another package.
func (s Self) ReadWithdrawal(a attest.Artifact, record Record) (*Withdrawal, error) {
	statement := record.Content.Statement
	if !IsWithdrawal(statement.PredicateType) {
		return nil, fmt.Errorf("its predicate type is %.200q, not that of a withdrawal", statement.PredicateType)
	}
	var p WithdrawalPredicate
	if err := jsonx.Unmarshal(statement.Predicate, &p); err != nil {
		return nil, err
	}
	if p.Target.Gate == "" && p.Target.Fingerprint == "" {
		return nil, errors.New("it names no target")
	}
	if !IsAbout(statement, a.Package) {
		return nil, nil
	}
	return &Withdrawal{
		URI:        record.Meta.Location.String(),
		Target:     p.Target.Key(),
		TargetURI:  p.Target.URI,
		Gate:       strings.ToLower(p.Target.Gate),
		Undo:       p.Undo,
		Trusted:    s.Signed(record.Content.Envelope),
		By:         p.By,
		Reason:     p.Reason,
		Time:       text.Time(p.Time),
		Meta:       record.Meta,
		TargetType: formats.Canonical(p.Target.PredicateType),
	}, nil
}
