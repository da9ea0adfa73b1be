// Package slips finds what keeps a Rego rule from doing what it says: Rego takes a field that is not there for
// undefined, and orders text above numbers, both without a word.
//
// It follows shapes through the compiled modules. OPA's own type checker cannot stand in for it: that loses the
// type of a map's values, such as each package, and of a function's arguments, and lets < compare anything.
// Whatever is not understood here can be anything, and so gets no finding.
package slips

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/internal/opa/shape"
)

// Slip is a place in a module that is probably not meant.
type Slip struct {
	At      *ast.Location
	Message string
	// Decides is set if it makes its expression come out the same for all evidence.
	Decides bool
}

// Checker checks the rules of compiled modules against the shape of their input.
type Checker struct {
	compiler *ast.Compiler
	input    *shape.Shape
	results  map[*ast.Rule]result
	slips    map[place]*Slip
	// found counts the slips that decide, each time that one is met.
	found int
	// steps is what is left of the bound on work, since a function is followed anew at each call.
	steps int
	// tested holds the fields whose presence the modules test.
	tested map[string]bool
	// current is the definition that is being followed, and asking what its expression reads a reference for.
	current *ast.Rule
	asking  purpose
}

// purpose says whether an expression provides for a field that is not there.
type purpose int

const (
	forValue     purpose = iota
	ifGiven              // input.params.on
	ifAbsent             // not input.params.off
	withFallback         // x := input.params.x, with a default or an else
)

// place tells apart the things that are checked: an expression can have several.
type place struct {
	file, topic string
	offset      int
}

// New returns a checker.
func New(compiler *ast.Compiler, input *shape.Shape) *Checker {
	const mostSteps = 100_000
	return &Checker{
		compiler: compiler,
		input:    input,
		results:  map[*ast.Rule]result{},
		slips:    map[place]*Slip{},
		steps:    mostSteps,
		tested:   testedFields(compiler),
	}
}

// MayObject checks a rule such as deny, and reports whether it may give an entry.
func (c *Checker) MayObject(rule *ast.Rule) bool {
	r := c.rule(rule)
	if c.steps <= 0 {
		return true
	}
	c.checkAbsence(r.key, useDefault)
	if rule.Head.RuleKind() == ast.MultiValue || len(rule.Head.Ref()) > 1 {
		return r.truth != never
	}
	isEmpty := r.shape.Kind()&^shape.Collection == 0 && r.shape.Elements().Kind() == 0
	return r.truth != never && !isEmpty && r.constant != ast.Boolean(false)
}

// AlwaysAllows checks the definitions of an allow rule, and reports whether it is true whatever the evidence.
func (c *Checker) AlwaysAllows(definitions []*ast.Rule) bool {
	var surely, byDefault, mayRefuse bool
	for _, rule := range definitions {
		r := c.rule(rule)
		isTrue := r.constant == ast.Boolean(true) && len(rule.Head.Ref()) == 1
		switch {
		case rule.Default:
			byDefault = isTrue
		case isTrue:
			surely = surely || r.truth == always
		default:
			mayRefuse = mayRefuse || r.truth != never
		}
	}
	return c.steps > 0 && (surely || byDefault && !mayRefuse)
}

// Slips returns those of the rules that were checked, and of all that they use, in order.
func (c *Checker) Slips() (slips []Slip) {
	byPlace := func(a, b place) int {
		return cmp.Or(cmp.Compare(a.file, b.file), cmp.Compare(a.offset, b.offset), cmp.Compare(a.topic, b.topic))
	}
	for _, at := range slices.SortedFunc(maps.Keys(c.slips), byPlace) {
		if slip := c.slips[at]; slip != nil {
			slips = append(slips, *slip)
		}
	}
	return slips
}

// clear notes that a place is sound. A function may be given several shapes, and one that fits is enough.
func (c *Checker) clear(at *ast.Location, topic string) {
	if at != nil {
		c.slips[place{file: at.File, topic: topic, offset: at.Offset}] = nil
	}
}

func (c *Checker) doubt(at *ast.Location, topic, format string, args ...any) {
	c.note(Slip{At: at, Message: fmt.Sprintf(format, args...)}, topic)
}

func (c *Checker) slip(at *ast.Location, topic, format string, args ...any) {
	c.found++
	c.note(Slip{At: at, Message: fmt.Sprintf(format, args...), Decides: true}, topic)
}

func (c *Checker) note(slip Slip, topic string) {
	if slip.At == nil {
		return
	}
	at := place{file: slip.At.File, topic: topic, offset: slip.At.Offset}
	if _, seen := c.slips[at]; !seen {
		c.slips[at] = &slip
	}
}

// written is a term as its author wrote it.
func written(term *ast.Term) string {
	if term.Location == nil || len(term.Location.Text) == 0 {
		return fmt.Sprintf("%.80s", term)
	}
	return fmt.Sprintf("%.80s", term.Location.Text)
}
