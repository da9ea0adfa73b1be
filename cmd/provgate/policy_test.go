package main

import (
	"os"
	"strings"
	"syscall"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

func TestAWarningReadsTheSameFromCheckScanAndServe(t *testing.T) {
	u := newUser(t, "p.yaml", h.Deny("pkg:npm/a?arch=arm64"))
	checked := u.sh(0, "provgate policy check p.yaml", "warning: p.yaml:", "the qualifier arch", "Warnings: 1")
	warning := strings.TrimSpace(strings.TrimPrefix(checked.stderr, "warning: "))
	h.Lacks(t, u.sh(2, "provgate policy check p.yaml --strict", warning), "are valid")
	scanned := u.sh(0, "provgate scan --gate release --policies p.yaml --format json "+shop+goodSBOM, warning)
	h.Lacks(t, scanned.stdout, "qualifier arch")
	h.Contains(t, u.serve("--policies p.yaml").log(), warning)
}

func TestARevocationReachesARunningServer(t *testing.T) {
	key := h.Key()
	named := strings.Replace(h.Deny("pkg:npm/a"), "{matchingStrategy", "{signedBy: ci, matchingStrategy", 1)
	u := newUser(
		t,
		"p/p.yaml",
		named,
		"p/ci.yaml",
		h.Doc("Signer", "ci", "{predicateTypes: ['**'], key: "+h.KeyYAML(key)+"}"),
	)
	server := u.serve("--policies p")
	server.Attach(h.Shop, h.Sign(h.Statement(h.Shop, "https://cyclonedx.org/bom", string(h.SBOM("pkg:npm/b@1"))), key)).
		Is(t, 200)
	server.Judge(h.Shop, "PASSED")
	h.OK(t, os.Remove(u.path("p/ci.yaml")))
	u.sh(2, "provgate policy check p", "revoked: true")
	u.write("p/ci.yaml", h.Doc("Signer", "ci", "{revoked: true}"))
	h.OK(t, server.cmd.Process.Signal(syscall.SIGHUP))
	h.Eventually(t, "the reload", func() bool { return strings.Count(server.log(), "policies in force") > 1 })
	server.Judge(h.Shop, "FAILED")
}

func TestAModulesInputGoesToStockOPA(t *testing.T) {
	u := newUser(t, "slip.rego", "package slip\n\nallow if input.facts.provenance.comit\n")
	const input = "provgate policy input --data data " + shop
	u.sh(0, "provgate policy init p; provgate policy schema --input > schema.json; opa check -s schema.json p/*.rego")
	u.sh(1, "opa check -s schema.json slip.rego", "comit")
	u.sh(
		0,
		input+goodSBOM+" --policy Rego/versions-known > input.json; opa eval -f raw -i input.json input.predicate.bomFormat",
		"CycloneDX",
	)
	u.sh(
		0,
		input+goodSBOM+log4shell+" --policy versions-known --gate release --dry-run --at 2030-01-01",
		"each of 2",
		`"now": "2030`,
	)
	for flags, advice := range map[string]string{
		"":                                  "give --policy",
		" --policy Rego/versions-known":     "would not run",
		" --policy Rego/version-known":      `did you mean "Rego/versions-known"?`,
		" --policy PackageUrl/no-log4shell": "has no module",
		" --policy versions-known --gate staging": "the gates are",
		" --policy r --server http://127.0.0.1:1": "leave out --server",
	} {
		t.Run(advice, func(t *testing.T) {
			u := u.in(t)
			u.sh(2, input+flags, advice)
		})
	}
	h.Equal(t, len(h.Files(t, u.path("data"))), 0)
}

func TestADryRunsPackIsUnsignedAndReplacesNoSignedOne(t *testing.T) {
	u := newUser(t)
	u.judge("FAILED", "--dry-run "+oldShop+log4shell, "Unsigned bundle and input: pack")
	h.Equal(t, len(h.Files(t, u.path("pack"))), 3)
	u.sh(1, "provgate key public > key.pem; provgate replay pack --key key.pem", "NOT REPRODUCED")
	u.judge("PASSED", "--dry-run "+shop+goodSBOM)
	u.judge("PASSED", shop+goodSBOM)
	u.sh(2, "provgate scan --gate release --dry-run --pack pack "+shop, "holds a signed audit pack")
}
