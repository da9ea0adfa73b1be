package policy

import (
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/bundle"
	"github.com/provgate/provgate/engine/internal/pattern"
	"github.com/provgate/provgate/engine/internal/text"
)

type waiverSpec struct {
	Policy    string   `json:"policy" spec:"required" doc:"The policy to waive, as Kind/name."`
	Artifacts []string `json:"artifacts" spec:"required" doc:"Purl patterns of the artifacts that are excused."`
	Digests   []string `json:"digests,omitempty" doc:"Only these builds of them, as sha256:HEX."`
	Items     []string `json:"items,omitempty" doc:"Only the violations whose item fits one of these patterns."`
	Reason    string   `json:"reason" spec:"required"`
	Expires   moment   `json:"expires" spec:"required" doc:"A time, or a date, which lasts to its end in UTC."`

	compiled bundle.Waiver
}

func (s *waiverSpec) compile(d *document) {
	s.compiled = bundle.Waiver{Until: text.Time(s.Expires.end), Note: bundle.WaiverNote{URI: d.URI(), Reason: s.Reason, Expires: s.Expires.text}}
	for i, written := range s.Artifacts {
		p, ok := d.purlPattern(&s.Artifacts[i])
		if !ok {
			continue
		}
		if p.Version != "" && len(s.Digests) == 0 {
			d.Errorf(&s.Artifacts[i], "a waiver that names a version needs digests, since any caller can claim that version for another build")
		}
		s.compiled.Artifacts = append(s.compiled.Artifacts, p.Rule(written, ""))
	}
	for i, written := range s.Digests {
		if !strings.Contains(written, ":") {
			written = "sha256:" + written
		}
		digest, err := attest.ParseDigest(written)
		if err != nil {
			d.Errorf(&s.Digests[i], "%v", err)
		}
		s.compiled.Digests = append(s.compiled.Digests, digest.String())
	}
	var items []string
	for _, item := range d.patterns(s.Items) {
		items = append(items, item)
		// As everywhere, a purl may be encoded or not, and without a version it means any.
		if p, err := pattern.ParsePurl(item); err == nil {
			items = append(items, p.Spellings()...)
		}
	}
	s.compiled.Items = d.optional(items)
}
