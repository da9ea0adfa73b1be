// Package develocity reads Build Scans from Develocity's API.
package develocity

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/connectors/internal/reply"
	"github.com/provgate/provgate/engine"
)

const (
	mostBuilds     = 100
	pageSize       = 50
	parallelBuilds = 4
)

// Source reads from one or more instances. It is an engine.BuildSource.
type Source struct{ instances []*instance }

// New checks the instances' configuration. It makes no request.
func New(configs ...Config) (*Source, error) {
	s := &Source{}
	for _, c := range configs {
		i, err := newInstance(c)
		if err != nil {
			return nil, fmt.Errorf("develocity.instances.%s: %w", c.Name, err)
		}
		s.instances = append(s.instances, i)
	}
	return s, nil
}

// build is an entry of /api/builds.
type build struct {
	ID           string `json:"id"`
	ToolType     string `json:"buildToolType"`
	ToolVersion  string `json:"buildToolVersion"`
	AgentVersion string `json:"buildAgentVersion"`

	instance *instance
}

func (b build) uri() string { return b.instance.base + "/s/" + b.ID }

// Builds resolves every id and query first, and then reads the builds.
func (s *Source) Builds(ctx context.Context, ids, queries []string, caller engine.Caller) ([]engine.Build, error) {
	allowed := slices.DeleteFunc(slices.Clone(s.instances), func(i *instance) bool { return !caller.MayUse(i.name) })
	if len(allowed) == 0 {
		return nil, engine.Errorf(engine.ErrForbidden, "no Develocity instance is granted; add dv:<name> to withResources")
	}
	if len(ids)+len(queries) > mostBuilds {
		return nil, engine.Errorf(engine.ErrInvalid, "buildScan has more than the limit of %d ids and queries", mostBuilds)
	}
	found := map[string]build{}
	for _, id := range ids {
		b, err := byID(ctx, allowed, id)
		if err != nil {
			return nil, err
		}
		found[b.uri()] = b
	}
	for _, query := range queries {
		matched, err := awaitQuery(ctx, allowed, query)
		if err != nil {
			return nil, err
		}
		for _, b := range matched {
			found[b.uri()] = b
		}
	}
	builds := make([]engine.Build, len(found))
	reads, ctx := errgroup.WithContext(ctx)
	reads.SetLimit(parallelBuilds)
	for i, uri := range slices.Sorted(maps.Keys(found)) {
		reads.Go(func() (err error) {
			builds[i], err = found[uri].read(ctx)
			return err
		})
	}
	if err := reads.Wait(); err != nil {
		return nil, err
	}
	return builds, nil
}

var idSyntax = regexp.MustCompile(`^[A-Za-z0-9_-]{1,100}$`)

func byID(ctx context.Context, instances []*instance, id string) (build, error) {
	if !idSyntax.MatchString(id) {
		return build{}, engine.Errorf(engine.ErrInvalid, "buildScan.ids: %.100q is not a Build Scan id; give the part of its URL after /s/", id)
	}
	var failure error
	for _, i := range instances {
		b := build{instance: i}
		err := i.getJSON(ctx, "/api/builds/"+id, waitForIngestion(), &b)
		if err == nil {
			return b, b.check()
		}
		// Another instance may have it. If none does, this one's failure is the answer.
		if !reply.Is(err, http.StatusNotFound) {
			failure = err
		}
	}
	if failure != nil {
		return build{}, failure
	}
	return build{}, engine.Errorf(engine.ErrInvalid, "buildScan.ids: no Develocity instance that you may use has the Build Scan %s, or its access key may not see it", id)
}

func (b build) check() error {
	if !idSyntax.MatchString(b.ID) || b.ToolType == "" {
		return fmt.Errorf("%s: its reply describes a build without an id or a build tool", b.instance.name)
	}
	return nil
}

// awaitQuery asks again while nothing matches, since a search has only the builds that have been processed.
func awaitQuery(ctx context.Context, instances []*instance, query string) ([]build, error) {
	const pauses = 5
	for i := 0; ; i++ {
		matched, err := byQuery(ctx, instances, query)
		if err != nil || len(matched) > 0 {
			return matched, err
		}
		if i == pauses {
			return nil, engine.Errorf(engine.ErrInvalid, "buildScan.queries: %.200q matches no build", query)
		}
		select {
		case <-time.After(instances[0].pause << i):
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

func byQuery(ctx context.Context, instances []*instance, query string) ([]build, error) {
	var matched []build
	for _, i := range instances {
		// Without reverse, the API starts from now and waits for new builds.
		parameters := url.Values{"query": {query}, "reverse": {"true"}, "maxBuilds": {strconv.Itoa(pageSize)}}
		for {
			var page []build
			if err := i.getJSON(ctx, "/api/builds", parameters, &page); reply.Is(err, http.StatusBadRequest) {
				return nil, engine.Errorf(engine.ErrInvalid, "buildScan.queries: %.200q: %v", query, err)
			} else if err != nil {
				return nil, err
			} else if len(page) == 0 {
				break
			}
			for _, b := range page {
				b.instance = i
				if err := b.check(); err != nil {
					return nil, err
				}
				matched = append(matched, b)
			}
			if len(matched) > mostBuilds {
				return nil, engine.Errorf(engine.ErrInvalid, "buildScan.queries: %.200q matches more than the limit of %d builds; narrow it", query, mostBuilds)
			}
			parameters.Set("fromBuild", page[len(page)-1].ID)
		}
	}
	return matched, nil
}

// A scan is usually still being ingested right after its build.
func waitForIngestion() url.Values { return url.Values{"availabilityWaitTimeoutSecs": {"20"}} }
