package admission

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/jsonx"
)

// The decisions, as they are logged and counted.
const (
	admitted = "admitted"
	warned   = "warned"
	denied   = "denied"
	// failed is provgate's own trouble, or a review that it cannot read. It denies too, unless the policy only warns.
	failed = "failed"
)

// outcome is what became of one review.
type outcome struct {
	request
	// images are those that were checked.
	images     []string
	objections []objection
	// trouble is for the caller, and cause for the log.
	trouble string
	cause   error
}

func troubled(r request, cause error) outcome {
	return outcome{request: r, trouble: cause.Error(), cause: cause}
}

// answer gives an error status only to what has no uid, and so is from no API server.
func answer(w http.ResponseWriter, c checker, out outcome) (decision string) {
	if out.UID == "" {
		code := http.StatusBadRequest
		if errors.Is(out.cause, errTooLarge) {
			code = http.StatusRequestEntityTooLarge
		}
		w.Header().Set("Content-Length", fmt.Sprint(len(out.trouble)+1))
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		w.WriteHeader(code)
		fmt.Fprintln(w, out.trouble)
		return failed
	}
	lines := c.lines(out.objections)
	switch {
	case out.trouble != "":
		decision = failed
		lines = []string{report.Plain(out.trouble)}
	case len(lines) == 0:
		decision = admitted
	case c.OnlyWarns:
		decision = warned
	default:
		decision = denied
	}
	r := reply{APIVersion: apiVersion, Kind: kindReview}
	r.Response.UID = out.UID
	r.Response.Allowed = decision == admitted || c.OnlyWarns
	if r.Response.Allowed {
		r.Response.Warnings = lines
	} else {
		r.Response.Status = denial(strings.Join(lines, "; and "))
	}
	encoded, _ := jsonx.Marshal(r) // It holds only text, which is written leniently.
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", fmt.Sprint(len(encoded)))
	_, _ = w.Write(encoded) // The caller has gone if this fails.
	return decision
}

func (h *webhook) log(r *http.Request, decision string, out outcome, elapsed time.Duration) {
	brief := func(text string) string { return fmt.Sprintf("%.300s", text) }
	attributes := []any{
		"admission", brief(r.PathValue("name")),
		"decision", decision,
		"uid", brief(out.UID),
		"operation", brief(out.Operation),
		"kind", brief(out.Kind.Kind),
		"namespace", brief(out.Namespace),
		"name", brief(out.Name),
		"user", brief(out.User.Name),
		"dryRun", out.DryRun,
		"images", out.images,
		"objections", out.objections,
		"remote", r.RemoteAddr,
		"ms", elapsed.Milliseconds(),
	}
	if out.cause != nil {
		h.Logger.Error("admission", append(attributes, "error", out.cause.Error())...)
		return
	}
	h.Logger.Info("admission", attributes...)
}
