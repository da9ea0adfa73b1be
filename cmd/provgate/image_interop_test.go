//go:build interop

package main

import (
	"fmt"
	"strings"
	"testing"

	h "github.com/provgate/provgate/internal/harness"
)

const (
	// These keep cosign from asking any service, for each form that it writes.
	asBundle = "--yes --key cosign.key --signing-config signing.json --trusted-root root.json "
	asLegacy = "--yes --key cosign.key --new-bundle-format=false --use-signing-config=false --tlog-upload=false "

	cosignVerdict = "cosign verify-attestation --insecure-ignore-tlog --type https://slsa.dev/verification_summary/v1 --key "
)

// team has an image that cosign signs, in one registry and one form.
type team struct {
	*user
	twoPlatforms
	// options are cosign's for signing, and format is what --push should then choose.
	options, format string
}

func forEachRegistryAndForm(t *testing.T, test func(*testing.T, team)) {
	registries := map[string]func(*testing.T) *h.Registry{
		"referrers API": func(t *testing.T) *h.Registry { return h.NewRegistry(t, true) },
		"Distribution":  func(t *testing.T) *h.Registry { return h.NewDistribution(t, false) },
	}
	for name, start := range registries {
		for format, options := range map[string]string{"bundle": asBundle, "legacy": asLegacy} {
			t.Run(name+", "+format, func(t *testing.T) {
				u := withVerifiers(t, "sbom.json", string(h.SBOM("pkg:npm/a@1")), "bad.json", string(h.SBOM(sabotaged)))
				p := newTwoPlatforms(start(t))
				u = u.with("IMAGE="+p.Name+"@"+p.push().Digest.String(), "REPOSITORY="+p.Name)
				u.sh(0, "cosign generate-key-pair; provgate key public > provgate.pub")
				u.write("p.yaml", needsSBOM+
					h.Doc("AttestationsExist", "signed", "{expectedPredicates: ["+typeSignature+"]}")+
					h.Doc("Signer", "ci", `{predicateTypes: ["**"], key: {file: cosign.pub}}`))
				test(t, team{user: u, twoPlatforms: p, options: options, format: format})
			})
		}
	}
}

func (m team) sign(image string) {
	m.sh(0, "cosign sign "+m.options+image+"; cosign attest "+m.options+"--type cyclonedx --predicate sbom.json "+image)
}

func (m team) checkOwnSignatures() {
	m.sh(0, `cosign verify --insecure-ignore-tlog --key cosign.pub $IMAGE
		cosign verify-attestation --insecure-ignore-tlog --key cosign.pub --type cyclonedx $IMAGE`)
}

// verdicts counts those that cosign accepts.
func (m team) verdicts(key string) int {
	return strings.Count(m.sh(0, cosignVerdict+key+" $IMAGE").stdout, "payloadType")
}

func TestInteropWhatCosignPushesIsTrustedUnderItsKey(t *testing.T) {
	forEachRegistryAndForm(t, func(t *testing.T, m team) {
		args := "--policies p.yaml " + m.image()
		m.sh(0, "mkdir stranger; cp *.json stranger; cd stranger; cosign generate-key-pair")
		stranger := m
		stranger.options = strings.Replace(m.options, "cosign.key", "stranger/cosign.key", 1)
		stranger.sign("$IMAGE")
		m.judge("FAILED", args, "unknown key")

		m.sign("$REPOSITORY@" + m.amd.Digest.String())
		h.Equal(t, m.failing(args), "linux/arm64 linux/arm64")
		m.sign("$IMAGE")
		m.judge("PASSED", args)
		m.sh(0, "cosign attest "+m.options+"--type cyclonedx --predicate bad.json $REPOSITORY@"+m.arm.Digest.String())
		h.Equal(t, m.failing(args, sabotaged), "linux/arm64")

		other := m.Image("amd64", "other", "2.0")
		if m.format == "legacy" {
			for _, suffix := range []string{".att", ".sig"} {
				m.Legacy(other, suffix, m.Layers("sha256-"+m.amd.Digest.Encoded()+suffix)...)
			}
		} else {
			for _, referrer := range h.Must(m.Predecessors(t.Context(), m.amd)) {
				m.Refer(other, h.TypeBundle, m.Layers(referrer.Digest.String())[0])
			}
		}
		m.judge("FAILED", "--policies p.yaml $REPOSITORY:2.0", "0 new, 0 stored before, 2 skipped", "about another artifact")
	})
}

