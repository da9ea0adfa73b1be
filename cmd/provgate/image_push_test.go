package main

import (
	"bytes"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/signer"
	h "github.com/provgate/provgate/internal/harness"
)

func refusing(method string, code int) h.Interceptor {
	return func(w http.ResponseWriter, r *http.Request, registry http.Handler) {
		if r.Method == method {
			status(code)(w, r, registry)
		} else {
			registry.ServeHTTP(w, r)
		}
	}
}

func TestAFailureSaysWhenThePassCannotBeRemoved(t *testing.T) {
	p := newTwoPlatforms(h.NewRegistry(t, true))
	p.pushClean()
	u := newUser(t, "strict.yaml", h.Deny("pkg:npm/a"))
	verify := "provgate verify --gate release --key key.pem " + p.image()
	fail := "provgate scan --gate release --push --policies strict.yaml " + p.image()

	p.registry.Intercept(refusing(http.MethodPut, 403))
	u.sh(2, "provgate scan --gate release --push "+p.image(), "PASSED", "the verdict is stored, but --push failed", "HTTP 403")
	p.registry.Intercept(refusing(http.MethodDelete, 405))
	u.sh(0, "provgate scan --gate release --push "+p.image()+"; provgate key public > key.pem")
	u.sh(1, fail, "does not allow the earlier PASSED verdict sha256:", "removed: 0")
	p.registry.Intercept(refusing(http.MethodDelete, 503))
	u.sh(2, fail, "HTTP 503")
	u.sh(0, verify, "STANDS")
	p.registry.Intercept(nil)
	u.sh(1, fail, "removed: 1")
	u.sh(1, verify, "has no verdict")
}

func TestOnlyTheKeysOwnVerdictForThisImageStandsBesideIt(t *testing.T) {
	withAndWithoutAPI(t, func(t *testing.T, p twoPlatforms) {
		index := p.pushClean()
		u := newUser(t, "strict.yaml", h.Deny("pkg:npm/a"))
		u.judge("PASSED", p.image())
		u.sh(0, "provgate key public > key.pem")
		summary := u.read("pack/summary.dsse.json")
		verify := "provgate verify --gate release --key key.pem "

		other := p.Image("amd64", "other", "2.0")
		p.Attest(other, summary)
		u.sh(1, verify+p.Name+":2.0", "for another digest")
		p.Attest(index, h.Sign(h.Must(attest.ParseEnvelope(summary)).Payload, h.Key()))
		u.sh(1, verify+p.image(), "does not verify")

		// One that was attached by hand has no mark, and is neither evidence nor safe from a failure.
		p.Attest(index, summary)
		u.sh(0, verify+p.image(), "STANDS")
		u.write("other.yaml", strings.ReplaceAll(h.Deny("pkg:npm/c"), "release", "staging"))
		u.sh(0, "provgate scan --gate staging --push --policies other.yaml "+p.image())
		u.judge("FAILED", "--push --policies strict.yaml "+p.image(), "0 new", "3 skipped", "removed: 2", "other gates stay beside the image (staging)")
		u.sh(1, verify+p.image(), "has no verdict")
	})
}

func TestAnOlderPassNeverAnswersForANewerVerdictThatCannotBeRead(t *testing.T) {
	p := newTwoPlatforms(h.NewRegistry(t, true))
	index := p.pushClean()
	u := newUser(t)
	u.sh(0, "provgate scan --gate release --data data --pack pack --push "+p.image())
	u.sh(0, "provgate key public --data data > key.pem")
	key := h.Must(signer.ParsePrivateKey(u.read("data/signing-key.pem")))
	payload := h.Must(attest.ParseEnvelope(u.read("pack/summary.dsse.json"))).Payload
	payload = bytes.Replace(payload, []byte(`"validUntil":null`), []byte(`"validUntil":"soon"`), 1)
	attestIn := func(year string) {
		p.Attest(index, h.Sign(regexp.MustCompile(`"timeVerified":"\d+`).ReplaceAll(payload, []byte(`"timeVerified":"`+year)), key))
	}
	verify := "provgate verify --gate release --key key.pem " + p.image()

	attestIn("2020")
	u.sh(0, verify, "STANDS")
	attestIn("2096")
	u.sh(2, verify, "validUntil")
}

func TestWhatThisServerSignedCountsForNothingFromARegistry(t *testing.T) {
	p := newTwoPlatforms(h.NewRegistry(t, true))
	image := p.Image("amd64", "", "1.0")
	u := newUser(t, "sbom.json", string(h.SBOM("pkg:npm/a@1")))
	u.judge("PASSED", "--attach sbom.json "+p.image())
	record := h.Decode[struct{ Document attest.Envelope }](u.sh(0, "cat pack/attestations/*").stdout)
	p.Attest(image, h.Must(record.Document.JSON()))
	copied := p.registry.Repository("shop/copy")
	copied.Attest(copied.Image("amd64", "", "1.0"), h.Must(record.Document.JSON()))
	u.judge("PASSED", p.image(), "1 new")
	u.judge("FAILED", copied.Name+":1.0", "counts for nothing in a registry")
}
