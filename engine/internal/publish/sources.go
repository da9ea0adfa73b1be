package publish

import (
	"context"

	"github.com/provgate/provgate/engine/internal/call"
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
	Builds(ctx context.Context, ids, queries []string, caller call.Caller) ([]Build, error)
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
