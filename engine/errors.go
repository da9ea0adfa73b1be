package engine

import (
	"errors"
	"fmt"
)

// The kinds of error that are the caller's to mend. Test for them with errors.Is; any other
// error is a failure of provgate, a store or a source.
var (
	ErrInvalid   = errors.New("invalid request")
	ErrTooLarge  = errors.New("too large")
	ErrNotFound  = errors.New("not found")
	ErrForbidden = errors.New("forbidden")
)

type kindError struct {
	kind    error
	message string
}

func (e kindError) Error() string { return e.message }
func (e kindError) Unwrap() error { return e.kind }

// Errorf returns an error of one of those kinds, whose text is the message alone.
func Errorf(kind error, format string, args ...any) error {
	return kindError{kind, fmt.Sprintf(format, args...)}
}
