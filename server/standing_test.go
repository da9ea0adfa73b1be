package server

import (
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/report"
	h "github.com/provgate/provgate/internal/harness"
)

var verdictsOfShop = shop + "/" + h.Shop.Digest.String() + "/verdicts/"

func TestVerifyAnswers200WhetherOrNotAPassStands(t *testing.T) {
	s := open(t, h.Deny("pkg:npm/a")+h.Gate("attestations")+h.DocFor("attestations", "AttestationsExist", "any", "{expectedPredicates: ['**']}"))
	const none = `{"stands":false,"current":null,"result":null,"reasons":["There is no verdict"],
		"summaryUri":null,"timeVerified":null,"validUntil":null}`
	h.SameJSON(t, s.Get(verdictsOfShop+"release").Is(t, 200).Body, none)
	h.SameJSON(t, s.Get(verdictsOfShop+"attestations").Is(t, 200).Body, none)

	pass := s.rig.Attach(h.SBOM()).Expect(report.Passed).SummaryURI
	s.rig.Attach(h.SBOM("pkg:npm/b@1")).Wait(48 * time.Hour)
	before := h.Files(t, s.rig.Data)
	reply := s.Get(verdictsOfShop+"RELEASE?maxAge=3d&current=false").Is(t, 200, `"stands":true,"current":false`, pass)
	h.Equal(t, reply.Header.Get("Cache-Control"), "no-store")
	s.Get(verdictsOfShop+"release?maxAge=1d").Is(t, 200, `"stands":false`, "older than 1d")
	s.Get(verdictsOfShop+"release?current=true").Is(t, 200, `"stands":false`, "Evidence has been added")
	for query, complaint := range map[string]string{
		"max-age=1d":             "unknown parameter",
		"maxAge=":                "not a duration",
		"maxAge=30":              "not a duration",
		"maxAge=9d&maxAge=1d":    "more than once",
		"current":                "true or false",
		"maxAge=1d;current=true": "cannot be read",
	} {
		s.Get(verdictsOfShop+"release?"+query).Is(t, 400, complaint)
	}
	s.Get(verdictsOfShop+"relase").Is(t, 404, "did you mean")
	h.Equal(t, h.Files(t, s.rig.Data), before)

	h.OK(t, os.RemoveAll(s.rig.Data))
	s.Get(verdictsOfShop+"release").Is(t, 500, "fs:local")
}

func TestOnlyAWithdrawerWithdraws(t *testing.T) {
	s := guarded(t, h.Access("ci", "publish-attestations, publish-policy-scans, read-attestations", "pkg:*")+
		h.Access("sec", "withdraw-attestations", "pkg:maven/org.example/shop"), "ci", "sec")
	ci, sec := s.As("ci", "pw"), s.As("sec", "pw")
	wrong := s.rig.Attach(h.SBOM()).Store(h.SBOM("pkg:npm/a@1"))
	before := h.Files(t, s.rig.Data)
	ci.Post(wrong+"/withdrawal", `{"reason":"it fails me"}`).Is(t, 401, "withdraw-attestations")
	sec.Post(strings.Replace(wrong, "/shop/", "/billing/", 1)+"/withdrawal", `{"reason":"r"}`).Is(t, 403)
	for body, complaint := range map[string]string{
		`{}`:                          "reason is required",
		`{"reason":"r","undoo":true}`: "unknown field",
		`{"reason":"r","undo":"ok"}`:  "true or false",
		`{"reason":"r","undo":true}`:  "nothing to undo",
		`reason=a&reason=b`:           "more than once",
	} {
		sec.Do(http.MethodPost, wrong+"/withdrawal", "", []byte(body)).Is(t, 400, complaint)
	}
	h.Equal(t, h.Files(t, s.rig.Data), before)

	form := url.Values{"reason": {"billing's\nSBOM"}}.Encode()
	reply := h.Decode[withdrawalReply](sec.Do(http.MethodPost, wrong+"/withdrawal", "", []byte(form)).Is(t, 200).Body)
	h.Equal(t, []any{reply.TargetURI, reply.Gate == nil}, []any{wrong, true})
	h.Contains(t, s.log.String(), `"event":"withdrawal"`, `"reason":"billing's\nSBOM"`, reply.AttestationURI)
	ci.Judge(h.Shop, report.Passed).Is(t, 200, `"by":"urn:basic-identity:sec"`)
	ci.Attach(h.Shop, h.SBOM("pkg:npm/a@1")).Is(t, 200, "does not bring it back")

	// Once it is undone, the publisher cannot have it again by handing the signed withdrawal back.
	sec.Post(wrong+"/withdrawal", `{"reason":"it was ours","undo":true}`).Is(t, 200)
	ci.Attach(h.Shop, ci.Get(reply.AttestationURI).Is(t, 200).Body).Is(t, 400)
	ci.Judge(h.Shop, report.Failed)
}

func TestPagesSayWhenAPassDoesNotStand(t *testing.T) {
	s := open(t, h.Deny("pkg:npm/a"))
	older := s.rig.Attach(h.SBOM()).Expect(report.Passed).SummaryURI
	paths := examples(t, s, s.rig.Expect(report.Passed).SummaryURI)
	pages := []string{paths["GET /ui/packages/"], paths["GET /ui/artifact"], paths["GET /ui/package"]}
	for _, page := range pages {
		h.Lacks(t, s.Get(page).Is(t, 200).Body, "not stand", "no longer stands")
	}
	s.Get("/ui"+older).Is(t, 200, "Superseded.", "There is a later verdict")
	withdrawal := s.rig.TakeBack(older, "<b>a backdoor</b>")
	h.Lacks(t, s.Get(pages[0]).Is(t, 200, "Recalled. This pass no longer stands", "by sec: &lt;b&gt;a backdoor").Body, "Ended.")
	s.Get("/ui"+older).Is(t, 200, "Superseded.", "Recalled.")
	s.Get(pages[1]).Is(t, 200, "no longer stands", "recalled by sec: &lt;b&gt;a backdoor")
	s.Get(pages[2]).Is(t, 200, "no longer stands")
	s.Get("/ui"+withdrawal).Is(t, 200, "Withdrawal", "signed by this server")
	h.Equal(t, len(h.Must(s.rig.Evidence(t.Context(), h.Shop, engine.Caller{}, engine.Page{})).Items), 1)
}
