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

// queryWith is query for a program that is opened on first use, and an input that is not parsed yet.
func queryWith[T any](
	ctx context.Context,
	open func() (*eval.Program, error),
	input any,
	limit time.Duration,
) (none T, _ error) {
	program, err := open()
	if err != nil {
		return none, err
	}
	encoded, err := jsonx.Marshal(input)
	if err != nil {
		return none, err
	}
	parsed, err := eval.Parse(encoded)
	if err != nil {
		return none, err
	}
	return query[T](ctx, program, parsed.Value, limit, nil)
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
