package server

import (
	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/server/internal/audit"
	"github.com/provgate/provgate/server/internal/httperr"
)

func (c *call) scan() error {
	r, err := c.readRequest()
	if err != nil {
		return err
	}
	// Storing them would let whoever may scan also publish.
	if len(r.attachments) > 0 && !r.dryRun {
		return httperr.BadRequestf(
			"a scan takes attach only with dryRun; publish the files first, with POST %s/attestations",
			r.artifact.Path(),
		)
	}
	req := engine.ScanRequest{
		Artifact:     r.artifact,
		Repositories: r.repositories,
		Gate:         c.tail[1],
		Caller:       c.access.Caller,
		Attachments:  r.attachments,
		DryRun:       r.dryRun,
		At:           r.at,
	}
	if len(c.tail) > 2 {
		req.EnforcementPoint = c.tail[3]
	}
	verdict, err := c.engine.Scan(c.Request.Context(), req)
	if err != nil {
		return err
	}
	c.Header("Provgate-Result", verdict.Result)
	if !r.dryRun {
		c.Header("Provgate-Summary", verdict.SummaryURI)
		c.server.config.Metrics.verdictSigned(verdict.Gate, verdict.Result)
		c.auditLog().Verdict(r.artifact, audit.Verdict{
			Gate:             verdict.Gate,
			EnforcementPoint: req.EnforcementPoint,
			Result:           verdict.Result,
			SummaryURI:       verdict.SummaryURI,
		})
	}
	return sendAll(c, verdict.Rows)
}
