package osv_test

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	h "github.com/provgate/provgate/internal/harness"
)

// This stand-in follows the rules of osv.dev's affected_versions.go and vulnerability_matching.go.

type query struct {
	Package   struct{ Ecosystem, Name string }
	Version   string
	PageToken string `json:"page_token"`
}

func queriesOf(body string) []query { return h.Decode[struct{ Queries []query }](body).Queries }

type affected struct {
	Package struct{ Ecosystem, Name string }
	Ranges  []struct {
		Type   string
		Events []struct{ Introduced, Fixed string }
	}
}

func affects(entries ...string) string { return `"affected":[` + strings.Join(entries, ",") + "]" }

func unfixed(ecosystem, name string) string { return fixedIn(ecosystem, name, "") }

func fixedIn(ecosystem, name, version string) string {
	events := `{"introduced":"0"}`
	if version != "" {
		events += fmt.Sprintf(`,{"fixed":%q}`, version)
	}
	return fmt.Sprintf(`{"package":{"ecosystem":%q,"name":%q},"ranges":[{"type":"ECOSYSTEM","events":[%s]}]}`, ecosystem, name, events)
}

// serving takes the members of each record, by its id.
func serving(records map[string]string) http.HandlerFunc {
	index := map[string][]affected{}
	for id, members := range records {
		index[id] = h.Decode[struct{ Affected []affected }]("{" + members + "}").Affected
	}
	return func(w http.ResponseWriter, r *http.Request) {
		if id := path.Base(r.URL.Path); r.Method == http.MethodGet {
			fmt.Fprintf(w, `{"id":%q,%s}`, id, records[id])
			return
		}
		queries := queriesOf(string(h.Must(io.ReadAll(r.Body))))
		if len(queries) > 1000 {
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		var results []page
		for _, q := range queries {
			results = append(results, pageOf(index, q))
		}
		h.Must(0, json.NewEncoder(w).Encode(map[string][]page{"results": results}))
	}
}

type page struct {
	Vulns []map[string]string `json:"vulns,omitempty"`
	Next  string              `json:"next_page_token,omitempty"`
}

// pageOf looks at one record of the package at a time, so a page may be empty and not the last, as OSV's may.
func pageOf(index map[string][]affected, q query) (p page) {
	candidates := slices.DeleteFunc(slices.Sorted(maps.Keys(index)), func(id string) bool {
		return !slices.ContainsFunc(index[id], q.names)
	})
	position, _ := strconv.Atoi(q.PageToken)
	if position+1 < len(candidates) {
		p.Next = strconv.Itoa(position + 1)
	}
	if position < len(candidates) && slices.ContainsFunc(index[candidates[position]], q.isAffectedBy) {
		p.Vulns = []map[string]string{{"id": candidates[position], "modified": "2026-01-01T00:00:00Z"}}
	}
	return p
}

func (q query) names(a affected) bool {
	written := a.Package.Ecosystem
	base, _, _ := strings.Cut(written, ":")
	filedUnder := []string{written, base}
	if base == "Ubuntu" {
		filedUnder = append(filedUnder, strings.ReplaceAll(strings.ReplaceAll(written, ":LTS", ""), ":Pro", ""))
	}
	normal := func(name string) string {
		if base != "PyPI" {
			return name
		}
		return strings.ToLower(regexp.MustCompile(`[-_.]+`).ReplaceAllString(name, "-"))
	}
	return slices.Contains(filedUnder, q.Package.Ecosystem) && normal(a.Package.Name) == normal(q.Package.Name)
}

// isAffectedBy lets the last event at or before the version decide.
func (q query) isAffectedBy(a affected) bool {
	for _, span := range a.Ranges {
		isAffected := false
		for _, event := range span.Events {
			if slices.Compare(numbers(event.Introduced+event.Fixed), numbers(q.Version)) <= 0 {
				isAffected = event.Introduced != ""
			}
		}
		if isAffected && span.Type != "GIT" && q.names(a) {
			return true
		}
	}
	return false
}

var digits = regexp.MustCompile(`\d+`)

// numbers orders the plain versions of these tests.
func numbers(version string) (all []int) {
	for _, number := range digits.FindAllString(version, -1) {
		all = append(all, h.Must(strconv.Atoi(number)))
	}
	return all
}
