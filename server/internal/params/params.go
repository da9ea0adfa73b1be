// Package params reads the fields of a query or a form, for the API and the pages alike.
package params

import (
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/server/internal/httperr"
)

// EachOnce passes on each field, by name, and refuses one that is repeated.
func EachOnce(fields url.Values, set func(name, value string) error) error {
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		if len(fields[name]) > 1 {
			return Repeated(name)
		}
		if err := set(name, fields.Get(name)); err != nil {
			return err
		}
	}
	return nil
}

// Repeated is the error for a field that may come only once.
func Repeated(name string) error {
	return httperr.BadRequestf("the field %.100q is given more than once", name)
}

// Bool reads a switch.
func Bool(name, value string) (bool, error) {
	parsed, err := strconv.ParseBool(strings.ToLower(value))
	if err != nil {
		return false, httperr.BadRequestf("%s must be true or false", name)
	}
	return parsed, nil
}

// Limit reads a page's length.
func Limit(written string) (int, error) {
	const largest = 1000
	limit, err := strconv.Atoi(written)
	if err != nil || limit < 1 || limit > largest {
		return 0, httperr.BadRequestf("limit must be a number from 1 to %d", largest)
	}
	return limit, nil
}

// Question fills the parameters and the paging in. It refuses an unknown one, since a misspelt filter must not widen the answer.
func Question(rawQuery string, parameters []fleet.Parameter, asker *fleet.Asker) error {
	query, err := url.ParseQuery(rawQuery)
	if err != nil {
		return httperr.BadRequestf("the query cannot be read: %v", err)
	}
	return EachOnce(query, func(name, value string) (err error) {
		i := slices.IndexFunc(parameters, func(p fleet.Parameter) bool { return p.Name == name })
		switch {
		case name == "after":
			asker.After = value
		case name == "limit":
			asker.Limit, err = Limit(value)
		case i < 0:
			var names []string
			for _, p := range parameters {
				names = append(names, p.Name)
			}
			err = httperr.BadRequestf("unknown parameter %.100q; they are %s, after and limit", name, strings.Join(names, ", "))
		case parameters[i].Text != nil:
			*parameters[i].Text = value
		default:
			*parameters[i].Switch, err = Bool(name, value)
		}
		return err
	})
}
