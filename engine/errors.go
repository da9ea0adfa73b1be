package engine

import (
	"github.com/provgate/provgate/engine/internal/fault"
)

// The kinds of error that are the caller's to mend. Test for them with errors.Is; any other
// error is a failure of provgate, a store or a source.
var (
	ErrInvalid   = fault.ErrInvalid
	ErrTooLarge  = fault.ErrTooLarge
	ErrNotFound  = fault.ErrNotFound
	ErrForbidden = fault.ErrForbidden
)

// Errorf returns an error of one of those kinds, whose text is the message alone. It keeps a cause given with %w.
func Errorf(kind error, format string, args ...any) error { return fault.Errorf(kind, format, args...) }
