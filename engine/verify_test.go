package engine_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/engine/store"
	"github.com/provgate/provgate/engine/store/fs"
	h "github.com/provgate/provgate/internal/harness"
)

const day = 24 * time.Hour

// after writes a gate that needs a pass at an earlier one.
func after(earlier, gate, fields string) string {
	return h.Gate(gate) + h.DocFor(gate, "VerificationSummary", gate, fmt.Sprintf(`{signedBy: self, matchingStrategy: must-match,
  summaryRequirements: [{policyUri: /policies/PolicyScanDefinition/%s, verificationResult: PASSED}], %s}`, earlier, fields))
}

// unlessFailedAt writes a gate that forbids a failure at an earlier one.
func unlessFailedAt(earlier, gate string) string {
	return strings.NewReplacer("must-match", "none-match", "PASSED", "FAILED").Replace(after(earlier, gate, ""))
}

func waiverUntil(name, expires, fields string) string {
	return h.Doc("Waiver", name, fmt.Sprintf(
		"{policy: PackageUrl/deny, artifacts: [pkg:maven/org.example/shop], reason: r, expires: %s, %s}", expires, fields))
}

func at(moment string) func(*engine.Config) {
	return func(c *engine.Config) { c.Now = func() time.Time { return h.Must(time.Parse(time.RFC3339, moment)) } }
}

func TestAPassEndsWithTheWaiversThatItNeeded(t *testing.T) {
	deny := h.Deny("pkg:npm/a", "pkg:npm/b")
	a, b := waiverUntil("a", "2127-06-30", "items: [pkg:npm/a]"), waiverUntil("b", "2128-06-30", "items: [pkg:npm/b]")
	for _, c := range []struct{ name, then, today, now, reasons, until string }{
		{name: "its last instant", then: a + b, now: "2127-06-30T23:59:59.999999999Z", until: "2127-07-01"},
		{name: "ended", then: a + b, now: "2127-07-01T00:00:00Z", reasons: "Waiver/a ended on 2127-06-30", until: "2127-07-01"},
		{name: "gone", then: a + b, today: b, reasons: "Waiver/a has left the policies", until: "2128-07-01"},
		{
			name: "renewed", then: a + b, today: waiverUntil("a", "2129-01-01", "items: [pkg:npm/a]") + b,
			now: "2127-08-01T00:00:00Z", until: "2128-07-01",
		},
		{
			name: "cut short", then: a + b, today: waiverUntil("a", "2020-01-01", "items: [pkg:npm/a]") + b,
			reasons: "Waiver/a ended on 2020-01-01", until: "2020-01-02",
		},
		{
			name: "left with another artifact", then: a + b, today: strings.Replace(a, "/shop", "/billing", 1) + b,
			reasons: "Waiver/a or Waiver/b no longer covers all that it did", until: "2128-07-01",
		},
		{name: "overlapped", then: a + waiverUntil("all", "2130-01-01", ""), now: "2129-01-01T00:00:00Z", until: "2130-01-02"},
		{
			name: "not used", then: waiverUntil("all", "2130-01-01", "") + waiverUntil("x", "2127-01-01", "items: [pkg:npm/x]"),
			now: "2129-01-01T00:00:00Z", until: "2130-01-02",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			r := h.New(t, deny+c.then).Attach(h.SBOM("pkg:npm/a@1", "pkg:npm/b@1"))
			r.Expect(passed)
			var changes []func(*engine.Config)
			if c.now != "" {
				changes = append(changes, at(c.now))
			}
			r = r.Restart(deny+cmp.Or(c.today, c.then), changes...)
			h.Equal(t, r.Reasons("release"), c.reasons)
			h.Equal(t, r.Standing("release").ValidUntil.Format(time.DateOnly), c.until)
		})
	}
}

func TestAWaiverOfAPolicyThatOnlyWarnsIsNotNeeded(t *testing.T) {
	yaml := strings.Replace(h.Deny("pkg:npm/a"), "none-match", "none-match, enforcement: warn", 1)
	r := h.New(t, yaml+waiverUntil("a", "2127-06-30", "")).Attach(wrongSBOM)
	r.Expect(passed, "waived")
	standing := r.Restart(yaml).Standing("release")
	h.Equal(t, []any{standing.Stands, standing.ValidUntil == nil}, []any{true, true})
}

