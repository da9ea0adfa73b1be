package engine

import (
	"cmp"
	"time"

	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/publish"
)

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
	// EvaluationMemory is how far the heap may grow while custom Rego runs.
	EvaluationMemory int64 // 512 MiB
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

		EvaluationMemory: cmp.Or(l.EvaluationMemory, 512<<20),
	}
}

func (l Limits) intake() intake.Limits {
	return intake.Limits{Bytes: l.AttachmentSize, Depth: l.Nesting, Signatures: l.Signatures}
}

func (l Limits) publish() publish.Limits {
	return publish.Limits{
		Intake:         l.intake(),
		Annotations:    l.Annotations,
		AnnotationSize: l.AnnotationSize,
		Attestations:   l.Attestations,
		Evaluation:     l.Evaluation,
	}
}
