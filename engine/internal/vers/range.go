// Package vers orders versions as their ecosystems do, and tests them against vers ranges.
package vers

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

// Range is a parsed vers range.
type Range struct {
	typ         string
	constraints []constraint // in version order; none means every version
}

type constraint struct{ op, version string }

func (c constraint) lower() bool { return strings.HasPrefix(c.op, ">") }
func (c constraint) upper() bool { return strings.HasPrefix(c.op, "<") }

// Parse reads constraints such as ">=1.0|<2.0", with or without "vers:<type>/" before them.
func Parse(typ, text string) (Range, error) {
	r := Range{typ: typ}
	if orderOf(typ) == nil {
		return r, fmt.Errorf("versions of %s packages cannot be ordered; use a version pattern instead", typ)
	}
	text = strings.Join(strings.Fields(text), "")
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
	return r, r.sort()
}

func parseConstraint(typ, text string) (constraint, error) {
	c := constraint{op: "=", version: text}
	for _, op := range []string{">=", "<=", "!=", ">", "<", "="} {
		if version, ok := strings.CutPrefix(text, op); ok {
			c = constraint{op, version}
			break
		}
	}
	version, err := url.PathUnescape(c.version)
	if _, ok := Compare(typ, version, version); err != nil || !ok {
		return c, fmt.Errorf(`%q is not a constraint on a %s version; write them as in ">=1.0|<2.0"`, text, typ)
	}
	c.version = version
	return c, nil
}

func (r Range) sort() error {
	slices.SortStableFunc(r.constraints, func(a, b constraint) int {
		order, _ := Compare(r.typ, a.version, b.version)
		return order
	})
	var bound constraint
	for i, c := range r.constraints {
		if i > 0 {
			if order, _ := Compare(r.typ, r.constraints[i-1].version, c.version); order == 0 {
				return fmt.Errorf("the range names version %s twice", c.version)
			}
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
func (r Range) Contains(version string) (inside, ok bool) {
	if r.IsAll() {
		return true, true
	}
	var below, above *constraint
	onlyExclusions := true
	for i, c := range r.constraints {
		order, ok := Compare(r.typ, version, c.version)
		switch {
		case !ok:
			return false, false
		case order == 0:
			return c.op == "=" || c.op == ">=" || c.op == "<=", true
		case !c.lower() && !c.upper():
		case order > 0:
			below = &r.constraints[i]
		case above == nil:
			above = &r.constraints[i]
		}
		onlyExclusions = onlyExclusions && c.op == "!="
	}
	return onlyExclusions || below != nil && below.lower() || above != nil && above.upper(), true
}