func TestAWaiverForViolationsPastTheListedOnesIsNeeded(t *testing.T) {
	purls := []string{"pkg:npm/z@1"}
	for i := range 1000 {
		purls = append(purls, fmt.Sprintf("pkg:npm/a%d@1", i))
	}
	yaml := h.Deny("pkg:npm/a*", "pkg:npm/z") + waiverUntil("a", "2130-01-01", `items: ["pkg:npm/a*"]`)
	r := h.New(t, yaml+waiverUntil("z", "2127-06-30", "items: [pkg:npm/z]")).Attach(h.SBOM(purls...))
	h.Lacks(t, h.JSON(r.Expect(passed, "2127-07-01T").Rows[0].Findings().Violations), "pkg:npm/z")
	h.Equal(t, r.Reasons("release"), "")
	h.Equal(t, r.Restart(yaml).Reasons("release"), "Waiver/z has left the policies")
}

func TestAPassFallsWithTheOnlySignerOfItsEvidence(t *testing.T) {
	one, two := h.Key(), h.Key()
	signers := signerDoc("one", one, "**") + signerDoc("two", two, "**")
	revoked := func(name string, key signer.Signer) string {
		return h.Doc("Signer", name, "{revoked: true, key: "+h.KeyYAML(key)+"}")
	}
	withoutOne := h.Doc("Signer", "one", "{revoked: true}") + signerDoc("two", two, "**")
	deny := h.Deny("pkg:npm/a")
	both := gateOf("TrustedPublicKeys: signers: [one, two], threshold: 2")
	for _, c := range []struct {
		name, gate, today string
		keys              []signer.Signer
		falls             bool
	}{
		{name: "by name", gate: deny, today: withoutOne, keys: []signer.Signer{one}, falls: true},
		{name: "under another name", gate: deny, today: signers + revoked("leaked", one), keys: []signer.Signer{one}, falls: true},
		{name: "another signer", gate: deny, today: withoutOne, keys: []signer.Signer{two}},
		{name: "one of two", gate: deny, today: withoutOne, keys: []signer.Signer{one, two}},
		{name: "one of two that are needed", gate: both, today: withoutOne, keys: []signer.Signer{one, two}, falls: true},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			r := h.New(t, c.gate+signers).Attach(h.Sign(h.Statement(h.Shop, cycloneDX, string(rightSBOM)), c.keys...))
			r.Expect(passed)
			r = r.Restart(c.gate + c.today)
			h.Equal(t, strings.Contains(r.Reasons("release"), "which is revoked"), c.falls)
			h.Equal(t, r.Standing("release").Stands, !c.falls)
		})
	}
}

func TestAPassNeedsAKeyThatIsStillTrusted(t *testing.T) {
	old := h.Key()
	yaml := h.Deny("pkg:npm/a") + strings.Replace(after("release", "prod", ""), "signedBy: self", "signedBy: old", 1) +
		signerDoc("old", old, "**")
	r := h.New(t, yaml, signedBy(old)).Attach(rightSBOM)
	r.Expect(passed)
	moved := r.Restart(yaml, signedBy(h.Key()), func(c *engine.Config) { c.BaseURL = "https://moved.example.org" })
	h.Equal(t, moved.Reasons("release"), "No key that is still trusted signed the verdict")
	// Naming the key as a Signer does not make this server's pass another verifier's, which nobody could recall.
	h.Equal(t, moved.Judge("prod").Result, failed)
	retired := moved.Restart(yaml, func(c *engine.Config) { c.RetiredKeys = []signer.PublicKey{old.Public()} })
	h.Equal(t, retired.Reasons("release"), "")
}

