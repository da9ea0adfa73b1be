package gate

import (
	"context"
	"fmt"
	"time"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/opa/eval"
	"github.com/provgate/provgate/internal/jsonx"
)

// query evaluates a program within a time limit, and decodes its value.
func query[T any](
	ctx context.Context,
	program *eval.Program,
	input ast.Value,
	limit time.Duration,
	printer func(string),
) (T, error) {
	var value T
	ctx, cancel := context.WithTimeoutCause(ctx, limit, timeLimit(limit))
	defer cancel()
	encoded, err := program.Run(ctx, input, printer)
	if err == nil {
		err = jsonx.Unmarshal(encoded, &value)
	}
	return value, err
}

type timeLimit time.Duration

func (t timeLimit) Error() string {
	return fmt.Sprintf("it ran past the limit of %s", time.Duration(t))
}

// Evaluate runs a stored bundle on a stored input, as stock OPA would. The outcome has no Input.
func Evaluate(
	ctx context.Context,
	storedBundle, storedInput []byte,
	entryPoint string,
	limit time.Duration,
) (Outcome, error) {
	b, err := bundle.Read(storedBundle)
	if err != nil {
		return Outcome{}, err
	}
	input, err := eval.Parse(storedInput)
	if err != nil {
		return Outcome{}, err
	}
	return query[Outcome](ctx, eval.New(b, entryPoint), input.Value, limit, nil)
}
