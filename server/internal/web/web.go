// Package web makes the web pages. It only reads, and leaves routing and sending to its caller.
package web

import (
	"bytes"
	"context"
	"embed"
	"html/template"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/server/internal/authz"
)

// ContentPolicy lets the pages run no script, and load one style sheet from this server.
const ContentPolicy = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; " +
	"base-uri 'none'; frame-ancestors 'none'"

// StyleSheet is what the pages expect at /ui/style.css.
//
//go:embed ui/style.css
var StyleSheet []byte

//go:embed ui/*.html
var ui embed.FS

// Request is a request for a page, from a caller who may read attestations. Each page checks its package.
type Request struct {
	HTTP   *http.Request
	Engine *engine.Engine
	Access authz.Access
}

func (r Request) context() context.Context { return r.HTTP.Context() }

func (r Request) query(name string) string { return r.HTTP.URL.Query().Get(name) }

func (r Request) paging(limit int) engine.Page {
	return engine.Page{After: r.query("after"), Limit: limit}
}

// Page is a page that is ready to render.
type Page struct {
	template string
	title    string
	data     any
}

// ErrorPage explains a failure.
func ErrorPage(status int, detail string) Page {
	title := http.StatusText(status)
	data := struct {
		Status        int
		Title, Detail string
	}{Status: status, Title: title, Detail: detail}
	return Page{template: "error", title: title, data: data}
}

// Render returns the page's HTML. Links start with root, and user is empty for an anonymous caller.
func (p Page) Render(root, user string) ([]byte, error) {
	v := view{Root: root, Title: p.title, Section: p.template, User: user, Data: p.data}
	var html bytes.Buffer
	if err := templates().ExecuteTemplate(&html, p.template+".html", v); err != nil {
		return nil, err
	}
	return html.Bytes(), nil
}

// Parsed on first use, so that commands which serve nothing do not pay for it.
var templates = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("").Funcs(template.FuncMap{
		"plain":    report.Plain,
		"badge":    badgeOf,
		"typeName": typeName,
		"fullName": func(p attest.Package) string { return "pkg:" + p.FullName() },
		"when":     func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05 UTC") },
		"short":    func(d attest.Digest) string { return d.Algorithm + ":" + d.Hex[:12] },
	}).ParseFS(ui, "ui/*.html"))
})

// badge shows a state by a sign and a word, and never by colour alone.
type badge struct{ Class, Sign, Word string }

func badgeOf(state string) badge {
	switch state {
	case report.Passed, report.Satisfied:
		return badge{Class: "good", Sign: "✓", Word: state}
	case report.Failed, report.Unsatisfied:
		return badge{Class: "bad", Sign: "✕", Word: state}
	case report.Warned, waiverEndsSoon:
		return badge{Class: "warn", Sign: "!", Word: state}
	case report.Waived, waiverInForce:
		return badge{Class: "note", Sign: "~", Word: state}
	case report.NotApplicable:
		return badge{Class: "muted", Sign: "–", Word: "not judged"}
	}
	return badge{Class: "muted", Sign: "–", Word: state}
}

var typeNames = []struct{ prefix, name string }{
	{prefix: "https://cyclonedx.org/", name: "CycloneDX SBOM"},
	{prefix: "https://spdx.dev/Document", name: "SPDX SBOM"},
	{prefix: "urn:provgate:format:syft", name: "Syft SBOM"},
	{prefix: "urn:provgate:format:csaf", name: "CSAF"},
	{prefix: "urn:provgate:format:sarif", name: "SARIF log"},
	{prefix: "https://slsa.dev/provenance/", name: "SLSA provenance"},
	{prefix: "https://slsa.dev/verification_summary/", name: "Verification summary"},
	{prefix: "https://cosign.sigstore.dev/attestation/vuln/", name: "Vulnerability report"},
	{prefix: "https://in-toto.io/attestation/vulns", name: "Vulnerability report"},
	{prefix: "https://openvex.dev/ns", name: "OpenVEX"},
	{prefix: attest.TypeInsights, name: "Vulnerability look-up"},
	{prefix: attest.TypePolicyScan, name: "Policy Scan predicate"},
	{prefix: attest.TypeWithdrawal, name: "Withdrawal"},
	{prefix: attest.TypePublishRepositories, name: "Publish repository"},
	{prefix: attest.TypeBuildTool, name: "Build tool"},
	{prefix: attest.TypeJavaToolchains, name: "Java toolchains"},
	{prefix: attest.TypeDependencies, name: "Resolved dependencies"},
	{prefix: attest.TypeDependencyRepositories, name: "Dependency repositories"},
}

// typeName shortens a predicate type that provgate's own pages need not spell out.
func typeName(predicateType string) string {
	for _, known := range typeNames {
		if strings.HasPrefix(predicateType, known.prefix) {
			return known.name
		}
	}
	if name, isDocument := strings.CutPrefix(predicateType, "urn:provgate:document:"); isDocument {
		return "Document " + report.Plain(name)
	}
	return report.Plain(strings.TrimPrefix(predicateType, "https://"))
}

// view is what a template sees. Its methods make links.
type view struct {
	Root, Title, Section, User string
	Data                       any
}

// Link returns a page's URL, given its query as names and values in turn.
func (v view) Link(page string, query ...string) string {
	values := url.Values{}
	for i := 0; i+1 < len(query); i += 2 {
		if query[i+1] != "" {
			values.Set(query[i], query[i+1])
		}
	}
	return strings.TrimSuffix(v.Root+"/ui/"+page+"?"+values.Encode(), "?")
}

func (v view) ArtifactLink(page string, a attest.Artifact, query ...string) string {
	return v.Link(page, append([]string{"purl", a.String(), "digest", a.Digest.String()}, query...)...)
}
