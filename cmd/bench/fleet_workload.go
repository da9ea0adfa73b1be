package main

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"strings"

	"github.com/provgate/provgate/engine/attest"
)

// fleet is services with five releases each. Each service takes 1,000 of 20,000 libraries, by Zipf's law, and mostly one of a
// library's newer versions. From release to release, one library in twenty moves.
type fleet struct{ seed uint64 }

const (
	releases         = 5
	libraries        = 20_000
	librariesPerSBOM = 1000
	log4j            = "pkg:maven/org.apache.logging.log4j/log4j-core"
	// log4jRank puts it in about four services of ten.
	log4jRank = 500
)

func (fleet) artifact(n int) attest.Artifact {
	return attest.Artifact{
		Package: attest.Package{Type: "maven", Namespace: "org.example", Name: fmt.Sprintf("service%d", n/releases)},
		Version: fmt.Sprintf("1.%d.0", n%releases),
		Digest:  attest.Digest{Algorithm: "sha256", Hex: fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, "fleet", n)))},
	}
}

func libraryName(rank uint64) string {
	switch {
	case rank == log4jRank:
		return log4j
	case rank%10 < 6:
		return fmt.Sprintf("pkg:maven/org.vendor%d.platform/library-%d", rank%mavenGroups, rank)
	}
	return fmt.Sprintf("pkg:npm/library-%d", rank)
}

// sbom has only what a policy reads, which is a tenth of the reference one's bytes and so the best case for grep.
func (f fleet) sbom(n int) []byte {
	service := rand.New(rand.NewPCG(f.seed, uint64(n/releases))) //nolint:gosec // It must repeat.
	release := rand.New(rand.NewPCG(f.seed+1, uint64(n)))        //nolint:gosec // As above.
	popularity := rand.NewZipf(service, 1.1, 30, libraries-1)
	var out bytes.Buffer
	out.WriteString(`{"bomFormat":"CycloneDX","specVersion":"1.6","components":[`)
	for taken := map[uint64]bool{}; len(taken) < librariesPerSBOM; {
		rank := popularity.Uint64()
		if taken[rank] {
			continue
		}
		taken[rank] = true
		age := int(service.ExpFloat64() * 4)
		if release.IntN(20) == 0 {
			age = release.IntN(3)
		}
		version := fmt.Sprintf("2.%d.1", max(20-age, 0))
		name := libraryName(rank)
		fmt.Fprintf(&out, "\n"+`{"type":"library","bom-ref":%[1]q,"name":%q,"version":%q,"purl":%[1]q,"licenses":[{"expression":%[4]q}]},`,
			name+"@"+version, name[strings.LastIndexByte(name, '/')+1:], version, licenses[rank%uint64(len(licenses))])
	}
	return append(bytes.TrimSuffix(out.Bytes(), []byte(",")), "]}"...)
}

// fleetGate is the gate "fleet", with a deny list and a list of licences.
func fleetGate(denied []string) string {
	all := document("PolicyScanDefinition", "fleet", "{policySelector: {matchLabels: {gate: release}}}") +
		denyList("fleet-deny", denied) +
		document("Licenses", "fleet-licenses", `{matchingStrategy: none-match, licenses: [GPL-*, AGPL-*, SSPL-1.0]}`)
	return strings.ReplaceAll(all, "gate: release", "gate: fleet")
}