func TestWithdrawingWhatAPassDidNotJudgeLeavesItStanding(t *testing.T) {
	r := h.New(t, gateOf("Vulnerabilities: failOn: high"))
	unjudged := []string{
		r.Store([]byte(trivyOf(1, "", trivyResult("package-lock.json", trivyCritical)))),
		r.Store(h.Statement(h.Shop, "https://cosign.sigstore.dev/attestation/vuln/v1", "{}")),
		r.Store(wrongSBOM),
	}
	r.Attach([]byte(trivyOf(2, "", trivyResult("package-lock.json")))).Expect(passed)
	for _, uri := range unjudged {
		r.TakeBack(uri, "not needed")
	}
	standing := r.Standing("release")
	h.Equal(t, []bool{standing.Stands, *standing.Current}, []bool{true, true})
}

func TestWhatLeavesAVerdictCurrent(t *testing.T) {
	yaml := h.Deny("pkg:npm/a") + after("release", "prod", "")
	r := h.New(t, yaml).Attach(rightSBOM, h.Statement(h.Shop, attest.TypeInsights, "{}"))
	r.Expect(passed)
	r.Judge("prod")
	r.Attach(rightSBOM)
	respelt := "# A comment.\n" + strings.ReplaceAll(yaml, "provgate/v1", "policy.gradle.com/v1")
	for name, rig := range map[string]*h.Rig{
		"a later verdict, and the same file again": r,
		"another spelling":                         r.Restart(respelt),
		"a change to another gate":                 r.Restart(h.Deny("pkg:npm/a") + after("release", "prod", "maxAge: 1d")),
	} {
		if !*rig.Standing("release").Current {
			t.Errorf("it is not current after %s", name)
		}
	}
	numbered := func(n string) string {
		return h.Gate("release") + h.Rego("n", "predicateTypes: ['**'], params: {n: "+n+"}", "allow if input.params.n > 0")
	}
	r.Restart(numbered("9007199254740992")).Expect(passed)
	h.Equal(t, *r.Restart(numbered("9007199254740993")).Standing("release").Current, false)
}

func TestAPassIsNotCurrentOnceAPolicyThatItBrokeIsEnforced(t *testing.T) {
	yaml := strings.Replace(h.Deny("pkg:npm/a"), "none-match", "none-match, effectiveFrom: 2127-01-01", 1)
	for sbom, isCurrent := range map[string]bool{string(wrongSBOM): false, string(rightSBOM): true} {
		r := h.New(t, yaml).Attach([]byte(sbom))
		r.Expect(passed)
		h.Equal(t, *r.Standing("release").Current, true)
		later := r.Restart(yaml, at("2127-01-01T00:00:00Z")).Standing("release")
		h.Equal(t, []bool{later.Stands, *later.Current}, []bool{true, isCurrent})
	}
}

func TestARecallReachesAGateThatOnlyForbidsAFailure(t *testing.T) {
	noFailure := unlessFailedAt("release", "prod")
	r := h.New(t, h.Deny("pkg:npm/a")+noFailure).Attach(rightSBOM)
	pass := r.Expect(passed).SummaryURI
	r.Judge("prod")
	h.Equal(t, r.Reasons("prod"), "")
	r.TakeBack(pass, "a backdoor")
	h.Contains(t, r.Reasons("prod"), "a backdoor")
	h.Contains(t, h.Details(r.Judge("prod")), "unsatisfied", "a backdoor")
}

func TestARecallFurtherBackCountsAsAForbiddenFailure(t *testing.T) {
	noFailure := unlessFailedAt("staging", "prod")
	r := h.New(t, h.Deny("pkg:npm/a")+after("release", "staging", "")+noFailure).Attach(rightSBOM)
	pass := r.Expect(passed).SummaryURI
	r.Judge("staging")
	h.Equal(t, r.Judge("prod").Result, passed)
	r.TakeBack(pass, "a backdoor")
	h.Contains(t, written(r.Judge("prod"), "text"), "FAILED", "a backdoor", "Mend what led to that verdict")
}

