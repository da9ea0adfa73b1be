package eval

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/provgate/provgate/engine/internal/purl"
	"github.com/provgate/provgate/engine/internal/text"
)

// outputs are the rules of a custom module that provgate reads.
var outputs = []string{"allow", "deny", "violation", "warn"}

// Fault is an error in the source at position Source of those given.
type Fault struct {
	Source, Line, Column int
	Message              string
}

// Custom is an author's module with its libraries, checked and ready for a bundle.
type Custom struct {
	// Paths holds each source's path in a bundle, which follows from its package.
	Paths []string
	// Name is the module's key under data.provgate.modules, and Glue the source that puts it there.
	Name, GluePath, Glue                     string
	DefinesAllow, ReadsPredicate, ReadsFacts bool
	// Facts holds the name of each fact that is read through input.facts, and "" for any other way.
	Facts []string
}

// CheckCustom compiles a module, the first source, with its libraries.
func CheckCustom(sources []string, params []byte, artifactScope bool) (Custom, []Fault) {
	var custom Custom
	modules, faults := parseAll(sources)
	if faults != nil {
		return custom, faults
	}
	for i, module := range modules {
		faults = append(faults, checkModule(i, module, params)...)
		custom.Paths = append(custom.Paths, "custom/"+purl.Escape(strings.TrimPrefix(module.Package.Path.String(), "data."), "")+".rego")
	}
	defined, outputFaults := definedOutputs(modules[0])
	if faults = append(faults, outputFaults...); faults != nil {
		return custom, faults
	}
	compiler, faults := compileAll(modules)
	if faults != nil {
		return custom, faults
	}
	custom.DefinesAllow = slices.Contains(defined, "allow")
	custom.writeGlue(modules[0].Package.Path, defined)
	return custom, append(custom.readReferences(compiler, len(modules)), silentRules(compiler, params, artifactScope)...)
}

// CheckTogether finds conflicts between modules that compile alone, such as a package inside a rule.
func CheckTogether(sources []string) []Fault {
	modules, faults := parseAll(sources)
	if faults == nil {
		_, faults = compileAll(modules)
	}
	return faults
}

func sourceName(i int) string { return fmt.Sprintf("source%d", i) }

func parseAll(sources []string) (modules []*ast.Module, faults []Fault) {
	for i, source := range sources {
		module, err := parse(sourceName(i), source, true)
		if err != nil || module == nil {
			faults = append(faults, faultsOf(i, cmp.Or(err, errors.New("the module is empty")))...)
		}
		modules = append(modules, module)
	}
	return modules, faults
}

func compileAll(modules []*ast.Module) (*ast.Compiler, []Fault) {
	named := map[string]*ast.Module{}
	for i, module := range modules {
		named[sourceName(i)] = module
	}
	compiler := newCompiler(true)
	if compiler.Compile(named); compiler.Failed() {
		return nil, faultsOf(0, compiler.Errors)
	}
	return compiler, nil
}

func faultsOf(source int, err error) []Fault {
	var list ast.Errors
	if single := new(*ast.Error); errors.As(err, single) {
		list = ast.Errors{*single}
	} else if !errors.As(err, &list) {
		return []Fault{{source, 1, 1, err.Error()}}
	}
	faults := make([]Fault, len(list))
	for i, e := range list {
		faults[i] = faultAt(source, e.Location, "%s", e.Message)
	}
	return faults
}

func faultAt(source int, at *ast.Location, format string, args ...any) Fault {
	fault := Fault{source, 1, 1, fmt.Sprintf(format, args...)}
	if at != nil {
		fault.Line, fault.Column = max(at.Row, 1), max(at.Col, 1)
		_, _ = fmt.Sscanf(at.File, "source%d", &fault.Source) // Otherwise it is the one given.
	}
	return fault
}

var zoneBuiltins = []string{"time.clock", "time.date", "time.weekday", "time.format", "time.diff", "time.add_date"}

