package server

import (
	"net/url"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/server/internal/httperr"
	"github.com/provgate/provgate/server/internal/params"
)

func (c *call) verify() error {
	artifact, err := c.artifactInPath()
	if err != nil {
		return err
	}
	req := engine.VerifyRequest{Artifact: artifact, Gate: c.tail[1], Caller: c.access.Caller}
	if err := readDemands(c.Request.URL.RawQuery, &req); err != nil {
		return err
	}
	standing, err := c.engine.Verify(c.Request.Context(), req)
	if err != nil {
		return err
	}
	// A cache must not answer for a pass that has been recalled since.
	c.Header("Cache-Control", "no-store")
	return c.json(standing)
}

// readDemands refuses what it does not know, since a misspelt maxAge must not let an old pass stand.
func readDemands(rawQuery string, req *engine.VerifyRequest) error {
	query, err := url.ParseQuery(rawQuery)
	if err != nil {
		return httperr.BadRequestf("the query cannot be read: %v", err)
	}
	return params.EachOnce(query, func(name, value string) (err error) {
		switch name {
		case "maxAge":
			var most policy.Duration
			if err := most.UnmarshalText([]byte(value)); err != nil {
				return httperr.BadRequestf("maxAge: %.300v", err)
			}
			req.MaxAge = time.Duration(most)
		case "current":
			req.RequireCurrent, err = params.Bool(name, value)
		default:
			err = httperr.BadRequestf("unknown parameter %.100q; the parameters are maxAge and current", name)
		}
		return err
	})
}
