package engine_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/attest"
	h "github.com/provgate/provgate/internal/harness"
)

func TestTheSameRequestAgainStoresNothingNew(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a"))
	other := h.Sign(h.Statement(h.Artifact("pkg:npm/other@1"), "urn:t", "{}"))
	request := engine.PublishRequest{
		Artifact:     h.Shop,
		Repositories: []string{"a.example", "b.example"},
		Annotations:  map[string]string{"build": "7"},
		Caller:       engine.Caller{Name: "bot"},
		Attachments:  h.Attachments(h.SBOM(), h.SBOM(), fmt.Appendf(nil, "%s\n%s", other, h.Sign(sbomStatement, h.Key()))),
	}
	stored := func() map[string]string {
		envelopes := map[string]string{}
		for _, s := range h.Must(r.Publish(t.Context(), request)).Stored {
			envelopes[s.Location.String()] = string(s.Envelope)
		}
		return envelopes
	}
	first, payloads := stored(), ""
	h.Equal(t, stored(), first)
	h.Equal(t, len(h.Files(t, r.Data)), 5) // Two repositories, two SBOMs, and the record that those came together.
	for uri := range first {
		payloads += string(fetch(t, r, uri).Payload)
	}
	h.Contains(
		t,
		payloads,
		`"annotations":{"build":"7","request.submittedBy":"urn:basic-identity:bot"}}],"predicateType":"`+cycloneDX,
		`"annotations":{"build":"7"}}],"predicateType":"`+attest.TypePublishRepositories+`","predicate":{"uris":["b.example"],"timePublished":"2`,
		`"sourcedFrom":"urn:basic-identity:bot"`,
	)
}

func TestABadRequestStoresNothing(t *testing.T) {
	r := h.New(t, h.Deny("pkg:npm/a"), func(c *engine.Config) {
		c.Limits = engine.Limits{AttachmentSize: 2000, Annotations: 2, AnnotationSize: 20, Attestations: 3}
	})
	other := h.Artifact("pkg:npm/other@1")
	for want, request := range map[string]engine.PublishRequest{
		"truncated":                            {Attachments: h.Attachments(h.SBOM()[:20])},
		"it names " + other.Digest.String():    {Attachments: h.Attachments(h.Statement(other, "urn:t", "{}"))},
		"/components has the wrong type":       {Attachments: h.Attachments([]byte(`{"bomFormat":"CycloneDX","components":{}}`))},
		"limit for one attachment, 2000 bytes": {Attachments: h.Attachments(make([]byte, 2001))},
		"over the limit of 3":                  {Attachments: h.Attachments(h.SBOM("pkg:npm/a"), h.SBOM("pkg:npm/b"))},
		"3 annotations, over the limit of 2":   {Annotations: map[string]string{"a": "", "b": "", "c": ""}},
		"over the limit of 20 bytes":           {Annotations: map[string]string{"a": strings.Repeat("x", 21)}},
		`"ReQuest.submittedBy" starts with`:    {Annotations: map[string]string{"ReQuest.submittedBy": "x"}},
		"no Develocity is configured":          {BuildScanIDs: []string{"a"}},
		"provenance needs a source":            {Provenance: true},
		"vcs.commit must be a whole commit id": {Provenance: true, Annotations: map[string]string{"vcs.repository": "a/b", "vcs.commit": "HEAD"}},
	} {
		t.Run(want, func(t *testing.T) {
			request.Artifact, request.Repositories, request.Attachments = h.Shop, []string{
				"a.example",
			}, append(
				h.Attachments(h.SBOM()),
				request.Attachments...)
			_, err := r.Publish(t.Context(), request)
			h.Contains(t, err, want)
			h.Equal(t, errors.Is(err, engine.ErrInvalid) || errors.Is(err, engine.ErrTooLarge), true)
			h.Equal(t, h.Files(t, r.Data), nil)
		})
	}
	// At the limit, a repeat and a scan still work.
	full := [][]byte{h.SBOM(), h.SBOM("pkg:npm/b"), h.SBOM("pkg:npm/c")}
	r.Attach(full...).Attach(full...).Expect(passed)
}
