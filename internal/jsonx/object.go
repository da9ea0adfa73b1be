package jsonx

import (
	"errors"
	"slices"
	"strings"
)

// Object is a JSON object's members, as slices of the data that it was read from.
type Object map[string]Value

// Has reports whether it has all of these members.
func (o Object) Has(names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return o[name] == nil })
}

// HasAnyCase reports whether it has the member, in any letter case.
func (o Object) HasAnyCase(name string) bool {
	for written := range o {
		if strings.EqualFold(written, name) {
			return true
		}
	}
	return false
}

// Items returns a list's items as slices of data. They are not nil if it is a list.
func Items(data []byte) ([]Value, error) {
	dec := NewDecoder(data)
	if token, err := dec.ReadToken(); err != nil || token.Kind() != '[' {
		return nil, errors.New("it is not a JSON list")
	}
	items := []Value{}
	for dec.PeekKind() != ']' {
		item, err := dec.ReadValue()
		if err != nil {
			return nil, describe(data, err)
		}
		end := int(dec.InputOffset())
		items = append(items, data[end-len(item):end:end])
	}
	return items, nil
}

// Text returns the string at a path of member names, or "".
func (o Object) Text(name string, deeper ...string) string {
	value := o[name]
	for _, name := range deeper {
		inner, _ := Members(value)
		value = inner[name]
	}
	var s string
	_ = Unmarshal(value, &s)
	return s
}
