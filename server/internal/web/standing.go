package web

import (
	"errors"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
)

// lapses says why a pass no longer stands. It is empty if it does, and for a failure. Trouble is a reason
// too, since a past verdict must stay readable.
func (r Request) lapses(summary attest.Location, gate, result string) []string {
	if result != report.Passed {
		return nil
	}
	req := engine.VerifyRequest{Artifact: summary.Artifact, Gate: gate, Caller: r.Access.Caller}
	standing, err := r.Engine.Verify(r.context(), req)
	switch {
	case errors.Is(err, engine.ErrNotFound):
		return []string{"The gate is no longer in the policies"}
	case err != nil:
		return []string{"provgate cannot tell whether it does: " + err.Error()}
	case standing.SummaryURI != nil && idOf(*standing.SummaryURI) != summary.ID:
		return append([]string{"There is a later verdict at this gate"}, standing.Reasons...)
	}
	return standing.Reasons
}

func idOf(uri string) string {
	location, _ := attest.ParseLocation(uri)
	return location.ID
}
