package engine

import (
	"context"
	"errors"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/withdraw"
)

// WithdrawRequest takes back a piece of evidence or a PASSED verdict, or undoes that.
type WithdrawRequest struct {
	Target attest.Location
	Reason string
	Undo   bool
	Caller Caller
}

// Withdrawal is a withdrawal or an undo that has been signed and stored.
type Withdrawal struct {
	Location attest.Location
	// TargetType is the predicate type of what was withdrawn.
	TargetType string
	// Gate is set if the target is a verdict. OtherRecalls then holds the URIs of the artifact's other
	// verdicts that are under recall there.
	Gate         string
	OtherRecalls []string
}

// Withdraw sets evidence aside, with every copy of it, or recalls a pass. Nothing is deleted, and past
// verdicts replay as they were. It checks the caller's stores; the right to withdraw is for a server to check.
// If an error comes with a Location, a store may have the withdrawal, and it then counts.
func (e *Engine) Withdraw(ctx context.Context, req WithdrawRequest) (Withdrawal, error) {
	target := req.Target
	if err := errors.Join(checkReason(req.Reason), e.checkArtifact(target.Artifact, req.Caller)); err != nil {
		return Withdrawal{}, err
	}
	fetched, err := e.Fetch(ctx, target, req.Caller)
	if err != nil {
		return Withdrawal{}, err
	}
	defer e.journal.Begin()()
	result, err := e.withdrawals.Withdraw(ctx, withdraw.Request{
		Location: target,
		Payload:  fetched.Payload,
		Undo:     req.Undo,
		Reason:   strings.TrimSpace(req.Reason),
		By:       req.Caller.URN(),
		Issuer:   req.Caller.Issuer,
	})
	return Withdrawal(result), err
}

func checkReason(reason string) error {
	const longest = 1000
	isVisible := func(r rune) bool { return unicode.IsGraphic(r) && !unicode.IsSpace(r) }
	switch {
	case !utf8.ValidString(reason):
		return Errorf(ErrInvalid, "the reason must be UTF-8")
	case !strings.ContainsFunc(reason, isVisible):
		return Errorf(ErrInvalid, "a reason is required; it is signed, and shown with every later verdict")
	case utf8.RuneCountInString(reason) > longest:
		return Errorf(ErrInvalid, "the reason is over the limit of %d characters", longest)
	}
	return nil
}
