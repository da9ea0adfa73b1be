package osvrecord

import "context"

type freshKey struct{}

// AskAfresh tells a source of advisories to use no answer that it remembers.
func AskAfresh(ctx context.Context) context.Context { return context.WithValue(ctx, freshKey{}, true) }

// IsAfresh reports whether AskAfresh made the context.
func IsAfresh(ctx context.Context) bool { return ctx.Value(freshKey{}) != nil }
