package server

import (
	"fmt"
	"net/http"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/server/internal/audit"
	"github.com/provgate/provgate/server/internal/authz"
	"github.com/provgate/provgate/server/internal/httperr"
)

func (c *call) scan() error {
	r, err := c.readRequest()
	if err != nil {
		return err
	}
	caller := c.access.Caller
	if r.count() > 0 && !r.dryRun {
		if caller, err = c.asPublisherToo(r.artifact.Package); err != nil {
			return err
		}
	}
	req := engine.ScanRequest{
		Artifact:     r.artifact,
		Repositories: r.repositories,
		Gate:         c.tail[1],
		Caller:       caller,
		Attachments:  r.attachments,
		Documents:    r.documents,
		FreshLookups: r.freshLookups,
		DryRun:       r.dryRun,
		At:           r.at,
	}
	if len(c.tail) > 2 {
		req.EnforcementPoint = c.tail[3]
	}
	req.OnPublished = func(result engine.Published) {
		if !r.dryRun {
			c.recordPublish(r.artifact, result)
		}
		c.addNotes(warningsOf(result))
	}
	req.OnVerdictStored = func(verdict report.Verdict, failure error) {
		c.server.config.Metrics.verdictSigned(verdict.Gate, verdict.Result)
		c.auditLog().Verdict(r.artifact, audit.Verdict{
			Gate:             verdict.Gate,
			EnforcementPoint: req.EnforcementPoint,
			Result:           verdict.Result,
			SummaryURI:       verdict.SummaryURI,
			Incomplete:       failure != nil,
		})
	}
	verdict, err := c.engine.Scan(c.Request.Context(), req)
	if err != nil {
		return err
	}
	c.Header("Provgate-Result", verdict.Result)
	if !r.dryRun {
		c.Header("Provgate-Summary", verdict.SummaryURI)
	}
	return sendAll(c, verdict.Rows)
}

// warningsOf keeps them few and short, since proxies limit a reply's headers.
func warningsOf(result engine.Published) (warnings []string) {
	const most = 5
	for _, warning := range result.Warnings {
		warnings = append(warnings, fmt.Sprintf("%.300s", warning))
	}
	if len(warnings) > most {
		return append(warnings[:most], fmt.Sprintf("there are %d more warnings; a publish lists them all", len(warnings)-most))
	}
	return warnings
}

// asPublisherToo keeps whoever may only scan from storing evidence. The caller that it returns needs each store twice over.
func (c *call) asPublisherToo(p attest.Package) (engine.Caller, error) {
	caller := c.access.Caller
	if c.open {
		return caller, nil
	}
	publisher, err := authz.Authorize(c.identity, policy.PublishAttestations, c.grants)
	if err != nil || !publisher.Allows(p) {
		return caller, httperr.Statusf(http.StatusForbidden, "a scan stores its files, and %s is not granted %s on %s; "+
			"publish them as someone who is, or add dryRun", caller.URN(), policy.PublishAttestations, p)
	}
	caller.Instances = func(name string) bool { return c.access.Caller.MayUse(name) && publisher.Caller.MayUse(name) }
	return caller, nil
}
