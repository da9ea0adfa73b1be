package images

import (
	"context"
	"fmt"
	"maps"
	"slices"

	v1 "github.com/opencontainers/image-spec/specs-go/v1"
	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/internal/oci"
)

const (
	mostLayers = 1000
	// mostBytes bounds one pull, all of which is held in memory.
	mostBytes = 512 << 20
)

// PullOptions say what to download.
type PullOptions struct {
	TrustUnsigned bool
	// Stored holds the ids of the evidence that is stored already.
	Stored      []string
	LargestBlob int64
}

// Pulled is what a registry holds about an image.
type Pulled struct {
	// New is to be attached, and Known counts the evidence that is stored already.
	New   []engine.Attachment
	Known int
	// Skipped names each thing that is no evidence, and says why.
	Skipped []string
}

// Pull returns all of the evidence or an error, and never a part.
func (im *Image) Pull(ctx context.Context, o PullOptions) (Pulled, error) {
	s := &search{Image: im, trustUnsigned: o.TrustUnsigned, layers: map[string]layer{}}
	if err := s.run(ctx); err != nil {
		return Pulled{}, im.explain(err)
	}
	found := len(s.layers)
	for _, id := range o.Stored {
		if l, isStored := s.layers[id]; isStored {
			im.evidence.Store(l.Digest, true)
			delete(s.layers, id)
		}
	}
	if err := s.checkLimits(found, o.LargestBlob); err != nil {
		return Pulled{}, im.explain(err)
	}
	attachments, err := s.download(ctx)
	slices.Sort(s.skipped)
	return Pulled{New: attachments, Known: found - len(s.layers), Skipped: slices.Compact(s.skipped)}, im.explain(err)
}

func (s *search) checkLimits(found int, largest int64) error {
	if found > mostLayers {
		return fmt.Errorf("it has %d attestations, over the limit of %d", found, mostLayers)
	}
	var proof, total int64
	for _, index := range s.index.Indexes {
		proof += int64(len(index))
	}
	for _, l := range s.layers {
		if limit := min(largest, mostBytes); l.size > limit || l.size < 0 {
			return fmt.Errorf("%s has %d bytes, over the limit of %d for one attachment", l.name, l.size, limit)
		}
		total += l.size + proof + int64(len(l.Manifest))
	}
	if total > mostBytes {
		return fmt.Errorf("its evidence has %d bytes, over the limit of %d", total, mostBytes)
	}
	return nil
}

func (s *search) download(ctx context.Context) ([]engine.Attachment, error) {
	ids := slices.Sorted(maps.Keys(s.layers))
	attachments := make([]engine.Attachment, len(ids))
	calls, ctx := errgroup.WithContext(ctx)
	calls.SetLimit(parallelCalls)
	for i, id := range ids {
		calls.Go(func() (err error) {
			attachments[i], err = s.attachmentOf(ctx, s.layers[id])
			return err
		})
	}
	err := calls.Wait()
	return slices.DeleteFunc(attachments, func(a engine.Attachment) bool { return a.Data == nil }), err
}

// attachmentOf returns none for junk.
func (s *search) attachmentOf(ctx context.Context, l layer) (_ engine.Attachment, err error) {
	if l.Kind != oci.KindIndex {
		if l.Blob, err = s.fetchBlob(ctx, v1.Descriptor{Digest: l.Digest, Size: l.size}); err != nil {
			return engine.Attachment{}, err
		}
	}
	attachment := engine.Attachment{Name: l.name, Data: l.Encode()}
	if why := attachment.Junk(s.Digest); why != "" {
		s.skip(l.name, why)
		return engine.Attachment{}, nil
	}
	s.evidence.Store(l.Digest, true)
	return attachment, nil
}
