package server

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/provgate/provgate/engine/report"
	h "github.com/provgate/provgate/internal/harness"
)

// asRoute turns a path of the OpenAPI file into the path in a route's name.
var asRoute = strings.NewReplacer(
	"{package}/{version}/{digest}/", "",
	"{package}/{version}/", "",
	"{kind}/{name}", ":kind/:name",
	"{gate}", "*",
	"{point}", "*",
	"{store}", "*",
	"{id}", "*",
)

func validateReply(route *routers.Route, request *http.Request, reply h.Response) error {
	return openapi3filter.ValidateResponse(request.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{Request: request, Route: route},
		Status:                 reply.Status,
		Header:                 reply.Header,
		Body:                   io.NopCloser(bytes.NewReader(reply.Body)),
		Options:                &openapi3filter.Options{IncludeResponseStatus: true},
	})
}

func TestRoutesAndRepliesKeepToTheOpenAPIFile(t *testing.T) {
	broken := h.NewBackend(t, h.Reply("<html>"))
	s := guarded(t, h.Access("ci", h.AllActions, "pkg:*")+connectorDoc("broken", broken.URL), "ci")
	spec := h.Must(openapi3.NewLoader().LoadFromData(s.Get("/openapi.yaml").Body))
	h.OK(t, spec.Validate(t.Context()))
	openapi3filter.RegisterBodyDecoder("application/gzip", openapi3filter.FileBodyDecoder)
	openapi3filter.RegisterBodyDecoder("application/x-pem-file", openapi3filter.PlainBodyDecoder)

	paths := examples(t, s, s.rig.Attach(h.SBOM()).Expect(report.Passed).SummaryURI)
	s.rig.Attach(h.SBOM("pkg:npm/a@1"))
	ci := s.As("ci", "pw")
	cases := []struct {
		name   string
		client h.Client
		more   string
	}{
		{name: "granted", client: ci},
		{name: "anonymous", client: s.Client},
		{name: "unknown field", client: ci, more: `"unknown":1`},
		{name: "broken connector", client: ci, more: `"annotations":{"broken":1}`},
		{name: "dry run", client: ci, more: `"annotations":{"broken":1},"dryRun":true`},
		{name: "YAML", client: ci.With("Accept", typeYAML)},
	}
	var documented, served []string
	for template, item := range spec.Paths.Map() {
		for method, operation := range item.Operations() {
			name := method + " " + asRoute.Replace(template)
			documented = append(documented, name)
			for _, c := range cases {
				t.Run(name+" "+c.name, func(t *testing.T) {
					c.client.T = t
					reply := c.client.Do(method, paths[name], typeJSON, bodyFor(paths[name], c.more))
					route := &routers.Route{Spec: spec, PathItem: item, Operation: operation}
					h.OK(t, validateReply(route, httptest.NewRequest(method, paths[name], nil), reply))
				})
			}
		}
	}
	for _, r := range s.routes(t) {
		if r.path != "/" && !strings.HasPrefix(r.name(), http.MethodGet+" /ui") {
			served = append(served, r.name())
		}
	}
	h.Equal(t, slices.Sorted(slices.Values(documented)), slices.Sorted(slices.Values(served)))
}