func TestInteropAnSBOMThatCosignSignsAsTextIsRead(t *testing.T) {
	for _, sample := range []string{"spdx-tag-value/bad.spdx", "spdx3/bad.json"} {
		t.Run(sample, func(t *testing.T) {
			p := newTwoPlatforms(h.NewRegistry(t, true))
			p.push()
			u := withVerifiers(t, "sbom", string(h.Sample(sample)), "p.yaml", h.Deny("pkg:npm/lodash")+
				h.Doc("Signer", "ci", `{predicateTypes: ["**"], key: {file: cosign.pub}}`))
			u.sh(0, "cosign generate-key-pair; cosign attest "+asLegacy+"--type spdx --predicate sbom "+p.image())
			u.judge("FAILED", "--policies p.yaml "+p.image(), `"item": "pkg:npm/lodash@`)
		})
	}
}

func TestInteropAPushedVerdictLastsUntilAFailure(t *testing.T) {
	forEachRegistryAndForm(t, func(t *testing.T, m team) {
		m.sign("$IMAGE")
		verify := "provgate verify --gate release --key provgate.pub " + m.image()
		m.sh(1, verify, "has no verdict")
		for removed := range 3 {
			m.judge("PASSED", "--push --policies p.yaml $IMAGE", "in the "+m.format+" format", fmt.Sprint("removed: ", min(removed, 1)))
			h.Equal(t, m.verdicts("provgate.pub"), 1)
		}
		m.sh(0, verify, "STANDS")
		m.sh(1, strings.Replace(verify, "release", "production", 1), "has no verdict")
		m.sh(1, strings.Replace(verify, "provgate.pub", "cosign.pub", 1), "does not verify")
		m.checkOwnSignatures()

		// cosign can still add to what provgate has written.
		m.sh(0, "cosign attest "+m.options+"--type cyclonedx --predicate bad.json $IMAGE")
		h.Equal(t, m.verdicts("provgate.pub"), 1)
		m.judge("FAILED", "--push --policies p.yaml $IMAGE", "A failure is not pushed", "removed: 1")
		m.sh(1, verify, "has no verdict")
		m.sh(0, "if "+cosignVerdict+"provgate.pub $IMAGE || cosign verify --insecure-ignore-tlog --key provgate.pub $IMAGE; then exit 1; fi")
		m.checkOwnSignatures()
	})
}

func TestInteropEightPushesAtOnceAllSurvive(t *testing.T) {
	forEachRegistryAndForm(t, func(t *testing.T, m team) {
		m.sign("$IMAGE")
		policies := string(m.read("p.yaml"))
		for i := range 8 {
			policies += h.Doc("PolicyScanDefinition", fmt.Sprint("g", i), "{policySelector: {matchLabels: {gate: release}}}")
		}
		m.write("p.yaml", policies)
		server := m.serve("--policies p.yaml")
		for _, where := range []string{"--policies p.yaml", "--server " + server.URL} {
			m.sh(0, `for i in 0 1 2 3 4 5 6 7; do provgate scan $IMAGE --gate g$i --push `+where+` & jobs="$jobs $!"; done
				for job in $jobs; do wait $job; done
				for i in 0 1 2 3 4 5 6 7; do provgate verify $IMAGE --gate g$i --key provgate.pub; done`)
			h.Equal(t, m.verdicts("provgate.pub"), 8)
		}
		m.checkOwnSignatures()
	})
}

func TestInteropEachOfSeveralKeysVerifiesAPushedVerdict(t *testing.T) {
	for _, format := range []string{"bundle", "legacy"} {
		t.Run(format, func(t *testing.T) {
			p := newTwoPlatforms(h.NewDistribution(t, true))
			m := team{user: withVerifiers(t).with("IMAGE=" + p.Name + "@" + p.pushClean().Digest.String())}
			m.sh(0, `for key in a b; do provgate key generate > $key.key; PROVGATE_SIGNING_KEY_A_PRIVATE_PEM="$(cat $key.key)" provgate key public > $key.pub; done
				export PROVGATE_SIGNING_KEY_A_PRIVATE_PEM="$(cat a.key)" PROVGATE_SIGNING_KEY_B_PRIVATE_PEM="$(cat b.key)"
				provgate scan $IMAGE --gate release --push --push-format bundle
				provgate scan $IMAGE --gate release --push --push-format `+format, "removed: 2")
			h.Equal(t, []int{m.verdicts("a.pub"), m.verdicts("b.pub")}, []int{1, 1})
			m.sh(0, "provgate verify $IMAGE --gate release --key b.pub", "STANDS")
		})
	}
}
