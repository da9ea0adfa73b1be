package custom

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/internal/opa/eval"
	"github.com/provgate/provgate/internal/text"
)

// Finding is an error or a warning in the source at position Source of those given.
type Finding struct {
	Source, Line, Column int
	Message              string
	Warning              bool
	// Unread is set for a warning that is void if some other module has this source as a library.
	Unread bool
}

func sourceName(i int) string { return fmt.Sprintf("source%d", i) }

func parseAll(sources []string) (modules []*ast.Module, findings []Finding) {
	for i, source := range sources {
		module, err := eval.ParseModule(sourceName(i), source)
		if err != nil || module == nil {
			findings = append(findings, explainSyntax(source, faultsOf(i, cmp.Or(err, errors.New("the module is empty"))))...)
		}
		modules = append(modules, module)
	}
	return modules, findings
}

// explainSyntax names a character that cannot be seen, and the syntax of older Rego.
func explainSyntax(source string, faults []Finding) []Finding {
	lines := strings.Split(source, "\n")
	for i, fault := range faults {
		switch {
		case fault.Line <= len(lines) && text.Unseen(lines[fault.Line-1]) != "":
			fault.Message = "this line holds " + text.Unseen(lines[fault.Line-1]) + "; retype it"
			return []Finding{fault}
		case strings.Contains(fault.Message, "keyword is required"):
			faults[i].Message += "; write `deny contains msg if {`, or convert the file with `opa fmt --v0-v1`"
		case fault.Message == "package expected":
			faults[i].Message += "; start the module with a line such as `package checks.example`"
		}
	}
	return faults
}

func compileAll(modules []*ast.Module) (*ast.Compiler, []Finding) {
	named := map[string]*ast.Module{}
	for i, module := range modules {
		named[sourceName(i)] = module
	}
	compiler := eval.NewCompiler()
	if compiler.Compile(named); !compiler.Failed() {
		return compiler, nil
	}
	faults := faultsOf(0, compiler.Errors)
	for i, fault := range faults {
		faults[i].Message += hintFor(fault.Message, modules[fault.Source])
	}
	return nil, faults
}

// hintFor offers a mend for a name that the compiler does not know.
func hintFor(message string, module *ast.Module) string {
	var names []string
	for _, rule := range module.Rules {
		names = append(names, ruleName(rule))
	}
	if function, ok := strings.CutPrefix(message, "undefined function "); ok {
		if strings.HasPrefix(function, "data.") {
			return "; check its name, and that its file is among the policy's libraries"
		}
		return text.Suggest(function, append(names, slices.Sorted(maps.Keys(ast.BuiltinMap))...))
	}
	var name string
	if _, err := fmt.Sscanf(message, "var %s is unsafe", &name); err != nil {
		return ""
	}
	if slices.Contains([]string{"facts", "params", "predicate", "artifact", "attestations"}, name) {
		return fmt.Sprintf("; did you mean %q?", "input."+name)
	}
	ast.WalkVars(module, func(v ast.Var) bool {
		// A short name is near to every other.
		if string(v) != name && len(v) > 2 && !v.IsWildcard() && ast.BuiltinMap[string(v)] == nil {
			names = append(names, string(v))
		}
		return false
	})
	return cmp.Or(text.Suggest(name, names), "; nothing gives it a value, as `"+name+" :=` or `some "+name+" in` would")
}

func faultsOf(source int, err error) []Finding {
	var list ast.Errors
	if single := new(*ast.Error); errors.As(err, single) {
		list = ast.Errors{*single}
	} else if !errors.As(err, &list) {
		return []Finding{faultAt(source, nil, "%v", err)}
	}
	faults := make([]Finding, len(list))
	for i, e := range list {
		faults[i] = faultAt(source, e.Location, "%s", e.Message)
		switch details := e.Details.(type) {
		case *ast.ArgErrDetail:
			faults[i].Message += " (" + strings.Join(details.Lines(), "; ") + ")"
		case *ast.UnificationErrDetail:
			faults[i].Message += fmt.Sprintf(": %v is never equal to %v; give both sides one type", details.Left, details.Right)
		}
	}
	return faults
}

func faultAt(source int, at *ast.Location, format string, args ...any) Finding {
	fault := Finding{Source: source, Line: 1, Column: 1, Message: fmt.Sprintf(format, args...)}
	if at != nil {
		fault.Line = max(at.Row, 1)
		fault.Column = max(at.Col, 1)
		_, _ = fmt.Sscanf(at.File, "source%d", &fault.Source) // Otherwise it is the one given.
	}
	return fault
}

var zoneBuiltins = []string{"time.clock", "time.date", "time.weekday", "time.format", "time.diff", "time.add_date"}

// refusals finds what would keep a verdict from replaying, or reach into provgate's own Rego.
func refusals(source int, module *ast.Module, params []byte) (faults []Finding) {
	if module.Package.Path.HasPrefix(ast.MustParseRef("data.provgate")) {
		faults = append(faults, faultAt(source, module.Package.Location,
			"packages under provgate are reserved; use another, such as checks.example"))
	}
	var zoned, local *ast.Term
	ast.WalkTerms(module, func(term *ast.Term) bool {
		if ref, ok := term.Value.(ast.Ref); ok {
			name := ref.String()
			if alternative := eval.InsteadOf(name); alternative != "" {
				faults = append(faults, faultAt(source, term.Location,
					"%s is not allowed, because a verdict must replay: %s", name, alternative))
			} else if slices.Contains(zoneBuiltins, name) {
				zoned = term
			}
		} else if term.Value == ast.String("Local") {
			local = term
		}
		return false
	})
	if zoned != nil && (local != nil || strings.Contains(string(params), `"Local"`)) {
		faults = append(faults, faultAt(
			source,
			cmp.Or(local, zoned).Location,
			`the time zone "Local" differs between machines, so a verdict would not replay: name one, such as "UTC" or "Europe/Berlin"`,
		))
	}
	return faults
}
