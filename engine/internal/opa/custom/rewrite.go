package custom

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
)

// edit inserts text into a source. None has a line break, so errors keep the author's line numbers.
type edit struct {
	at   int
	text string
}

func apply(source string, edits ...[]edit) string {
	all := slices.Concat(edits...)
	slices.SortStableFunc(all, func(a, b edit) int { return cmp.Compare(a.at, b.at) })
	var b strings.Builder
	done := 0
	// The syntax tree has some terms twice, such as those of a rule's head.
	for _, e := range slices.Compact(all) {
		b.WriteString(source[done:e.at])
		b.WriteString(e.text)
		done = e.at
	}
	return b.String() + source[done:]
}

func before(at *ast.Location, text string) edit { return edit{at: at.Offset, text: text} }

func after(at *ast.Location, text string) edit { return edit{at: at.Offset + len(at.Text), text: text} }

// callsOf finds the expressions of a module that are just a call of one of these built-ins.
func callsOf(module *ast.Module, others []*ast.Module, builtins ...*ast.Builtin) (calls []*ast.Expr) {
	ast.WalkExprs(module, func(expr *ast.Expr) bool {
		if !expr.IsCall() {
			return false
		}
		for _, builtin := range builtins {
			arity := builtin.Decl.FuncArgs()
			fits := arity.Variadic != nil || len(arity.Args) == len(expr.Operands())
			if fits && expr.Operator().Equal(builtin.Ref()) && !shadows(module, others, builtin.Ref()[0].String()) {
				calls = append(calls, expr)
			}
		}
		return false
	})
	return calls
}

// shadows reports whether a rule of the module's package, or an import, has taken a built-in's name.
func shadows(module *ast.Module, others []*ast.Module, name string) bool {
	for _, other := range others {
		isNamed := func(rule *ast.Rule) bool { return ruleName(rule) == name }
		if other.Package.Equal(module.Package) && slices.ContainsFunc(other.Rules, isNamed) {
			return true
		}
	}
	return slices.ContainsFunc(module.Imports, func(i *ast.Import) bool { return string(i.Name()) == name })
}

// withoutPrints puts each print() where it is never reached. Stock OPA evaluates its arguments, and would fail where a
// scan did not. Taking it out could leave a variable unused, which does not compile.
func withoutPrints(module *ast.Module, others []*ast.Module) (edits []edit) {
	for _, call := range callsOf(module, others, ast.Print) {
		edits = append(edits, before(call.Location, "[0 | false; "), after(call.Location, "]"))
	}
	return edits
}

// unindexed keeps from OPA's rule index the calls that it would answer itself. Given a value that is not text, the
// index skips the rule where the call would fail, and a deny rule that is skipped passes.
func unindexed(module *ast.Module, others []*ast.Module) (edits []edit) {
	indexed := []*ast.Builtin{ast.StartsWith, ast.EndsWith, ast.AnyPrefixMatch, ast.AnySuffixMatch, ast.GlobMatch}
	for _, call := range callsOf(module, others, indexed...) {
		if !call.Negated && len(call.With) == 0 {
			edits = append(edits, resultIsTrue(call.Location))
		}
	}
	return edits
}

var plainEnd = regexp.MustCompile(`[^\s,]\)$`)

// resultIsTrue gives the call its result as a last argument if it can, since a comparison is one more step in a loop.
func resultIsTrue(call *ast.Location) edit {
	if call.Text[0] == '(' || !plainEnd.Match(call.Text) {
		return after(call, " == true")
	}
	return edit{at: call.Offset + len(call.Text) - 1, text: ", true"}
}

// movedUnder puts a module's package, and all that it reads of data, below a prefix.
func movedUnder(prefix string, module *ast.Module) []edit {
	edits := []edit{before(module.Package.Path[1].Location, prefix+".")}
	move := func(term *ast.Term) bool {
		if term.Equal(ast.DefaultRootDocument) {
			edits = append(edits, edit{at: term.Location.Offset + len("data"), text: "." + prefix})
		}
		return false
	}
	for _, imported := range module.Imports {
		ast.WalkTerms(imported, move)
	}
	for _, rule := range module.Rules {
		ast.WalkTerms(rule, move)
	}
	return edits
}
