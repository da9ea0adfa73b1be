package server

import (
	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/server/internal/audit"
	"github.com/provgate/provgate/server/internal/httperr"
	"github.com/provgate/provgate/server/internal/params"
)

type withdrawalReply struct {
	AttestationURI string   `json:"attestationUri"`
	TargetURI      string   `json:"targetUri"`
	TargetType     string   `json:"targetType"`
	Undo           bool     `json:"undo"`
	Gate           *string  `json:"gate"`
	OtherRecalls   []string `json:"otherRecalls"`
}

func (c *call) withdraw() error {
	req, err := c.readWithdrawal()
	if err != nil {
		return err
	}
	withdrawal, err := c.engine.Withdraw(c.Request.Context(), req)
	if withdrawal.Location.ID != "" {
		c.auditLog().Withdrawal(req.Target.Artifact, audit.Withdrawal{
			URI:        withdrawal.Location.String(),
			TargetURI:  req.Target.String(),
			Undo:       req.Undo,
			Reason:     req.Reason,
			Incomplete: err != nil,
		})
	}
	if err != nil {
		return err
	}
	reply := withdrawalReply{
		AttestationURI: withdrawal.Location.String(),
		TargetURI:      req.Target.String(),
		TargetType:     withdrawal.TargetType,
		Undo:           req.Undo,
		OtherRecalls:   withdrawal.OtherRecalls,
	}
	if withdrawal.Gate != "" {
		reply.Gate = &withdrawal.Gate
	}
	return c.json(reply)
}

// readWithdrawal checks the caller's grant on the package before it reads the body.
func (c *call) readWithdrawal() (req engine.WithdrawRequest, err error) {
	req.Caller = c.access.Caller
	if req.Target, err = c.locationBeforeLastSegment(); err != nil {
		return req, err
	}
	b, err := c.readBody()
	if err != nil {
		return req, err
	}
	if b.count() > 0 {
		return req, httperr.BadRequestf("a withdrawal takes no attachment; the fields are reason and undo")
	}
	err = params.EachOnce(b.fields, func(name, value string) (err error) {
		switch name {
		case "reason":
			req.Reason = value
		case "undo":
			req.Undo, err = params.Bool(name, value)
		default:
			err = httperr.BadRequestf("unknown field %.100q; the fields are reason and undo", name)
		}
		return err
	})
	return req, err
}
