package server

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	h "github.com/provgate/provgate/internal/harness"
)

func connectorDoc(name, uri string) string {
	return h.Doc(
		"FactConnector",
		name,
		fmt.Sprintf(`{predicateType: "urn:%s", uriTemplates: [%q], matchAnnotations: [{key: %[1]s}]}`, name, uri),
	)
}

func TestTheThreeEncodingsMeanTheSame(t *testing.T) {
	s := open(t, h.Deny("pkg:npm/a"))
	form := url.Values{
		"sha256":            {"sha256:" + strings.ToUpper(h.Shop.Digest.Hex)},
		"repositoryUrl":     {"https://repo.example.org/releases/"},
		"annotations[n]":    {"1.10"},
		"annotations[a[0]]": {"true"},
	}
	asJSON := h.Fields(h.Shop, `"annotations":{"n":1.10,"a[0]":true},"buildScan":{"ids":[],"queries":null}`)
	multipartType, multipartBody := h.Multipart(
		h.Shop,
		nil,
		"annotations[n]",
		"1.10",
		"annotations[a[0]]",
		"true",
		"buildScan.ids",
		"",
	)
	for _, c := range []struct{ name, contentType, body string }{
		{name: "JSON", contentType: typeJSON, body: asJSON},
		{name: "JSON with a byte order mark", contentType: typeJSON + "; charset=utf-8", body: "\xef\xbb\xbf" + asJSON},
		{name: "JSON labelled as a form", contentType: typeForm, body: asJSON},
		{name: "form", contentType: typeForm, body: form.Encode()},
		{name: "multipart", contentType: multipartType, body: string(multipartBody)},
	} {
		t.Run(c.name, func(t *testing.T) {
			response := s.in(t).Do(http.MethodPost, shop+"/attestations", c.contentType, []byte(c.body)).Is(t, 200)
			reply := h.Decode[publishReply](response.Body)
			h.Contains(
				t,
				h.Must(attest.ParseEnvelope(reply.Successes[0].StoreRequest.Body)).Payload,
				`"annotations":{"a[0]":"true","n":"1.10"}`,
			)
			h.Equal(t, len(h.Files(t, s.rig.Data)), 1)
		})
	}
}

const (
	publishPath = shop + "/attestations"
	scanPath    = shop + "/policy-scans/release"
)

var goodFields = h.Fields(h.Shop, "")

var badRequests = []struct {
	name, path, body string
	status           int
	detail           string
}{
	{
		name:   "short digest",
		path:   publishPath,
		body:   `{"sha256":"abc","repositoryUrl":"a"}`,
		status: 400,
		detail: "sha256 must be 64 hexadecimal digits",
	},
	{name: "no digest", path: publishPath, body: `{"repositoryUrl":"a"}`, status: 400, detail: "sha256 is required"},
	{
		name:   "no repository",
		path:   publishPath,
		body:   `{"sha256":"` + h.Shop.Digest.Hex + `"}`,
		status: 400,
		detail: "repositoryUrl is required",
	},
	{name: "two digests", path: publishPath, body: h.Fields(h.Shop, `"sha512":"00"`), status: 400, detail: "not both"},
	{name: "repeated field", path: publishPath, body: h.Fields(h.Shop, `"sha256":"00"`), status: 400, detail: "duplicate"},
	{
		name:   "misspelt field",
		path:   publishPath,
		body:   h.Fields(h.Shop, `"dryrun":true`),
		status: 400,
		detail: `unknown field \"dryrun\"`,
	},
	{
		name:   "field in the query",
		path:   publishPath + "?dryRun=true",
		body:   goodFields,
		status: 400,
		detail: "not in the URL's query",
	},
	{
		name:   "null annotation",
		path:   publishPath,
		body:   h.Fields(h.Shop, `"annotations":{"a":null}`),
		status: 400,
		detail: "annotations[a] must be a string",
	},
	{
		name:   "reserved annotation",
		path:   publishPath,
		body:   h.Fields(h.Shop, `"annotations":{"Request.x":"y"}`),
		status: 400,
		detail: "reserved",
	},
	{
		name:   "fields too large",
		path:   publishPath,
		body:   h.Fields(h.Shop, `"annotations":{"a":"`+strings.Repeat("x", 1000)+`"}`),
		status: 413,
		detail: "limit of 1000",
	},
	{name: "truncated JSON", path: publishPath, body: goodFields[:30], status: 400, detail: "not a JSON object"},
	{
		name:   "missing namespace",
		path:   "/packages/maven/shop/1.0/attestations",
		body:   goodFields,
		status: 400,
		detail: "needs a namespace",
	},
	{
		name:   "unwanted namespace",
		path:   "/packages/oci/team/shop/1.0/attestations",
		body:   goodFields,
		status: 400,
		detail: "has no namespace",
	},
	{
		name:   "no version",
		path:   "/packages/npm/shop/attestations",
		body:   goodFields,
		status: 400,
		detail: "a type, a name and a version",
	},
	{
		name:   "misspelt gate",
		path:   shop + "/policy-scans/relaese",
		body:   goodFields,
		status: 404,
		detail: `not found; did you mean \"release\"?`,
	},
	{
		name:   "time without a dry run",
		path:   scanPath,
		body:   h.Fields(h.Shop, `"at":"2030-01-01T00:00:00Z"`),
		status: 400,
		detail: "only a dry run",
	},
	{name: "unknown route", path: shop + "/nothing", body: goodFields, status: 404, detail: "there is no route"},
	{name: "wrong method", path: "/livez", body: goodFields, status: 405, detail: "does not take POST"},
}

