// Package server is provgate's REST API and its web pages.
package server

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/oci"
	"github.com/provgate/provgate/server/internal/authn"
)

// Config is what a Server is made from. Only Engine is required.
type Config struct {
	Engine *engine.Engine
	// BaseURL is where clients reach the server. Links get its path, for a proxy that adds one.
	BaseURL string
	// Users holds each Basic identity's bcrypt hash, bare or after {bcrypt}, or {noop}password.
	Users map[string]string
	// IssuerClient fetches the keys of OIDC issuers, but for those whose URI is among ClientsByIssuer.
	IssuerClient    *http.Client
	ClientsByIssuer map[string]*http.Client
	// Provenance is the default of a publish request's provenance field.
	Provenance bool
	// ImagePackage is the type of package under which clients are to name an image: oci, the default, or docker.
	ImagePackage string
	// Index answers GET /artifacts and GET /verdicts, which without one give 503. Only provgate's own command can make one.
	Index   fleet.Index
	Limits  Limits
	Logger  *slog.Logger
	Metrics *Metrics
}

// Limits bound requests. A zero field has the default that is given for it.
type Limits struct {
	FieldsSize    int64         // 1 MiB for a request without its attachments
	RequestSize   int64         // 128 MiB for all of one
	InFlight      int           // 64 requests at work
	InFlightSize  int64         // 128 MiB of their bodies
	Queue         int           // 128 requests waiting
	QueueWait     time.Duration // 2 s, and then 429
	ClientTimeout time.Duration // 60 s to send a request, or to take each part of a reply
}

func (l Limits) withDefaults() Limits {
	return Limits{
		FieldsSize:    cmp.Or(l.FieldsSize, 1<<20),
		RequestSize:   cmp.Or(l.RequestSize, 128<<20),
		InFlight:      cmp.Or(l.InFlight, 64),
		InFlightSize:  cmp.Or(l.InFlightSize, 128<<20),
		Queue:         cmp.Or(l.Queue, 128),
		QueueWait:     cmp.Or(l.QueueWait, 2*time.Second),
		ClientTimeout: cmp.Or(l.ClientTimeout, time.Minute),
	}
}

// Server is an http.Handler. Serve adds timeouts, and keeps an open server on loopback.
type Server struct {
	config        Config
	root          string // the path of BaseURL
	router        *router
	authenticator *authn.Authenticator
	limiter       *limiter
	health        health

	reloading sync.Mutex
	current   atomic.Pointer[state]
}

// state is what a request sees from its start to its end.
type state struct {
	engine *engine.Engine
	grants []policy.Grant
	// open is true while there has never been an identity or a grant.
	open bool
}

// New compiles every gate, so that a set which cannot run is refused now.
func New(c Config) (*Server, error) {
	base, err := url.Parse(c.BaseURL)
	if err != nil || c.Engine == nil {
		return nil, errors.New("a server needs an engine, and a base URL that parses")
	}
	naming, err := oci.ParseNaming(c.ImagePackage)
	if err != nil {
		return nil, fmt.Errorf("ImagePackage: %w", err)
	}
	c.ImagePackage = string(naming)
	c.Limits = c.Limits.withDefaults()
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	if c.Metrics == nil {
		c.Metrics = NewMetrics()
	}
	authenticator, err := authn.New(c.Users, c.IssuerClient, c.ClientsByIssuer)
	if err != nil {
		return nil, err
	}
	s := &Server{
		config:        c,
		root:          strings.TrimRight(base.EscapedPath(), "/"),
		authenticator: authenticator,
		limiter:       newLimiter(c.Limits),
	}
	s.current.Store(&state{engine: c.Engine, open: len(c.Users) == 0})
	s.router = s.newRouter()
	return s, s.applyPolicies(c.Engine.Policies())
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) { s.router.gin.ServeHTTP(w, r) }

// Reload puts in force the set that load returns. If either fails, the old set stays.
func (s *Server) Reload(load func() (*policy.Set, error)) error {
	s.reloading.Lock()
	defer s.reloading.Unlock()
	set, err := load()
	if err == nil {
		err = s.applyPolicies(set)
	}
	s.config.Metrics.reloaded(err)
	if err != nil {
		s.config.Logger.Error("policies refused; the old ones stay in force", "error", err)
	}
	return err
}

func (s *Server) applyPolicies(set *policy.Set) error {
	old := s.current.Load()
	next, err := old.engine.WithPolicies(set)
	if err != nil {
		return fmt.Errorf("compiling the policies: %w", err)
	}
	// Deleting the last AccessControl must lock everyone out, not let everyone in.
	grants := set.Grants()
	s.current.Store(&state{engine: next, grants: grants, open: old.open && len(grants) == 0})
	for _, warning := range set.Warnings() {
		s.config.Logger.Warn(warning)
	}
	if !old.open && len(grants) == 0 {
		s.config.Logger.Warn("no AccessControl policy grants anything, so every request that needs a grant is denied")
	}
	s.config.Logger.Info(
		"policies in force",
		"gates",
		len(set.Gates()),
		"policies",
		len(set.Documents()),
		"grants",
		len(grants),
	)
	return nil
}
