// Package call holds what every call of the engine has: a caller, limits, and kinds of error.
package call

import (
	"cmp"
	"time"

	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/internal/instance"
)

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
func (c Caller) MayUse(name string) bool {
	return c.Instances == nil || name == instance.Local || c.Instances(name)
}

// Limits bound a request. A zero field has the default that is given for it.
type Limits struct {
	AttachmentSize int64         // 64 MiB, also once unpacked
	Annotations    int           // 256
	AnnotationSize int64         // 4 KiB, for a key or a value
	Nesting        int           // 200 levels of JSON or XML
	Attestations   int           // 2,000 published for one artifact
	Signatures     int           // 32 on one envelope
	Evaluation     time.Duration // 10 s
	CacheSize      int64         // 64 MiB of verified, parsed evidence
}

// WithDefaults returns the limits with every zero field filled in.
func (l Limits) WithDefaults() Limits {
	return Limits{
		AttachmentSize: cmp.Or(l.AttachmentSize, 64<<20),
		Annotations:    cmp.Or(l.Annotations, 256),
		AnnotationSize: cmp.Or(l.AnnotationSize, 4<<10),
		Nesting:        cmp.Or(l.Nesting, 200),
		Attestations:   cmp.Or(l.Attestations, 2000),
		Signatures:     cmp.Or(l.Signatures, 32),
		Evaluation:     cmp.Or(l.Evaluation, 10*time.Second),
		CacheSize:      cmp.Or(l.CacheSize, 64<<20),
	}
}

// IntakeLimits returns those that bound one attachment.
func IntakeLimits(l Limits) intake.Limits {
	return intake.Limits{Bytes: l.AttachmentSize, Depth: l.Nesting, Signatures: l.Signatures}
}