func TestBadRequestsAreNamedAndStoreNothing(t *testing.T) {
	s := start(
		t,
		h.New(t, h.Deny("pkg:npm/a"), func(c *engine.Config) { c.Limits.AttachmentSize = 3000 }),
		Config{Limits: Limits{FieldsSize: 1000, RequestSize: 5000}},
	)
	for _, c := range badRequests {
		t.Run(c.name, func(t *testing.T) {
			title := fmt.Sprintf(`"title":%q,"status":%d`, http.StatusText(c.status), c.status)
			r := s.in(t).Post(c.path, c.body).Is(t, c.status, c.detail, `"type":"about:blank"`, title)
			h.Equal(t, r.Header.Get("Content-Type"), typeProblem)
		})
	}
	s.Do(http.MethodPost, publishPath, "text/xml", []byte(goodFields)).Is(t, 415, "multipart/form-data")
	s.Attach(h.Shop, h.SBOM(), h.SBOM()[:30]).Is(t, 400, "truncated")
	s.Attach(h.Shop, make([]byte, 3001)).Is(t, 413, "limit for one attachment")
	s.Attach(h.Shop, h.Gzip(make([]byte, 100_000))).Is(t, 413, "limit for one attachment")
	s.Attach(h.Shop, make([]byte, 2900), make([]byte, 2900)).Is(t, 413, "limit of 5000 for a whole request")
	s.Attach(h.Shop, h.Gzip(make([]byte, 2900)), h.Gzip(make([]byte, 2900))).Is(t, 413, "unpacked, the attachments")
	contentType, body := h.Multipart(h.Shop, [][]byte{h.SBOM()})
	s.Do(http.MethodPost, publishPath, contentType, body[:len(body)-20]).Is(t, 400, "cannot be read")
	contentType, body = h.Multipart(h.Shop, nil, "document[a/b]", "{}")
	s.Do(http.MethodPost, scanPath, contentType, body).Is(t, 400, "its name must be")
	at := h.Shop.AttestationsPath()
	s.Get(at+"/fs:local/00000000-0000-5000-8000-000000000000").Is(t, 404, "no attestation")
	s.Get(at+"/fs:local/..%2F..%2Fsigning-key.pem").Is(t, 404, "no attestation")
	s.Get(at+"/s3:other/x").Is(t, 404, "not configured")
	s.Get(at+"/disk/x").Is(t, 400, "not a store instance")
	s.Get(shop+"/md5:00/attestations").Is(t, 400, "sha256 or sha512")
	h.Equal(t, h.Files(t, s.rig.Data), nil)
}

// listOneByOne follows the Link headers through pages of one item.
func listOneByOne(t *testing.T, s running, a attest.Artifact) []listItem {
	var listed []listItem
	nextLink := regexp.MustCompile(`^<(.*)>; rel="next"$`)
	for next := []string{"", a.AttestationsPath() + "?limit=1"}; next != nil; {
		page := s.Get(next[1]).Is(t, 200)
		listed = append(listed, h.Decode[[]listItem](page.Body)...)
		next = nextLink.FindStringSubmatch(page.Header.Get("Link"))
	}
	return listed
}

