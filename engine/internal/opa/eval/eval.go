// Package eval runs bundles on embedded OPA, with strict errors and deterministic built-ins only.
package eval

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/rego"
	"github.com/open-policy-agent/opa/v1/storage/inmem"
	"github.com/open-policy-agent/opa/v1/topdown"
	"github.com/open-policy-agent/opa/v1/topdown/print"
	"github.com/open-policy-agent/opa/v1/version"

	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/support/heap"
)

// OPAVersion is the release of OPA that evaluates.
func OPAVersion() string { return version.Version }

// Program is one query of one bundle. It is compiled on first use, and safe for concurrent use.
type Program struct {
	// SourceOf, if set, says where a line of a custom module is in its author's files.
	SourceOf func(path string, line int) string

	plain func() (rego.PreparedEvalQuery, error)
	// printing is nil if no module calls print().
	printing func() (rego.PreparedEvalQuery, error)
	owners   map[string][]string
}

// New returns the program for a query.
func New(b bundle.Bundle, query string) *Program {
	p := &Program{owners: b.Needs.Owners}
	p.plain = sync.OnceValues(func() (rego.PreparedEvalQuery, error) { return prepare(b, query, false) })
	if len(b.Needs.Printing) > 0 {
		p.printing = sync.OnceValues(func() (rego.PreparedEvalQuery, error) { return prepare(b, query, true) })
	}
	return p
}

func prepare(b bundle.Bundle, query string, printing bool) (none rego.PreparedEvalQuery, _ error) {
	modules := map[string]*ast.Module{}
	for path, source := range b.Modules {
		if printing {
			source = cmp.Or(b.Needs.Printing[path], source)
		}
		module, err := parse(path, source, b.Needs.Owners[path] != nil)
		if err != nil {
			return none, err
		}
		modules[path] = module
	}
	compiler := NewCompiler().WithEnablePrintStatements(printing)
	if compiler.Compile(modules); compiler.Failed() {
		return none, compiler.Errors
	}
	data, err := Parse(b.Data)
	if err != nil {
		return none, err
	}
	object, ok := data.Value.(ast.Object)
	if !ok {
		return none, errors.New("the bundle's data is not an object")
	}
	return rego.New(
		rego.Query(query), rego.Compiler(compiler), rego.Store(inmem.NewFromASTObject(object)), rego.StrictBuiltinErrors(!printing),
	).PrepareForEval(context.Background())
}

// Compile reports now the error that the first Run would.
func (p *Program) Compile() error {
	_, err := p.plain()
	return err
}

// Run evaluates the query and returns its value as JSON. An undefined value is an error. Lines
// from print() go to printer, which may be nil.
func (p *Program) Run(ctx context.Context, input ast.Value, printer func(line string)) (_ []byte, err error) {
	// Only a custom module can take memory out of all proportion to its input.
	if len(p.owners) > 0 {
		var end func()
		ctx, end = heap.Watch(ctx)
		defer end()
	}
	// OPA panics on some values that a module can compute, such as a number with a huge exponent.
	defer func() {
		if cause := recover(); cause != nil {
			err = p.blame(ctx, fmt.Errorf("OPA gave up: %v", cause))
		}
	}()
	query, err := p.plain()
	if err != nil {
		return nil, fmt.Errorf("compiling the bundle: %w", err)
	}
	values := newMemo()
	defer values.release()
	results, err := query.Eval(ctx, rego.EvalParsedInput(input), rego.EvalVirtualCache(values), rego.EvalGenerateJSON(encode))
	if err != nil {
		err = p.blame(ctx, err)
	}
	if printer != nil && p.printing != nil {
		p.print(ctx, input, printer)
	}
	if err != nil {
		return nil, err
	}
	if len(results) != 1 {
		return nil, errors.New("the evaluation gave no result")
	}
	encoded, _ := results[0].Expressions[0].Value.([]byte) // encode made it.
	return encoded, nil
}

func encode(term *ast.Term, _ *rego.EvalContext) (any, error) {
	const usualSize = 16 << 10
	return appendJSON(make([]byte, 0, usualSize), term.Value)
}