func TestARecallEndsAPassThatCameBeforeTheRecalledOne(t *testing.T) {
	noFailure := unlessFailedAt("release", "staging")
	noFailure += h.DocFor("staging", "PackageUrl", "other", "{matchingStrategy: none-match, purls: [pkg:npm/other]}")
	r := h.New(t, h.Deny("pkg:npm/a")+noFailure+after("staging", "prod", "")).Attach(rightSBOM)
	h.Equal(t, r.Judge("staging").Result, passed)
	pass := r.Expect(passed).SummaryURI
	r.TakeBack(pass, "a backdoor")
	h.Contains(t, r.Reasons("staging"), "the gate release not to fail", "a backdoor")
	verdict := r.Judge("prod")
	h.Contains(t, written(verdict, "text"), "FAILED", "a backdoor")
	h.StockReplay(t, r.PackOf(verdict), failed, h.JSON(verdict.Rows))
	r.Undo(pass)
	h.Equal(t, r.Judge("prod").Result, passed)
}

func TestARecallEndsAPassOverOneThatHadFallenAlready(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a")+after("release", "staging", "")+unlessFailedAt("staging", "prod")).Attach(rightSBOM)
	pass := r.Expect(passed).SummaryURI
	h.Equal(t, r.Judge("staging").Result, passed)
	r.Attach(h.SBOM("pkg:npm/a@1")).Expect(failed)
	h.Equal(t, r.Judge("prod").Result, passed)
	r.TakeBack(pass, "a backdoor")
	h.Contains(t, r.Reasons("prod"), "a backdoor")
}

func TestAnUndoThatBringsAForbiddenPassBackOutdatesAPass(t *testing.T) {
	noPass := strings.Replace(after("release", "prod", ""), "must-match", "none-match", 1)
	r := h.New(t, h.Deny("pkg:npm/a")+noPass).Attach(rightSBOM)
	pass := r.Expect(passed).SummaryURI
	r.TakeBack(pass, "a backdoor")
	h.Equal(t, r.Judge("prod").Result, passed)
	h.Equal(t, *r.Standing("prod").Current, true)
	r.Undo(pass)
	h.Equal(t, *r.Standing("prod").Current, false)
}

func TestAForbiddenVerdictThatComesLaterOutdatesAPass(t *testing.T) {
	noFailure := unlessFailedAt("release", "prod")
	noFailure += h.DocFor("prod", "PackageUrl", "other", "{matchingStrategy: none-match, purls: [pkg:npm/other]}")
	r := h.New(t, h.Deny("pkg:npm/a")+noFailure).Attach(rightSBOM)
	h.Equal(t, r.Judge("prod").Result, passed)
	pass := r.Expect(passed).SummaryURI
	h.Equal(t, *r.Standing("prod").Current, true)
	r.TakeBack(pass, "a backdoor")
	h.Equal(t, *r.Standing("prod").Current, false)
	r.Undo(pass)
	h.Equal(t, *r.Standing("prod").Current, true)
	r.Restart(h.Deny("pkg:npm/**") + noFailure).Expect(failed)
	h.Equal(t, *r.Standing("prod").Current, false)
}

func TestNoWaiverOfAChainLiftsARecall(t *testing.T) {
	waiver := h.Doc("Waiver", "hurry",
		"{policy: VerificationSummary/prod, artifacts: [pkg:maven/org.example/shop], reason: r, expires: 2999-01-01}")
	r := h.New(t, h.Deny("pkg:npm/a")+after("release", "staging", "")+after("staging", "prod", "")+waiver).Attach(rightSBOM)
	pass := r.Expect(passed).SummaryURI
	h.Equal(t, r.Judge("prod").Result, passed)
	r.TakeBack(pass, "a backdoor")
	h.Contains(t, r.Reasons("prod"), "the gate release is under recall", "a backdoor")
	h.Equal(t, r.Judge("staging").Result, failed)
	verdict := r.Judge("prod")
	h.Contains(t, written(verdict, "text"), "FAILED", "under recall, as at the gate release")
	h.StockReplay(t, r.PackOf(verdict), failed, h.JSON(verdict.Rows))
	r.Undo(pass)
	h.Equal(t, r.Judge("prod").Result, passed)
	h.Equal(t, r.Reasons("prod"), "")
}

