package policy

import (
	"maps"
	"reflect"
	"slices"

	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/yamlx"
)

const (
	apiVersion        = "provgate/v1"
	kindGate          = "PolicyScanDefinition"
	kindAccessControl = "AccessControl"
	kindConnector     = "FactConnector"
	schemaDialect     = "http://json-schema.org/draft-07/schema#"
)

// spec is the `spec` of one kind.
type spec interface {
	// compile checks the values, reports faults to the document, and leaves its results there.
	compile(d *document)
}

// kinds is the one place where a kind is registered.
var kinds = map[string]func() spec{
	kindGate:                           func() spec { return new(gateSpec) },
	kindAccessControl:                  func() spec { return new(accessSpec) },
	kindConnector:                      func() spec { return new(connectorSpec) },
	"ImageAdmission":                   func() spec { return new(admissionSpec) },
	"Signer":                           func() spec { return new(signerSpec) },
	"Waiver":                           func() spec { return new(waiverSpec) },
	"AttestationsExist":                func() spec { return new(attestationsExistSpec) },
	"BuildTool":                        func() spec { return new(buildToolSpec) },
	"JavaToolchains":                   func() spec { return new(toolchainsSpec) },
	"Licenses":                         func() spec { return new(licensesSpec) },
	"PackageUrl":                       func() spec { return new(packageURLSpec) },
	"PublishRepositories":              func() spec { return &repositoriesSpec{published: true} },
	"Rego":                             func() spec { return new(regoSpec) },
	"ResolvedDependenciesRepositories": func() spec { return new(repositoriesSpec) },
	"SlsaProvenance":                   func() spec { return new(provenanceSpec) },
	"TrustedPublicKeys":                func() spec { return new(trustedKeysSpec) },
	"VerificationSummary":              func() spec { return new(summarySpec) },
	"Vulnerabilities":                  func() spec { return new(vulnerabilitiesSpec) },
}

func kindNames() []string { return slices.Sorted(maps.Keys(kinds)) }

// Schema returns a JSON Schema of policy documents, made from the types that the loader fills.
func Schema() ([]byte, error) {
	schema := yamlx.SchemaOf(reflect.TypeFor[header]())
	schema.Dialect = schemaDialect
	schema.Properties["kind"].Enum = kindNames()
	for _, kind := range kindNames() {
		schema.AllOf = append(schema.AllOf, &yamlx.Schema{
			If:   &yamlx.Schema{Required: []string{"kind"}, Properties: map[string]*yamlx.Schema{"kind": {Enum: []string{kind}}}},
			Then: &yamlx.Schema{Properties: map[string]*yamlx.Schema{"spec": yamlx.SchemaOf(reflect.TypeOf(kinds[kind]()))}},
		})
	}
	return indented(schema)
}

func indented(schema any) ([]byte, error) {
	encoded, err := jsonx.MarshalIndented(schema)
	return append(encoded, '\n'), err
}
