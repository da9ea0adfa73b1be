package policy

import (
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
)

const (
	fromBuildScan = "publish a Develocity Build Scan, with --build-scan"
	attachReport  = "attach a vulnerability report, such as the JSON of Trivy, Grype, osv-scanner or npm audit"
	attachSLSA    = "attach SLSA provenance, or publish with --provenance"
	attachSummary = "scan at the earlier gate, or attach a verification summary"
)

// remedies says how to supply evidence of each type, unless that is an SBOM.
var remedies = map[string]string{
	formats.TypeCosignVuln:            attachReport,
	formats.TypeInTotoVulns:           attachReport,
	formats.TypeOpenVEX:               "attach an OpenVEX document",
	formats.TypeCSAF:                  "attach a CSAF document",
	formats.TypeSARIF:                 "attach a code analysis in SARIF",
	formats.TypeProvenanceV0:          attachSLSA,
	formats.TypeProvenanceV1:          "attach SLSA provenance v1",
	attest.TypeProvenance:             attachSLSA,
	formats.TypeSummaryV0:             attachSummary,
	attest.TypeSummary:                attachSummary,
	attest.TypeBuildTool:              fromBuildScan,
	attest.TypeJavaToolchains:         fromBuildScan,
	attest.TypeDependencies:           fromBuildScan,
	attest.TypeDependencyRepositories: fromBuildScan,
	attest.TypePublishRepositories:    "publish with --repository",
}

var sbomFormats = map[string]string{formats.TypeCycloneDX: "CycloneDX", formats.TypeSPDX: "SPDX", formats.TypeSyft: "Syft's JSON"}

// howToSupply says in words what to attach for any of these types. It is empty if one is a pattern or is not known.
func howToSupply(types ...string) string {
	var sboms, ways []string
	for _, written := range types {
		canonical := formats.Canonical(written)
		name, isDocument := strings.CutPrefix(written, formats.DocumentPrefix)
		switch {
		case sbomFormats[canonical] != "":
			sboms = append(sboms, sbomFormats[canonical])
		case remedies[canonical] != "":
			ways = append(ways, remedies[canonical])
		case isDocument && !strings.Contains(name, "*"):
			ways = append(ways, "give the JSON with --document "+name+"=FILE")
		default:
			return ""
		}
	}
	if slices.Contains(ways, attachSLSA) {
		ways = slices.DeleteFunc(ways, func(way string) bool { return way == remedies[formats.TypeProvenanceV1] })
	}
	if sboms = slices.Compact(sboms); len(sboms) > 0 {
		listed := strings.Replace(strings.Join(sboms, " or "), " or ", ", ", max(len(sboms)-2, 0))
		ways = append([]string{"attach an SBOM in " + listed}, ways...)
	}
	return strings.Join(slices.Compact(ways), ", or ")
}
