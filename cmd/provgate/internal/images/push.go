package images

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	v1 "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2/errdef"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/oci"
	"github.com/provgate/provgate/internal/text"
)

// The forms that a verdict is pushed in.
const (
	FormatBundle = "bundle"
	FormatLegacy = "legacy"
)

const typeBundle = oci.BundlePrefix + ".v0.3+json"

// Change is what became of a gate's verdicts in the registry.
type Change struct {
	// Format is the one that was pushed, if any.
	Format   string
	Removed  int
	Warnings []string
}

// push replaces one gate's verdicts.
type push struct {
	*Image
	gate, created string
	before        survey
	change        Change
}

// Replace puts a PASSED summary beside the image, and then removes the gate's earlier verdicts. With no summary, it
// only removes. An empty format is chosen so that cosign still sees the image's own signatures.
func (im *Image) Replace(ctx context.Context, gate string, summary []byte, format string) (Change, error) {
	before, err := im.survey(ctx, gate)
	if err != nil {
		return Change{}, im.explain(err)
	}
	p := &push{Image: im, gate: strings.ToLower(gate), created: text.Time(time.Now()), before: before}
	if summary != nil {
		p.chooseFormat(format)
	} else if len(before.otherGates) > 0 {
		p.warn(fmt.Sprintf("the passes of other gates stay beside the image (%.300s); scan with --push at any that rests on this one",
			strings.Join(before.otherGates, ", ")))
	}
	switch p.change.Format {
	case FormatBundle:
		err = p.addBundles(ctx, summary)
	case FormatLegacy:
		err = p.addLayer(ctx, summary)
	}
	if err == nil {
		// A failure of one must not keep the other form's verdicts in place.
		err = errors.Join(p.removeLayers(ctx), p.removeBundles(ctx))
	}
	return p.change, im.explain(err)
}

// chooseFormat goes by this: once an image has one bundle, cosign reads nothing under its legacy tags.
func (p *push) chooseFormat(format string) {
	onlyLegacy := p.before.hasLegacy() && !p.before.otherBundles
	switch {
	case format == "" && onlyLegacy:
		format = FormatLegacy
	case format == "":
		format = FormatBundle
	case format == FormatBundle && onlyLegacy:
		p.warn("this bundle hides the image's legacy signatures from cosign; --push-format legacy would not")
	case format == FormatLegacy && p.before.otherBundles:
		p.warn("the image has Sigstore bundles, so cosign sees this verdict only with --new-bundle-format=false")
	}
	p.change.Format = format
}

func (p *push) warn(warning string) { p.change.Warnings = append(p.change.Warnings, warning) }

func (p *push) marks() map[string]string {
	return map[string]string{annotationGate: p.gate, v1.AnnotationCreated: p.created}
}

func (p *push) addLayer(ctx context.Context, summary []byte) error {
	l, err := p.putBlob(ctx, oci.TypeEnvelope, summary)
	if err != nil {
		return err
	}
	l.Annotations = p.marks()
	l.Annotations[annotationLayerType] = attest.TypeSummary
	l.Annotations[oci.AnnotationSignature] = ""
	return p.edit(ctx, suffixAttestations, p.before.layers, l)
}

// addBundles pushes one for each key, since a bundle holds one signature.
func (p *push) addBundles(ctx context.Context, summary []byte) error {
	envelope, err := attest.ParseEnvelope(summary)
	if err != nil {
		return err
	}
	var added []v1.Descriptor
	for _, signature := range envelope.Signatures {
		single := envelope
		single.Signatures = []attest.Signature{signature}
		d, err := p.addBundle(ctx, single)
		if err != nil {
			return err
		}
		added = append(added, d)
	}
	if p.before.hasAPI {
		return nil
	}
	return p.edit(ctx, suffixReferrers, p.before.bundles, added...)
}

