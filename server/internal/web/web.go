// Package web makes the web pages. It only reads, and leaves routing and sending to its caller.
package web

import (
	"bytes"
	"context"
	"embed"
	"html/template"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/server/internal/authz"
	"github.com/provgate/provgate/server/internal/httperr"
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
	// Index may be nil.
	Index  fleet.Index
	Logger *slog.Logger
}

func (r Request) context() context.Context { return r.HTTP.Context() }

func (r Request) query(name string) string { return r.HTTP.URL.Query().Get(name) }

func (r Request) paging(limit int) engine.Page {
	return engine.Page{After: r.query("after"), Limit: limit}
}

// reader returns a valid Reader even with its error, which only matters to Withdrawals: the caller lacks a store.
func (r Request) reader() (fleet.Reader, error) { return r.Engine.Fleet(r.Access.Caller) }

// queriedArtifact returns the artifact that the query names, if the caller may see it.
func (r Request) queriedArtifact() (attest.Artifact, error) {
	digest, err := attest.ParseDigest(r.query("digest"))
	if err != nil {
		return attest.Artifact{}, httperr.BadRequestf("%v", err)
	}
	a, err := attest.ParseArtifact(r.query("purl"), digest)
	if err != nil {
		return attest.Artifact{}, httperr.BadRequestf("%v", err)
	}
	return a, r.Access.Check(a.Package)
}

// Page is a page that is ready to render.
type Page struct {
	// Status is zero for 200.
	Status int

	template string
	title    string
	data     any
	index    indexState
}

// ErrorPage explains a failure.
func ErrorPage(status int, detail string) Page {
	return Page{Status: status, template: "error", title: http.StatusText(status), data: detail}
}

// Render returns the page's HTML. Links start with root, and user is empty for an anonymous caller.
func (p Page) Render(root, user string) ([]byte, error) {
	v := view{Root: root, Title: p.title, Section: p.template, User: user, Status: p.Status, Index: p.index, Data: p.data}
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
		"marks":    marksOf,
		"who":      who,
		"typeName": typeName,
		"readable": readable,
		"path":     pathOf,
		"number":   number,
		"counted":  counted,
		"fullName": func(p attest.Package) string { return "pkg:" + p.FullName() },
		"when":     func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05 UTC") },
		"minute":   func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04") },
		"day":      func(t time.Time) string { return t.UTC().Format(time.DateOnly) },
		"short":    func(d attest.Digest) string { return d.Algorithm + ":" + d.Hex[:12] },
	}).ParseFS(ui, "ui/*.html"))
})

// view is what a template sees. Its methods make links.
type view struct {
	Root, Title, Section, User string
	Status                     int
	Index                      indexState
	Data                       any
}

// With is the view for a template that shows a part of the page.
func (v view) With(data any) view {
	v.Data = data
	return v
}

// Link returns a page's URL, given its query as names and values in turn.
func (v view) Link(page string, query ...string) string { return v.LinkWith(page, nil, query...) }

// LinkWith starts from a question's values. An empty value in the query takes one away.
func (v view) LinkWith(page string, question url.Values, query ...string) string {
	values := url.Values{}
	maps.Copy(values, question)
	for i := 0; i+1 < len(query); i += 2 {
		values.Del(query[i])
		if query[i+1] != "" {
			values.Set(query[i], query[i+1])
		}
	}
	return strings.TrimSuffix(v.Root+"/ui/"+page+"?"+values.Encode(), "?")
}

func (v view) ArtifactLink(page string, a attest.Artifact, query ...string) string {
	return v.Link(page, append([]string{"purl", a.String(), "digest", a.Digest.String()}, query...)...)
}

// SearchLink is empty for a search that asks nothing.
func (v view) SearchLink(s fleet.Search) string {
	if s == (fleet.Search{}) {
		return ""
	}
	return v.LinkWith("search", fleet.Values(s.Parameters()))
}

// PolicyLink takes "Kind/name".
func (v view) PolicyLink(name string) string { return v.Link("policy", "name", name) }
