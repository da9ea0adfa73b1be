package main

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"os"
	"time"

	"github.com/provgate/provgate/engine/policy"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/server"
)

const pollInterval = 500 * time.Millisecond

// reloader keeps a server's policies in step with their files.
type reloader struct {
	*wiring
	log    *slog.Logger
	server *server.Server
	set    *policy.Set
	// index is nil if there is none.
	index fleet.Index
	// loaded is the state of the files when they were last read, whether or not they were accepted.
	loaded string
}

func (r *reloader) start(ctx context.Context, metrics *server.Metrics) (err error) {
	before := new(policy.Set).Stamp(r.policies)
	if r.set, err = r.loadPolicies(r.config); err != nil {
		return err
	}
	// If the files changed while they were read, the first poll reads them again.
	if new(policy.Set).Stamp(r.policies) == before {
		r.loaded = r.set.Stamp(r.policies)
	}
	e, err := r.engine(ctx, r.set)
	if err != nil {
		return err
	}
	if err := r.runner.Check(r.set); err != nil {
		return err
	}
	r.runner.Log(r.set, r.log)
	if host, _, _ := net.SplitHostPort(r.config.Listen); r.config.BaseURL == "" && (host == "" || net.ParseIP(host).IsUnspecified()) {
		r.log.Warn("verdicts will name this server by an address that others cannot use; set server.base-url", "address", r.baseURL())
	}
	issuerClients, err := r.issuerClients()
	if err != nil {
		return err
	}
	r.log.Info("starting", "version", currentVersion(), "pages", r.baseURL()+"/ui/", "key", e.PublicKey().ID(), "policies", cmp.Or(r.policies, "the starter pack"))
	if r.index, err = r.followIndex(e, r.log); err != nil {
		return err
	}
	r.server, err = server.New(server.Config{
		Index:  r.index,
		Engine: e, BaseURL: r.baseURL(), Users: r.config.Users, Provenance: r.config.Provenance, Limits: r.config.ServerLimits, Logger: r.log, Metrics: metrics,
		IssuerClient: r.issuerClient(nil), ClientsByIssuer: issuerClients, ImagePackage: string(r.config.ImageNaming),
	})
	return err
}

// watch polls, which works on every volume. It waits until the files have been still for one
// poll, because half of a change can be a valid set with a policy missing.
func (r *reloader) watch(ctx context.Context, hangUps <-chan os.Signal) {
	ticker := time.NewTicker(pollInterval)
	defer ticker.Stop()
	for previous := r.loaded; ; {
		select {
		case <-ctx.Done():
			return
		case <-hangUps:
			r.reload()
		case <-ticker.C:
			current := r.set.Stamp(r.policies)
			if current == previous && current != r.loaded {
				r.reload()
			}
			previous = current
		}
	}
}

func (r *reloader) reload() {
	r.loaded = r.set.Stamp(r.policies)
	var next *policy.Set
	if r.server.Reload(func() (_ *policy.Set, err error) {
		if next, err = r.loadPolicies(r.config); err != nil {
			return nil, err
		}
		if r.set.Stamp(r.policies) != r.loaded {
			return nil, errors.New("the files changed while they were read; they will be read again once they are still")
		}
		return next, r.runner.Check(next)
	}) == nil {
		r.set = next
		r.runner.Log(next, r.log)
	}
}
