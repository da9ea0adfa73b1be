// Package vers orders versions as their ecosystems do, and tests them against vers ranges.
package vers

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// Range is a parsed vers range.
type Range struct {
	typ         string
	constraints []constraint // in version order; none means every version
	// isInsideOut is set for two bounds that are written lower first, and sort the other way round.
	isInsideOut bool
}

// Parse reads constraints such as ">=1.0|<2.0", with or without "vers:<type>/" before them.
func Parse(typ, text string) (Range, error) {
	r, err := parse(typ, text)
	if errors.As(err, new(constraintError)) {
		if respelt := Respell(typ, text); respelt != exampleRange {
			return r, fmt.Errorf("%w; did you mean %q?", err, respelt)
		}
		return r, fmt.Errorf("%w; write them as in %q", err, exampleRange)
	}
	return r, err
}

// A space may stand beside a sign, but not inside a version: 1.0 - 2.0 would become the one version 1.0-2.0.
var spacedSign = regexp.MustCompile(`\s*([<>=!|/]|vers:)\s*`)

func parse(typ, text string) (Range, error) {
	r := Range{typ: typ}
	if orderOf(typ) == nil {
		return r, fmt.Errorf("versions of %s packages cannot be ordered; use a version pattern instead", typ)
	}
	text = spacedSign.ReplaceAllString(strings.Join(strings.Fields(text), " "), "$1")
	if rest, ok := strings.CutPrefix(text, "vers:"); ok {
		scheme, constraints, _ := strings.Cut(rest, "/")
		if scheme != typ {
			return r, fmt.Errorf("the range is for %s, but the package is %s", scheme, typ)
		}
		text = constraints
	}
	if text == "*" {
		return r, nil
	}
	for part := range strings.SplitSeq(text, "|") {
		c, err := parseConstraint(typ, part)
		if err != nil {
			return r, err
		}
		r.constraints = append(r.constraints, c)
	}
	startsLow := len(r.constraints) == 2 && r.constraints[0].lower()
	err := r.sort()
	r.isInsideOut = startsLow && r.constraints[0].upper()
	return r, err
}

type constraintError struct{ typ, text string }

func (e constraintError) Error() string {
	return fmt.Sprintf("%q is not a constraint on %s versions", e.text, e.typ)
}

// Maven and RPM order any text, so these would be versions to them, and ones that no package has.
var notInAVersion = regexp.MustCompile(`[^!-~]|\.\.|[;&/]|^v?[\d.]+\.[xX]\.`)

func parseConstraint(typ, text string) (constraint, error) {
	c := constraint{op: "=", version: text}
	for _, op := range []string{">=", "<=", "!=", ">", "<", "="} {
		if version, ok := strings.CutPrefix(text, op); ok {
			c = constraint{op: op, version: version}
			break
		}
	}
	version, err := url.PathUnescape(c.version)
	if _, ok := Compare(typ, version, version); err != nil || !ok || notInAVersion.MatchString(c.version) {
		return c, constraintError{typ: typ, text: text}
	}
	c.version = version
	return c, nil
}

func (r Range) sort() error {
	slices.SortStableFunc(r.constraints, func(a, b constraint) int { return a.compare(r.typ, b) })
	var bound constraint
	for i, c := range r.constraints {
		if r.isRepeated(i) {
			return fmt.Errorf("the range names version %s twice", c.version)
		}
		if c.lower() && bound.lower() || c.upper() && bound.upper() {
			return errors.New("lower and upper bounds must alternate, as in \">=1.0|<1.5|>=2.0|<2.3\"")
		}
		if c.lower() || c.upper() {
			bound = c
		}
	}
	return nil
}

// isRepeated reports whether the constraint before the one at i has the same version.
func (r Range) isRepeated(i int) bool {
	return i > 0 && isEqual(r.typ, r.constraints[i-1].version, r.constraints[i].version)
}

// String spells the range in full, with its constraints in order.
func (r Range) String() string {
	if r.IsAll() {
		return "vers:" + r.typ + "/*"
	}
	parts := make([]string, len(r.constraints))
	for i, c := range r.constraints {
		parts[i] = strings.TrimPrefix(c.op, "=") + strings.ReplaceAll(c.version, "%", "%25")
	}
	return "vers:" + r.typ + "/" + strings.Join(parts, "|")
}

// IsAll reports whether the range is *.
func (r Range) IsAll() bool { return len(r.constraints) == 0 }

// Contains reports whether version is in the range; ok is false if it cannot be compared.
//
// A constraint that states no local part (PyPI), release (RPM) or binary rebuild (Debian) stands for all of them.
// Pre-releases go by order alone in every ecosystem, as vers defines: 2.0rc1 is inside <2.0, and outside >=2.0.
func (r Range) Contains(version string) (inside, ok bool) {
	for _, c := range r.constraints {
		if _, ok := Compare(r.typ, version, c.version); !ok || isUndecided(r.typ, c.version, version) {
			return false, false
		}
	}
	if c, found := r.naming(version); found {
		return c.op == "=", true
	}
	onlyExclusions := !slices.ContainsFunc(r.constraints, func(c constraint) bool { return c.op != "!=" })
	return onlyExclusions || r.spans(version), true
}

// naming finds the = or != constraint that names the version, and prefers one that names it in full.
func (r Range) naming(version string) (named constraint, found bool) {
	for _, c := range r.constraints {
		switch {
		case c.lower() || c.upper():
		case isEqual(r.typ, c.version, version):
			return c, true
		case covers(r.typ, c.version, version):
			named = c
			found = true
		}
	}
	return named, found
}

// spans reports whether the version lies between the range's bounds, which alternate.
func (r Range) spans(version string) bool {
	inside := false
	for _, c := range r.constraints {
		if !c.lower() && !c.upper() {
			continue
		}
		if !c.isBefore(r.typ, version) {
			return c.upper()
		}
		inside = c.lower()
	}
	return inside
}
