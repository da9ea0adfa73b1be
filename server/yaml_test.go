package server

import (
	"testing"

	"go.yaml.in/yaml/v3"

	h "github.com/provgate/provgate/internal/harness"
)

func withParams(t *testing.T, params string) running {
	fields := "predicateTypes: [https://cyclonedx.org/bom], params: " + params
	return open(t, h.Gate("release")+h.Rego("r", fields, "deny contains input.params"))
}

func TestPoliciesComeInTheAcceptedType(t *testing.T) {
	s := open(t, h.Deny("pkg:npm/a"))
	for _, c := range []struct{ name, accept, list, one string }{
		{name: "no preference", accept: "", list: typeJSON, one: typeJSON},
		{name: "anything", accept: "*/*", list: typeJSON, one: typeJSON},
		{name: "an unknown type", accept: "text/html", list: typeJSON, one: typeJSON},
		{name: "YAML", accept: "application/yaml", list: typeYAML, one: typeYAML},
		{name: "YAML or anything", accept: "*/*, application/yaml", list: typeYAML, one: typeYAML},
		{name: "YAML below anything", accept: "application/yaml;q=0.5, */*", list: typeJSON, one: typeJSON},
		{name: "YAML refused", accept: "application/yaml;q=0", list: typeJSON, one: typeJSON},
		{name: "JSON first", accept: "application/json, application/yaml", list: typeJSON, one: typeJSON},
		{name: "JSON lower", accept: "application/json;q=0.5, application/yaml", list: typeYAML, one: typeYAML},
		{name: "NDJSON", accept: "application/x-ndjson", list: typeNDJSON, one: typeJSON},
		{name: "NDJSON first", accept: "application/x-ndjson, application/yaml", list: typeNDJSON, one: typeYAML},
	} {
		t.Run(c.name, func(t *testing.T) {
			client := s.in(t).With("Accept", c.accept)
			list := client.Get("/policies").Is(t, 200, "pkg:npm/a")
			h.Equal(t, list.Header.Get("Content-Type"), c.list)
			h.Equal(t, list.Header.Get("Vary"), "Accept")
			one := client.Get("/policies/PackageUrl/deny").Is(t, 200, "pkg:npm/a")
			h.Equal(t, one.Header.Get("Content-Type"), c.one)
			h.Equal(t, one.Header.Get("Vary"), "Accept")
		})
	}
	client := s.With("Accept", typeYAML)
	h.Equal(t, client.Get(h.Shop.AttestationsPath()).Is(t, 200).Header.Get("Content-Type"), typeJSON)
	h.Equal(t, client.Get("/policies/Rego/absent").Is(t, 404).Header.Get("Content-Type"), typeProblem)
}

func TestYAMLKeepsStringsAndNumbers(t *testing.T) {
	s := withParams(t, `{version: "8.10", answer: "yes", nothing: "null", day: "2026-03-01", empty: "", absent: null,
  odd: 9007199254740993, least: -9223372036854775808, most: 18446744073709551615, score: 7.5}`)
	body := s.With("Accept", typeYAML).Get("/policies/Rego/r").Is(t, 200).Body
	// A YAML 1.1 reader takes a bare yes for true, which the reader below would not show.
	h.Contains(t, body, `answer: "yes"`)
	var document struct {
		Spec struct{ Params map[string]any }
	}
	h.OK(t, yaml.Unmarshal(body, &document))
	h.Equal(t, document.Spec.Params, map[string]any{
		"version": "8.10",
		"answer":  "yes",
		"nothing": "null",
		"day":     "2026-03-01",
		"empty":   "",
		"absent":  nil,
		"odd":     9007199254740993,
		"least":   -9223372036854775808,
		"most":    uint64(18446744073709551615),
		"score":   7.5,
	})
}

func TestYAMLIsRefusedWhereAValueWouldChange(t *testing.T) {
	for _, c := range []struct{ name, value string }{
		{name: "above 64 bits", value: "18446744073709551617"},
		{name: "below 64 bits", value: "-9223372036854775809"},
		{name: "a round integer above 64 bits", value: "100000000000000000000"},
		{name: "a long fraction", value: "0.12345678901234567890123"},
		{name: "a merge key", value: `{"<<":{"a":1}}`},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := withParams(t, "{limit: "+c.value+"}")
			for _, path := range []string{"/policies", "/policies/Rego/r"} {
				s.With("Accept", typeYAML).Get(path).Is(t, 406, "/spec/params/limit", "ask for application/json")
				s.Get(path).Is(t, 200, c.value)
			}
		})
	}
}
