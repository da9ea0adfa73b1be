package vers

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

const exampleRange = ">=1.0|<2.0"

var (
	fromTo      = regexp.MustCompile(`^([\w.+:~-]+?)\s*(?:\s-\s|\sto\s|\.\.+|–|—)\s*(\w[\w.+:~-]*)$`)
	interval    = regexp.MustCompile(`^([\[(])\s*([^,\s]*)\s*,\s*([^,\s]*)\s*([\])])$`)
	comparison  = regexp.MustCompile(`(~[=>]?|\^|[<>!=]*)\s*(\w[\w.+:~*-]*)`)
	wildEnding  = regexp.MustCompile(`^v?(\d+(?:\.\d+)*)(?:\.[xX*+])+$`)
	otherSigns  = strings.NewReplacer("≥", ">=", "≤", "<=", "=>", ">=", "=<", "<=", " or ", " ", " and ", " ")
	shortNumber = regexp.MustCompile(`^v?\d+(\.\d+)?$`)
	hyphenated  = regexp.MustCompile(`^v?\d+(\.\d+)+-v?\d+(\.\d+)+$`)
)

// Respell writes a range from npm, Maven, pip or an advisory as vers constraints, for an error to offer.
// Where it cannot, it gives an example.
func Respell(typ, text string) string {
	text = strings.TrimSpace(otherSigns.Replace(text))
	if match := fromTo.FindStringSubmatch(text); match != nil {
		text = ">=" + match[1] + " <=" + match[2]
	} else if match := interval.FindStringSubmatch(text); match != nil {
		text = intervalEnd(match[1], match[2]) + " " + intervalEnd(match[4], match[3])
	}
	var constraints []string
	for _, match := range comparison.FindAllStringSubmatch(text, -1) {
		constraints = append(constraints, respellOne(match[1], match[2]))
	}
	respelt := strings.Join(constraints, "|")
	if _, err := parse(typ, respelt); err != nil {
		return exampleRange
	}
	return respelt
}

func intervalEnd(bracket, version string) string {
	switch {
	case version == "":
		return ""
	case bracket == "[":
		return ">=" + version
	case bracket == "(":
		return ">" + version
	case bracket == "]":
		return "<=" + version
	}
	return "<" + version
}

func respellOne(op, version string) string {
	if match := wildEnding.FindStringSubmatch(version); match != nil {
		return respellSeries(op, match[1])
	}
	numbers := strings.Split(leadingNumbers.FindString(withoutV(version)), ".")
	kept := 1
	switch op {
	case "^":
		for kept < len(numbers) && numbers[kept-1] == "0" {
			kept++
		}
	case "~":
		kept = min(2, len(numbers))
	case "~=", "~>":
		kept = max(1, len(numbers)-1)
	default:
		return strings.TrimLeft(op, "=") + version
	}
	return ">=" + version + "|<" + nextSeries(strings.Join(numbers[:kept], "."))
}

// respellSeries compares with all the versions that start with these numbers.
func respellSeries(op, series string) string {
	switch op {
	case ">=", "<":
		return op + series
	case "<=":
		return "<" + nextSeries(series)
	case ">":
		return ">=" + nextSeries(series)
	case "!=":
		return "<" + series + "|>=" + nextSeries(series)
	}
	return ">=" + series + "|<" + nextSeries(series)
}

func nextSeries(series string) string {
	i := strings.LastIndexByte(series, '.') + 1
	last, _ := strconv.Atoi(series[i:]) // What is no number makes no range, which Respell sees.
	return series[:i] + strconv.Itoa(last+1)
}

var fileEnding = regexp.MustCompile(`\.(jar|war|pom|whl|tgz|tar\.gz|rpm|deb|x86_64|aarch64|noarch)$`)

// Doubt says why a version that is written to name one release may name none. It is empty for most.
func Doubt(typ, version string) string {
	switch {
	case orderOf(typ) == nil || strings.Contains(version, "*"):
		return ""
	case hyphenated.MatchString(version) && typ != "deb" && typ != "rpm" && isAscending(typ, version):
		return fmt.Sprintf(
			"that is one version; for a span, give the range %q",
			Respell(typ, strings.Replace(version, "-", " - ", 1)),
		)
	case fileEnding.MatchString(version):
		return "a version has no " + fileEnding.FindString(version)
	case notInAVersion.MatchString(withoutGoNotes(version)), strings.HasSuffix(version, "."),
		strings.Contains(withoutEpoch(withoutGoNotes(version)), ":"):
		return fmt.Sprintf("%s versions are not spelt like %s", typ, version)
	}
	return ""
}

// isAscending tells a span, as in 2.0-2.14.1, from a version with a second one in it, as in 1.9.22-1.0.17.
func isAscending(typ, hyphenated string) bool {
	from, to, _ := strings.Cut(hyphenated, "-")
	order, ok := Compare(typ, from, to)
	return ok && order < 0
}

// Doubt says how a range that parses may hold other versions than its author thinks. It is empty for most.
func (r Range) Doubt() string {
	isPartial := func(version string) bool { return IsLoose(r.typ, version) && shortNumber.MatchString(version) }
	for _, c := range r.constraints {
		switch {
		case c.op == "=" && hyphenated.MatchString(c.version) && r.typ != "deb" && r.typ != "rpm" && isAscending(r.typ, c.version):
			meant := Respell(r.typ, strings.Replace(c.version, "-", " - ", 1))
			return fmt.Sprintf("%s is one version; did you mean %q?", c.version, meant)
		case (c.op == "=" || c.op == "<=") && (r.typ == "deb" || r.typ == "apk") && !hasRevision(c.version):
			return fmt.Sprintf("%s comes before each packaging of it, such as %[1]s-1 or %[1]s-r1; give the revision, "+
				"or end the range with < and the next version", c.version)
		case (c.op == "=" || c.op == "<=") && isPartial(c.version):
			meant := respellSeries(c.op, withoutV(c.version))
			return fmt.Sprintf("%s stands for its first release alone; did you mean %q?", c.version, meant)
		}
	}
	if r.isInsideOut {
		return "its lower bound is above its upper one, so it holds every version but those between them"
	}
	return ""
}
