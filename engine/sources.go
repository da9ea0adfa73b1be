package engine

import (
	"context"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/lookup"
	"github.com/provgate/provgate/engine/policy"
)

// Fetcher makes the calls of Fact Connectors. It is safe for concurrent use.
type Fetcher interface {
	// Fetch returns the body of a 2xx reply, within the connector's limits of time, size and
	// concurrency. Its errors hold no credential.
	Fetch(ctx context.Context, request policy.Request) ([]byte, error)
}

// BuildSource reads Build Scans. It is safe for concurrent use.
type BuildSource interface {
	// Builds returns every build that the ids and queries name, whole, or an error. One that names
	// nothing is ErrInvalid. It asks only the instances that the caller may use.
	Builds(ctx context.Context, ids, queries []string, caller Caller) ([]Build, error)
}

// Build is what a Build Scan says.
type Build struct {
	ID, URI                             string
	ToolType, ToolVersion, AgentVersion string
	// Toolchains holds Java versions by vendor.
	Toolchains map[string][]string
	// Purls and Repositories may be in any order, with repeats, qualifiers and credentials.
	Purls, Repositories []string
}

// AdvisorySource knows the vulnerabilities of packages. It is safe for concurrent use.
type AdvisorySource interface {
	// URN names the source in what provgate signs.
	URN() string
	// Advisories returns an entry for each dependency that it could ask about, by Purl, and none
	// for the others. It fails rather than answer in part. It calls progress, one call at a time.
	Advisories(
		ctx context.Context,
		dependencies []Dependency,
		progress func(done, total int),
	) (map[string][]attest.Advisory, error)
}

// Dependency is a package to look up. Several may share a Purl, and differ in qualifiers, subpath or the case of the name.
type Dependency struct {
	Purl                           string
	Type, Namespace, Name, Version string
	Qualifiers                     map[string]string
	Subpath                        string
	// Loose is set when Version is missing, or could stand for several releases.
	Loose bool
}

// advisories is an AdvisorySource as the lookup package takes it.
type advisories struct{ AdvisorySource }

func (a advisories) Advisories(
	ctx context.Context,
	asked []lookup.Dependency,
	progress func(done, total int),
) (map[string][]attest.Advisory, error) {
	return a.AdvisorySource.Advisories(
		ctx,
		each(asked, func(d lookup.Dependency) Dependency { return Dependency(d) }),
		progress,
	)
}

// each converts between the public types and those of the steps, which are free to change where the API is not.
func each[From, To any](items []From, convert func(From) To) (converted []To) {
	for _, item := range items {
		converted = append(converted, convert(item))
	}
	return converted
}
