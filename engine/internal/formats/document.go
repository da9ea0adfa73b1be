package formats

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/purl"
)

// What a CycloneDX document can be, alone or together.
const (
	RoleSBOM   = "sbom"
	RoleReport = "report"
	RoleVEX    = "vex"
)

// Document is what an SBOM, a report or a VEX document says of itself.
type Document struct {
	// Kind is such as "CycloneDX SBOM". Name is its root or target, as written.
	Kind, Tool, Name string
	Subject          Subject
	// Platform is such as "linux/amd64", or an architecture alone.
	Platform string
	// Architectures are those of the system's packages, in a report that states no platform.
	Architectures []string
	// ImageID is the same for all that one tool makes from one image.
	ImageID string
	// Targets is what a report looked at, and Excluded what it was told to skip.
	Targets, Excluded []string
	// Seen is the files with findings, for a report that does not say what else it looked at.
	Seen []string
	// Doubt says why a report without findings may not have looked for any.
	Doubt string
	// Series names a VEX document across its versions.
	Series  string
	Version []int
}

// Subject is what a document says that it is about. Any field may be empty.
type Subject struct {
	Purl purl.Purl
	// Image is the last segment of an image's name.
	Image string
	// Digests name the subject. OtherDigests may too, but prove nothing by differing.
	Digests, OtherDigests []string
}

var digestText = regexp.MustCompile(`(?i)(?:^|@)(sha(?:256|512):[0-9a-f]+)$`)

// digestsIn returns the digests that the texts are, or end with after an @.
func digestsIn(texts ...string) []string {
	var digests []string
	for _, text := range texts {
		if match := digestText.FindStringSubmatch(text); match != nil {
			digests = append(digests, strings.ToLower(match[1]))
		}
	}
	return digests
}

// digestOf spells a hash as "sha256:HEX", whether its algorithm is written SHA-256 or SHA256.
func digestOf(algorithm, hex string) string {
	return strings.ToLower(strings.ReplaceAll(algorithm, "-", "") + ":" + hex)
}

func purlDigests(p purl.Purl) []string {
	digests := digestsIn(p.Version)
	if isImage(p) {
		digests = append(digests, digestsIn(p.Qualifiers["digest"])...)
	}
	if checksums := p.Qualifiers["checksum"]; checksums != "" {
		digests = append(digests, strings.Split(strings.ToLower(checksums), ",")...)
	}
	return digests
}

var number = regexp.MustCompile(`\d{1,15}`)

// documentVersion reads a whole number, or the numbers of a text such as "2.0.1". Without any, it is the first.
func documentVersion(text scalar) []int {
	var numbers []int
	for _, digits := range number.FindAllString(string(text), 8) {
		n, _ := strconv.Atoi(digits) // It is short enough.
		numbers = append(numbers, n)
	}
	for len(numbers) > 1 && numbers[len(numbers)-1] == 0 {
		numbers = numbers[:len(numbers)-1]
	}
	if numbers == nil {
		return []int{1}
	}
	return numbers
}

func isEmpty(text string) bool { return text == "" }

func distinct(texts []string) []string { return slices.Compact(slices.Sorted(slices.Values(texts))) }