func TestAChainMentionsOrRefusesAPassThatIsNotCurrent(t *testing.T) {
	yaml := h.Deny("pkg:npm/a") + after("release", "prod", "") + after("release", "strict", "requireCurrent: true")
	r := h.New(t, yaml).Attach(rightSBOM)
	r.Expect(passed)
	dry := engine.ScanRequest{Artifact: h.Shop, Gate: "strict", DryRun: true, Attachments: h.Attachments(wrongSBOM)}
	h.Equal(t, h.Must(r.Scan(t.Context(), dry)).Result, failed)
	h.Equal(t, r.Judge("strict").Result, passed)
	r.Attach(wrongSBOM)
	h.Contains(t, written(r.Judge("prod"), "text"), "PASSED", "release counts, but is not current. Evidence has been added")
	h.Contains(t, written(r.Judge("strict"), "text"), "FAILED", "its pass is not current")
}

func TestMaxAgeHoldsForAnotherVerifier(t *testing.T) {
	vendor := h.Key()
	yaml := gateOf("VerificationSummary: signedBy: vendor, maxAge: 7d, matchingStrategy: must-match, "+
		"summaryRequirements: [{verificationResult: PASSED}]") + signerDoc("vendor", vendor, "**")
	summary := fmt.Sprintf(`{"verifier":{"id":"urn:v"},"verificationResult":"PASSED","timeVerified":%s}`,
		h.JSON(time.Now().Add(-6*day)))
	r := h.New(t, yaml)
	theirs := r.Store(h.Sign(h.Statement(h.Shop, attest.TypeSummary, summary), vendor))
	r.Expect(passed)
	r.TakeBack(theirs, "the vendor took it back")
	h.Contains(t, r.Reasons("release"), "the vendor took it back")
	r.Undo(theirs)
	r.Wait(2 * day)
	r.Expect(failed, "older than 7d")
}

func TestAPassThatRestsOnlyOnACircleDoesNotStand(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a")+after("release", "prod", "")).Attach(rightSBOM)
	r.Expect(passed)
	r.Judge("prod")
	r = r.Restart(after("prod", "release", "") + after("release", "prod", ""))
	r.Expect(passed)
	h.Equal(t, r.Reasons("prod"), "It rests only on a circle of gates: prod, release")
	h.Equal(t, r.Judge("prod").Result, failed)
}

func TestARescanOfTheEarlierGateNeverFailsTheChainBesideIt(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a")+after("release", "prod", "requireCurrent: true")).Attach(rightSBOM)
	r.Expect(passed)
	var scans sync.WaitGroup
	for _, gate := range []string{"release", "prod", "release", "prod"} {
		scans.Go(func() {
			for range 15 {
				if v, err := r.TryScan(gate); err != nil || v.Result != passed {
					t.Errorf("%s: %v %s", gate, err, h.Details(v))
				}
			}
		})
	}
	scans.Wait()
}

// meteredStore notes each call, and how much it returned.
type meteredStore struct {
	store.Store
	mu    sync.Mutex
	calls []string
	size  int
	// broken fails the calls whose key holds it.
	broken string
}

func (m *meteredStore) note(call, key string, size int) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.calls = append(m.calls, call)
	m.size += size
	if m.broken != "" && strings.Contains(key, m.broken) {
		return errors.New("it is down")
	}
	return nil
}

func (m *meteredStore) Put(ctx context.Context, key string, data []byte) error {
	return errors.Join(m.note("put", key, 0), m.Store.Put(ctx, key, data))
}

func (m *meteredStore) Get(ctx context.Context, key string) ([]byte, error) {
	data, err := m.Store.Get(ctx, key)
	return data, errors.Join(m.note("get", key, len(data)), err)
}

func (m *meteredStore) List(ctx context.Context, folder string, page store.Page) ([]string, error) {
	names, err := m.Store.List(ctx, folder, page)
	return names, errors.Join(m.note("list", folder, len(strings.Join(names, ""))), err)
}

