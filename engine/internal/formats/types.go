package formats

import (
	"regexp"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/match/pattern"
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

type format struct {
	canonical string
	spellings *regexp.Regexp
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
	OfSBOM       = slices.Concat(ofPackages, []string{"root", "otherComponents", "licenses"})
	ofReport     = []string{"findings", "ignoredFindings", "endOfLife"}
	ofProvenance = []string{"provenance"}
)

var table = []format{
	{
		canonical: TypeCycloneDX,
		spellings: spelt(`https?://cyclonedx\.org/(bom|schema|specification)(/.*)?`),
		read:      readCycloneDX,
		gives:     slices.Concat(OfSBOM, []string{"findings", "vex"}),
		nicknames: []string{"cyclonedx", "cdx", "sbom"},
	},
	{
		canonical: TypeSPDX,
		spellings: spelt(`https?://spdx\.(dev|org)/Document(/.*)?`),
		read:      readSPDX,
		gives:     OfSBOM,
		nicknames: []string{"spdx", "spdxjson"},
	},
	{
		canonical: TypeCosignVuln,
		spellings: spelt(`(https://)?cosign\.sigstore\.dev/attestation/vuln/v1`),
		read:      readCosignVuln,
		gives:     ofReport,
		nicknames: []string{"vuln", "trivy", "grype"},
	},
	{
		canonical: TypeInTotoVulns,
		spellings: spelt(`https://in-toto\.io/attestation/vulns(/v0\.\d+)?`),
		read:      readInTotoVulns,
		gives:     ofReport,
	},
	{
		canonical: TypeOpenVEX,
		spellings: spelt(`https://openvex\.dev/ns(/.*)?`),
		read:      readOpenVEX,
		gives:     []string{"vex"},
		nicknames: []string{"openvex", "vex"},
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

// mayFit reports whether a pattern may fit some spelling of the type. It errs toward true.
func (f format) mayFit(written string) bool {
	start, _, isWild := strings.Cut(strings.ToLower(written), "*")
	if !isWild {
		return f.is(written)
	}
	canonical := strings.ToLower(f.canonical)
	if f.spellings == nil {
		return pattern.Compile(written).Func()(canonical)
	}
	start = strings.Replace(strings.Replace(start, "http:", "https:", 1), "spdx.org", "spdx.dev", 1)
	return strings.HasPrefix(canonical, start) || strings.HasPrefix(canonical, "https://"+start) ||
		f.is(start) || f.is(start+"1")
}

// TypesWith returns the predicate types that may have this key of Facts.
func TypesWith(fact string) (types []string) {
	for _, f := range table {
		if slices.Contains(f.gives, fact) {
			types = append(types, f.canonical)
		}
	}
	return types
}

// GivenBy returns the keys of Facts that evidence may have if its type fits one of the patterns.
func GivenBy(patterns []string) (keys []string) {
	for _, f := range table {
		if slices.ContainsFunc(patterns, f.mayFit) {
			keys = append(keys, f.gives...)
		}
	}
	return keys
}

// NearestType returns the known type that a pattern misses narrowly, or nothing if it fits one or is unlike all.
func NearestType(written string) string {
	if len(GivenBy([]string{written})) > 0 {
		return ""
	}
	bare := func(text string) string {
		text = strings.TrimPrefix(strings.TrimPrefix(strings.ToLower(text), "https://"), "http://")
		return strings.Trim(strings.TrimPrefix(text, "www."), "/*")
	}
	const mostEdits = 2
	typed := bare(written)
	for _, f := range table {
		known := bare(f.canonical)
		// Other types on the same site may be quite real, but the start of this one is not.
		isCutShort := strings.HasPrefix(known, typed+"/") && !strings.Contains(written, "*")
		isNear := len(typed) < 2*len(known) && levenshtein.ComputeDistance(typed, known) <= mostEdits
		if isCutShort || isNear || slices.Contains(f.nicknames, typed) {
			return f.canonical
		}
	}
	return ""
}
