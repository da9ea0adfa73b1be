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

func TestRoutesAndRepliesKeepToTheOpenAPIFile(t *testing.T) {
	broken := h.NewBackend(t, h.Reply("<html>"))
	s := guarded(t, h.Access("ci", h.AllActions, "pkg:*")+connectorDoc("broken", broken.URL), "ci")
	spec := h.Must(openapi3.NewLoader().LoadFromData(s.Get("/openapi.yaml").Body))
	h.OK(t, spec.Validate(t.Context()))
	openapi3filter.RegisterBodyDecoder("application/gzip", openapi3filter.FileBodyDecoder)
	openapi3filter.RegisterBodyDecoder("application/x-pem-file", openapi3filter.PlainBodyDecoder)

	paths := examples(t, s, s.rig.Attach(h.SBOM("pkg:npm/a@1")).Expect(report.Failed).SummaryURI)
	asRoute := strings.NewReplacer("{package}/{version}/{digest}/", "", "{package}/{version}/", "", "{kind}/{name}", ":kind/:name", "{gate}", "*", "{point}", "*", "{store}", "*", "{id}", "*")
	var documented, served []string
	for template, item := range spec.Paths.Map() {
		for method, operation := range item.Operations() {
			name := method + " " + asRoute.Replace(template)
			documented = append(documented, name)
			ci := s.As("ci", "pw")
			for _, c := range []struct {
				client h.Client
				more   string
			}{{ci, ""}, {s.Client, ""}, {ci, `"unknown":1`}, {ci, `"annotations":{"broken":1}`}, {ci, `"annotations":{"broken":1},"dryRun":true`}} {
				reply := c.client.Do(method, paths[name], typeJSON, []byte(h.Fields(h.Shop, c.more)))
				input := &openapi3filter.RequestValidationInput{Request: httptest.NewRequest(method, paths[name], nil), Route: &routers.Route{Spec: spec, PathItem: item, Operation: operation}}
				if err := openapi3filter.ValidateResponse(t.Context(), &openapi3filter.ResponseValidationInput{
					RequestValidationInput: input, Status: reply.Status, Header: reply.Header, Body: io.NopCloser(bytes.NewReader(reply.Body)),
					Options: &openapi3filter.Options{IncludeResponseStatus: true},
				}); err != nil {
					t.Errorf("%s with %s: %v", name, c.more, err)
				}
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
