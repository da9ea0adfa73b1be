package engine_test

import (
	"fmt"
	"strings"
	"testing"
)

// The documents here are cut down from what Trivy 0.70, Grype 0.110 and osv-scanner 2.2 write.

const shopImage = "pkg:oci/shop@2.0"

func sha256Of(digit string) string { return "sha256:" + strings.Repeat(digit, 64) }

func libssl(arch string) string { return "pkg:apk/alpine/libssl3@3.1.4-r1?distro=3.19.1&arch=" + arch }

func zlib(arch string) string { return "pkg:deb/debian/zlib1g@1.2.11-1?epoch=1&arch=" + arch }

func trivyFinding(purl, severity string) string {
	return fmt.Sprintf(`{"VulnerabilityID":"CVE-1","PkgIdentifier":{"PURL":%q},"Severity":%q}`, purl, severity)
}

func grypeMatches(severity string, purls ...string) string {
	var matches []string
	for _, purl := range purls {
		matches = append(matches, fmt.Sprintf(`{"vulnerability":{"id":"CVE-1","severity":%q},"artifact":{"purl":%q}}`, severity, purl))
	}
	return `"matches":[` + strings.Join(matches, ",") + "]"
}

// runReport writes a run's report of the platform or image that a word stands for.
type runReport func(day int, word, severity string) string

// checkReplacing sends a failing report of one, and then a passing one of the same, or of the other.
func checkReplacing(t *testing.T, report runReport, first, other, why string) {
	failing := one(report(1, first, "CRITICAL"))
	runScenarios(t, []scenario{
		{
			name: "a rescan", policy: nothingHigh, artifact: shopImage, documents: failing,
			later: [][]string{one(report(2, first, "LOW"))}, result: passed, says: one(`"wouldFail":true`),
		},
		{
			name: "another", policy: nothingHigh, artifact: shopImage, documents: failing,
			later: [][]string{one(report(2, other, "LOW"))}, result: failed, says: one(why),
		},
	})
}

func TestAReportShowsItsPlatformInItsPackages(t *testing.T) {
	for name, report := range map[string]runReport{
		"Trivy's findings": func(day int, arch, severity string) string {
			return trivyOf(day, "", trivyResult("rootfs", trivyFinding(libssl(arch), severity)))
		},
		"Trivy's list of packages": func(day int, arch, severity string) string {
			system := `{"Target":"rootfs","Class":"os-pkgs","Packages":[{"Identifier":{"PURL":"` + libssl(arch) + `"}}]}`
			return trivyOf(day, "", system, trivyResult("app", trivyFinding("pkg:npm/a@1.0.0", severity)))
		},
		"Grype's findings": func(day int, arch, severity string) string {
			return grypeOf(day, `"sbom"`, "", grypeMatches(severity, libssl(arch)))
		},
	} {
		t.Run(name, func(t *testing.T) { checkReplacing(t, report, "aarch64", "x86_64", "another platform") })
	}
}

func TestARescanMayShowFewerArchitectures(t *testing.T) {
	const amd, i386 = "pkg:deb/debian/libc6@2.36?arch=amd64", "pkg:deb/debian/libc6@2.36?arch=i386"
	earlier := one(grypeOf(1, `"sbom"`, "", grypeMatches("Critical", amd, i386)))
	runScenarios(t, []scenario{
		{
			name: "one of two", policy: nothingHigh, documents: earlier, result: passed,
			later: [][]string{one(grypeOf(2, `"sbom"`, "", grypeMatches("Low", amd)))},
		},
		{
			name: "none", policy: nothingHigh, documents: earlier, result: passed,
			later: [][]string{one(grypeOf(2, `"sbom"`, "", grypeMatches("Low")))},
		},
	})
}

func TestAReportShowsItsImage(t *testing.T) {
	trivy := func(kind string) runReport {
		return func(day int, id, severity string) string {
			metadata := fmt.Sprintf(`"ArtifactType":%q,"Metadata":{"ImageID":%q,"RepoDigests":["shop@%s"]},`, kind, id, testDigest)
			return trivyOf(day, metadata, trivyResult("app", trivyFinding("pkg:npm/a@1.0.0", severity)))
		}
	}
	for name, report := range map[string]runReport{
		"trivy image, by the index's tag": trivy("container_image"),
		"trivy sbom":                      trivy("cyclonedx"),
		"Grype on Syft's SPDX": func(day int, id, severity string) string {
			target := `{"userInput":"shop:2.0","imageID":"DocumentRoot-Image-shop","manifestDigest":"` + id + `"}`
			return grypeOf(day, target, "", grypeMatches(severity, "pkg:npm/a@1.0.0"))
		},
		"osv-scanner": func(_ int, id, severity string) string {
			return `{"results":[{"source":{"path":"/lib/apk/db/installed"},"packages":[{
				"package":{"name":"zlib","version":"1.3-r2","ecosystem":"Alpine:v3.19"},
				"vulnerabilities":[{"id":"CVE-1","database_specific":{"severity":"` + severity + `"}}]}]}],
				"image_metadata":{"layer_metadata":[{"diff_id":"` + id + `"},{"diff_id":"` + sha256Of("f") + `"}]}}`
		},
	} {
		t.Run(name, func(t *testing.T) { checkReplacing(t, report, sha256Of("1"), sha256Of("2"), "another image") })
	}
}

