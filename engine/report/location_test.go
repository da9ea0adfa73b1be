package report_test

import (
	"bytes"
	"fmt"
	"io/fs"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/provgate/provgate/engine/report"
	h "github.com/provgate/provgate/internal/harness"
)

func placesIn(t *testing.T, v report.Verdict, repository fs.FS) (places []string) {
	type log struct {
		Runs []struct {
			Results []struct {
				Locations []struct {
					PhysicalLocation struct {
						ArtifactLocation struct{ URI string }
						Region           struct{ StartLine int }
					}
				}
			}
		}
	}
	var out bytes.Buffer
	h.OK(t, report.Write(&out, v, report.Options{Format: "sarif", File: "shop.tgz", Sources: repository}))
	for _, result := range h.Decode[log](out.Bytes()).Runs[0].Results {
		place := result.Locations[0].PhysicalLocation
		places = append(places, fmt.Sprint(place.ArtifactLocation.URI, ":", place.Region.StartLine))
	}
	return places
}

func TestSARIFPointsAtTheLockFileThatTheEvidenceNames(t *testing.T) {
	const lock = "{\n\"node_modules/lodash-es\": {},\n\"node_modules/lodash\": {}\n}\n"
	repository := fstest.MapFS{"package-lock.json": {Data: []byte(lock)}}
	denial := h.Deny("pkg:npm/lodash")
	severity := h.Gate("release") + h.Doc("Vulnerabilities", "v", "{failOn: high}")
	for _, c := range []struct{ file, policy, without string }{
		{"syft/bad.json", denial, "package-lock.json:1"},
		{"syft/as-cyclonedx.json", denial, "package-lock.json:1"},
		{"spdx-tag-value/bad.spdx", denial, "package-lock.json:1"},
		{"npm-audit/bad.json", severity, "package-lock.json:1"},
		{"snyk/bad.json", severity, "package-lock.json:1"},
		// Its path starts at the root of another machine.
		{"osv-scanner/bad.json", severity, "shop.tgz:1"},
	} {
		t.Run(c.file, func(t *testing.T) {
			v := h.New(t, c.policy).Attach(h.Sample(c.file)).Judge("release")
			h.Equal(t, placesIn(t, v, repository), []string{"package-lock.json:3"})
			h.Equal(t, placesIn(t, v, nil), []string{c.without})
		})
	}
	const copies = "\"node_modules/lodash\": {\n\"version\": \"4.17.21\"\n},\n" +
		"\"node_modules/a/node_modules/lodash\": {\n\"version\": \"4.17.20\"\n}"
	nested := h.New(t, severity).Attach(h.Sample("snyk/bad.json")).Judge("release")
	h.Equal(t, placesIn(t, nested, fstest.MapFS{"package-lock.json": {Data: []byte(copies)}}), []string{"package-lock.json:4"})
	unnamed := h.New(t, denial).Attach(h.SBOM("pkg:npm/lodash@1")).Judge("release")
	h.Equal(t, placesIn(t, unnamed, repository), []string{"shop.tgz:1"})
}

func TestNamesReadAsPeopleWriteThem(t *testing.T) {
	r := h.New(t, h.Gate("release")+h.Rego("p", "predicateTypes: [https://example.org/t]", "allow := true"))
	r.Artifact = h.Artifact("pkg:npm/%40shop/web@1.0.0")
	v := r.Judge("release")
	h.Contains(t, write(t, v, "text"), "FAILED  pkg:npm/@shop/web@1.0.0  gate")
	h.Contains(t, write(t, v, "markdown"), "FAILED: `pkg:npm/@shop/web@1.0.0`", "of type `https://example.org/t`.")
}

func TestAWaivedViolationOpensNoAlert(t *testing.T) {
	waiver := h.Doc("Waiver", "w", "{policy: PackageUrl/deny, artifacts: ['pkg:maven/**'], reason: Soon., expires: 2999-01-01}")
	v := h.New(t, h.Deny("pkg:npm/a")+waiver).Attach(h.SBOM("pkg:npm/a@1")).Judge("release")
	h.Equal(t, placesIn(t, v, nil), nil)
	h.Contains(t, write(t, v, "sarif"), "Waived: pkg:npm/a@1 is denied", "Soon", `"results": []`)
	h.Equal(t, strings.Count(string(write(t, v, "sarif")), "Soon"), 1)

	var many []string
	for version := range 1002 {
		many = append(many, fmt.Sprint("pkg:npm/a@", version))
	}
	v = h.New(t, h.Deny("pkg:npm/a")+waiver).Attach(h.SBOM(many...)).Judge("release")
	h.Contains(t, write(t, v, "sarif"), "Waived: 2 more")
}
