package evidence

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/opa/shape"
)

// What rego/provgate/kinds/custom passes to a module, of an attestation and of the request.
var (
	passedOfAttestation = []string{"subject", "predicateType", "predicate", "uri", "signers", "time", "platform", "facts"}
	passedOfRequest     = []string{"artifact", "now"}
)

// ModuleInput is the shape of what a custom module gets, given its policy's scope, predicateTypes and params.
func ModuleInput(artifactScope bool, types []string, params *shape.Shape) *shape.Shape {
	shared := pick(reflect.TypeFor[Request](), passedOfRequest)
	shared["params"] = shape.Field{Shape: params}
	view := &shape.Shape{Kinds: shape.Object, Fields: pick(reflect.TypeFor[attestation](), passedOfAttestation)}
	maps.Copy(view.Fields, shared)
	// A subject lacks a name or annotations too rarely to warn of wherever one is read.
	for _, field := range view.Fields["subject"].Values.Fields {
		field.NonEmpty = false
	}
	view.Fields["platform"].NonEmpty = false
	narrowFacts(view.Fields["facts"].Shape, types)
	view.Remedy = "use one of: " + strings.Join(view.Names(), ", ") + ". The document itself is in predicate"
	if !artifactScope {
		view.Absences = map[string]string{"attestations": " without scope: artifact"}
		return view
	}
	root := &shape.Shape{Kinds: shape.Object, Fields: shared, Absences: map[string]string{}}
	root.Fields["attestations"] = shape.Field{Shape: &shape.Shape{Kinds: shape.Array, Values: view}}
	for _, name := range passedOfAttestation {
		root.Absences[name] = " under scope: artifact; loop over input.attestations"
	}
	return root
}

func pick(t reflect.Type, names []string) map[string]shape.Field {
	all := shape.Of(t).Fields
	fields := map[string]shape.Field{}
	for _, name := range names {
		fields[name] = shape.Field{Shape: all[name].Shape}
	}
	return fields
}

// narrowFacts takes out the facts that evidence of these types never has.
func narrowFacts(all *shape.Shape, types []string) {
	given := formats.GivenBy(types)
	all.Absences = map[string]string{}
	for _, name := range all.Names() {
		if !slices.Contains(given, name) {
			delete(all.Fields, name)
			all.Absences[name] = " for these predicateTypes; it comes with " + strings.Join(formats.TypesWith(name), ", ")
		}
	}
	if len(given) == 0 {
		all.Remedy = "these predicateTypes have no facts, so read input.predicate"
	}
}
