package images

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/opencontainers/go-digest"
	v1 "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2/content"

	"github.com/provgate/provgate/internal/oci"
)

const (
	// leastQuiet must be longer than any writer takes from its last read of a tag to its write.
	leastQuiet = time.Second
	mostRounds = 100
)

// tagEdit changes the list under a tag, which others may be changing too. A registry cannot compare and swap, so the
// last writer wins. An edit therefore counts only once the tag has it, and has stayed as it is for a while.
type tagEdit struct {
	*Image
	suffix string
	// change returns the list as it should be.
	change func(entries []v1.Descriptor) []v1.Descriptor

	// last is what the tag held before the latest wait, and is empty until the first write.
	last     digest.Digest
	seen     bool
	failures int
}

func (e *tagEdit) tag() string { return tagOf(e.descriptor.Digest, e.suffix) }

func (e *tagEdit) run(ctx context.Context) error {
	for range mostRounds {
		wait, err := e.round(ctx)
		if err != nil || wait == 0 {
			return err
		}
		select {
		case <-time.After(wait + rand.N(leastQuiet/4)): //nolint:gosec // It only keeps writers out of step.
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	return fmt.Errorf("others keep changing the tag %s; scan again", e.tag())
}

// round returns how long to wait before the next, or zero when the edit holds.
func (e *tagEdit) round(ctx context.Context) (time.Duration, error) {
	const atOnce = time.Millisecond
	started := time.Now()
	old, err := e.readTag(ctx, e.tag())
	if err != nil {
		return 0, err
	}
	quiet := max(leastQuiet, 4*time.Since(started))
	if e.seen && !old.exists() {
		// Some registries have no tag while it is being written. To start a new list would drop the old one.
		e.seen = false
		return quiet, nil
	}
	e.seen = old.exists()
	entries, err := e.entriesOf(old)
	if err != nil {
		return 0, err
	}
	wanted := e.change(slices.Clone(entries))
	if slices.EqualFunc(entries, wanted, content.Equal) {
		if e.last == "" || e.last == old.descriptor.Digest {
			return 0, nil
		}
		e.last = old.descriptor.Digest
		return quiet, nil
	}
	manifest, err := e.manifestOf(ctx, old, wanted)
	if err != nil {
		return 0, err
	}
	started = time.Now()
	if again, err := e.readTag(ctx, e.tag()); err != nil || again.descriptor.Digest != old.descriptor.Digest {
		return atOnce, err
	}
	written, err := e.putManifest(ctx, manifest, e.tag())
	if err != nil && isPassing(statusOf(err)) && e.failures < retries {
		e.failures++
		err = nil
	}
	e.last = written.Digest
	return max(quiet, 2*time.Since(started)), err
}

func (e *tagEdit) entriesOf(t tagged) ([]v1.Descriptor, error) {
	entries, others := t.Layers, t.Manifests
	if e.suffix == suffixReferrers {
		entries, others = t.Manifests, t.Layers
	}
	if t.unreadable != nil || len(others) > 0 {
		return nil, fmt.Errorf("the tag %s holds something else than cosign would put there, and is left as it is", e.tag())
	}
	return entries, nil
}

// manifestOf keeps all else that the old manifest has.
func (e *tagEdit) manifestOf(ctx context.Context, old tagged, entries []v1.Descriptor) (m oci.Manifest, err error) {
	m = old.Manifest
	m.SchemaVersion = 2
	entries = append([]v1.Descriptor{}, entries...)
	if e.suffix == suffixReferrers {
		m.MediaType = v1.MediaTypeImageIndex
		m.Manifests = entries
		return m, nil
	}
	if !old.exists() {
		m.MediaType = v1.MediaTypeImageManifest
		m.Config.MediaType = v1.MediaTypeImageConfig
	} else if m.MediaType == "" {
		m.MediaType = old.descriptor.MediaType
	}
	m.Layers = entries
	// cosign appends to this as to an image, so its configuration must list the layers.
	config := v1.Image{RootFS: v1.RootFS{Type: "layers", DiffIDs: []digest.Digest{}}}
	for _, l := range entries {
		config.RootFS.DiffIDs = append(config.RootFS.DiffIDs, l.Digest)
		config.History = append(config.History, v1.History{})
	}
	encoded, err := json.Marshal(config)
	if err == nil {
		m.Config, err = e.putBlob(ctx, m.Config.MediaType, encoded)
	}
	return m, err
}

// putBlob uploads nothing that the registry has.
func (im *Image) putBlob(ctx context.Context, mediaType string, data []byte) (v1.Descriptor, error) {
	d := content.NewDescriptorFromBytes(mediaType, data)
	if exists, err := im.repository.Blobs().Exists(ctx, d); exists || err != nil {
		return d, err
	}
	return d, im.repository.Blobs().Push(ctx, d, bytes.NewReader(data))
}

// putManifest takes a tag, or nothing for the manifest's own digest.
func (im *Image) putManifest(ctx context.Context, m oci.Manifest, tag string) (v1.Descriptor, error) {
	encoded, err := json.Marshal(m)
	d := content.NewDescriptorFromBytes(m.MediaType, encoded)
	if tag == "" {
		tag = d.Digest.String()
	}
	return d, errors.Join(err, im.repository.PushReference(ctx, d, bytes.NewReader(encoded), tag))
}