func TestReplicasSeeARecallAtOnceAndVerifyCostsTheSameAfterManyScans(t *testing.T) {
	bucket := h.NewS3(t)
	yaml := h.Deny("pkg:npm/a") + after("release", "prod", "")
	var purls []string
	for i := range 2000 {
		purls = append(purls, fmt.Sprintf("pkg:npm/p%d@1", i))
	}
	sbom := h.SBOM(purls...)
	// A compressed object's size varies with its digests and times, by more than the bytes compared below.
	one := h.New(t, yaml, over(bucket.Store()), uncompressed)
	two := one.Restart(yaml, over(bucket.Store()))
	one.TakeBack(one.Store(wrongSBOM), "a mistake")
	pass := one.Attach(sbom).Expect(passed).SummaryURI
	one.Judge("prod")
	h.Equal(t, two.Reasons("prod"), "")
	one.TakeBack(pass, "a backdoor")
	h.Contains(t, two.Reasons("prod"), "a backdoor")
	two.Undo(pass)
	h.Equal(t, one.Reasons("prod"), "")

	cost := func() *meteredStore {
		one.Expect(passed)
		one.Judge("prod")
		metered := &meteredStore{Store: bucket.Store()}
		h.Equal(t, one.Restart(yaml, over(metered)).Reasons("prod"), "")
		slices.Sort(metered.calls)
		return metered
	}
	first := cost()
	for range 100 {
		h.Must(one.TryScan("release"))
	}
	later := cost()
	h.Equal(t, later.calls, first.calls)
	h.Equal(t, slices.Contains(first.calls, "put"), false)
	// Signatures vary in length by a few bytes.
	if max(first.size, later.size) > min(first.size+100, len(sbom)/2) {
		t.Errorf("verify read %d and then %d bytes, beside an SBOM of %d", first.size, later.size, len(sbom))
	}
}

func TestAStoreThatCannotBeReadIsNeverNoVerdict(t *testing.T) {
	yaml := h.Deny("pkg:npm/a") + after("release", "prod", "")
	r := h.New(t, yaml).Attach(rightSBOM)
	r.Expect(passed)
	r.Judge("prod")
	verify := func(r *h.Rig) error {
		_, err := r.Verify(t.Context(), engine.VerifyRequest{Artifact: h.Shop, Gate: "prod"})
		return err
	}
	for _, folder := range []string{"gates/prod", "gates/release", "scans/", "blobs/", "withdrawals/", "evidence/"} {
		h.Contains(t, verify(r.Restart(yaml, over(&meteredStore{Store: r.Config.Stores[0], broken: folder}))), "it is down")
	}
	for _, file := range h.Files(t, r.Data) {
		if strings.Contains(file, "/scans/") {
			h.OK(t, os.Remove(file))
		}
	}
	err := verify(r.Restart(yaml))
	h.Contains(t, err, "cannot be read")
	h.Equal(t, errors.Is(err, engine.ErrNotFound) || errors.Is(err, store.ErrNotFound), false)
}

func TestASummaryAloneAnswersWhatItCan(t *testing.T) {
	yesterday := time.Now().Add(-day)
	yaml := h.Deny("pkg:npm/a") + after("release", "prod", "")
	summaryOf := func(yaml string, sbom []byte) (*h.Rig, []byte) {
		r := h.New(t, yaml)
		r.Wait(-2 * day)
		r.Attach(sbom).Judge("release")
		return r, fetch(t, r, r.Judge("prod").SummaryURI).Envelope
	}
	r, summary := summaryOf(yaml+waiverUntil("a", "2127-06-30", ""), wrongSBOM)
	plain, endless := summaryOf(yaml, rightSBOM)
	lapsed, ended := summaryOf(yaml+waiverUntil("a", yesterday.UTC().Format(time.RFC3339), ""), wrongSBOM)
	refused, failure := summaryOf(yaml, wrongSBOM)
	asked := engine.VerifyRequest{Artifact: h.Shop, Gate: "PROD"}
	check := func(req engine.VerifyRequest, file []byte, by *h.Rig) engine.Standing {
		return h.Must(engine.VerifySummary(t.Context(), req, file, h.Key().Public(), by.PublicKey()))
	}
	online := r.Standing("prod")
	online.Current = nil
	h.Equal(t, check(asked, summary, r), online)
	h.Equal(t, online.ValidUntil.Format(time.DateOnly), "2127-07-01")
	for name, file := range h.Savings(endless) {
		if standing := check(asked, file, plain); !standing.Stands || standing.ValidUntil != nil {
			t.Errorf("%s: %+v", name, standing)
		}
	}
	twin := h.Must(attest.ParseArtifact("pkg:npm/twin@1", h.Shop.Digest))
	for reason, standing := range map[string]engine.Standing{
		"does not verify":    check(asked, summary, plain),
		"A waiver behind it": check(asked, ended, lapsed),
		"is FAILED":          check(asked, failure, refused),
		"older than 1d":      check(engine.VerifyRequest{Artifact: h.Shop, Gate: "prod", MaxAge: day}, summary, r),
		"another gate":       check(engine.VerifyRequest{Artifact: h.Shop, Gate: "release"}, summary, r),
		"another package":    check(engine.VerifyRequest{Artifact: twin, Gate: "prod"}, summary, r),
		"another digest":     check(engine.VerifyRequest{Artifact: h.Artifact("pkg:maven/org.example/shop@9"), Gate: "prod"}, summary, r),
	} {
		h.Equal(t, standing.Stands, false)
		h.Contains(t, strings.Join(standing.Reasons, "\n"), reason)
	}
}

