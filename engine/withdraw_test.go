package engine_test

import (
	"bytes"
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/engine/signer"
	h "github.com/provgate/provgate/internal/harness"
)

var (
	wrongSBOM = h.SBOM("pkg:npm/a@1")
	rightSBOM = h.SBOM("pkg:npm/ok@1")
)

func signedBy(keys ...signer.Signer) func(*engine.Config) {
	return func(c *engine.Config) { c.Signers = keys }
}

func written(v report.Verdict, format string) string {
	var out bytes.Buffer
	h.Must(0, report.Write(&out, v, report.Options{Format: format}))
	return out.String()
}

func TestWithdrawnEvidenceIsShownEverywhereAndThePastReplays(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a"))
	wrong := r.Store(wrongSBOM)
	before := r.Attach(rightSBOM).Expect(failed)
	h.Contains(t, written(before, "text"), "provgate withdraw "+wrong+" --reason")

	withdrawal := r.TakeBack(wrong, "<b>billing</b>'s\nSBOM")
	v := r.Expect(passed, `"why":"withdrawn"`, `"by":"urn:basic-identity:sec"`, `"wouldFail":true`, wrong)
	for _, format := range report.Formats() {
		h.Contains(t, strings.ToLower(written(v, format)), "withdrawn", "billing", "urn:basic-identity:sec")
	}
	h.Contains(t, written(v, "text"), "a CycloneDX SBOM of", "that would have failed. Reason: <b>billing</b>'s SBOM\n")
	h.Lacks(t, written(v, "markdown"), "<b>")

	dir := r.PackOf(v)
	for _, uri := range []string{wrong, withdrawal} {
		h.Must(os.Stat(dir + "/attestations/" + h.Must(attest.ParseLocation(uri)).ID + ".json"))
	}
	replayed := h.Must(engine.Replay(t.Context(), os.DirFS(dir), r.PublicKey()))
	h.Equal(t, h.Must(replayed.Under(t.Context(), r.Policies())).Rows, v.Rows)
	h.StockReplay(t, r.PackOf(before), failed, h.JSON(before.Rows))

	h.Equal(t, fetch(t, r, withdrawal).Signers, []string{"self"})
	listed := h.Must(r.Attestations(t.Context(), h.Shop, engine.Caller{}, engine.Page{})).Items
	h.Equal(t, listed[len(listed)-1].Location.String(), withdrawal)
}

func TestAPolicyThatIsLeftWithoutEvidenceStillShowsTheWithdrawal(t *testing.T) {
	yaml := h.Deny("pkg:npm/a") + h.Doc("Vulnerabilities", "v", "{failOn: high, requireEvidence: false}")
	r := h.New(t, yaml).Attach(rightSBOM)
	r.TakeBack(r.Store([]byte(trivyOf(1, "", trivyResult("package-lock.json", trivyCritical)))), "inconvenient")
	v := r.Expect(passed, "not-applicable", `"wouldFail":true`)
	for _, format := range report.Formats() {
		h.Contains(t, written(v, format), "inconvenient")
	}
}

func TestSendingWithdrawnEvidenceAgainDoesNotBringItBack(t *testing.T) {
	ci := h.Key()
	reordered := `{"components":[{"licenses":[{"expression":""}],"purl":"pkg:npm/a@1","name":"c","type":"library"}],
		"specVersion":"1.6","bomFormat":"CycloneDX"}`
	for name, again := range map[string]engine.PublishRequest{
		"as it was":          {Attachments: h.Attachments(wrongSBOM)},
		"with an annotation": {Attachments: h.Attachments(wrongSBOM), Annotations: map[string]string{"run": "2"}},
		"by another caller":  {Attachments: h.Attachments(wrongSBOM), Caller: engine.Caller{Name: "other"}},
		"with other keys":    {Attachments: h.Attachments([]byte(reordered))},
		"in UTF-16":          {Attachments: h.Attachments(h.Savings(wrongSBOM)["UTF-16LE"])},
		"signed, with a type of another spelling": {
			Attachments: h.Attachments(h.Sign(h.Statement(h.Shop, cycloneDX+"/v1.6", string(wrongSBOM)), ci)),
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := h.New(t, h.Deny("pkg:npm/a")+signerDoc("ci", ci, "**")).Attach(rightSBOM)
			wrong := r.Store(wrongSBOM)
			r.TakeBack(wrong, "a mistake")
			again.Artifact = h.Shop
			stored := h.Must(r.Publish(t.Context(), again)).Stored[0]
			h.Contains(t, stored.Warning, "withdrawn", "does not bring it back", "a mistake")
			r.Expect(passed, stored.Location.String())
			// Any copy names them all.
			r.Undo(stored.Location.String())
			r.Expect(failed, "pkg:npm/a@1")
		})
	}
}