func checkModule(source int, module *ast.Module, params []byte) (faults []Fault) {
	if module.Package.Path.HasPrefix(ast.MustParseRef("data.provgate")) {
		faults = append(faults, faultAt(source, module.Package.Location, "packages under provgate are reserved; use another, such as checks.example"))
	}
	var zoned, local *ast.Term
	ast.WalkTerms(module, func(term *ast.Term) bool {
		if ref, ok := term.Value.(ast.Ref); ok {
			name := ref.String()
			if builtin := ast.BuiltinMap[name]; builtin != nil && isForbidden(builtin) {
				faults = append(faults, faultAt(source, term.Location, "%s is not allowed, because a verdict must replay: %s",
					name, cmp.Or(alternatives[name], "pass the value in params or as evidence")))
			} else if slices.Contains(zoneBuiltins, name) {
				zoned = term
			}
		} else if term.Value == ast.String("Local") {
			local = term
		}
		return false
	})
	if zoned != nil && (local != nil || strings.Contains(string(params), `"Local"`)) {
		faults = append(faults, faultAt(source, cmp.Or(local, zoned).Location,
			`the time zone "Local" differs between machines, so a verdict would not replay: name one, such as "UTC" or "Europe/Berlin"`))
	}
	return faults
}

func definedOutputs(module *ast.Module) (defined []string, faults []Fault) {
	hint, at := "", module.Package.Location
	for _, rule := range module.Rules {
		name := rule.Head.Ref()[0].String()
		switch {
		case !slices.Contains(outputs, name):
			if suggestion := text.Suggest(name, outputs); suggestion != "" && hint == "" {
				hint, at = fmt.Sprintf(". It defines %q%s", name, suggestion), rule.Location
			}
		case len(rule.Head.Args) > 0:
			faults = append(faults, faultAt(0, rule.Location, "%s must be a rule, not a function", name))
		case !slices.Contains(defined, name):
			defined = append(defined, name)
		}
	}
	if !slices.ContainsFunc(defined, func(name string) bool { return name != "warn" }) && faults == nil {
		faults = append(faults, faultAt(0, at, "the module defines neither allow nor deny, so it could never fail%s", hint))
	}
	return defined, faults
}

// The package path is printed from its syntax tree, so no text of the author's is spliced in.
func (c *Custom) writeGlue(pkg ast.Ref, defined []string) {
	c.Name = fmt.Sprintf("m%.8x", sha256.Sum256([]byte(pkg.String())))
	c.GluePath, c.Glue = "provgate/modules/"+c.Name+".rego", "package provgate.modules."+c.Name+"\n"
	for _, name := range defined {
		c.Glue += fmt.Sprintf("\n%s := %s\n", name, pkg.Append(ast.StringTerm(name)))
	}
}

// readReferences notes what the modules read of the input, and refuses references to data that
// is not there: those would be undefined, and leave a deny rule silent.
func (c *Custom) readReferences(compiler *ast.Compiler, count int) (faults []Fault) {
	for i := range count {
		for _, rule := range compiler.Modules[sourceName(i)].Rules {
			ast.WalkRefs(rule, func(ref ast.Ref) bool {
				switch {
				case ref[0].Equal(ast.InputRootDocument):
					field := ast.String("attestations") // anything may be read through these
					if len(ref) > 1 && ref[1].IsGround() {
						field, _ = ref[1].Value.(ast.String)
					}
					c.ReadsPredicate = c.ReadsPredicate || field == "predicate" || field == "attestations"
					if field == "facts" || field == "attestations" {
						c.ReadsFacts = true
						c.Facts = append(c.Facts, factOf(ref))
					}
				case ref[0].Equal(ast.DefaultRootDocument) && len(compiler.GetRules(ref.GroundPrefix())) == 0:
					faults = append(faults, faultAt(i, cmp.Or(ref[0].Location, rule.Location),
						"%s is defined neither in this module nor in its libraries; pass values in params", ref.GroundPrefix()))
				}
				return false
			})
		}
	}
	return faults
}

func factOf(ref ast.Ref) string {
	if len(ref) < 3 || !ref[1].Equal(ast.StringTerm("facts")) {
		return ""
	}
	name, _ := ref[2].Value.(ast.String)
	return string(name)
}
