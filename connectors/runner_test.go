package connectors_test

import (
	"bytes"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/provgate/provgate/connectors"
	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	h "github.com/provgate/provgate/internal/harness"
)

const secret = "s3cr3t/t0ken-value"

var credentials = map[string]map[string]string{
	"ci": {" Authorization ": " Bearer " + secret + " ", "X-Tenant": "payments"}, //nolint:gocritic // The spaces must be trimmed.
}

func newRig(t *testing.T, yaml string) *h.Rig {
	return h.New(t, yaml, func(c *engine.Config) { c.Fetcher = h.Must(connectors.NewRunner(credentials, nil)) })
}

func connector(name, uri, fields string) string {
	if !strings.Contains(fields, "matchAnnotations") {
		fields += `, matchAnnotations: [{key: "**"}]`
	}
	return h.Doc(
		"FactConnector",
		name,
		fmt.Sprintf(
			"{predicateType: 'urn:%s', uriTemplates: [%q], credentialRef: ci, %s}",
			name,
			uri,
			strings.TrimPrefix(fields, ", "),
		),
	)
}

func publish(t *testing.T, r *h.Rig, annotations map[string]string) (engine.Published, error) {
	return r.Publish(t.Context(), engine.PublishRequest{Artifact: r.Artifact, Annotations: annotations})
}

func payloadOf(s engine.Stored) []byte { return h.Must(attest.ParseEnvelope(s.Envelope)).Payload }

func TestEachShapeOfConnector(t *testing.T) {
	backend := h.NewBackend(t, h.Reply(`{"ok":true}`))
	annotations := map[string]string{
		"build.id":           "812",
		"ci.system":          "TeamCity",
		"sonar.project":      "shop api",
		"pull.request":       "5",
		"deploy.environment": "production",
	}
	caller := engine.Caller{
		Name:   "repo:org/shop",
		Issuer: "https://issuer.example",
		Claims: map[string]string{"repository_owner": "org", "job_workflow_ref": "w@main", "runner_environment": "hosted"},
	}
	for _, c := range []struct{ name, uri, fields, request, contentType, body string }{
		{
			name:        "GET with a path variable",
			uri:         "/builds/id:{build.id}",
			fields:      `method: GET, responseTimeout: PT30S, maxResponseSize: 1MB, maxConcurrency: 4, matchAnnotations: [{key: build.id}, {key: ci.system, value: teamcity}]`,
			request:     "GET /builds/id:812",
			contentType: "",
			body:        "",
		},
		{
			name:        "GET with a query",
			uri:         "/status?project={sonar.project}&pr={pull.request}",
			fields:      `responseTimeout: 15s, matchAnnotations: [{key: sonar.*}, {key: pull.request, value: null}]`,
			request:     "GET /status?project=shop%20api&pr=5",
			contentType: "",
			body:        "",
		},
		{
			name: "POST with JSON",
			uri:  "/change",
			fields: `method: POST, maxResponseSize: 512KB, bodyContentType: application/json, matchAnnotations: [{key: deploy.environment, value: production}],
  bodyTemplate: '{"title": "Ship ${request.package.namespace}:${request.package.name} ${request.package.version}", "sum": "${request.package.checksum}", "build": ${build.id}}'`,
			request:     "POST /change",
			contentType: "application/json",
			body:        `{"title": "Ship org.example:shop 2.1.0", "sum": "` + h.Shop.Digest.String() + `", "build": 812}`,
		},
		{
			name:        "PUT with the caller",
			uri:         "/hook",
			fields:      `method: PUT, bodyTemplate: '["${request.package.type}", "${request.package.repositoryUrl}", "${request.principal.name}", "${request.principal.claims.repository_owner}"]'`,
			request:     "PUT /hook",
			contentType: "application/json",
			body:        `["maven", "a.example/x,b.example", "repo:org/shop", "org"]`,
		},
		{
			name:        "PATCH with a form",
			uri:         "/hook",
			fields:      `method: PATCH, formTemplate: {workflow: "${request.principal.claims.job_workflow_ref}", on: "a&b ${request.principal.claims.runner_environment}"}`,
			request:     "PATCH /hook",
			contentType: "application/x-www-form-urlencoded",
			body:        "on=a%26b%20hosted&workflow=w%40main",
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := newRig(
				t,
				connector(
					"c",
					backend.URL+c.uri,
					c.fields,
				)+connector(
					"images",
					backend.URL,
					"matchAnnotations: [{key: request.package.type, value: oci}]",
				),
			)
			result := h.Must(
				r.Publish(
					t.Context(),
					engine.PublishRequest{
						Artifact:     h.Shop,
						Repositories: []string{"a.example/x", "b.example"},
						Annotations:  annotations,
						Caller:       caller,
					},
				),
			)
			calls := backend.Calls("")
			call := calls[len(calls)-1]
			h.Equal(
				t,
				[]string{call.Method + " " + call.RequestURI, call.Header.Get("Content-Type"), call.Text},
				[]string{c.request, c.contentType, c.body},
			)
			h.Equal(
				t,
				[]string{call.Header.Get("Accept"), call.Header.Get("Authorization")},
				[]string{"application/json", "Bearer " + secret},
			)
			h.Equal(t, len(result.Stored), 3)
			for _, s := range result.Stored {
				if s.PredicateType != attest.TypePublishRepositories {
					h.SameJSON(
						t,
						payloadOf(s),
						fmt.Sprintf(`{"_type":"https://in-toto.io/Statement/v1","predicateType":"urn:c","predicate":{"ok":true},
					"subject":[{"name":"pkg:maven/org.example/shop@2.1.0","digest":{"sha256":%q},"annotations":%s}]}`, h.Shop.Digest.Hex, h.JSON(annotations)),
					)
				}
			}
		})
	}
}

