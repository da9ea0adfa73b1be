// Package audit writes the log's lines on who asked for what, and on what was signed for them.
package audit

import (
	"crypto/rand"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/server/internal/httperr"
)

// NewRequestID returns an id that ties a reply to its lines in the log.
func NewRequestID() string { return strings.ToLower(rand.Text()[:16]) }

// Log writes the lines of one request.
type Log struct {
	Logger    *slog.Logger
	RequestID string
	Caller    engine.Caller
}

// Request records how the request ended. err is nil for a success.
func (l Log) Request(r *http.Request, status int, elapsed time.Duration, err error) {
	attributes := []any{
		"requestId", l.RequestID,
		"method", r.Method,
		"path", r.URL.EscapedPath(),
		"status", status,
		"principal", l.Caller.URN(),
		"remote", r.RemoteAddr,
		"ms", elapsed.Milliseconds(),
	}
	if err == nil {
		l.Logger.Info("request", attributes...)
		return
	}
	attributes = append(attributes, "error", err.Error())
	// The error decides, since a stream that fails has already sent a 200.
	if httperr.StatusOf(err) < http.StatusInternalServerError {
		l.Logger.Info("request", attributes...)
		return
	}
	l.Logger.Error("request", attributes...)
}

// Publish records the attestations that were stored, and how many could not be.
func (l Log) Publish(artifact attest.Artifact, uris []string, failures int) {
	l.event("publish", artifact, "attestations", uris, "failures", failures)
}

// Verdict is what the log keeps of a signed verdict.
type Verdict struct {
	Gate             string
	EnforcementPoint string
	Result           string
	SummaryURI       string
	// Incomplete is set if a store or a registry reported a failure to take it.
	Incomplete bool
}

// Verdict records a verdict that a store has, or may have.
func (l Log) Verdict(artifact attest.Artifact, v Verdict) {
	l.event("verdict", artifact,
		"gate", v.Gate,
		"enforcementPoint", v.EnforcementPoint,
		"result", v.Result,
		"summary", v.SummaryURI,
		"incomplete", v.Incomplete,
	)
}

// Withdrawal is what the log keeps of a signed withdrawal or undo.
type Withdrawal struct {
	URI, TargetURI string
	Undo           bool
	Reason         string
	Incomplete     bool
}

// Withdrawal records one that a store has, or may have.
func (l Log) Withdrawal(artifact attest.Artifact, w Withdrawal) {
	l.event("withdrawal", artifact,
		"withdrawal", w.URI,
		"target", w.TargetURI,
		"undo", w.Undo,
		"reason", w.Reason,
		"incomplete", w.Incomplete,
	)
}

func (l Log) event(name string, artifact attest.Artifact, details ...any) {
	attributes := []any{
		"event", name,
		"requestId", l.RequestID,
		"principal", l.Caller.URN(),
		"issuer", l.Caller.Issuer,
		"artifact", artifact.String(),
		"digest", artifact.Digest.String(),
	}
	l.Logger.Info("audit", append(attributes, details...)...)
}