func TestAScansOwnAttachmentIsToldOfItsWithdrawal(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a")).Attach(rightSBOM)
	r.TakeBack(r.Store(wrongSBOM), "a mistake")
	var warning string
	h.Must(r.Scan(t.Context(), engine.ScanRequest{
		Artifact:    h.Shop,
		Gate:        "release",
		Attachments: h.Attachments(wrongSBOM),
		OnPublished: func(p engine.Published) { warning = p.Stored[0].Warning },
	}))
	h.Contains(t, warning, "does not bring it back", "a mistake")
}

func TestTheSameTextUnderAnotherTypeIsOtherEvidence(t *testing.T) {
	yaml := h.Gate("release") + h.Rego("ok", "predicateTypes: [urn:tests], signedBy: anyone", "allow if input.predicate.ok")
	r := h.New(t, yaml).Attach(h.Statement(h.Shop, "urn:tests", `{"ok":false}`))
	r.TakeBack(r.Store(h.Statement(h.Shop, "urn:review", `{"ok":false}`)), "a mistake")
	v := r.Expect(failed, "allow rule")
	h.Contains(t, written(v, "text"), "+ PolicyScanDefinition/release\n      Withdrawn by")
}

func TestAWithdrawnRescanNoLongerHidesTheReportBeforeIt(t *testing.T) {
	r := h.New(t, gateOf("Vulnerabilities: failOn: high"))
	r.Attach([]byte(trivyOf(1, "", trivyResult("package-lock.json", trivyCritical))))
	rescan := r.Store([]byte(trivyOf(2, "", trivyResult("package-lock.json"))))
	r.Expect(passed, "replaced")
	r.TakeBack(rescan, "it was of another branch")
	h.Contains(t, r.Reasons("release"), "was withdrawn", "another branch")
	r.Expect(failed, "CVE-1", `"wouldFail":false`)
}

func TestAWithdrawnVEXDocumentClearsNothing(t *testing.T) {
	vexOf := func(day, status string) []byte {
		return []byte(`{"@context":"https://openvex.dev/ns/v0.2.0","@id":"urn:` + day + `","timestamp":"2026-03-` + day +
			`T00:00:00Z","statements":[{"vulnerability":{"name":"CVE-1"},"products":[{"@id":"pkg:npm/a@1.0.0"}],
			"status":"` + status + `"}]}`)
	}
	r := h.New(t, gateOf("Vulnerabilities: failOn: high, vex: {signedBy: [publisher]}"))
	r.Attach([]byte(trivyOf(1, "", trivyResult("package-lock.json", trivyCritical))))
	clearing := r.Store(vexOf("02", "not_affected"))
	retraction := r.Store(vexOf("03", "affected"))
	r.Expect(failed, "CVE-1")
	r.TakeBack(retraction, "a mistake")
	r.Expect(passed, `"wouldFail":true`)
	r.TakeBack(clearing, "it is affected after all")
	h.Contains(t, r.Reasons("release"), "affected after all")
	r.Expect(failed, "CVE-1")
}

