package web

import (
	"encoding/json"
	"fmt"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/text"
)

// The pages have one word for each state, and they are all here.

// The states that are no result's and no row's.
const (
	waiverInForce  = "in force"
	waiverEndsSoon = "ends soon"
	waiverEnded    = "ended"
	lapsed         = "no longer stands"
	withdrawn      = "withdrawn"
	onlyWarns      = "only warns"
	revoked        = "revoked"
	notTrusted     = "not trusted"
)

// badge shows a state by a sign and a word, and never by colour alone.
type badge struct{ Class, Sign, Word string }

func badgeOf(state string) badge {
	switch state {
	case report.Passed, report.Satisfied:
		return badge{Class: "good", Sign: "✓", Word: state}
	case report.Failed, report.Unsatisfied, lapsed, withdrawn:
		return badge{Class: "bad", Sign: "✕", Word: state}
	case report.Warned, waiverEndsSoon, onlyWarns, revoked, notTrusted:
		return badge{Class: "warn", Sign: "!", Word: state}
	case report.Waived, waiverInForce:
		return badge{Class: "note", Sign: "~", Word: state}
	case report.NotApplicable:
		return badge{Class: "muted", Sign: "–", Word: "not applicable"}
	}
	return badge{Class: "muted", Sign: "–", Word: state}
}

// marksOf returns the states that set a pass apart from a clean one.
func marksOf(o fleet.Outline) (marks []string) {
	for _, state := range []string{report.Waived, report.Warned} {
		if o.Result == report.Passed && len(o.With(state)) > 0 {
			marks = append(marks, state)
		}
	}
	return marks
}

var (
	callers = regexp.MustCompile(`urn:(anonymous|basic-identity:|oidc:)`)
	asides  = regexp.MustCompile(`, /packages/\S+,`)
)

// inWords is a sentence of a verdict's, less the URNs and URIs that a command line needs.
func inWords(sentence string) string {
	return callers.ReplaceAllStringFunc(asides.ReplaceAllString(sentence, ""), who)
}

// who spells a caller's URN.
func who(urn string) string {
	if urn == "urn:anonymous" {
		return "an anonymous caller"
	}
	for _, prefix := range []string{"urn:basic-identity:", "urn:oidc:"} {
		if name, ok := strings.CutPrefix(urn, prefix); ok {
			return report.Plain(name)
		}
	}
	return report.Plain(urn)
}

// origin says what a signer's name means for a statement.
func origin(signer string, s attest.Statement) string {
	switch signer {
	case "self":
		return "signed by this server"
	case "publisher":
		var urn string
		_ = json.Unmarshal(s.Subject[0].Annotations[attest.SubmittedBy], &urn) // This server wrote it.
		return "uploaded by " + who(urn)
	}
	return "signed by " + report.Plain(signer)
}

// readable spells a purl without its escapes.
func readable(purl string) string {
	if plain, err := url.PathUnescape(purl); err == nil && strings.HasPrefix(purl, "pkg:") {
		return report.Plain(plain)
	}
	return report.Plain(purl)
}

// pathOf is a package without its type.
func pathOf(p attest.Package) string {
	return report.Plain(strings.TrimPrefix(p.FullName(), p.Type+"/"))
}

// number groups the digits of a count.
func number(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", number(n/1000), n%1000)
}

func counted(n int, noun string) string {
	_, inNumber, _ := strings.Cut(text.Counted(n, noun), " ")
	return number(n) + " " + inNumber
}

var typeNames = []struct{ prefix, name string }{
	{prefix: "https://cyclonedx.org/", name: "CycloneDX SBOM"},
	{prefix: "https://spdx.dev/Document", name: "SPDX SBOM"},
	{prefix: "urn:provgate:format:syft", name: "Syft SBOM"},
	{prefix: "urn:provgate:format:csaf", name: "CSAF"},
	{prefix: "urn:provgate:format:sarif", name: "SARIF log"},
	{prefix: "https://slsa.dev/provenance/", name: "SLSA provenance"},
	{prefix: "https://slsa.dev/verification_summary/", name: "Verification summary"},
	{prefix: "https://cosign.sigstore.dev/attestation/vuln/", name: "Vulnerability report"},
	{prefix: "https://in-toto.io/attestation/vulns", name: "Vulnerability report"},
	{prefix: "https://openvex.dev/ns", name: "OpenVEX"},
	{prefix: attest.TypeInsights, name: "Vulnerability look-up"},
	{prefix: attest.TypePolicyScan, name: "Policy Scan predicate"},
	{prefix: attest.TypeWithdrawal, name: "Withdrawal"},
	{prefix: attest.TypePublishRepositories, name: "Publish repository"},
	{prefix: attest.TypeBuildTool, name: "Build tool"},
	{prefix: attest.TypeJavaToolchains, name: "Java toolchains"},
	{prefix: attest.TypeDependencies, name: "Resolved dependencies"},
	{prefix: attest.TypeDependencyRepositories, name: "Dependency repositories"},
}

// typeName shortens a predicate type that provgate's own pages need not spell out.
func typeName(predicateType string) string {
	for _, known := range typeNames {
		if strings.HasPrefix(predicateType, known.prefix) {
			return known.name
		}
	}
	if name, isDocument := strings.CutPrefix(predicateType, "urn:provgate:document:"); isDocument {
		return "Document " + report.Plain(name)
	}
	return report.Plain(strings.TrimPrefix(predicateType, "https://"))
}

// plainLines is report.Plain for text whose layout matters.
func plainLines(all string) string {
	var safe strings.Builder
	for line := range strings.Lines(strings.ReplaceAll(strings.ToValidUTF8(all, ""), "\t", "    ")) {
		indent := len(line) - len(strings.TrimLeft(line, " "))
		safe.WriteString(line[:indent] + report.Plain(line) + "\n")
	}
	return safe.String()
}
