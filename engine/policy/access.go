package policy

import (
	"maps"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/internal/instance"
	"github.com/provgate/provgate/internal/weburl"
)

// The actions that an AccessControl policy can grant.
const (
	PublishAttestations  = "publish-attestations"
	PublishPolicyScans   = "publish-policy-scans"
	ReadAttestations     = "read-attestations"
	WithdrawAttestations = "withdraw-attestations"
)

// Grant is one AccessControl policy.
type Grant struct {
	Users   []string
	Tokens  []TokenMatcher
	Actions []string

	packages, instances func(string) bool
	hasEveryPackage     bool
}

// TokenMatcher admits the OIDC tokens of one issuer that have all of some claims.
type TokenMatcher struct {
	Issuer    string            `json:"withIssuerUri" spec:"required"`
	Claims    map[string]string `json:"withClaims" spec:"required" doc:"All must match exactly."`
	Audiences []string          `json:"withAudiences,omitzero" empty:"no token is admitted" doc:"The token must be for one of these."`
}

// CoversPackage reports whether the grant's resources include a package. Case matters wherever
// it tells two packages apart.
func (g Grant) CoversPackage(p attest.Package) bool { return g.packages(p.FullName()) }

// CoversEveryPackage reports whether they include pkg:*.
func (g Grant) CoversEveryPackage() bool { return g.hasEveryPackage }

// CoversInstance reports whether they include an instance such as "dv:main" or "s3:audit".
func (g Grant) CoversInstance(name string) bool { return g.instances(name) }

// Grants returns the AccessControl policies.
func (s *Set) Grants() []Grant {
	var grants []Grant
	for _, spec := range specsOf[*accessSpec](s) {
		grants = append(grants, spec.grant)
	}
	return grants
}

type accessSpec struct {
	Description string `json:"description,omitempty" spec:"prose"`
	Identities  struct {
		Basic []struct {
			Name string `json:"withName" spec:"required"`
		} `json:"withBasicIdentity,omitempty" empty:"no user is admitted"`
		OIDC []TokenMatcher `json:"withOidc,omitempty" empty:"no token is admitted"`
	} `json:"identityMatchingStrategy" spec:"required"`
	Actions   []string `json:"canPerform" spec:"required" enum:"publish-attestations,publish-policy-scans,read-attestations,withdraw-attestations"`
	Resources []string `json:"withResources" spec:"required" doc:"Packages (pkg:), Develocity instances (dv:) and stores (s3:, af:)."`

	grant Grant
}

func (s *accessSpec) compile(d *document) {
	s.grant = Grant{Actions: s.Actions}
	for _, user := range s.Identities.Basic {
		s.grant.Users = append(s.grant.Users, user.Name)
	}
	// An emptied list must load, or the grant that it replaces would stay in force.
	if s.Identities.Basic == nil && s.Identities.OIDC == nil {
		d.Errorf(&s.Identities, "identityMatchingStrategy needs withBasicIdentity or withOidc")
	}
	for i, matcher := range s.Identities.OIDC {
		s.Identities.OIDC[i].check(d)
		if matcher.Audiences == nil || len(matcher.Audiences) > 0 {
			s.grant.Tokens = append(s.grant.Tokens, matcher)
		}
	}
	grantable := instance.Grantable()
	var packages, instances []string
	for i, resource := range s.Resources {
		switch kind, rest, _ := strings.Cut(resource, ":"); {
		case kind == "pkg":
			packages = append(packages, d.packageResource(&s.Resources[i], rest))
		case slices.Contains(grantable, kind):
			if name := strings.TrimSuffix(strings.TrimSuffix(rest, "/**"), "/*"); name != "" && !strings.Contains(name, "/") {
				instances = append(instances, kind+":"+name)
			} else {
				d.Errorf(&s.Resources[i], "an instance is granted whole, as in %s:main/*", kind)
			}
		default:
			d.Errorf(&s.Resources[i], "a resource starts with pkg:, %s: or %s:",
				strings.Join(grantable[:len(grantable)-1], ":, "), grantable[len(grantable)-1])
		}
	}
	s.grant.packages = pattern.CompileCase(packages...).Func()
	s.grant.hasEveryPackage = slices.Contains(packages, "**")
	s.grant.instances = pattern.Compile(instances...).Func()
}

func (m *TokenMatcher) check(d *document) {
	if u := weburl.Parse(m.Issuer); u == nil || weburl.IsExposed(u) {
		d.Errorf(&m.Issuer, "an issuer must be an https:// URL, since its keys are fetched from there")
	}
	if m.Claims != nil && len(m.Claims) == 0 {
		d.Errorf(&m.Claims, "withClaims needs a claim, since an issuer alone would admit all of its users")
	}
	for _, name := range slices.Sorted(maps.Keys(m.Claims)) {
		if strings.Contains(m.Claims[name], "*") {
			d.Warnf(&m.Claims, "the claim %s must match exactly, so its * is no wildcard", name)
		}
	}
	if m.Audiences == nil {
		d.Warnf(m, "without withAudiences, a token that was issued for another service is accepted here too")
	}
}

// packageResource returns a pattern over Package.FullName, in which a final /* covers all below.
func (d *document) packageResource(written *string, rest string) string {
	if slices.Contains([]string{"*", "**", "*/*"}, rest) {
		return "**"
	}
	if i := strings.IndexAny(rest, "?#"); i >= 0 {
		d.Errorf(written, "a grant cannot be narrowed by %s, and would cover every %s; write that, or give the package "+
			"a name of its own", rest[i:], "pkg:"+rest[:i])
		return ""
	}
	if rest = strings.TrimSuffix(rest, "@*"); strings.HasSuffix(rest, "/*") {
		rest += "**"
	}
	p, err := pattern.ParsePurl("pkg:" + rest)
	if _, name := purl.Split(p.Path); err != nil && (p.Type == "maven" || !strings.Contains(name, ":")) {
		d.Errorf(written, "bad resource %q: %v", *written, err)
	} else if err != nil || p.Version != "" {
		d.Errorf(written, "a resource names no version, since evidence is shared by every version of a digest")
	}
	return p.Type + "/" + purl.Normalize(p.Type, p.Path)
}
