package policy

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/internal/support/template"
	"github.com/provgate/provgate/internal/weburl"
)

const (
	longestTimeout  = 5 * time.Minute
	largestResponse = 10 << 20
)

var reservedTypes = []string{
	"gradle.com/attestation/", "policies.gradle.com/", "slsa.dev/", "github.com/provgate/provgate/attestation/",
}

// Connector is a FactConnector, with its defaults filled in.
type Connector struct {
	Name, PredicateType string
	// Position is where it is defined, as file:line:column.
	Position            string
	Method, ContentType string
	CredentialRef       string
	Timeout             time.Duration
	MaxResponseSize     int64
	MaxConcurrency      int

	uris    []template.URI
	sources []string
	body    *template.Template
}

// Request is one call that a connector makes.
type Request struct {
	Connector *Connector
	URI, Body string
	// Source is the same for every request made from one URI template, and does not reveal it.
	Source string
}

// Requests expands the connector's templates. It fails on a missing or unusable variable.
func (c *Connector) Requests(variables map[string]string) ([]Request, error) {
	requests := make([]Request, len(c.uris))
	for i, uri := range c.uris {
		r := Request{Connector: c, Source: c.sources[i]}
		var err error
		if r.URI, err = uri.Expand(variables); err == nil && c.body != nil {
			r.Body, err = c.body.Expand(variables)
		}
		if err != nil {
			return nil, fmt.Errorf("connector %s: %w", c.Name, err)
		}
		requests[i] = r
	}
	return requests, nil
}

// Connectors returns the Fact Connectors, by name.
func (s *Set) Connectors() []*Connector {
	var connectors []*Connector
	for _, spec := range specsOf[*connectorSpec](s) {
		connectors = append(connectors, spec.connector)
	}
	return connectors
}

// ConnectorBundle returns the OPA bundle that matches connectors to a request, or nil if there are none.
func (s *Set) ConnectorBundle() []byte { return s.routes }

func (s *Set) compileRoutes() (err error) {
	routes := map[string][]bundle.Condition{}
	for d, spec := range specsOf[*connectorSpec](s) {
		for _, match := range spec.Match {
			condition := bundle.Condition{Key: pattern.Compile(match.Key), Value: pattern.Compile(*cmp.Or(match.Value, new("**")))}
			routes[d.Metadata.Name] = append(routes[d.Metadata.Name], condition)
		}
	}
	if len(routes) > 0 {
		s.routes, err = bundle.ForRoutes(routes)
	}
	return err
}

type connectorSpec struct {
	Description   string   `json:"description,omitempty" spec:"prose"`
	PredicateType string   `json:"predicateType" spec:"required" doc:"A URI of your own that labels the response."`
	Method        string   `json:"method,omitempty" enum:"GET,POST,PUT,PATCH"`
	URITemplates  []string `json:"uriTemplates" spec:"required" doc:"Each gives one attestation. Variables are written {name}."`
	Match         []struct {
		Key   string  `json:"key" spec:"required"`
		Value *string `json:"value,omitzero" doc:"Without it, any value fits."`
	} `json:"matchAnnotations" spec:"required" doc:"The connector fires when all of these patterns are met."`
	CredentialRef   string            `json:"credentialRef,omitempty" doc:"A name under connector.credentials in the configuration."`
	ResponseTimeout Duration          `json:"responseTimeout,omitzero" doc:"30s by default, and at most 5m."`
	MaxResponseSize Size              `json:"maxResponseSize,omitzero" doc:"1MB by default, and at most 10MB."`
	MaxConcurrency  *int              `json:"maxConcurrency,omitzero" doc:"4 by default."`
	FormTemplate    map[string]string `json:"formTemplate,omitempty" empty:"the request has no form" doc:"Form fields. Variables are written ${name}."`
	BodyTemplate    string            `json:"bodyTemplate,omitempty" doc:"The request body. Variables are written ${name}."`
	BodyContentType string            `json:"bodyContentType,omitempty" doc:"application/json by default."`

	connector *Connector
}

func (s *connectorSpec) compile(d *document) {
	c := &Connector{
		Name: d.Metadata.Name, PredicateType: s.PredicateType, Position: d.Position(&s.CredentialRef).String(),
		Method: cmp.Or(s.Method, http.MethodGet), CredentialRef: s.CredentialRef,
		Timeout:         cmp.Or(time.Duration(s.ResponseTimeout), 30*time.Second),
		MaxResponseSize: cmp.Or(int64(s.MaxResponseSize), 1<<20),
		MaxConcurrency:  *cmp.Or(s.MaxConcurrency, new(4)),
	}
	s.connector = c
	s.checkType(d)
	if c.Timeout > longestTimeout {
		d.Errorf(&s.ResponseTimeout, "responseTimeout must be at most 5m")
	}
	if c.MaxResponseSize > largestResponse {
		d.Errorf(&s.MaxResponseSize, "maxResponseSize must be at most 10MB")
	}
	if c.MaxConcurrency < 1 {
		d.Errorf(s.MaxConcurrency, "maxConcurrency must be 1 or more")
	}
	for i, written := range s.URITemplates {
		uri, err := template.ParseURI(written)
		if err != nil {
			d.Errorf(&s.URITemplates[i], "%v", err)
		} else if s.CredentialRef != "" && weburl.IsExposed(uri.Origin) {
			d.Warnf(&s.URITemplates[i], "the credential %q would travel over plain HTTP", s.CredentialRef)
		}
		c.uris = append(c.uris, uri)
		c.sources = append(c.sources, fmt.Sprintf("template:%.12x", sha256.Sum256([]byte(written))))
	}
	s.compileBody(d)
}

func (s *connectorSpec) checkType(d *document) {
	u, err := url.Parse(s.PredicateType)
	if s.PredicateType != "" && (err != nil || !u.IsAbs()) {
		d.Errorf(&s.PredicateType, "predicateType must be a URI, such as https://ci.example.org/build/v1")
		return
	}
	if strings.HasPrefix(strings.ToLower(s.PredicateType), formats.ReservedPrefix) {
		d.Errorf(&s.PredicateType, "predicate types that start with %s are reserved; choose a URI of your own",
			formats.ReservedPrefix)
	}
	for _, reserved := range reservedTypes {
		if strings.HasPrefix(strings.ToLower(u.Host+u.Path)+"/", reserved) {
			d.Errorf(&s.PredicateType, "predicate types under https://%s are reserved; choose a URI of your own", reserved)
		}
	}
}

func (s *connectorSpec) compileBody(d *document) {
	c := s.connector
	var body template.Template
	var err error
	at := any(&s.BodyTemplate)
	if s.BodyContentType != "" && s.BodyTemplate == "" {
		d.Warnf(&s.BodyContentType, "bodyContentType has no effect without bodyTemplate")
	}
	switch {
	case s.BodyTemplate == "" && len(s.FormTemplate) == 0:
		return
	case s.BodyTemplate != "" && len(s.FormTemplate) > 0:
		d.Errorf(&s.FormTemplate, "give bodyTemplate or formTemplate, not both")
	case c.Method == http.MethodGet:
		d.Errorf(s, "a GET request has no body; set method to POST, PUT or PATCH")
	case s.BodyTemplate != "":
		c.ContentType = cmp.Or(s.BodyContentType, "application/json")
		body, err = template.ParseBody(s.BodyTemplate, c.ContentType)
	default:
		c.ContentType, at = "application/x-www-form-urlencoded", &s.FormTemplate
		body, err = template.ParseForm(s.FormTemplate)
	}
	c.body = &body
	if err != nil {
		d.Errorf(at, "bad template: %v", err)
	}
}