// print evaluates once more, only for the lines. Whatever goes wrong here, the result stays that of a real scan.
func (p *Program) print(ctx context.Context, input ast.Value, printer printHook) {
	defer func() { _ = recover() }()
	if query, err := p.printing(); err == nil {
		_, _ = query.Eval(ctx, rego.EvalParsedInput(input), rego.EvalPrintHook(printer))
	}
}

// blame names the policy that an error came from, or else those that it can have come from.
func (p *Program) blame(ctx context.Context, err error) error {
	var failure *topdown.Error
	suspects := slices.Concat(slices.Collect(maps.Values(p.owners))...)
	if errors.As(err, &failure) && failure.Location != nil && p.owners[failure.Location.File] != nil {
		suspects = slices.Clone(p.owners[failure.Location.File])
		if p.SourceOf != nil {
			err = errors.New(placeInBundle.ReplaceAllStringFunc(failure.Error(), p.placeInSource))
		}
	}
	if ctx.Err() != nil {
		err = context.Cause(ctx)
	}
	if len(suspects) == 0 {
		return fmt.Errorf("evaluation failed: %w", err)
	}
	slices.Sort(suspects)
	return fmt.Errorf("evaluation failed in policy %s: %w", strings.Join(slices.Compact(suspects), " or "), err)
}

var placeInBundle = regexp.MustCompile(`custom/\S+\.rego:\d+`)

func (p *Program) placeInSource(place string) string {
	path, number, _ := strings.Cut(place, ":")
	line, _ := strconv.Atoi(number) // The expression has seen to that.
	return cmp.Or(p.SourceOf(path, line), place)
}

type printHook func(string)

func (h printHook) Print(_ print.Context, line string) error {
	h(line)
	return nil
}

func parse(path, source string, annotations bool) (*ast.Module, error) {
	return ast.ParseModuleWithOpts(path, source, ast.ParserOptions{RegoVersion: ast.RegoV1, ProcessAnnotation: annotations, Capabilities: capabilities()})
}

// ParseModule parses an author's source.
func ParseModule(name, source string) (*ast.Module, error) { return parse(name, source, true) }

// NewCompiler returns a compiler that knows only the built-ins that a scan has.
func NewCompiler() *ast.Compiler {
	return ast.NewCompiler().WithCapabilities(capabilities()).WithEnablePrintStatements(true).WithUseTypeCheckAnnotations(true)
}

// alternatives says what to do instead of calling a built-in whose result would not replay.
var alternatives = map[string]string{
	"http.send":            "fetch the data with a FactConnector, and read its attestation",
	"time.now_ns":          "use time.parse_rfc3339_ns(input.now)",
	"io.jwt.decode_verify": "it reads the clock; use io.jwt.verify_* and compare the claims with input.now",
	"json.match_schema":    "it can fetch schemas; check the fields in Rego",
	"json.verify_schema":   "it can fetch schemas; check the fields in Rego",

	// These two read the clock, though OPA does not flag them.
	"crypto.x509.parse_and_verify_certificates":              "it reads the clock; declare a Signer, and read input.signers",
	"crypto.x509.parse_and_verify_certificates_with_options": "it reads the clock; declare a Signer, and read input.signers",
}

func isForbidden(builtin *ast.Builtin) bool {
	return builtin.Nondeterministic || alternatives[builtin.Name] != ""
}

// InsteadOf says what to do instead of calling a built-in that a scan does not have. It is empty for any other name.
func InsteadOf(name string) string {
	if builtin := ast.BuiltinMap[name]; builtin == nil || !isForbidden(builtin) {
		return ""
	}
	return cmp.Or(alternatives[name], "pass the value in params or as evidence")
}

var capabilities = sync.OnceValue(func() *ast.Capabilities {
	c := ast.CapabilitiesForThisVersion()
	c.Builtins, c.AllowNet = slices.DeleteFunc(c.Builtins, isForbidden), []string{}
	return c
})