func checkADryRunLeavesNothing(t *testing.T, s running) {
	contentType, body := h.Multipart(h.Shop, [][]byte{h.SBOM()}, "dryRun", "true", "at", "2030-01-01T00:00:00Z")
	dry := s.Do(http.MethodPost, shop+"/policy-scans/release", contentType, body).Is(t, 200)
	h.Equal(
		t,
		[]string{
			dry.Header.Get("Provgate-Result"),
			dry.Header.Get("Provgate-Summary"),
			string(s.Get(h.Shop.AttestationsPath()).Body),
		},
		[]string{report.Passed, "", "[]\n"},
	)
}

func TestAScanAndWhatItLeaves(t *testing.T) {
	s := open(t, h.Deny("pkg:npm/a")+connectorDoc("hidden", "https://h.example/"))
	a := h.Must(
		attest.ParseArtifact(
			"pkg:golang/example.org/team/widget@v1.0.0+x",
			attest.Digest{Algorithm: "sha512", Hex: strings.Repeat("a", 128)},
		),
	)
	s.Attach(a, h.SBOM("pkg:npm/a@1")).Is(t, 200)
	scan := s.Judge(a, report.Failed)
	lines := s.With("Accept", "application/json;q=0.5, application/x-ndjson").
		Post("/packages/GOLANG/example.org%2Fteam/Widget/v2/policy-scans/Release/enforcement-points/deploy", h.Fields(a, ""))
	h.Equal(
		t,
		[]string{lines.Header.Get("Content-Type"), "[" + strings.TrimSpace(string(lines.Body)) + "]\n"},
		[]string{typeNDJSON, string(scan.Body)},
	)
	h.Contains(
		t,
		h.Must(attest.ParseEnvelope(s.Get(scan.Header.Get("Provgate-Summary")).Body)).Payload,
		`"verificationResult":"FAILED"`,
	)

	checkADryRunLeavesNothing(t, s)

	listed := listOneByOne(t, s, a)
	h.Equal(t, len(listed), 6)
	for _, item := range listed {
		h.Equal(
			t,
			h.Must(h.Must(attest.ParseEnvelope(s.Get(item.AttestationURI).Is(t, 200).Body)).Statement()).PredicateType,
			item.PredicateType,
		)
	}
	h.Lacks(t, s.Get("/policies").Is(t, 200, `"kind":"PackageUrl"`).Body, "FactConnector")
	s.Get("/policies/PackageUrl/deny").Is(t, 200, `"purls":["pkg:npm/a"]`)
	s.Get("/policies/FactConnector/hidden").Is(t, 404)
	s.management.Get("/actuator/prometheus").Is(t, 200, `provgate_verdicts_total{gate="release",result="FAILED"} 2`)
	h.Equal(
		t,
		[]int{strings.Count(s.log.String(), `"event":"verdict"`), strings.Count(s.log.String(), `"event":"publish"`)},
		[]int{2, 1},
	)
	h.Contains(t, s.log.String(), `"event":"verdict","requestId":"`+scan.Header.Get("X-Request-Id"))
}

// These are the fields that the Governor's GitHub Action reads, with the requests that it sends.
func TestTheGovernorsAction(t *testing.T) {
	broken := h.NewBackend(t, h.Reply("<html>"))
	s := open(t, h.Deny("pkg:npm/a")+connectorDoc("broken", broken.URL)).With("Accept", "*/*")
	type item struct {
		StoreType, StoreURI string
		StoreRequest        struct{ Body attest.Envelope }
		StoreResponse       struct {
			URI, Message string
			Metadata     map[string]string
		}
	}
	type reply struct {
		Request struct {
			Pkg struct{ Name, Version string }
		}
		Successes, Errors []item
	}
	const path = "/packages/npm/@team/shop/1.0.0+build"
	published := h.Decode[reply](
		s.Post(path+"/attestations", h.Fields(h.Shop, `"buildScan":{"ids":[],"queries":[]}`)).
			Is(t, 200, `"ids":[]`, `"details":{"store":"fs:local"}`).
			Body,
	)
	first := published.Successes[0]
	h.Equal(
		t,
		[]string{
			published.Request.Pkg.Name,
			published.Request.Pkg.Version,
			first.StoreType,
			first.StoreResponse.Metadata["predicate-type"],
			h.Must(first.StoreRequest.Body.Statement()).PredicateType,
		},
		[]string{"shop", "1.0.0+build", "fs", attest.TypePublishRepositories, attest.TypePublishRepositories},
	)

	partial := h.Decode[reply](
		s.Post(path+"/attestations", h.Fields(h.Shop, `"annotations":{"broken":"1"}`)).
			Is(t, 500, `"detail":"connector broken: the reply is not JSON`).
			Body,
	)
	h.Equal(t, []int{len(partial.Successes), len(partial.Errors)}, []int{1, 1})
	h.Contains(t, partial.Errors[0].StoreResponse.Message, "connector broken")

	// The Action passes on an empty array and on any status but this one.
	s.Post(path+"/policy-scans/release/enforcement-points/ci", h.Fields(h.Shop, "")).
		Is(t, 200, `"status":"unsatisfied"`, `"labels":{"gate":"release"}`)
}

