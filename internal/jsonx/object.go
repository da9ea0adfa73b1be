package jsonx

import "slices"

// Object is a JSON object's members, as slices of the data that it was read from.
type Object map[string]Value

// Has reports whether it has all of these members.
func (o Object) Has(names ...string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return o[name] == nil })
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
