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
	// NeedsIndex asks for the index even if it is stored, for a request that has files about its platforms.
	NeedsIndex bool
	// OnlyIndex takes no evidence.
	OnlyIndex bool
}

// Pulled is what a registry holds about an image.
type Pulled struct {
	// New is to be attached, and Known counts the evidence that is stored already.
	New   []engine.Attachment
	Known int
	// Index is to be attached too, if it is set. It is no evidence, but proves the platforms.
	Index []engine.Attachment
	// Platforms is empty for an image that has no index.
	Platforms []oci.Platform
	// Skipped names each thing that is no evidence, and says why.
	Skipped []string
}

// Pull returns all of the evidence or an error, and never a part.
func (im *Image) Pull(ctx context.Context, o PullOptions) (Pulled, error) {
	s := &search{Image: im, layers: map[string]layer{}}
	err := s.readIndex(ctx)
	if err == nil && !o.OnlyIndex {
		err = s.run(ctx)
	}
	if err != nil {
		return Pulled{}, im.explain(err)
	}
	pulled := Pulled{Known: s.narrow(o), Platforms: s.index.Platforms}
	index := oci.Found{Kind: oci.KindIndex, Proof: oci.Proof{Indexes: s.index.Indexes}}
	if len(s.index.Platforms) > 0 && (o.NeedsIndex || !slices.Contains(o.Stored, index.ID())) {
		pulled.Index = []engine.Attachment{{Name: "the index", Data: index.Encode()}}
	}
	err = s.checkLimits(pulled.Known+len(s.layers), o.LargestBlob)
	if err == nil {
		pulled.New, err = s.download(ctx)
	}
	pulled.Skipped = slices.Compact(slices.Sorted(slices.Values(s.skipped)))
	return pulled, im.explain(err)
}

// narrow leaves the layers that are to be downloaded, and counts those that are stored.
func (s *search) narrow(o PullOptions) (known int) {
	for id, l := range s.layers {
		switch {
		case slices.Contains(o.Stored, id):
			s.evidence.Store(l.Digest, true)
			known++
		case l.Kind == oci.KindUnsigned && !o.TrustUnsigned:
			s.skip(l.name, "it is unsigned, and anyone who can push could have written it; --trust-unsigned attaches it as yours")
		default:
			continue
		}
		delete(s.layers, id)
	}
	return known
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
	if l.Blob, err = s.fetchBlob(ctx, v1.Descriptor{Digest: l.Digest, Size: l.size}); err != nil {
		return engine.Attachment{}, err
	}
	if why := engine.Junk(l.Found, s.Digest); why != "" {
		s.skip(l.name, why)
		return engine.Attachment{}, nil
	}
	s.evidence.Store(l.Digest, true)
	return engine.Attachment{Name: l.name, Data: l.Encode()}, nil
}
