package main

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/provgate/provgate/engine"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/kube"
	"github.com/provgate/provgate/internal/oci"
)

const (
	largestManifests = 64 << 20
	mostImages       = 1000
)

// manifestsReport is what --manifests prints as JSON.
type manifestsReport struct {
	Stands        bool           `json:"stands"`
	Images        []*imageReport `json:"images"`
	NotLookedInto []string       `json:"notLookedInto"`
}

// imageReport is about one image, however often and however the manifests spell it.
type imageReport struct {
	Image  string   `json:"image"`
	Digest string   `json:"digest"`
	UsedBy []string `json:"usedBy"`
	engine.Standing

	// reference is as it was written, and spellings are those of it that have no digest.
	reference oci.Reference
	spellings []string
}

func (f *verifyFlags) checkManifestFlags(cmd *cobra.Command, args []string) error {
	for _, name := range []string{"file", "digest", "summary"} {
		if cmd.Flags().Changed(name) {
			return fmt.Errorf("--%s is about one artifact, and --manifests about several; leave out one of them", name)
		}
	}
	switch {
	case len(args) > 0:
		return fmt.Errorf("unexpected argument %q; repeat --manifests for each file", args[0])
	case f.pin && len(f.manifests) > 1:
		return errors.New("--pin prints one file, so give --manifests once")
	case f.pin && f.format.name != "text":
		return errors.New("--pin prints the manifests, so leave out --format")
	}
	return nil
}

func (f *verifyFlags) runOnManifests(cmd *cobra.Command, args []string) error {
	req, err := f.request(cmd)
	if err == nil {
		err = f.checkManifestFlags(cmd, args)
	}
	if err != nil {
		return err
	}
	var r manifestsReport
	var manifests *kube.Manifests
	for _, path := range f.manifests {
		if manifests, err = readManifests(cmd, path); err == nil {
			err = r.add(manifests, path, len(f.manifests) > 1)
		}
		if err != nil {
			return fmt.Errorf("--manifests %s: %w", path, err)
		}
	}
	for _, object := range r.NotLookedInto {
		printLines(cmd.ErrOrStderr(), "warning: could not look into ", report.Plain(object))
	}
	if len(r.Images) == 0 {
		return errors.New("the manifests name no image, so nothing was checked; did the command that renders them fail?")
	}
	if err := f.askAboutEach(cmd, req, r.Images); err != nil {
		return err
	}
	r.Stands = !slices.ContainsFunc(r.Images, func(image *imageReport) bool { return !image.Stands })
	if err := f.printManifests(cmd, r, manifests); err != nil || r.Stands {
		return err
	}
	return errNegative
}

func readManifests(cmd *cobra.Command, path string) (_ *kube.Manifests, err error) {
	var data []byte
	if path == "-" {
		data, err = io.ReadAll(io.LimitReader(cmd.InOrStdin(), largestManifests+1))
	} else if data, err = readAtMost(path, largestManifests+1); err != nil {
		err = unreadable("--manifests", path, err)
	}
	switch {
	case err != nil:
		return nil, err
	case len(data) > largestManifests:
		return nil, fmt.Errorf("it is over the limit of %d bytes", largestManifests)
	}
	return kube.ReadManifests(data)
}

func (r *manifestsReport) add(manifests *kube.Manifests, path string, namesFile bool) error {
	var prefix string
	if namesFile {
		prefix = path + ": "
	}
	for _, object := range manifests.Unread {
		r.NotLookedInto = append(r.NotLookedInto, prefix+object)
	}
	for _, use := range manifests.Uses {
		ref, err := oci.ParseReference(use.Image)
		if err != nil && use.Guessed {
			r.NotLookedInto = append(r.NotLookedInto, prefix+use.Place+": "+err.Error())
			continue
		} else if err != nil {
			return fmt.Errorf("%s: %w", use.Place, err)
		}
		if !ref.HasDigest() && ref.Tag == "" {
			ref.Tag = "latest"
		}
		i := slices.IndexFunc(r.Images, func(image *imageReport) bool { return image.reference == ref })
		if i < 0 {
			i = len(r.Images)
			r.Images = append(r.Images, &imageReport{Image: use.Image, reference: ref})
		}
		if len(r.Images) > mostImages {
			return fmt.Errorf("there are over %d images, which is the limit", mostImages)
		}
		image := r.Images[i]
		image.UsedBy = append(image.UsedBy, prefix+use.Place)
		if !ref.HasDigest() {
			image.spellings = append(image.spellings, use.Image)
		}
	}
	return nil
}

func (f *verifyFlags) askAboutEach(cmd *cobra.Command, req engine.VerifyRequest, images []*imageReport) error {
	const parallel = 8
	ask, err := f.asker(cmd, true)
	if err != nil {
		return err
	}
	var calls errgroup.Group
	calls.SetLimit(parallel)
	failures := make([]error, len(images))
	for i, image := range images {
		calls.Go(func() error {
			asked := req
			t := &target{reference: new(image.reference), quiet: true}
			if image.Standing, failures[i] = ask(t, &asked); failures[i] != nil {
				failures[i] = fmt.Errorf("%s: %w", image.UsedBy[0], failures[i])
			}
			image.Digest = asked.Artifact.Digest.String()
			return nil
		})
	}
	return errors.Join(append(failures, calls.Wait())...)
}

func (f *verifyFlags) printManifests(cmd *cobra.Command, r manifestsReport, manifests *kube.Manifests) error {
	stdout := cmd.OutOrStdout()
	if f.format.name == "json" {
		return printJSON(stdout, r)
	}
	digests := map[string]string{}
	for _, image := range r.Images {
		for _, spelling := range image.spellings {
			digests[spelling] = image.Digest
		}
	}
	if !f.pin {
		r.print(stdout, f.gate)
		if r.Stands && len(digests) > 0 {
			printLines(cmd.ErrOrStderr(), "Note: ", "a tag can move before it is pulled; --pin prints the manifests with these digests.")
		}
		return nil
	}
	if !r.Stands {
		r.print(cmd.ErrOrStderr(), f.gate)
		return nil
	}
	pinned, err := manifests.Pin(digests)
	if err != nil {
		return fmt.Errorf("--pin: %w", err)
	}
	r.print(cmd.ErrOrStderr(), f.gate)
	_, err = stdout.Write(pinned)
	return err
}

// print leads with the images that have no pass.
func (r manifestsReport) print(w io.Writer, gate string) {
	standing := slices.DeleteFunc(slices.Clone(r.Images), func(image *imageReport) bool { return !image.Stands })
	fallen := slices.DeleteFunc(slices.Clone(r.Images), func(image *imageReport) bool { return image.Stands })
	fmt.Fprintf(w, "%s  gate %s: %d of %d images have a pass that stands", headline(r.Stands), report.Plain(gate), len(standing), len(r.Images))
	if len(r.NotLookedInto) > 0 {
		fmt.Fprintf(w, "; objects not looked into: %d", len(r.NotLookedInto))
	}
	fmt.Fprint(w, "\n\n")
	for _, image := range fallen {
		fmt.Fprintf(w, "  x %s\n", image.pinned())
		for _, line := range image.Reasons {
			fmt.Fprintf(w, "      %s\n", report.Plain(line))
		}
		for _, place := range image.UsedBy {
			fmt.Fprintf(w, "      In %s\n", report.Plain(place))
		}
	}
	for _, image := range standing {
		fmt.Fprintf(w, "  + %s\n", image.pinned())
	}
}

func (r imageReport) pinned() string {
	if r.reference.HasDigest() {
		return r.Image
	}
	return r.Image + "@" + r.Digest
}