func TestAnImagesVersionIsItsDigest(t *testing.T) {
	r := newRig(
		t,
		connector("c", "https://h.example/{request.package.version}/{request.package.tag}?api_key=abc&projectKey=p", ""),
	)
	image := h.Artifact("pkg:oci/shop@RC1")
	result := h.Must(r.Publish(t.Context(), engine.PublishRequest{Artifact: image, DryRun: true}))
	h.Equal(
		t,
		result.Requests[0].Masked().URI,
		"https://h.example/sha256%3A"+image.Digest.Hex+"/RC1?api_key=***&projectKey=p",
	)
}

func TestAReplyIsKeptByteForByte(t *testing.T) {
	const reply = " {\"z\" :1.10,\n\t\"a\":\"<&\\u00e9\\/\",  \"n\": 123456789012345678901234567890 }\n"
	backend := h.NewBackend(t, h.Reply("\xef\xbb\xbf"+reply))
	r := newRig(
		t,
		connector("c", backend.URL, "")+h.Gate("release")+h.Rego(
			"n",
			"predicateTypes: ['urn:c'], params: {next: 123456789012345678901234567891}",
			"allow if { input.predicate.n == 123456789012345678901234567890; input.predicate.n != input.params.next; input.predicate.n < input.params.next }",
		),
	)
	h.Contains(t, payloadOf(h.Must(publish(t, r, nil)).Stored[0]), `"predicate":`+reply+"}")
	r.Expect(report.Passed)
}

func TestAValueStaysOneValue(t *testing.T) {
	backend := h.NewBackend(t, h.Reply("{}"))
	r := newRig(t, connector("uri", backend.URL+"/uri/{a b/ü}?v={a b/ü}", "")+
		connector("json", backend.URL+"/json", `method: POST, bodyTemplate: '["\"${a b/ü}", ${a b/ü}]'`)+
		connector("form", backend.URL+"/form", `method: POST, formTemplate: {v: "${a b/ü}"}`)+
		connector("xml", backend.URL+"/xml", `method: POST, bodyContentType: text/xml, bodyTemplate: "<v>${a b/ü}</v>"`))
	for _, value := range []string{`"`, `\`, "a\nb", "a/../b", "?x=1", "#", "&y=2", "${x}", "{x}", "1,2", "%2F+", "</v><w>"} {
		t.Run(value, func(t *testing.T) {
			i := len(backend.Calls("/uri"))
			h.Must(publish(t, r, map[string]string{"a b/ü": value, "x": "expanded twice"}))
			for _, path := range []string{"/uri", "/json", "/form", "/xml"} {
				h.Equal(t, len(backend.Calls(path)), i+1)
			}
			uri := backend.Calls("/uri")[i].URL
			h.Equal(
				t,
				[]any{h.Must(url.PathUnescape(strings.Split(uri.EscapedPath(), "/")[2])), uri.Query()},
				[]any{value, url.Values{"v": {value}}},
			)
			h.Equal(t, h.Decode[[]string](backend.Calls("/json")[i].Text), []string{`"` + value, value})
			h.Equal(t, h.Must(url.ParseQuery(backend.Calls("/form")[i].Text)), url.Values{"v": {value}})
			var text string
			h.OK(t, xml.Unmarshal([]byte(backend.Calls("/xml")[i].Text), &text))
			h.Equal(t, text, value)
		})
	}
}

