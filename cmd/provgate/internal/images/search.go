package images

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"sync"

	"github.com/opencontainers/go-digest"
	v1 "github.com/opencontainers/image-spec/specs-go/v1"
	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/internal/oci"
)

// search reads the manifests that lie in and beside an image, and downloads no blob.
type search struct {
	*Image
	index *oci.Image

	mu sync.Mutex
	// layers holds, by id, what may be evidence.
	layers  map[string]layer
	skipped []string
}

type layer struct {
	oci.Found
	size int64
	// name says where it lies, for people.
	name string
}

func (s *search) readIndex(ctx context.Context) (err error) {
	root := s.descriptor.Digest
	s.index, err = oci.ReadImage(root, func(d digest.Digest) ([]byte, error) {
		if d == root {
			return s.manifest, nil
		}
		_, data, err := s.fetchManifest(ctx, d.String())
		return data, err
	})
	return err
}

// run needs the index to have been read.
func (s *search) run(ctx context.Context) error {
	for _, entry := range s.index.Others {
		s.skip("the index's entry "+short(entry.Digest), "it is neither a platform nor BuildKit's statements")
	}
	calls, ctx := errgroup.WithContext(ctx)
	calls.SetLimit(parallelCalls)
	for _, entry := range s.index.Statements {
		calls.Go(func() error { return s.inside(ctx, entry) })
	}
	for _, subject := range append(s.index.Parts(), s.descriptor.Digest) {
		calls.Go(func() error { return s.amongReferrers(ctx, subject) })
		for _, suffix := range []string{suffixAttestations, suffixSignatures, suffixSBOM} {
			calls.Go(func() error { return s.underTag(ctx, subject, suffix) })
		}
	}
	return calls.Wait()
}

func (s *search) inside(ctx context.Context, entry v1.Descriptor) error {
	_, data, err := s.fetchManifest(ctx, entry.Digest.String())
	var manifest oci.Manifest
	if err == nil {
		manifest, err = oci.ParseManifest(data)
	}
	if err != nil {
		return fmt.Errorf("the index lists BuildKit's statements in %s: %w", entry.Digest, err)
	}
	for _, l := range manifest.Layers {
		name := "the embedded statement " + short(l.Digest)
		if !strings.HasPrefix(l.MediaType, "application/vnd.in-toto") {
			s.skip(name, fmt.Sprintf("its media type is %.100q", l.MediaType))
			continue
		}
		found := oci.Found{Kind: oci.KindEmbedded, Proof: oci.Proof{Manifest: data}}
		if oci.IsSigned(l.MediaType) {
			found = oci.Found{Kind: oci.KindSigned}
		}
		s.add(found, l, name)
	}
	return nil
}

func (s *search) underTag(ctx context.Context, subject digest.Digest, suffix string) error {
	t, err := s.readTag(ctx, tagOf(subject, suffix))
	if err == nil && t.exists() {
		s.sort(subject, t, "the tag "+strings.Replace(short(subject), ":", "-", 1)+suffix)
	}
	return err
}

func (s *search) amongReferrers(ctx context.Context, subject digest.Digest) error {
	listed, err := s.referrersOf(ctx, subject)
	if err != nil {
		return err
	}
	if listed.fallback.exists() && (listed.fallback.unreadable != nil || len(listed.fallback.Layers) > 0) {
		s.skip("the tag "+tagOf(subject, suffixReferrers), "it is no list of referrers")
	}
	calls, ctx := errgroup.WithContext(ctx)
	calls.SetLimit(parallelCalls)
	for _, entry := range listed.all() {
		name := "the referrer " + short(entry.Digest)
		switch {
		case has(s.index.Statements, entry.Digest):
		case entry.Annotations[annotationGate] != "":
			s.skip(name, oci.OwnVerdict)
		default:
			calls.Go(func() error {
				opened, err := s.openReferrer(ctx, subject, entry)
				if opened.exists() {
					s.sort(subject, opened, name)
				}
				return err
			})
		}
	}
	return calls.Wait()
}

// sort goes by the manifest itself, since a listing may lack its annotations or have the wrong artifactType.
func (s *search) sort(subject digest.Digest, m tagged, name string) {
	artifactType := cmp.Or(m.ArtifactType, m.Config.MediaType)
	switch {
	case m.unreadable != nil:
		s.skip(name, m.unreadable.Error())
	case m.Annotations[annotationGate] != "":
		s.skip(name, oci.OwnVerdict)
	case strings.HasPrefix(artifactType, "application/vnd.cncf.notary"):
		s.skip(name, "Notation's signatures are not read")
	case len(m.Layers) == 0 && (m.Subject != nil || len(m.Manifests) > 0):
		s.skip(name, "it holds no file")
	default:
		for _, l := range m.Layers {
			s.sortLayer(subject, m, l, "the layer "+short(l.Digest)+" of "+name)
		}
	}
}

func (s *search) sortLayer(subject digest.Digest, m tagged, l v1.Descriptor, name string) {
	isFile := !isFilesystem(l.MediaType) || l.Annotations[v1.AnnotationTitle] != ""
	if isFile && m.ArtifactType != "" && (isFilesystem(l.MediaType) || !oci.IsSigned(l.MediaType) && oci.IsSigned(m.ArtifactType)) {
		l.MediaType = m.ArtifactType // `oras attach` gives a file a title, and by default a filesystem's media type.
	}
	var referrer digest.Digest
	if m.Subject != nil {
		referrer = m.descriptor.Digest
	}
	switch {
	case l.Annotations[annotationGate] != "":
		s.skip(name, oci.OwnVerdict)
	case oci.IsSigned(l.MediaType):
		s.add(oci.Found{Kind: oci.KindSigned, Referrer: referrer, Annotations: oci.Material(l.Annotations)}, l, name)
	case !isFile:
		s.skip(name, fmt.Sprintf("its media type is %.100q", l.MediaType))
	default:
		name += fmt.Sprintf(" (%.100s)", cmp.Or(l.Annotations[v1.AnnotationTitle], l.MediaType))
		s.add(oci.Found{Kind: oci.KindUnsigned, Referrer: referrer, Beside: subject}, l, name)
	}
}

func isFilesystem(mediaType string) bool {
	return strings.Contains(mediaType, ".layer.") || strings.Contains(mediaType, ".rootfs.")
}

func (s *search) add(found oci.Found, l v1.Descriptor, name string) {
	found.Indexes = s.index.Indexes
	found.MediaType = l.MediaType
	found.Digest = l.Digest
	id := found.ID()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.layers[id] = layer{Found: found, size: l.Size, name: name}
}

func (s *search) skip(name, why string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.skipped = append(s.skipped, name+": "+why)
}

func short(d digest.Digest) string { return fmt.Sprintf("%s:%.12s", d.Algorithm(), d.Encoded()) }
