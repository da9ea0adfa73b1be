package images

import (
	"context"
	"errors"
	"slices"
	"strings"

	v1 "github.com/opencontainers/image-spec/specs-go/v1"
	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/oci"
)

const (
	// annotationGate marks a verdict with its gate, in lower case. It spares a download, and proves nothing.
	annotationGate = "dev.provgate.gate"
	// cosign gives the predicate type under these.
	annotationBundleType = "dev.sigstore.bundle.predicateType"
	annotationLayerType  = "predicateType"

	// largestVerdict has room for over ten thousand inputs. Anything larger is a stranger's, and must not stop a check.
	largestVerdict = 4 << 20
)

// survey is what lies beside an image, as it bears on the verdicts of one gate.
type survey struct {
	referrers
	attestations, signatures tagged
	// bundles and layers are the gate's verdicts, in the two forms. blobs holds the layers of both.
	bundles, layers, blobs []v1.Descriptor
	otherBundles           bool
	// otherGates holds the marks of the other verdicts.
	otherGates []string
}

// hasLegacy reports whether anything but the gate's verdicts lies under cosign's legacy tags.
func (s survey) hasLegacy() bool {
	return len(s.signatures.Layers) > 0 || len(s.attestations.Layers) > len(s.layers)
}

func (s *survey) noteGate(gate string, marks map[string]string) {
	if other := marks[annotationGate]; other != "" && !strings.EqualFold(other, gate) && !slices.Contains(s.otherGates, other) {
		s.otherGates = append(s.otherGates, other)
	}
}

func (im *Image) survey(ctx context.Context, gate string) (s survey, _ error) {
	root := im.descriptor.Digest
	var calls errgroup.Group
	calls.Go(func() (err error) {
		s.referrers, err = im.referrersOf(ctx, root)
		return err
	})
	calls.Go(func() (err error) {
		s.attestations, err = im.readTag(ctx, tagOf(root, suffixAttestations))
		return err
	})
	calls.Go(func() (err error) {
		s.signatures, err = im.readTag(ctx, tagOf(root, suffixSignatures))
		return err
	})
	if err := calls.Wait(); err != nil {
		return s, err
	}
	for _, l := range s.attestations.Layers {
		s.noteGate(gate, l.Annotations)
		isIt, err := im.isVerdict(ctx, gate, l, l.Annotations)
		if err != nil {
			return s, err
		} else if isIt {
			s.layers = append(s.layers, l)
			s.blobs = append(s.blobs, l)
		}
	}
	for _, entry := range s.all() {
		if err := im.surveyReferrer(ctx, gate, entry, &s); err != nil {
			return s, err
		}
	}
	return s, nil
}

func (im *Image) surveyReferrer(ctx context.Context, gate string, entry v1.Descriptor, s *survey) error {
	m, err := im.readTag(ctx, entry.Digest.String())
	if err != nil {
		return err
	}
	if !m.exists() && strings.EqualFold(entry.Annotations[annotationGate], gate) {
		s.bundles = append(s.bundles, entry)
	}
	if len(m.Layers) != 1 || !strings.HasPrefix(m.Layers[0].MediaType, oci.BundlePrefix) {
		return nil
	}
	s.noteGate(gate, m.Annotations)
	isIt, err := im.isVerdict(ctx, gate, m.Layers[0], m.Annotations)
	if isIt {
		s.bundles = append(s.bundles, m.descriptor)
		s.blobs = append(s.blobs, m.Layers[0])
	}
	s.otherBundles = s.otherBundles || !isIt
	return err
}

// isVerdict reads a summary that has no mark, as one that was attached with cosign has none.
func (im *Image) isVerdict(ctx context.Context, gate string, l v1.Descriptor, marks map[string]string) (bool, error) {
	if marked := marks[annotationGate]; marked != "" {
		return strings.EqualFold(marked, gate), nil
	}
	declared := marks[annotationBundleType] + marks[annotationLayerType]
	if declared != "" && declared != attest.TypeSummary || l.Size > largestVerdict || !oci.IsSigned(l.MediaType) {
		return false, nil
	}
	if _, isEvidence := im.evidence.Load(l.Digest); isEvidence {
		return false, nil
	}
	blob, err := im.fetchBlob(ctx, l)
	return strings.EqualFold(gateIn(blob), gate), err
}

// gateIn is empty for anything but a verdict of provgate's, in a bundle or an envelope.
func gateIn(blob []byte) string {
	if members, _ := jsonx.Members(blob); members.Has("dsseEnvelope") {
		blob = members["dsseEnvelope"]
	}
	envelope, envelopeErr := attest.ParseEnvelope(blob)
	statement, err := envelope.Statement()
	if errors.Join(envelopeErr, err) != nil {
		return ""
	}
	return oci.GateOf(statement)
}

// Verdicts returns what lies beside the image as a gate's verdicts. No signature has been checked.
func (im *Image) Verdicts(ctx context.Context, gate string) (verdicts [][]byte, _ error) {
	s, err := im.survey(ctx, gate)
	if err != nil {
		return nil, im.explain(err)
	}
	for _, l := range s.blobs {
		if l.Size > largestVerdict {
			continue
		}
		blob, err := im.fetchBlob(ctx, l)
		if err != nil {
			return nil, im.explain(err)
		}
		if strings.EqualFold(gateIn(blob), gate) {
			verdicts = append(verdicts, blob)
		}
	}
	return verdicts, nil
}

// isRefusal reports whether the registry does not allow a call, as opposed to having failed at it.
func isRefusal(err error) bool {
	status := statusOf(err)
	return status != 0 && !isPassing(status)
}