func TestAStreamDeliversWhatIsFastFirstAndEndsWithItsFailure(t *testing.T) {
	release := make(chan struct{})
	backend := h.NewBackend(t, func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/slow" {
			<-release
			w.WriteHeader(http.StatusTeapot)
		}
		fmt.Fprint(w, "{}")
	})
	s := open(t, connectorDoc("fast", backend.URL+"/fast?token=abc")+connectorDoc("slow", backend.URL+"/slow"))
	fields := `"annotations":{"fast":1,"slow":1}`
	s.Post(shop+"/attestations", h.Fields(h.Shop, fields+`,"dryRun":true`)).
		Is(t, 200, `{"name":"fast","method":"GET","uri":"`+backend.URL+`/fast?token=***","body":""}`)
	h.Equal(t, []int{len(backend.Calls("")), len(h.Files(t, s.rig.Data))}, []int{0, 0})

	req := h.Must(
		http.NewRequest(http.MethodPost, s.URL+shop+"/attestations", strings.NewReader(h.Fields(h.Shop, fields))),
	)
	req.Header.Set("Accept", typeNDJSON)
	resp, err := http.DefaultClient.Do(req)
	h.OK(t, err)
	defer resp.Body.Close()
	lines := bufio.NewReader(resp.Body)
	h.Contains(t, h.Must(lines.ReadString('\n'))+h.Must(lines.ReadString('\n')), `"predicateType":"urn:fast"`)
	close(release)
	h.Contains(t, h.Must(io.ReadAll(lines)), `"status":500`, "connector slow: it answered 418")
}

func TestAModuleThatRunsWithoutEndLeavesTheServerWell(t *testing.T) {
	s := start(t, h.New(t, h.Gate("release")+h.Rego(
		"endless",
		"predicateTypes: [https://cyclonedx.org/bom]",
		`deny contains 1 if { some _ in input.facts.packages; `+
			`some a in numbers.range(1, 1e5); some b in numbers.range(1, 1e5); a + b < 0 }`,
	),
		func(c *engine.Config) { c.Limits.Evaluation = 2 * time.Second }), Config{})
	other := h.Artifact("pkg:npm/other@1")
	s.Attach(h.Shop, h.SBOM("pkg:npm/a@1"))
	s.Attach(other, h.SBOM())
	h.Equal(t, s.Scan(h.Shop).Is(t, 500, "Rego/endless", "past the limit of 2s").Header.Get("Provgate-Result"), "")
	h.Equal(t, len(h.Files(t, s.rig.Data)), 4)
	s.Judge(other, report.Passed)
}

func TestOverloadAndSlowClients(t *testing.T) {
	s := start(
		t,
		h.New(t, h.Deny("pkg:npm/a")),
		Config{Limits: Limits{InFlight: 1, Queue: 1, QueueWait: time.Millisecond, ClientTimeout: 2 * time.Second}},
	)
	silent := h.Must(net.Dial("tcp", s.URL[len("http://"):]))
	slow := h.Must(net.Dial("tcp", s.URL[len("http://"):]))
	defer silent.Close()
	defer slow.Close()
	fmt.Fprint(
		slow,
		"POST "+shop+"/attestations HTTP/1.1\r\nHost: localhost\r\nContent-Length: 100\r\nExpect: 100-continue\r\n\r\n",
	)
	reader := bufio.NewReader(slow)
	h.Contains(t, h.Must(reader.ReadString('\n')), "100 Continue") // It holds the only slot now.
	h.Equal(t, s.Scan(h.Shop).Is(t, 429, "try again").Header.Get("Retry-After"), "1")
	s.Get("/livez").Is(t, 200)
	// Both connections end without the clients doing anything.
	h.Must(io.ReadAll(reader))
	h.Must(io.ReadAll(silent))
	s.Scan(h.Shop).Is(t, 200)
	h.Contains(t, s.log.String(), "did not arrive in time")
}
