package evidence

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/oci"
)

// PlatformAnnotation is the subject annotation that says which of an image's platforms a document is about.
const PlatformAnnotation = "request.platform"

// platformOf is empty if the statement does not say.
func platformOf(s attest.Statement) (platform string) {
	_ = jsonx.Unmarshal(s.Subject[0].Annotations[PlatformAnnotation], &platform) // As above.
	return platform
}

// read normalises the predicate, and settles what follows from where the attestation was found.
func (v *Verified) read() formats.Reading {
	if v.reading == nil {
		v.reading = new(formats.Read(v.statement.PredicateType, v.statement.Predicate))
	}
	reading := *v.reading
	if v.pulled != nil && v.pulled.Problem != "" {
		return formats.Reading{Problem: v.pulled.Problem}
	}
	if reading.Problem == "" && reading.Roles != nil && !slices.Contains(reading.Roles, formats.RoleSBOM) {
		v.distrustEmbedded()
	}
	annotated := platformOf(v.statement)
	if len(v.platforms) == 0 && annotated != "" {
		v.platforms = []string{annotated}
	}
	if reading.Document != nil {
		reading.Document = new(*reading.Document)
		reading.Document.Platform = cmp.Or(annotated, reading.Document.Platform)
	}
	return reading
}

func (v *Verified) distrustEmbedded() {
	isEmbedded := func(key Key) bool { return key.ID == signerEmbedded }
	if slices.ContainsFunc(v.keys, isEmbedded) {
		v.keys = slices.DeleteFunc(slices.Clone(v.keys), isEmbedded)
		v.doubt = "it is inside the image, where only SBOMs and provenance count"
	}
}

// place says what the attestation is about. A platform's document may name that platform's digest, or the index's.
func (v *Verified) place(a *attestation, reading formats.Reading, made time.Time) {
	a.Platforms = v.platforms
	a.Platform = strings.Join(v.platforms, ", ")
	a.description = describe(reading, v.artifact, made)
	if a.Document == nil {
		return
	}
	if a.Platform == "" {
		isNamed := func(p oci.Platform) bool { return p.Digest.String() == a.Document.Mismatch }
		if v.pulled != nil && slices.ContainsFunc(v.pulled.AllPlatforms, isNamed) {
			a.Document.Mismatch = ""
		}
		return
	}
	if v.pulled != nil && a.Reach.Describes != describesArtifact {
		platform := v.artifact
		platform.Digest = v.pulled.About
		a.description = describe(reading, platform, made)
	}
	a.Document.Platform = brief(a.Platform)
}