func TestABadVariableCallsAndStoresNothing(t *testing.T) {
	backend := h.NewBackend(t, h.Reply("{}"))
	r := newRig(t, connector("a", backend.URL, "")+connector("b", backend.URL+"/builds/{id}/log", ""))
	for want, annotations := range map[string]map[string]string{
		`connector b: the request has no variable "id"; did you mean "ID"?`: {"ID": "1"},
		`a path segment ".."`: {"id": ".."},
		`a path segment ""`:   {"id": ""},
		"reserved":            {"id": "1", "REQUEST.principal.name": "root"},
	} {
		t.Run(want, func(t *testing.T) {
			_, err := r.Publish(
				t.Context(),
				engine.PublishRequest{Artifact: h.Shop, Annotations: annotations, Repositories: []string{"a.example"}},
			)
			h.Contains(t, err, want)
			h.Equal(
				t,
				[]any{errors.Is(err, engine.ErrInvalid), len(backend.Calls("")), len(h.Files(t, r.Data))},
				[]any{true, 0, 0},
			)
		})
	}
}

func misbehave(elsewhere string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/hang":
			<-r.Context().Done()
		case "/drip":
			for ; r.Context().Err() == nil; time.Sleep(10 * time.Millisecond) {
				fmt.Fprint(w, " ")
				_ = http.NewResponseController(w).Flush()
			}
		case "/html":
			fmt.Fprint(w, "<html>Sign in</html>")
		case "/large":
			fmt.Fprintf(w, "%q", strings.Repeat("a", 5000))
		case "/gzip":
			w.Header().Set("Content-Encoding", "gzip")
			h.Must(w.Write(h.Gzip(fmt.Appendf(nil, "%q", strings.Repeat("a", 1<<20)))))
		case "/away":
			http.Redirect(w, r, elsewhere, http.StatusFound)
		case "/moved":
			http.Redirect(w, r, "/good", http.StatusFound)
		case "/echo":
			fmt.Fprintf(w, `{"you":%q}`, r.Header.Get("Authorization"))
		case "/busy":
			w.WriteHeader(http.StatusServiceUnavailable)
		case "/error":
			http.Error(
				w,
				"no luck with "+r.Header.Get("Authorization")+" or "+url.QueryEscape(secret),
				http.StatusInternalServerError,
			)
		case "/drop":
			panic(http.ErrAbortHandler)
		case "/good":
			fmt.Fprint(w, `{"tenant":"payments"}`)
		}
	}
}

func TestABackendThatMisbehavesIsNamedAndTheRestIsStored(t *testing.T) {
	elsewhere := h.NewBackend(t, h.Reply("{}"))
	for _, c := range []struct {
		path, fields, cause string
		calls               int
	}{
		{"/hang", "responseTimeout: 500ms", "timed out", 1},
		{"/drip", "responseTimeout: 500ms", "timed out", 1},
		{"/html", "", "not JSON; it looks like HTML", 1},
		{"/empty", "", "the reply is empty", 1},
		{"/large", "maxResponseSize: 4KB", "over the limit of 4096 bytes", 1},
		{"/gzip", "maxResponseSize: 4KB", "over the limit of 4096 bytes", 1},
		{"/away", "", "redirects to another origin", 1},
		{"/echo", "", "repeats the credential", 1},
		{"/error", "", "500 Internal Server Error: no luck with *** or ***", 3},
		{"/error", "method: POST", "500", 1},
		{"/drop", "method: POST", "EOF", 1},
		{"/busy", "method: POST", "503", 3},
	} {
		t.Run(c.path+c.fields, func(t *testing.T) {
			t.Parallel()
			backend := h.NewBackend(t, misbehave(elsewhere.URL))
			result, err := publish(
				t,
				newRig(t, connector("bad", backend.URL+c.path, c.fields)+connector("good", backend.URL+"/moved", "")),
				nil,
			)
			h.Contains(t, err, "connector bad: ", c.cause)
			h.Lacks(t, err, "s3cr3t")
			calls := backend.Calls(c.path)
			h.Equal(
				t,
				[]any{len(result.Stored), result.Stored[0].PredicateType, len(calls), len(elsewhere.Calls(""))},
				[]any{1, "urn:good", c.calls, 0},
			)
			for _, call := range calls {
				key := call.Header.Get("Idempotency-Key")
				h.Equal(
					t,
					[]bool{key != "", key == calls[0].Header.Get("Idempotency-Key")},
					[]bool{call.Method == http.MethodPost, true},
				)
			}
		})
	}
}

// Each call is answered only once all ten have arrived, so none can have waited for another.
func TestASecretInATemplateIsNotEchoed(t *testing.T) {
	backend := h.NewBackend(
		t,
		func(w http.ResponseWriter, r *http.Request) { http.Error(w, "no "+r.URL.RawQuery, http.StatusNotFound) },
	)
	_, err := publish(t, newRig(t, connector("c", backend.URL+"/?page=2&api_key=hush-hush", "")), nil)
	h.Contains(t, err, "page=2")
	h.Lacks(t, err, "hush")
}

