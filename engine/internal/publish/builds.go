package publish

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/fault"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/internal/text"
)

type repositoriesPredicate struct {
	URIs          []string `json:"uris"`
	TimePublished string   `json:"timePublished"`
	SourcedFrom   string   `json:"sourcedFrom"`
}

func (p *publication) attestRepositories() error {
	for _, repository := range p.Repositories {
		predicate := repositoriesPredicate{URIs: []string{repository}, SourcedFrom: p.Caller.URN}
		timeless, err := p.ownRecord(attest.TypePublishRepositories, predicate, ledger.Gathered)
		if err != nil {
			return err
		}
		predicate.TimePublished = text.Time(p.now)
		record, err := p.ownRecord(attest.TypePublishRepositories, predicate, ledger.Gathered)
		if err != nil {
			return err
		}
		// The id leaves the time out, so that repeating a request stores nothing new.
		record.id = timeless.id
		record.warning = p.Registries.WhyNotPosted(p.Artifact, repository)
		p.queue(record)
	}
	return nil
}

// Build is what a Build Scan says.
type Build struct {
	ID, URI, ToolType, ToolVersion, AgentVersion string
	Toolchains                                   map[string][]string
	Purls, Repositories                          []string
}

// attestBuilds reads the Build Scans, and makes their predicates and the provenance.
func (p *publication) attestBuilds(ctx context.Context) error {
	var source buildOrigin
	var err error
	if p.Provenance {
		if source, err = p.buildOrigin(); err != nil {
			return err
		}
	}
	builds, err := p.readBuilds(ctx)
	if errors.Is(err, fault.ErrInvalid) || errors.Is(err, fault.ErrForbidden) {
		return err
	} else if err != nil {
		// Provenance without those builds' dependencies would say less than was asked for.
		p.fail("develocity", "", fmt.Errorf("reading Build Scans: %w", err))
		return nil
	}
	var purls []string
	for _, build := range builds {
		purls = append(purls, build.Purls...)
		if err := p.attestBuild(build); err != nil {
			return err
		}
	}
	if p.Provenance {
		return p.attest(attest.TypeProvenance, source.provenance(distinct(purls, plainPurl)), source.origin)
	}
	return nil
}

func (p *publication) readBuilds(ctx context.Context) ([]Build, error) {
	switch {
	case !p.NamesBuilds:
		return nil, nil
	case p.ReadBuilds == nil:
		return nil, fault.Errorf(
			fault.ErrInvalid,
			"buildScan names Build Scans, but no Develocity is configured; set develocity.instances.<name>.uri",
		)
	case p.DryRun:
		return nil, nil
	}
	return p.ReadBuilds(ctx)
}

// buildPredicate has the fields of all four predicates; each sets its own.
type buildPredicate struct {
	BuildID      string      `json:"buildId,omitempty"`
	BuildScanURI string      `json:"buildScanUri"`
	ToolType     string      `json:"toolType,omitempty"`
	ToolVersion  string      `json:"toolVersion,omitempty"`
	AgentVersion string      `json:"agentVersion,omitempty"`
	Toolchains   []toolchain `json:"toolchains,omitempty"`
	Purls        []string    `json:"purls,omitempty"`
	URIs         []string    `json:"uris,omitempty"`
}

type toolchain struct {
	Vendor   string   `json:"vendor"`
	Versions []string `json:"versions"`
}

func (p *publication) attestBuild(b Build) error {
	predicates := map[string]buildPredicate{
		attest.TypeBuildTool: {BuildID: b.ID, ToolType: b.ToolType, ToolVersion: b.ToolVersion, AgentVersion: b.AgentVersion},
	}
	var toolchains []toolchain
	for _, vendor := range slices.Sorted(maps.Keys(b.Toolchains)) {
		toolchains = append(
			toolchains,
			toolchain{Vendor: vendor, Versions: slices.Compact(slices.Sorted(slices.Values(b.Toolchains[vendor])))},
		)
	}
	if len(toolchains) > 0 {
		predicates[attest.TypeJavaToolchains] = buildPredicate{Toolchains: toolchains}
	}
	if len(b.Purls) > 0 {
		predicates[attest.TypeDependencies] = buildPredicate{Purls: distinct(b.Purls, plainPurl)}
	}
	if len(b.Repositories) > 0 {
		predicates[attest.TypeDependencyRepositories] = buildPredicate{URIs: distinct(b.Repositories, withoutCredentials)}
	}
	for _, predicateType := range slices.Sorted(maps.Keys(predicates)) {
		predicate := predicates[predicateType]
		predicate.BuildScanURI = b.URI
		if err := p.attest(predicateType, predicate, ledger.Gathered); err != nil {
			return err
		}
	}
	return nil
}

func distinct(values []string, clean func(string) string) []string {
	cleaned := make([]string, len(values))
	for i, value := range values {
		cleaned[i] = clean(value)
	}
	slices.Sort(cleaned)
	return slices.Compact(cleaned)
}

// plainPurl drops qualifiers. One that does not parse stays, so that policies see it.
func plainPurl(written string) string {
	if p, err := purl.Parse(written); err == nil {
		return p.String()
	}
	return written
}

var (
	userInfo        = regexp.MustCompile(`://[^/]*@`)
	slashedUserInfo = regexp.MustCompile(`://[^/]*:.*@`)
)

// withoutCredentials drops a URL's user and query, even if it does not parse.
func withoutCredentials(uri string) string {
	if _, err := url.Parse(uri); err != nil {
		uri = slashedUserInfo.ReplaceAllString(uri, "://")
	}
	uri, _, _ = strings.Cut(userInfo.ReplaceAllString(uri, "://"), "?")
	return uri
}