func (p *push) addBundle(ctx context.Context, envelope attest.Envelope) (v1.Descriptor, error) {
	var bundle struct {
		MediaType string `json:"mediaType"`
		Material  struct {
			PublicKey struct {
				Hint string `json:"hint"`
			} `json:"publicKey"`
		} `json:"verificationMaterial"`
		Envelope attest.Envelope `json:"dsseEnvelope"`
	}
	bundle.MediaType = typeBundle
	bundle.Material.PublicKey.Hint = envelope.Signatures[0].KeyID
	bundle.Envelope = envelope
	encoded, err := json.Marshal(bundle)
	if err != nil {
		return v1.Descriptor{}, err
	}
	m := oci.Manifest{SchemaVersion: 2, MediaType: v1.MediaTypeImageManifest, ArtifactType: typeBundle}
	m.Subject = &p.descriptor
	m.Annotations = p.marks()
	m.Annotations["dev.sigstore.bundle.content"] = "dsse-envelope"
	m.Annotations[annotationBundleType] = attest.TypeSummary
	m.Layers = make([]v1.Descriptor, 1)
	if m.Layers[0], err = p.putBlob(ctx, typeBundle, encoded); err != nil {
		return v1.Descriptor{}, err
	}
	if m.Config, err = p.putBlob(ctx, v1.MediaTypeEmptyJSON, []byte("{}")); err != nil {
		return v1.Descriptor{}, err
	}
	d, err := p.putManifest(ctx, m, "")
	d.ArtifactType = m.ArtifactType
	d.Annotations = m.Annotations
	return d, err
}

// edit puts entries in place of the earlier ones. Of two pushes for one gate at once, the later one stays.
func (p *push) edit(ctx context.Context, suffix string, earlier []v1.Descriptor, added ...v1.Descriptor) error {
	isLater := func(d v1.Descriptor) bool {
		isNew := d.Annotations[annotationGate] == p.gate && !has(earlier, d.Digest)
		return isNew && d.Annotations[v1.AnnotationCreated] > p.created
	}
	change := func(entries []v1.Descriptor) []v1.Descriptor {
		wanted := added
		if slices.ContainsFunc(entries, isLater) {
			wanted = nil
		}
		entries = slices.DeleteFunc(entries, func(d v1.Descriptor) bool {
			isOfGate := has(earlier, d.Digest) || d.Annotations[annotationGate] == p.gate
			return isOfGate && !isLater(d) && !has(wanted, d.Digest)
		})
		for _, d := range wanted {
			if !has(entries, d.Digest) {
				entries = append(entries, d)
			}
		}
		return entries
	}
	return (&tagEdit{Image: p.Image, suffix: suffix, change: change}).run(ctx)
}

func (p *push) removeLayers(ctx context.Context) (err error) {
	if p.change.Format != FormatLegacy && len(p.before.layers) > 0 {
		err = p.edit(ctx, suffixAttestations, p.before.layers)
	}
	for _, l := range p.before.layers {
		if failure := p.count(l, err); failure != nil {
			return failure
		}
	}
	return nil
}

func (p *push) removeBundles(ctx context.Context) (failures error) {
	listed := p.before.fallback.Manifests
	var unlisting error
	isEdited := p.change.Format == FormatBundle && !p.before.hasAPI
	if !isEdited && slices.ContainsFunc(p.before.bundles, func(d v1.Descriptor) bool { return has(listed, d.Digest) }) {
		unlisting = p.edit(ctx, suffixReferrers, p.before.bundles)
	}
	for _, d := range p.before.bundles {
		err := p.repository.Delete(ctx, d)
		switch {
		case err == nil, errors.Is(err, errdef.ErrNotFound):
			err = nil
		case !has(p.before.byAPI, d.Digest):
			// Nobody finds it once the tag does not list it.
			err = unlisting
		}
		failures = errors.Join(failures, p.count(d, err))
	}
	return failures
}

// count notes how the removal of a verdict went. That the registry does not allow it is no error.
func (p *push) count(d v1.Descriptor, err error) error {
	switch {
	case err == nil:
		p.change.Removed++
	case isRefusal(err):
		p.warn(fmt.Sprintf("the registry does not allow the earlier PASSED verdict %s to be removed (HTTP %d), "+
			"so cosign and `provgate verify --key` still accept it; delete it there", d.Digest, statusOf(err)))
	default:
		return err
	}
	return nil
}