func TestEvidenceThatBreaksAModuleCanBeWithdrawn(t *testing.T) {
	yaml := h.Gate("release") + h.Rego("n", "predicateTypes: [urn:t], signedBy: anyone", "allow if to_number(input.predicate.n) > 0")
	r := h.New(t, yaml).Attach(h.Statement(h.Shop, "urn:t", `{"n":"1"}`))
	broken := r.Store(h.Statement(h.Shop, "urn:t", `{"n":"many"}`))
	_, err := r.TryScan("release")
	h.Contains(t, err, "to_number")
	r.TakeBack(broken, "not a number")
	r.Expect(passed, `"wouldFail":null`)
}

func TestARecallOfAnOlderPassFailsTheGateUntilEachIsUndone(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a")+h.Doc("Waiver", "all",
		"{policy: PackageUrl/deny, artifacts: [pkg:maven/org.example/shop], reason: r, expires: 2999-01-01}")).Attach(rightSBOM)
	older := r.Expect(passed).SummaryURI
	newer := r.Expect(passed).SummaryURI
	r.TakeBack(older, "a backdoor")
	h.Contains(t, r.Reasons("release"), "recalled by urn:basic-identity:sec: a backdoor")
	r.Expect(failed, "a backdoor")

	_, err := r.TryWithdraw(newer, "wrong one", true)
	h.Contains(t, err, "not the one that was recalled", older)
	r.TakeBack(newer, "that one too")
	h.Equal(t, h.Must(r.TryWithdraw(older, "a false alarm", true)).OtherRecalls, []string{newer})
	h.Lacks(t, h.Details(r.Expect(failed, "that one too")), "a backdoor")
	r.Undo(newer)
	r.Expect(passed)
	h.Equal(t, r.Reasons("release"), "")
}

func TestARefusedWithdrawalStoresNothing(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a")).Attach(rightSBOM)
	pass := h.Must(r.Verdict(t.Context(), h.Must(attest.ParseLocation(r.Expect(passed).SummaryURI)), engine.Caller{}))
	wrong := r.Store(wrongSBOM)
	failure := r.Expect(failed).SummaryURI
	withdrawal := r.TakeBack(wrong, "a mistake")
	before := h.Files(t, r.Data)
	for _, c := range []struct {
		name, uri, reason string
		undo              bool
		kind              error
		says              string
	}{
		{name: "no reason", uri: wrong, kind: engine.ErrInvalid, says: "a reason is required"},
		{name: "an invisible reason", uri: wrong, reason: " \u200b\u00a0\n", kind: engine.ErrInvalid, says: "a reason is required"},
		{name: "a long reason", uri: wrong, reason: strings.Repeat("é", 1001), kind: engine.ErrInvalid, says: "limit of 1000"},
		{name: "not UTF-8", uri: wrong, reason: "caf\xe9", kind: engine.ErrInvalid, says: "UTF-8"},
		{name: "a failure", uri: failure, reason: "r", kind: engine.ErrInvalid, says: "FAILED verdict cannot"},
		{name: "a withdrawal", uri: withdrawal, reason: "r", kind: engine.ErrInvalid, says: "withdrawal cannot"},
		{name: "a Policy Scan", uri: pass.PolicyScan.String(), reason: "r", kind: engine.ErrInvalid, says: pass.SummaryURI},
		{name: "nothing to undo", uri: pass.SummaryURI, reason: "r", undo: true, kind: engine.ErrInvalid, says: "nothing to undo"},
		{
			name: "another package", uri: strings.Replace(wrong, "/shop/", "/billing/", 1), reason: "r",
			kind: engine.ErrNotFound, says: "there is no attestation",
		},
		{
			name: "another store", uri: strings.Replace(wrong, "fs:local", "s3:other", 1), reason: "r",
			kind: engine.ErrNotFound, says: "s3:other is not configured",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, err := r.TryWithdraw(c.uri, c.reason, c.undo)
			h.Equal(t, errors.Is(err, c.kind), true)
			h.Contains(t, err, c.says)
			h.Equal(t, h.Files(t, r.Data), before)
		})
	}
}

