package formats

import (
	"strings"

	"github.com/provgate/provgate/internal/jsonx"
)

// These types read fields that producers write in several shapes. Stored evidence is never
// deleted, so a slip in such a field must not make the whole document unreadable.

// scalar is a string, or a number or boolean as it is written. Anything else is empty.
type scalar string

func (s *scalar) UnmarshalJSONFrom(dec *jsonx.Decoder) error {
	if kind := dec.PeekKind(); kind == '{' || kind == '[' || kind == 'n' {
		return dec.SkipValue()
	}
	token, err := dec.ReadToken()
	if err == nil {
		*s = scalar(strings.TrimSpace(token.String()))
	}
	return err
}

func (s scalar) is(text string) bool { return strings.EqualFold(string(s), text) }

// list is a list that may be written as its only item.
type list[T any] []T

func (l *list[T]) UnmarshalJSONFrom(dec *jsonx.Decoder) error {
	if kind := dec.PeekKind(); kind == '[' || kind == 'n' {
		return jsonx.Decode(dec, (*[]T)(l))
	}
	*l = make([]T, 1)
	return jsonx.Decode(dec, &(*l)[0])
}

// hint is a field that is read as far as it has the expected shape. It is only for what cannot
// turn a failure into a pass by being absent.
type hint[T any] struct{ value T }

func (h *hint[T]) UnmarshalJSONFrom(dec *jsonx.Decoder) error {
	return jsonx.DecodeWhatFits(dec, &h.value)
}

// named is an object with a name, or the name alone.
type named struct{ name scalar }

func (n *named) UnmarshalJSONFrom(dec *jsonx.Decoder) error {
	if dec.PeekKind() != '{' {
		return jsonx.Decode(dec, &n.name)
	}
	var object struct {
		Name scalar `json:"name"`
	}
	err := jsonx.Decode(dec, &object)
	n.name = object.Name
	return err
}

func texts(scalars []scalar) []string {
	all := make([]string, len(scalars))
	for i, s := range scalars {
		all[i] = string(s)
	}
	return all
}
