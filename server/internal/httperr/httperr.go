// Package httperr gives errors the HTTP status that answers them.
package httperr

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/provgate/provgate/engine"
)

// Error is a failure with a status, and a detail that is meant for the client.
type Error struct {
	Status int
	Detail string
}

func (e *Error) Error() string { return e.Detail }

// Statusf returns an *Error.
func Statusf(status int, format string, args ...any) error {
	return &Error{Status: status, Detail: fmt.Sprintf(format, args...)}
}

// BadRequestf returns an *Error with the status 400.
func BadRequestf(format string, args ...any) error {
	return Statusf(http.StatusBadRequest, format, args...)
}

// Overloaded asks the client to try again.
func Overloaded() error {
	return Statusf(http.StatusTooManyRequests, "the server has too much work in flight; try again after a pause")
}

// StatusOf returns the status for an *Error or one of the engine's errors, and 500 for any other.
func StatusOf(err error) int {
	var known *Error
	switch {
	case errors.As(err, &known):
		return known.Status
	case errors.Is(err, engine.ErrInvalid):
		return http.StatusBadRequest
	case errors.Is(err, engine.ErrForbidden):
		return http.StatusForbidden
	case errors.Is(err, engine.ErrNotFound):
		return http.StatusNotFound
	case errors.Is(err, engine.ErrTooLarge):
		return http.StatusRequestEntityTooLarge
	}
	return http.StatusInternalServerError
}
