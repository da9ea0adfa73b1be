// Package fault marks the errors that are the caller's to mend.
package fault

import (
	"errors"
	"fmt"
)

// The kinds.
var (
	ErrInvalid   = errors.New("invalid request")
	ErrTooLarge  = errors.New("too large")
	ErrNotFound  = errors.New("not found")
	ErrForbidden = errors.New("forbidden")
)

type kindError struct {
	kind, cause error
}

func (e kindError) Error() string        { return e.cause.Error() }
func (e kindError) Unwrap() error        { return e.kind }
func (e kindError) Is(target error) bool { return errors.Is(e.cause, target) }
func (e kindError) As(target any) bool   { return errors.As(e.cause, target) }

// Errorf returns an error of one of those kinds, whose text is the message alone. It keeps a cause given with %w.
func Errorf(kind error, format string, args ...any) error {
	return kindError{kind: kind, cause: fmt.Errorf(format, args...)}
}
