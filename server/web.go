package server

import (
	"bytes"
	"embed"
	"html/template"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
)

// The pages run no script, and load one style sheet from this server.
const contentPolicy = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"

//go:embed ui
var ui embed.FS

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
	b, known := map[string]badge{
		report.Passed:        {"good", "✓", state},
		report.Failed:        {"bad", "✕", state},
		report.Satisfied:     {"good", "✓", state},
		report.Unsatisfied:   {"bad", "✕", state},
		report.Warned:        {"warn", "!", state},
		report.Waived:        {"note", "~", state},
		report.NotApplicable: {"muted", "–", "not judged"},
		"in force":           {"note", "~", state},
		"ends soon":          {"warn", "!", state},
	}[state]
	if !known {
		return badge{"muted", "–", state}
	}
	return b
}

// typeName shortens a predicate type that provgate's own pages need not spell out.
func typeName(predicateType string) string {
	for _, known := range [][2]string{
		{"https://cyclonedx.org/", "CycloneDX SBOM"}, {"https://spdx.dev/Document", "SPDX SBOM"},
		{"https://slsa.dev/provenance/", "SLSA provenance"}, {"https://slsa.dev/verification_summary/", "Verification summary"},
		{"https://cosign.sigstore.dev/attestation/vuln/", "Vulnerability report"}, {"https://in-toto.io/attestation/vulns", "Vulnerability report"},
		{"https://openvex.dev/ns", "OpenVEX"}, {attest.TypeInsights, "Vulnerability look-up"}, {attest.TypePolicyScan, "Policy Scan predicate"},
		{attest.TypePublishRepositories, "Publish repository"}, {attest.TypeBuildTool, "Build tool"}, {attest.TypeJavaToolchains, "Java toolchains"},
		{attest.TypeDependencies, "Resolved dependencies"}, {attest.TypeDependencyRepositories, "Dependency repositories"},
	} {
		if strings.HasPrefix(predicateType, known[0]) {
			return known[1]
		}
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

func (c *call) page(name, title string, data any) error {
	var b bytes.Buffer
	if err := templates().ExecuteTemplate(&b, name+".html", view{c.server.root, title, name, c.caller.Name, data}); err != nil {
		return err
	}
	c.Header("Cache-Control", "no-store")
	c.Header("Referrer-Policy", "same-origin")
	return c.send("text/html; charset=utf-8", b.Bytes())
}

func (c *call) home() error {
	c.Redirect(http.StatusFound, c.server.root+"/ui/")
	return nil
}

func (c *call) style() error {
	sheet, err := ui.ReadFile("ui/style.css")
	if err != nil {
		return err
	}
	return c.send("text/css; charset=utf-8", sheet)
}
