package formats

import (
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
)

// Other people's predicate types, each spelt as Canonical spells it.
const (
	TypeCycloneDX    = "https://cyclonedx.org/bom"
	TypeSPDX         = "https://spdx.dev/Document"
	TypeCosignVuln   = "https://cosign.sigstore.dev/attestation/vuln/v1"
	TypeInTotoVulns  = "https://in-toto.io/attestation/vulns"
	TypeOpenVEX      = "https://openvex.dev/ns"
	TypeProvenanceV0 = "https://slsa.dev/provenance/v0.1"
	TypeProvenanceV1 = "https://slsa.dev/provenance/v1"
	TypeSummaryV0    = "https://slsa.dev/verification_summary/v0.2"
)

// The types of the formats that have none of their own.
const (
	TypeSyft  = ReservedPrefix + "format:syft"
	TypeCSAF  = ReservedPrefix + "format:csaf"
	TypeSARIF = ReservedPrefix + "format:sarif"
)

// format is one predicate type. The order of table is the order in which files are recognised.
type format struct {
	canonical string
	spellings *regexp.Regexp
	// recognise is set if plain files are signed as this type, and documents then names them for people.
	recognise recogniser
	documents string
	read      func(*Reading, []byte) error
	// gives holds the keys of Facts that read may set.
	gives []string
	// nicknames are what people, and cosign's --type, call it.
	nicknames []string
}

func spelt(expression string) *regexp.Regexp {
	return regexp.MustCompile(`(?i)^(?:` + expression + `)$`)
}

const minorVersion = `(\.\d+)?(-rc\d*)?`

var (
	ofPackages = []string{"packages", "packageIndex", "subpathIndex", "unidentified"}
	// OfSBOM holds the keys of Facts that say what an artifact contains.
	OfSBOM = slices.Concat(ofPackages, []string{"root", "otherComponents", "licenses"})
	// OfReport holds those that a scanner gives.
	OfReport     = []string{"findings", "ignoredFindings", "endOfLife", "severityThreshold"}
	ofProvenance = []string{"provenance"}
)

// scanner is a tool whose own report is signed as the scanner.result of cosign's vulnerability predicate.
type scanner struct {
	name      string
	recognise recogniser
	// read reports whether the result is this scanner's, and leaves the reading alone if it is not.
	read    func(r *Reading, result File) (bool, error)
	undated bool
}

var scanners = []scanner{
	{name: "Trivy", recognise: recogniseTrivy, read: readTrivy},
	{name: "Grype", recognise: recogniseGrype, read: readGrype},
	{name: "osv-scanner", recognise: recogniseOSVScanner, read: readOSVScanner, undated: true},
	{name: "Snyk", recognise: recogniseSnyk, read: readSnyk, undated: true},
	{name: "npm audit", recognise: recogniseNPMAudit, read: readNPMAudit, undated: true},
	{name: "govulncheck", recognise: recogniseGovulncheck, read: readGovulncheck, undated: true},
}

