package policy

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/internal/oci"
	"github.com/provgate/provgate/internal/text"
)

// Admission is one ImageAdmission policy.
type Admission struct {
	Gate string
	// MaxAge is zero for any age.
	MaxAge         time.Duration
	RequireCurrent bool
	OnlyWarns      bool

	exempt func(string) bool
}

// Exempts takes a repository with its registry, such as docker.io/library/nginx.
func (a Admission) Exempts(repository string) bool { return a.exempt != nil && a.exempt(repository) }

// Admission finds an ImageAdmission policy by its name.
func (s *Set) Admission(name string) (Admission, bool) {
	for d, spec := range specsOf[*admissionSpec](s) {
		if d.Metadata.Name == name {
			return spec.admission, true
		}
	}
	return Admission{}, false
}

type admissionSpec struct {
	Description    string   `json:"description,omitempty" spec:"prose"`
	Gate           string   `json:"gate" spec:"required" doc:"The gate at which an image needs a pass that stands."`
	Exempt         []string `json:"exempt,omitempty" empty:"every image needs a pass" doc:"Patterns over repositories, such as registry.k8s.io/**."`
	MaxAge         Duration `json:"maxAge,omitzero" doc:"The oldest that a pass may be, such as 90d."`
	RequireCurrent bool     `json:"requireCurrent,omitzero" doc:"Accept only a pass on today's policies and evidence."`
	Enforcement    string   `json:"enforcement,omitempty" enum:"enforce,warn"`

	admission Admission
}

func (s *admissionSpec) compile(d *document) {
	var exempt []string
	for i := range d.patterns(s.Exempt) {
		exempt = append(exempt, d.repositoryPattern(&s.Exempt[i]))
	}
	s.admission = Admission{
		Gate:           s.Gate,
		MaxAge:         time.Duration(s.MaxAge),
		RequireCurrent: s.RequireCurrent,
		OnlyWarns:      s.Enforcement == "warn",
		exempt:         pattern.Compile(exempt...).Func(),
	}
}

func (s *admissionSpec) checkGate(d *document, gates []string) {
	isIt := func(name string) bool { return strings.EqualFold(name, s.Gate) }
	if s.Gate != "" && !slices.ContainsFunc(gates, isIt) {
		d.Errorf(&s.Gate, "there is no gate %q%s", s.Gate, text.Suggest(s.Gate, gates))
	}
}

// ownedHost is a host with no wildcard, or with one only before a domain or as the port.
var ownedHost = regexp.MustCompile(`^([^*]*|([^*]*\*[^*]*)+\.[^.*:]+\.[^.*:]+(:\d+)?|[^*]+:\*)$`)

// repositoryPattern spells a pattern as oci.Reference spells repositories.
func (d *document) repositoryPattern(written *string) string {
	host, path, hasPath := strings.Cut(*written, "/")
	switch isHost := oci.IsHost(host) || hasPath && strings.Contains(host, "*"); {
	case strings.Contains(*written, "://"), strings.HasSuffix(*written, "/"), strings.HasPrefix(*written, "/"):
		d.Errorf(written, "write an exemption as registry.example.org/team/**, with no scheme and no slash at either end")
	case strings.ContainsAny(path, ":@"), !hasPath && strings.ContainsAny(host, ":@"):
		d.Errorf(written, "an exemption is for a repository, and names no tag or digest; for a whole registry, write HOST/**")
	case !hasPath && strings.Contains(host, "."):
		d.Errorf(written, "this is a repository on Docker Hub; for the whole registry, write %s/**", host)
	case !hasPath && strings.Contains(host, "**"), isHost && (!ownedHost.MatchString(host) || strings.Contains(host, "**")):
		d.Warnf(written, "%q also exempts images in registries that anyone can set up; name the registry", *written)
		return *written
	case !isHost || !hasPath:
		host, path = "docker.io", *written
	}
	host = oci.Registry(host)
	if host == "docker.io" && !strings.Contains(path, "/") && !strings.Contains(path, "**") {
		path = "library/" + path
	}
	return host + "/" + path
}