func TestTheAnswerToAPostIsKeptAfterTheCallerHasGone(t *testing.T) {
	ctx, leave := context.WithCancel(t.Context())
	backend := h.NewBackend(t, func(w http.ResponseWriter, r *http.Request) {
		leave()
		// If the call ends with the caller, it does so now, and before there is an answer.
		select {
		case <-r.Context().Done():
			return
		case <-time.After(300 * time.Millisecond):
		}
		h.Reply(`{"change":7}`)(w, r)
	})
	r := newRig(t, connector("c", backend.URL, "method: POST, bodyTemplate: '{}'"))
	_, _ = r.Publish(ctx, engine.PublishRequest{Artifact: h.Shop})
	h.Equal(t, len(h.Must(r.Evidence(t.Context(), h.Shop, engine.Caller{}, engine.Page{})).Items), 1)
}

func TestConnectorsOverlap(t *testing.T) {
	var arrived sync.WaitGroup
	arrived.Add(10)
	backend := h.NewBackend(t, func(w http.ResponseWriter, _ *http.Request) {
		arrived.Done()
		arrived.Wait()
		fmt.Fprint(w, "{}")
	})
	yaml := ""
	for i := range 10 {
		yaml += connector(fmt.Sprint("c", i), backend.URL, "")
	}
	h.Equal(t, len(h.Must(publish(t, newRig(t, yaml), nil)).Stored), 10)
}

func TestMaxConcurrencyHoldsAcrossPublishes(t *testing.T) {
	var now, over atomic.Int32
	release := make(chan struct{})
	backend := h.NewBackend(t, func(w http.ResponseWriter, _ *http.Request) {
		if now.Add(1) > 2 {
			over.Add(1)
		}
		<-release
		now.Add(-1)
		fmt.Fprint(w, "{}")
	})
	r := newRig(t, connector("c", backend.URL, "maxConcurrency: 2"))
	var publishes sync.WaitGroup
	for range 8 {
		publishes.Go(func() { h.Must(publish(t, r, nil)) })
	}
	h.Eventually(t, "two calls", func() bool { return now.Load() >= 2 })
	for range 8 {
		time.Sleep(20 * time.Millisecond) // room for a call that should not come
		release <- struct{}{}
	}
	publishes.Wait()
	h.Equal(t, []int{int(over.Load()), len(h.Files(t, r.Data))}, []int{0, 8})
}

func TestEachCallIsANewObservationOfItsOwnSource(t *testing.T) {
	var answer atomic.Value
	backend := h.NewBackend(t, func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, map[bool]any{true: answer.Load(), false: "true"}[r.URL.Path == "/changing"])
	})
	r := newRig(t, h.Gate("release")+h.Rego("ok", "predicateTypes: ['urn:c'], judge: newest", "allow if input.predicate")+
		h.Doc(
			"FactConnector",
			"c",
			fmt.Sprintf(
				`{predicateType: "urn:c", uriTemplates: ["%s/changing", "%[1]s/steady"], matchAnnotations: [{key: "**"}]}`,
				backend.URL,
			),
		))
	for _, step := range [][2]string{{"true", report.Passed}, {"false", report.Failed}, {"true", report.Passed}, {"false", report.Failed}} {
		answer.Store(step[0])
		h.Must(publish(t, r, nil))
		h.Equal(t, len(r.Expect(step[1]).Rows), 2)
	}
}

func TestCredentials(t *testing.T) {
	set := h.Policies(t, connector("c", "http://ci.example/", ""))
	h.Contains(t, set.Warnings()[0], "plain HTTP")
	h.Contains(
		t,
		h.Must(connectors.NewRunner(nil, nil)).Check(set),
		"policies.yaml:5:",
		`the credential "ci" is not configured`,
	)
	var log bytes.Buffer
	h.Must(connectors.NewRunner(credentials, nil)).Log(set, slog.New(slog.NewTextHandler(&log, nil)))
	h.Contains(
		t,
		log.String(),
		`level=INFO msg="fact connector" policy=c credentialRef=ci headers="[Authorization X-Tenant]"`,
	)
	for name, value := range map[string]string{
		"quoted":     `"Bearer ` + secret + `"`,
		"line break": secret + "\r\nX: y",
	} {
		t.Run(name, func(t *testing.T) {
			_, err := connectors.NewRunner(map[string]map[string]string{"ci": {"Authorization": value}}, nil)
			h.Contains(t, err, "connector.credentials.ci.headers.Authorization")
			h.Lacks(t, err, secret)
		})
	}
}
