package main

import (
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/provgate/provgate/cmd/provgate/internal/images"
	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/oci"
)

const (
	artifactUsage    = "(PURL (--file PATH | --digest ALG:HEX) | IMAGE)"
	artifactArgument = "the artifact's package URL, or the image's name,"
)

// target is the artifact that a command's argument names.
type target struct {
	// artifact is not set for an image until resolve has been called.
	artifact     attest.Artifact
	repositories []string
	// reference is nil for a package URL, and image until the registry has been asked.
	reference *oci.Reference
	image     *images.Image
	// quiet is set where the caller prints the digest.
	quiet bool
	// file is what the digest was taken from, if anything.
	file string
}

// target reads a package URL or an image's name, and calls nobody.
func (f *artifactFlags) target(argument string) (*target, error) {
	t := target{file: f.file}
	ref, notImage := oci.ParseReference(argument)
	if notImage == nil {
		notImage = likelyMistake(argument)
	}
	_, notPurl := attest.ParsePackage(argument)
	hasDigest := f.file != "" || f.digest != ""
	switch {
	case notPurl == nil || strings.HasPrefix(strings.ToLower(argument), "pkg:"), hasDigest && notImage != nil:
		var err error
		t.artifact, t.repositories, err = f.artifact(argument)
		return &t, err
	case hasDigest:
		return nil, fmt.Errorf("%w. For an image, leave out --file and --digest, and write NAME:TAG or NAME@sha256:HEX", notPurl)
	case notImage != nil:
		return nil, fmt.Errorf("%w; a package URL starts with pkg:", notImage) //nolint:revive,staticcheck // It does.
	}
	t.reference = &ref
	var err error
	if t.repositories, err = f.repositoriesOr(ref.Repository()); err != nil {
		return nil, err
	}
	return &t, nil
}

// likelyMistake keeps the name of a file or a package from being sent to Docker Hub.
func likelyMistake(argument string) error {
	if info, err := os.Stat(argument); err == nil && info.Mode().IsRegular() {
		return fmt.Errorf("%q is a file, which goes after --file", argument)
	}
	if !strings.ContainsAny(argument, "/:") {
		return fmt.Errorf("%q is not an image with a tag, such as %q", argument, argument+":latest")
	}
	return nil
}

// open asks the registry, once.
func (t *target) open(cmd *cobra.Command) (*images.Image, error) {
	if t.image != nil {
		return t.image, nil
	}
	image, err := images.Open(cmd.Context(), *t.reference)
	if err != nil {
		return nil, err
	}
	if !t.reference.HasDigest() && !t.quiet {
		printLines(cmd.ErrOrStderr(), "Image: ", image.String())
	}
	t.image = image
	t.reference = &image.Reference
	return image, nil
}

// named returns an image as a package of one type. It asks the registry only for a tag.
func (t *target) named(cmd *cobra.Command, naming oci.Naming) (attest.Artifact, error) {
	if !t.reference.HasDigest() {
		if _, err := t.open(cmd); err != nil {
			return attest.Artifact{}, err
		}
	}
	return t.reference.Artifact(naming)
}

// resolve returns the artifact, under the name that the backend has for an image.
func (t *target) resolve(cmd *cobra.Command, b backend) (attest.Artifact, error) {
	if t.reference == nil {
		t.warnIfEmpty(cmd)
		return t.artifact, nil
	}
	naming, err := b.imageNaming(cmd.Context())
	if err == nil {
		t.artifact, err = t.named(cmd, naming)
	}
	return t.artifact, err
}

// warnIfEmpty is for a build that failed and left its output file behind.
func (t *target) warnIfEmpty(cmd *cobra.Command) {
	if info, err := os.Stat(t.file); err == nil && info.Mode().IsRegular() && info.Size() == 0 {
		printWarnings(cmd.ErrOrStderr(), []string{t.file + " is empty, so its digest is that of every empty file"})
	}
}
