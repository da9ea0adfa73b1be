package policy

import (
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/internal/text"
)

const (
	tagQualifier        = "tag"
	repositoryQualifier = "repository_url"
	// noticeOfEnd is how long before its end a waiver gets a warning.
	noticeOfEnd = 14 * 24 * time.Hour
)

type waiverSpec struct {
	Policy    string   `json:"policy" spec:"required" doc:"The policy to waive, as Kind/name."`
	Artifacts []string `json:"artifacts" spec:"required" doc:"Purl patterns of the artifacts that are excused."`
	Digests   []string `json:"digests,omitzero" empty:"the waiver covers no build" doc:"Only these builds of them, as sha256:HEX."`
	Items     []string `json:"items,omitzero" empty:"the waiver covers no violation" doc:"Only the violations whose item fits one of these patterns."`
	Reason    string   `json:"reason" spec:"required,prose"`
	Owner     string   `json:"owner,omitempty" spec:"prose" doc:"Who answers for it; shown with the reason."`
	Expires   moment   `json:"expires" spec:"required" doc:"A time, or a date, which lasts to its end in UTC."`

	compiled bundle.Waiver
}

func (s *waiverSpec) compile(d *document) {
	s.compiled = bundle.Waiver{
		Digests: s.digests(d),
		Items:   unlessAbsent(s.items(d), pattern.Compile),
		Until:   text.Time(s.Expires.end),
		Note:    bundle.WaiverNote{URI: d.URI(), Reason: s.Reason, Owner: s.Owner, Expires: s.Expires.text},
	}
	for i := range s.Artifacts {
		if p, ok := d.purlPattern(&s.Artifacts[i], tagQualifier, repositoryQualifier); ok {
			s.compiled.Artifacts = append(s.compiled.Artifacts, s.artifact(d, &s.Artifacts[i], p))
		}
	}
	switch left := time.Until(s.Expires.end); {
	case s.Expires.IsZero():
	case left <= 0:
		d.Warnf(&s.Expires, "the waiver ended after %s; delete it, or renew it", s.Expires.text)
	case left <= noticeOfEnd:
		d.Warnf(&s.Expires, "the waiver ends after %s, within 14 days; mend what it covers, or renew it", s.Expires.text)
	}
}

func (s *waiverSpec) artifact(d *document, written *string, p pattern.Purl) bundle.WaivedArtifact {
	artifact := bundle.WaivedArtifact{Rule: p.Rule(*written, "")}
	for qualifier := range strings.SplitSeq(p.Qualifiers, "&") {
		name, encoded, _ := strings.Cut(qualifier, "=")
		value, err := url.PathUnescape(encoded)
		name = strings.ToLower(name)
		switch {
		case name != tagQualifier && name != repositoryQualifier:
		case err != nil || value == "":
			d.Errorf(written, "the qualifier %s needs a value, with any %% written as %%25", name)
		case name == tagQualifier:
			artifact.Tag = new(pattern.CompileCase(value))
		default:
			artifact.Repository = d.waivedRepository(written, value)
		}
	}
	coversAll := s.Items == nil || slices.Contains(s.Items, "**")
	switch {
	case s.Digests != nil:
	case p.Version != "":
		d.Errorf(
			written,
			"a waiver that names a version needs digests, since any caller can claim that version for another build",
		)
	case artifact.Tag != nil:
		d.Warnf(written, "any caller can claim this tag for another build; add digests")
	case coversAll && artifact.Repository == nil && strings.Trim(p.Path, "*/") == "":
		d.Warnf(written, "this waives the whole policy for every %s artifact; "+
			"list the items, or give the policy `enforcement: warn`", p.Type)
	}
	return artifact
}

func (d *document) waivedRepository(written *string, value string) *bundle.WaivedRepository {
	repositories, err := attest.ParseRepositories(value)
	if err != nil || len(repositories) != 1 {
		d.Errorf(written, "%s must be one URL, such as registry.example.org/shop", repositoryQualifier)
		return nil
	}
	return &bundle.WaivedRepository{Text: repositories[0], Pattern: pattern.CompileCase(repositories[0])}
}

func (s *waiverSpec) digests(d *document) []string {
	digests := slices.Clone(s.Digests)
	for i, written := range s.Digests {
		if !strings.Contains(written, ":") {
			written = "sha256:" + written
		}
		digest, err := attest.ParseDigest(written)
		if err != nil {
			d.Errorf(&s.Digests[i], "%v", err)
		}
		digests[i] = digest.String()
	}
	return digests
}

// items adds the spellings of purls. As everywhere, one may be encoded or not, and without a version it means any.
func (s *waiverSpec) items(d *document) []string {
	items := slices.Clone(d.patterns(s.Items))
	for i, item := range s.Items {
		p, err := pattern.ParsePurl(item)
		if err == nil {
			items = append(items, p.Spellings()...)
			d.warnOfQualifiers(&s.Items[i], p)
		} else if strings.HasPrefix(item, "pkg:") && !strings.Contains(item, "*") {
			d.Warnf(&s.Items[i], "%q fits only that very text: %v", item, err)
		}
	}
	return items
}

// warnOfOtherKindsItems is for a package where the policy's items are vulnerabilities, and the reverse.
func (s *waiverSpec) warnOfOtherKindsItems(d *document) {
	kind, _, _ := strings.Cut(s.Policy, "/")
	for i, item := range s.Items {
		prefix, _, hasDash := strings.Cut(strings.ToUpper(item), "-")
		isVulnerability := hasDash && (prefix == "CVE" || prefix == "GHSA")
		switch {
		case kind == "Vulnerabilities" && strings.HasPrefix(item, "pkg:"):
			d.Warnf(&s.Items[i], "%q covers nothing, since the items of %s are ids such as CVE-2021-44228", item, s.Policy)
		case (kind == "PackageUrl" || kind == "Licenses") && isVulnerability:
			d.Warnf(&s.Items[i], "%q covers nothing, since the items of %s are packages such as pkg:npm/lodash", item, s.Policy)
		}
	}
}
