package engine

import (
	"context"

	"github.com/provgate/provgate/engine/attest"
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
	Advisories(ctx context.Context, dependencies []Dependency, progress func(done, total int)) (map[string][]attest.Advisory, error)
}

// Dependency is a package to look up. Several may share a Purl and differ in the last two fields.
type Dependency struct {
	Purl                           string
	Type, Namespace, Name, Version string
	Qualifiers                     map[string]string
	Subpath                        string
	// Loose is set when Version is missing, or could stand for several releases.
	Loose bool
}

// Caller is who makes a request. The zero value is anonymous, and may use everything.
type Caller struct {
	// Name is a user name, or a token's subject.
	Name string
	// Issuer and Claims are those of a verified OIDC token. Claims holds the scalar ones.
	Issuer string
	Claims map[string]string
	// Instances, if set, says which stores and Develocity instances the caller is granted.
	Instances func(name string) bool
}

// URN names the caller in what provgate signs.
func (c Caller) URN() string {
	switch {
	case c.Issuer != "":
		return "urn:oidc:" + c.Name
	case c.Name != "":
		return "urn:basic-identity:" + c.Name
	}
	return "urn:anonymous"
}

// MayUse reports whether the caller may use an instance such as "dv:main". The local store needs no grant.
func (c Caller) MayUse(instance string) bool {
	return c.Instances == nil || instance == localStore || c.Instances(instance)
}