// Trivy writes arch=arm for both v6 and v7.
func TestTrivysSBOMShowsItsImage(t *testing.T) {
	root := "pkg:oci/shop@" + testDigest.String() + "?arch=arm"
	for name, sbom := range map[string]func(day int, id, purl string) string{
		"CycloneDX": func(day int, id, purl string) string {
			properties := `"properties":[{"name":"aquasecurity:trivy:ImageID","value":"` + id + `"}]`
			return bom(madeOn(day, `{"purl":"`+root+`",`+properties+"}"), components(`{"purl":"`+purl+`"}`))
		},
		"SPDX": func(day int, id, purl string) string {
			annotations := `"annotations":[{"comment":"DiffID: ` + sha256Of("f") + `"},{"comment":"ImageID: ` + id + `"}],`
			return spdx(
				fmt.Sprintf(`"creationInfo":{"created":"2026-03-%02dT10:00:00Z"}`, day),
				`"packages":[`+spdxPackage("root", root, annotations)+","+spdxPackage("a", purl, "")+"]",
			)
		},
	} {
		failing := one(sbom(1, sha256Of("6"), "pkg:npm/bad@1.0.0"))
		runScenarios(t, []scenario{
			{
				name: name + " again", policy: newestSBOM, artifact: shopImage, documents: failing,
				later: [][]string{one(sbom(2, sha256Of("6"), "pkg:npm/a@1.0.0"))}, result: passed,
			},
			{
				name: name + " of another", policy: newestSBOM, artifact: shopImage, documents: failing,
				later: [][]string{one(sbom(2, sha256Of("7"), "pkg:npm/a@1.0.0"))}, result: failed, says: one("another image"),
			},
		})
	}
}

func TestAVEXStatementReachesNoOtherArchitecture(t *testing.T) {
	onAArch64 := grypeOf(1, `{"userInput":"shop:2.0","architecture":""}`, "", grypeMatches("Critical", libssl("aarch64")))
	onV6 := trivyOf(1, `"Metadata":{"ImageConfig":{"os":"linux","architecture":"arm","variant":"v6"}},`,
		trivyResult("os", trivyFinding(libssl("armhf"), "CRITICAL")))
	multiarch := trivyOf(1, `"Metadata":{"ImageConfig":{"os":"linux","architecture":"amd64"}},`,
		trivyResult("os", trivyFinding(zlib("i386"), "CRITICAL")))
	open := func(product string) string { return openVEX(1, 2, "not_affected", product) }
	cycloneDX := func(arch string) string {
		analysis := `{"id":"CVE-1","analysis":{"state":"not_affected"},"affects":[{"ref":"` + libssl(arch) + `"}]}`
		return bom(madeOn(2, `{"type":"container","name":"shop","version":"2.0"}`), vulnerabilities(analysis))
	}
	var scenarios []scenario
	for _, c := range []struct{ name, report, own, other string }{
		{name: "only the packages show it", report: onAArch64, own: open(libssl("aarch64")), other: open(libssl("x86_64"))},
		{name: "CycloneDX with a root", report: onV6, own: cycloneDX("armhf"), other: cycloneDX("armv7")},
		{name: "a variant", report: onV6, own: open("pkg:oci/shop?arch=arm&variant=v6"), other: open("pkg:oci/shop?arch=arm&variant=v7")},
		{name: "a variant in the word", report: onV6, own: open("pkg:oci/shop?arch=armv6"), other: open("pkg:oci/shop?arch=armv7")},
		{name: "a system", report: onV6, own: open("pkg:oci/shop?arch=arm&os=linux"), other: open("pkg:oci/shop?arch=arm&os=windows")},
		{name: "a system alone", report: onV6, own: open("pkg:oci/shop?os=linux"), other: open("pkg:oci/shop?os=windows")},
		{name: "a variant alone", report: onV6, own: open("pkg:oci/shop?variant=v6"), other: open("pkg:oci/shop?variant=v7")},
		{name: "a package that is not its image's", report: multiarch, own: open(zlib("i386")), other: open(zlib("amd64"))},
	} {
		scenarios = append(scenarios,
			scenario{name: c.name + ", its own", policy: trustingVEX, artifact: shopImage, documents: one(c.report, c.own), result: passed},
			scenario{
				name: c.name + ", another", policy: trustingVEX, artifact: shopImage, documents: one(c.report, c.other),
				result: failed, says: one("it is about the architecture"),
			},
		)
	}
	runScenarios(t, scenarios)
}

func TestAReportsOwnAnalysisClearsOneArchitectureOfAPackage(t *testing.T) {
	const cleared = `"analysis":{"state":"not_affected"},`
	finding := func(ref, analysis string) string {
		return `{"id":"CVE-1","ratings":[{"severity":"critical"}],` + analysis + `"affects":[{"ref":"` + ref + `"}]}`
	}
	both := components(`{"bom-ref":"64","purl":"`+zlib("amd64")+`"}`, `{"bom-ref":"32","purl":"`+zlib("i386")+`"}`)
	report := func(analysis string) []string {
		return one(bom(madeOn(2, `{"name":"rootfs"}`), both, vulnerabilities(finding("64", cleared), finding("32", analysis))))
	}
	runScenarios(t, []scenario{
		{name: "one", policy: trustingVEX, documents: report(""), result: failed, says: one("the architecture amd64")},
		{name: "both", policy: trustingVEX, documents: report(cleared), result: passed},
	})
}
