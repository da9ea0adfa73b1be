package engine_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/evidence"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/opa/shape"
	"github.com/provgate/provgate/engine/policy"
	h "github.com/provgate/provgate/internal/harness"
	"github.com/provgate/provgate/internal/jsonx"
)

func validator(schema []byte) func(document []byte) error {
	compiler := jsonschema.NewCompiler()
	h.Must(0, compiler.AddResource("schema.json", h.Decode[any](schema)))
	compiled := compiler.MustCompile("schema.json")
	return func(document []byte) error {
		return compiled.Validate(h.Must(jsonschema.UnmarshalJSON(bytes.NewReader(document))))
	}
}

func validatorOf(s *shape.Shape) func([]byte) error {
	return validator(h.Must(jsonx.Marshal(s.Schema())))
}

// The modules here give back their input, so it is Rego's word for it that is compared.
func TestAModuleGetsWhatIsPrintedAndDescribed(t *testing.T) {
	published := validator(h.Must(policy.InputSchema()))
	for _, scope := range []string{"attestation", "artifact"} {
		t.Run(scope, func(t *testing.T) {
			fields := `predicateTypes: ["**"], signedBy: anyone, params: {big: 9007199254740993}, scope: ` + scope
			r := h.New(t, h.Gate("release")+h.Rego("echo", fields, "deny contains json.marshal(input) if true"))
			r.Attach(
				h.Must(os.ReadFile(filepath.Join(h.Root(), "testdata/example/sbom.cdx.json"))),
				[]byte(
					trivyOf(1, "", trivyResult(".", trivyCritical)),
				),
				h.Statement(h.Shop, attest.TypeProvenance, provenanceOfMain),
			)
			request := engine.ScanRequest{Artifact: h.Shop, Gate: "release", DryRun: true, At: r.Config.Now()}
			rows := h.Must(r.Scan(t.Context(), request)).Rows
			inputs := h.Must(r.ModuleInputs(t.Context(), request, "Rego/echo"))
			h.Equal(t, len(inputs), len(rows))
			exact := validatorOf(evidence.ModuleInput(scope == "artifact", []string{"**"}, nil))
			for i, row := range rows {
				got := row.Findings().Violations[0].Message
				h.SameJSON(t, inputs[i], got)
				h.Contains(t, inputs[i], "9007199254740993")
				h.OK(t, published([]byte(got)))
				h.OK(t, exact([]byte(got)))
			}
			h.Contains(t, published(bytes.Replace(inputs[0], []byte(`"signers"`), []byte(`"singers"`), 1)), "singers")
		})
	}
}

// factsChecker validates facts against what a module is told that their predicate type has.
type factsChecker map[string]func([]byte) error

func (c factsChecker) check(t *testing.T, name, predicateType string, predicate []byte) {
	if c[predicateType] == nil {
		c[predicateType] = validatorOf(evidence.ModuleInput(false, []string{predicateType}, nil).Fields["facts"].Shape)
	}
	if err := c[predicateType](h.Must(jsonx.Marshal(formats.Read(predicateType, predicate).Facts))); err != nil {
		t.Errorf("%s: %.500v", name, err)
	}
}

func (c factsChecker) checkFiles(t *testing.T, files []string) (checked int) {
	for _, file := range files {
		content, err := intake.Read(h.Must(os.ReadFile(file)), intake.Limits{Bytes: 64 << 20, Depth: 200, Signatures: 32})
		if err != nil {
			continue // It is no evidence.
		}
		checked++
		for _, document := range content.Documents {
			c.check(t, file, document.Type, document.JSON)
		}
		for _, a := range content.Attestations {
			c.check(t, file, a.Statement.PredicateType, a.Statement.Predicate)
		}
	}
	return checked
}

func TestFactsFitTheirSchema(t *testing.T) {
	c := factsChecker{}
	h.Equal(t, c.checkFiles(t, h.Files(t, filepath.Join(h.Root(), "testdata", "cases"))) > 50, true)
	h.Equal(t, c.checkFiles(t, h.Files(t, filepath.Join(h.Root(), "testdata", "formats"))) > 24, true)
	for predicateType, predicate := range map[string]string{
		attest.TypeBuildTool:              `{"toolType":"Gradle","toolVersion":"9.0"}`,
		attest.TypeJavaToolchains:         `{"toolchains":[{"vendor":"Amazon","version":"21"}]}`,
		attest.TypeDependencies:           `{"purls":["pkg:maven/g/a@1","pkg:maven/bad@1","pkg:golang/a.example/b@v1#c"]}`,
		attest.TypeDependencyRepositories: `{"uris":["https://a.example/m2"]}`,
		attest.TypePublishRepositories:    `{"uris":["a.example/m2"]}`,
		attest.TypeInsights:               `{"purls":{"pkg:npm/a@1.0.0":{"vulnerabilities":[{"id":"G"}]}},"unchecked":["pkg:x/y"]}`,
	} {
		t.Run(predicateType, func(t *testing.T) {
			h.Equal(t, formats.Read(predicateType, []byte(predicate)).Problem, "")
			c.check(t, predicateType, predicateType, []byte(predicate))
		})
	}
}

func TestTheFactsOfRealFilesFitTheirSchema(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	h.OK(t, exec.Command("tar", "-xf", h.Corpus(t, "wild.tar.xz"), "-C", dir).Run())
	files := h.Files(t, dir)
	for _, folder := range []string{"provenance", "sbom", "vsa", "vuln"} {
		files = slices.Concat(files, h.Files(t, h.Corpus(t, folder)))
	}
	checked := factsChecker{}.checkFiles(t, files)
	t.Logf("%d files", checked)
	h.Equal(t, checked > 1000, true)
}