var table = []format{
	{
		canonical: TypeCycloneDX,
		spellings: spelt(`https?://cyclonedx\.org/(bom|schema|specification)(/.*)?`),
		recognise: recogniseCycloneDX,
		documents: "CycloneDX (JSON or XML)",
		read:      readCycloneDX,
		gives:     slices.Concat(OfSBOM, []string{"findings", "vex"}),
		nicknames: []string{"cyclonedx", "cdx", "sbom"},
	},
	{
		canonical: TypeSPDX,
		spellings: spelt(`https?://spdx\.(dev|org)/Document(/.*)?`),
		recognise: recogniseSPDX,
		documents: "SPDX (JSON, YAML or tag-value)",
		read:      readSPDX,
		gives:     OfSBOM,
		nicknames: []string{"spdx", "spdxjson"},
	},
	{
		canonical: TypeSyft,
		// That is what `syft attest` signs.
		spellings: spelt(`https://syft\.dev/bom`),
		recognise: recogniseSyft,
		documents: "Syft's JSON",
		read:      readSyft,
		gives:     OfSBOM,
		nicknames: []string{"syft", "syft-json"},
	},
	{
		canonical: TypeCosignVuln,
		spellings: spelt(`(https://)?cosign\.sigstore\.dev/attestation/vuln/v1`),
		recognise: recogniseReport,
		documents: "the JSON reports of " + scannerNames("and"),
		read:      readCosignVuln,
		gives:     OfReport,
		nicknames: []string{"vuln", "trivy", "grype"},
	},
	{
		canonical: TypeInTotoVulns,
		spellings: spelt(`https://in-toto\.io/attestation/vulns(/v0\.\d+)?`),
		read:      readInTotoVulns,
		gives:     OfReport,
	},
	{
		canonical: TypeOpenVEX,
		spellings: spelt(`https://openvex\.dev/ns(/.*)?`),
		recognise: recogniseOpenVEX,
		documents: "OpenVEX",
		read:      readOpenVEX,
		gives:     []string{"vex"},
		nicknames: []string{"openvex", "vex"},
	},
	{
		canonical: TypeCSAF,
		recognise: recogniseCSAF,
		documents: "CSAF",
		read:      readCSAF,
		gives:     []string{"vex"},
		nicknames: []string{"csaf"},
	},
	{
		canonical: TypeSARIF,
		recognise: recogniseSARIF,
		documents: "SARIF",
		read:      readSARIF,
		gives:     []string{"results"},
		nicknames: []string{"sarif"},
	},
	{
		canonical: TypeProvenanceV1,
		spellings: spelt(`https://slsa\.dev/provenance/v1` + minorVersion),
		read:      readProvenanceV1,
		gives:     ofProvenance,
		nicknames: []string{"slsaprovenance", "slsaprovenance1", "slsa", "provenance"},
	},
	{canonical: TypeProvenanceV0, read: readProvenanceV01, gives: ofProvenance},
	{canonical: attest.TypeProvenance, read: readProvenanceV02, gives: ofProvenance},
	{
		canonical: attest.TypeSummary,
		spellings: spelt(`https://slsa\.dev/verification_summary/v1` + minorVersion),
		read:      readSummary,
		gives:     []string{"summary"},
		nicknames: []string{"vsa"},
	},
	{canonical: TypeSummaryV0, read: readSummary, gives: []string{"summary"}},
	{canonical: attest.TypeBuildTool, read: readBuildTool, gives: []string{"buildTool"}},
	{canonical: attest.TypeJavaToolchains, read: readToolchains, gives: []string{"toolchains"}},
	{canonical: attest.TypeDependencies, read: readDependencies, gives: ofPackages},
	{canonical: attest.TypeDependencyRepositories, read: readRepositories, gives: []string{"repositories"}},
	{canonical: attest.TypePublishRepositories, read: readRepositories, gives: []string{"repositories"}},
	{canonical: attest.TypeInsights, read: readInsights, gives: []string{"findings", "checked", "unchecked"}},
}

func (f format) is(predicateType string) bool {
	return strings.EqualFold(f.canonical, predicateType) || f.spellings != nil && f.spellings.MatchString(predicateType)
}

func formatOf(predicateType string) format {
	if i := slices.IndexFunc(table, func(f format) bool { return f.is(predicateType) }); i >= 0 {
		return table[i]
	}
	return format{canonical: predicateType}
}

// Canonical returns a predicate type without the version suffix that producers add to some.
func Canonical(predicateType string) string { return formatOf(predicateType).canonical }

// IsSBOM reports whether a document of this type can be an SBOM.
func IsSBOM(predicateType string) bool {
	return slices.Contains([]string{TypeCycloneDX, TypeSPDX, TypeSyft}, Canonical(predicateType))
}

// IsProvenance reports whether the type is one of SLSA's for provenance.
func IsProvenance(predicateType string) bool {
	return slices.Contains(formatOf(predicateType).gives, "provenance")
}