// testdata/format-1/chain was written by the first release, which scanned three gates under a waiver.
func TestTheFirstReleasesVerdictsAreVerified(t *testing.T) {
	folder := filepath.Join(h.Root(), "testdata", "format-1", "chain")
	read := func(name string) string { return string(h.Must(os.ReadFile(filepath.Join(folder, name)))) }
	vendorKey := "{pem: " + string(h.JSON(read("vendor.pem"))) + "}"
	yaml := strings.Replace(read("policies.yaml"), "{file: vendor.pem}", vendorKey, 1)
	open := func(t *testing.T) *h.Rig {
		data := t.TempDir()
		h.OK(t, os.CopyFS(data, os.DirFS(filepath.Join(folder, "data"))))
		r := h.New(t, yaml, over(h.Must(fs.Open(data))), at("2127-01-01T00:00:00Z"), func(c *engine.Config) {
			c.RetiredKeys = []signer.PublicKey{h.Must(signer.ParsePublicKey([]byte(read("public.pem"))))}
		})
		r.Artifact = h.Must(attest.ParseArtifact("pkg:npm/shop@2.1.0", testDigest))
		return r
	}
	for _, gate := range []string{"build", "staging", "production"} {
		s := open(t).Standing(gate)
		h.Equal(t, []any{s.Stands, *s.Current, s.ValidUntil.Format(time.DateOnly)}, []any{true, true, "2127-07-01"})
	}
	for reason, change := range map[string]func(*h.Rig) *h.Rig{
		"Waiver/invoice-pdf ended on 2127-06-30": func(r *h.Rig) *h.Rig { return r.Restart(yaml, at("2127-07-01T00:00:00Z")) },
		"Waiver/invoice-pdf has left": func(r *h.Rig) *h.Rig {
			return r.Restart(strings.Replace(yaml, "name: invoice-pdf", "name: renamed", 1))
		},
		"signer vendor, which is revoked": func(r *h.Rig) *h.Rig {
			return r.Restart(strings.Replace(yaml, `predicateTypes: ["**"]`, "revoked: true", 1))
		},
		"was withdrawn": func(r *h.Rig) *h.Rig {
			evidence := h.Must(r.Evidence(context.Background(), r.Artifact, engine.Caller{}, engine.Page{})).Items
			r.TakeBack(evidence[0].Location.String(), "a mistake")
			return r
		},
		"was recalled": func(r *h.Rig) *h.Rig {
			r.TakeBack(*r.Standing("build").SummaryURI, "a backdoor")
			return r
		},
	} {
		t.Run(reason, func(t *testing.T) {
			t.Parallel()
			r := change(open(t))
			h.Contains(t, r.Reasons("build"), reason)
			h.Contains(t, r.Reasons("production"), "relies on the gate build", reason)
			h.Equal(t, r.Judge("production").Result, failed)
		})
	}
}
