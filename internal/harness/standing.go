package harness

import (
	"strings"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
)

// Store publishes one file, and returns its URI.
func (r *Rig) Store(file []byte) string {
	r.t.Helper()
	published, err := r.TryAttach(file)
	OK(r.t, err)
	return published.Stored[0].Location.String()
}

// TryWithdraw withdraws or undoes, as the user "sec".
func (r *Rig) TryWithdraw(uri, reason string, undo bool) (engine.Withdrawal, error) {
	return r.Withdraw(r.t.Context(), engine.WithdrawRequest{
		Target: Must(attest.ParseLocation(uri)),
		Reason: reason,
		Undo:   undo,
		Caller: engine.Caller{Name: "sec"},
	})
}

// TakeBack withdraws evidence or recalls a pass, and returns the withdrawal's URI.
func (r *Rig) TakeBack(uri, reason string) string {
	r.t.Helper()
	withdrawal, err := r.TryWithdraw(uri, reason, false)
	OK(r.t, err)
	return withdrawal.Location.String()
}

// Undo undoes that.
func (r *Rig) Undo(uri string) {
	r.t.Helper()
	_, err := r.TryWithdraw(uri, "a false alarm", true)
	OK(r.t, err)
}

// Standing verifies at a gate.
func (r *Rig) Standing(gate string) engine.Standing {
	r.t.Helper()
	standing, err := r.Verify(r.t.Context(), engine.VerifyRequest{Artifact: r.Artifact, Gate: gate})
	OK(r.t, err)
	Equal(r.t, standing.Stands, len(standing.Reasons) == 0)
	return standing
}

// Reasons says why no pass stands at a gate. It is empty if one does.
func (r *Rig) Reasons(gate string) string {
	r.t.Helper()
	return strings.Join(r.Standing(gate).Reasons, "\n")
}