func TestNoWithdrawalCanBeAttached(t *testing.T) {
	ci, first := h.Key(), h.Key()
	yaml := h.Deny("pkg:npm/a") + signerDoc("ci", ci, "**") + signerDoc("first", first, "**")
	r := h.New(t, yaml, signedBy(first))
	genuine := map[string]engine.Attestation{}
	for name, artifact := range map[string]attest.Artifact{
		"artifact": h.Artifact("pkg:maven/org.example/shop@9"),
		"package":  h.Must(attest.ParseArtifact("pkg:npm/twin@1", h.Shop.Digest)),
	} {
		r.Artifact = artifact
		genuine[name] = fetch(t, r, r.TakeBack(r.Store(wrongSBOM), "theirs"))
	}
	r.Artifact = h.Shop
	r.Attach(wrongSBOM)
	predicate := string(h.Must(h.Must(attest.ParseEnvelope(genuine["package"].Envelope)).Statement()).Predicate)
	files := map[string][]byte{
		"from another artifact": genuine["artifact"].Envelope,
		"from another package":  genuine["package"].Envelope,
		"signed again":          h.Sign(genuine["package"].Payload, ci),
		"self-made":             h.Sign(h.Statement(h.Shop, attest.TypeWithdrawal, predicate), ci),
		"in capitals":           h.Sign(h.Statement(h.Shop, strings.ToUpper(attest.TypeWithdrawal), predicate), ci),
		"unsigned":              h.Statement(h.Shop, attest.TypeWithdrawal, predicate),
		"the predicate alone":   []byte(predicate),
	}
	// Also once the key that signed them is no longer this server's own.
	for _, server := range []*h.Rig{r, r.Restart(yaml, signedBy(h.Key()))} {
		for name, file := range files {
			if _, err := server.TryAttach(file); !errors.Is(err, engine.ErrInvalid) {
				t.Errorf("%s: %v", name, err)
			}
		}
		server.Attach(h.Sign(h.Statement(h.Shop, attest.TypeWithdrawal+"/", predicate), ci))
		h.Lacks(t, h.Details(server.Expect(failed, "pkg:npm/a@1")), "withdrawn")
	}
}

func TestAWithdrawalOutlivesItsKeyAndAnUndoDoesNot(t *testing.T) {
	ci, old := h.Key(), h.Key()
	yaml := h.Deny("pkg:npm/a") + signerDoc("ci", ci, "**")
	signed := func(sbom []byte) []byte { return h.Sign(h.Statement(h.Shop, cycloneDX, string(sbom)), ci) }
	r := h.New(t, yaml, signedBy(old)).Attach(signed(rightSBOM))
	r.TakeBack(r.Store(signed(wrongSBOM)), "a mistake")
	pass := r.Expect(passed).SummaryURI
	r.TakeBack(pass, "a backdoor")
	r.Undo(pass)

	r = r.Restart(yaml, signedBy(h.Key()))
	v := r.Expect(failed, "a backdoor", "its undo does not count")
	h.Contains(t, written(v, "text"), "a mistake (no key that is still trusted signed the withdrawal)")
	r.Undo(pass)
	r.Expect(passed)
}

func TestTheLaterWithdrawalDecidesWhateverTheClocksSay(t *testing.T) {
	ahead := h.New(t, h.Deny("pkg:npm/a")).Attach(rightSBOM)
	behind := ahead.Restart(h.Deny("pkg:npm/a"), func(c *engine.Config) { c.Now = time.Now })
	pass := ahead.Expect(passed).SummaryURI
	ahead.Wait(time.Hour)
	ahead.TakeBack(pass, "first")
	ahead.Undo(pass)
	behind.TakeBack(pass, "second")
	h.Contains(t, ahead.Reasons("release"), "second")
}

func TestTheLimitOnWithdrawalsNeverStopsARecall(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a"), func(c *engine.Config) { c.Limits.Attestations = 2 }).Attach(rightSBOM)
	pass := r.Expect(passed).SummaryURI
	r.TakeBack(pass, "first")
	r.Undo(pass)
	r.TakeBack(pass, "second")
	for _, undo := range []bool{true, false} {
		_, err := r.TryWithdraw(pass, "third", undo)
		h.Contains(t, err, "3 withdrawals and undos, which is the limit")
	}
}
