package policy

import "reflect"

// SpecTypes returns the type that each kind's spec is decoded into.
func SpecTypes() map[string]reflect.Type {
	types := map[string]reflect.Type{}
	for kind, newSpec := range kinds {
		types[kind] = reflect.TypeOf(newSpec())
	}
	return types
}
