package policy

import (
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/match/pattern"
)

var (
	// The marks of a regular expression, a shell's glob or a list, which here stand only for themselves.
	foreignSyntax = regexp.MustCompile(`^\^|\$$|\\[.d]|\.\+|\{.*,.*\}|\[\w-\w\]|\(.*\|.*\)`)
	versionRange  = regexp.MustCompile(`^[<>=~\[(]|\.[xX](\.|$)|^\d+\+$|[,|]| - |^v\d|^[\d.]+\.\d+-\d+\.[\d.]+$`)
	versionSeries = regexp.MustCompile(`^\d+$`)
)

// patterns refuses an empty pattern, which is a slip that would match nothing, and points out others.
func (d *document) patterns(list []string) []string {
	for i := range list {
		d.pattern(&list[i])
	}
	return list
}

func (d *document) pattern(written *string) {
	switch trimmed := strings.TrimSpace(*written); {
	case trimmed == "":
		d.Errorf(written, "a pattern must not be empty; ** matches anything")
	case trimmed != *written:
		d.Warnf(written, "%q starts or ends with white space, which is part of the pattern", *written)
	case strings.Contains(trimmed, " - ") && !versionRange.MatchString(trimmed[:1]):
		d.Warnf(written, "%q is one pattern; if it is two entries, indent their dashes alike", *written)
	case foreignSyntax.MatchString(trimmed):
		d.Warnf(written, "%q fits only that very text; a pattern's only special characters are * and **", *written)
	}
}

// optionalPattern is pattern for a field that may be left out.
func (d *document) optionalPattern(written *string) {
	if strings.TrimSpace(*written) != "" {
		d.pattern(written)
	}
}

// unlessAbsent compiles a list that constrains nothing if it is left out, and fits nothing if it is empty.
func unlessAbsent(list []string, compile func(...string) pattern.Matcher) *pattern.Matcher {
	if list == nil {
		return nil
	}
	return new(compile(list...))
}

// versions compiles one of the Governor's lists of versions, which constrain nothing when they are empty.
func (d *document) versions(list []string) *pattern.Matcher {
	if len(list) == 0 {
		return nil
	}
	for i, written := range list {
		switch {
		case versionRange.MatchString(written):
			d.Warnf(&list[i], "%q fits only that very text; list each version, or a pattern such as 8.*", written)
		case versionSeries.MatchString(written) && !slices.Contains(list, written+".*"):
			d.Warnf(&list[i], "%s does not fit %[1]s.0.1; did you mean \"%[1]s.*\"?", written)
		default:
			d.pattern(&list[i])
		}
	}
	return new(pattern.Compile(list...))
}

// predicateTypes points out what is nearly a type that provgate knows.
func (d *document) predicateTypes(list []string) []string {
	for i, written := range d.patterns(list) {
		if meant := formats.NearestType(written); meant != "" {
			d.Warnf(&list[i], "%q fits no predicate type that provgate knows; did you mean %q?", written, meant)
		}
	}
	return list
}

// purlPattern reads a pattern over artifacts. The qualifiers that its caller honours get no warning.
func (d *document) purlPattern(written *string, honoured ...string) (pattern.Purl, bool) {
	p, err := pattern.ParsePurl(*written)
	if err != nil {
		d.Errorf(written, "bad purl pattern %q: %v", *written, err)
		return p, false
	}
	if doubt := p.TypeDoubt(); doubt != "" {
		d.Warnf(written, "%s", doubt)
	}
	d.warnOfQualifiers(written, p, honoured...)
	return p, true
}

func (d *document) warnOfQualifiers(written *string, p pattern.Purl, honoured ...string) {
	seen := map[string]bool{}
	for qualifier := range strings.SplitSeq(p.Qualifiers, "&") {
		name, _, _ := strings.Cut(qualifier, "=")
		key := strings.ToLower(name)
		switch {
		case name == "":
		case !slices.Contains(honoured, key):
			d.Warnf(written, "the qualifier %s plays no part, so this fits more than it says; take it out", name)
		case seen[key]:
			d.Warnf(written, "the qualifier %s is repeated and only the last counts; give each value an entry of its own", name)
		}
		seen[key] = true
	}
	if p.Subpath != "" {
		d.Warnf(written, "the subpath #%s plays no part, so this fits the whole package; take it out", p.Subpath)
	}
}

// packagePattern reads a pattern over the packages in evidence.
func (d *document) packagePattern(written *string) (pattern.Purl, bool) {
	p, ok := d.purlPattern(written)
	if !ok {
		return p, false
	}
	if err := p.CheckPackage(); err != nil {
		d.Errorf(written, "bad purl pattern %q: %v", *written, err)
		return p, false
	}
	if doubt := p.Doubt(); doubt != "" {
		d.Warnf(written, "%q may fit nothing: %s", *written, doubt)
	}
	return p, true
}
