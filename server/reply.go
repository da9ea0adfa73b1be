package server

import (
	"errors"
	"io"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/server/internal/exactyaml"
	"github.com/provgate/provgate/server/internal/httperr"
	"github.com/provgate/provgate/server/internal/web"
)

const (
	typeJSON    = "application/json"
	typeNDJSON  = "application/x-ndjson"
	typeYAML    = "application/yaml"
	typeProblem = "application/problem+json"
)

// problem is RFC 7807's. A publish that failed in part adds what it did.
type problem struct {
	Type     string `json:"type"`
	Title    string `json:"title"`
	Status   int    `json:"status"`
	Detail   string `json:"detail"`
	Instance string `json:"instance"`

	Request   *requestEcho     `json:"request,omitzero"`
	Successes []publishSuccess `json:"successes,omitzero"`
	Errors    []publishFailure `json:"errors,omitzero"`
}

func tooLargef(format string, args ...any) error {
	return httperr.Statusf(http.StatusRequestEntityTooLarge, format, args...)
}

// readFailure explains why a request's body could not be read.
func readFailure(err error) error {
	var tooLarge *http.MaxBytesError
	switch {
	case errors.As(err, &tooLarge):
		return tooLargef("the request is over the limit of %d bytes", tooLarge.Limit)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return httperr.Statusf(http.StatusRequestTimeout, "the request's body did not arrive in time")
	}
	return httperr.BadRequestf("the request's body cannot be read: %v", err)
}

func problemOf(r *http.Request, err error) problem {
	status := httperr.StatusOf(err)
	p := problem{
		Type:     "about:blank",
		Title:    http.StatusText(status),
		Status:   status,
		Detail:   err.Error(),
		Instance: r.URL.EscapedPath(),
	}
	var partial *partialPublishError
	if errors.As(err, &partial) {
		p.Request = partial.reply.Request
		p.Successes = partial.reply.Successes
		p.Errors = partial.failures
	}
	return p
}

func (c *call) sendFailure(err error) {
	p := problemOf(c.Request, err)
	if c.Writer.Written() {
		if c.Writer.Header().Get("Content-Type") == typeNDJSON {
			_ = c.line(p) // The client has gone if this fails.
		}
		return
	}
	switch p.Status {
	case http.StatusUnauthorized:
		c.Header("WWW-Authenticate", `Basic realm="provgate", charset="UTF-8"`)
	case http.StatusTooManyRequests:
		c.Header("Retry-After", "1")
		// A client that is still sending would see a reset instead of the reply.
		if c.reservation != nil || c.GetHeader("Expect") == "" {
			_, _ = io.CopyN(io.Discard, c.Request.Body, c.server.config.Limits.RequestSize)
		}
	}
	c.Status(p.Status)
	if strings.HasPrefix(c.Request.URL.Path, "/ui/") {
		_ = c.sendPage(web.ErrorPage(p.Status, p.Detail))
	} else if data, err := marshal(p); err == nil {
		_ = c.send(typeProblem, data)
	}
}

// marshal writes a nil slice as [], on which the Governor's client relies.
func marshal(value any) ([]byte, error) {
	data, err := jsonx.Marshal(value)
	return append(data, '\n'), err
}

// write gives the client its time for each part, however long the work before it took.
func (c *call) write(data []byte) error {
	const part = 1 << 20
	for chunk := range slices.Chunk(data, part) {
		deadline := time.Now().Add(c.server.config.Limits.ClientTimeout)
		_ = http.NewResponseController(c.Writer).SetWriteDeadline(deadline)
		if _, err := c.Writer.Write(chunk); err != nil {
			return httperr.Statusf(http.StatusRequestTimeout, "the client did not take the reply: %v", err)
		}
	}
	return nil
}

func (c *call) send(contentType string, data []byte) error {
	c.Header("Content-Type", contentType)
	c.Header("Content-Length", strconv.Itoa(len(data)))
	return c.write(data)
}

func (c *call) json(value any) error {
	data, err := marshal(value)
	if err != nil {
		return err
	}
	return c.send(typeJSON, data)
}

func (c *call) yaml(value any) error {
	data, err := marshal(value)
	if err != nil {
		return err
	}
	converted, err := exactyaml.FromJSON(data)
	if err != nil {
		return httperr.Statusf(http.StatusNotAcceptable,
			"the reply cannot be written exactly in YAML: %v; ask for application/json", err)
	}
	return c.send(typeYAML, converted)
}

// line sends one line of a stream at once.
func (c *call) line(value any) error {
	data, err := marshal(value)
	if err != nil {
		return err
	}
	c.Header("Content-Type", typeNDJSON)
	defer c.Writer.Flush()
	return c.write(data)
}

// streams reports whether the client prefers NDJSON to JSON.
func (c *call) streams() bool { return preferredType(c.Request, typeNDJSON) == typeNDJSON }

// sendAll replies with an array, or with a line for each item.
func sendAll[T any](c *call, items []T) error {
	if !c.streams() {
		return c.json(items)
	}
	var lines []byte
	for _, item := range items {
		line, err := marshal(item)
		if err != nil {
			return err
		}
		lines = append(lines, line...)
	}
	return c.send(typeNDJSON, lines)
}
