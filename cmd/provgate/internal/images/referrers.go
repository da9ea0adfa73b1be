package images

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/opencontainers/go-digest"
	v1 "github.com/opencontainers/image-spec/specs-go/v1"
	"oras.land/oras-go/v2/errdef"
	"oras.land/oras-go/v2/registry/remote/auth"
	"oras.land/oras-go/v2/registry/remote/errcode"

	"github.com/provgate/provgate/internal/oci"
)

const (
	mostPages     = 200
	mostReferrers = 1000
)

// referrers is what names one manifest as its subject.
type referrers struct {
	// byAPI is empty unless hasAPI is set. A registry that has gained the API may still have the fallback tag.
	hasAPI   bool
	byAPI    []v1.Descriptor
	fallback tagged
}

func (r referrers) all() []v1.Descriptor {
	all := slices.Clone(r.byAPI)
	for _, entry := range r.fallback.Manifests {
		if !has(all, entry.Digest) {
			all = append(all, entry)
		}
	}
	return all
}

func has(list []v1.Descriptor, d digest.Digest) bool {
	return slices.ContainsFunc(list, func(entry v1.Descriptor) bool { return entry.Digest == d })
}

func (im *Image) referrersOf(ctx context.Context, subject digest.Digest) (r referrers, err error) {
	r.byAPI, err = im.askAPI(ctx, subject)
	if r.hasAPI = err == nil; err != nil && !errors.Is(err, errNoAPI) {
		return r, err
	}
	if r.fallback, err = im.readTag(ctx, tagOf(subject, suffixReferrers)); err != nil {
		return r, err
	}
	if r.fallback.descriptor.Digest == subject {
		r.fallback = tagged{} // Some registries answer for the digest that such a tag spells.
	}
	if len(r.fallback.Manifests) > mostReferrers {
		return r, errTooManyReferrers
	}
	return r, nil
}

var (
	errNoAPI            = errors.New("the registry has no referrers API")
	errTooManyReferrers = fmt.Errorf("its listing of referrers does not end within the limit of %d entries and %d pages",
		mostReferrers, mostPages)
)

// askAPI follows the pages itself. The library takes a later page's 404, or an unusual Content-Type, for a
// registry without the API, and would so lose evidence.
func (im *Image) askAPI(ctx context.Context, subject digest.Digest) (all []v1.Descriptor, _ error) {
	ref := im.repository.Reference
	ctx = auth.AppendRepositoryScope(ctx, ref, auth.ActionPull)
	next := &url.URL{Scheme: "https", Host: ref.Host(), Path: "/v2/" + ref.Repository + "/referrers/" + subject.String()}
	if im.repository.PlainHTTP {
		next.Scheme = "http"
	}
	for page := 0; next != nil; page++ {
		entries, following, err := im.readPage(ctx, next)
		switch {
		case errors.Is(err, errNoAPI) && page > 0:
			return nil, fmt.Errorf("its listing of referrers is cut short after page %d", page)
		case err != nil:
			return nil, err
		case len(all)+len(entries) > mostReferrers || page == mostPages:
			return nil, errTooManyReferrers
		}
		all = append(all, entries...)
		next = following
	}
	return all, nil
}

func (im *Image) readPage(ctx context.Context, page *url.URL) (_ []v1.Descriptor, next *url.URL, _ error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, page.String(), nil)
	if err != nil {
		return nil, nil, err
	}
	req.Header.Set("Accept", v1.MediaTypeImageIndex)
	resp, err := im.repository.Client.Do(req)
	if err != nil {
		return nil, nil, err
	}
	defer resp.Body.Close()
	switch resp.StatusCode {
	case http.StatusOK:
	case http.StatusNotFound, http.StatusBadRequest, http.StatusNotAcceptable:
		return nil, nil, errNoAPI
	default:
		return nil, nil, &errcode.ErrorResponse{Method: req.Method, URL: page, StatusCode: resp.StatusCode}
	}
	data, err := io.ReadAll(io.LimitReader(resp.Body, oci.LargestManifest+1))
	if err == nil && len(data) > oci.LargestManifest {
		err = fmt.Errorf("a page is over the limit of %d bytes", oci.LargestManifest)
	}
	var index oci.Manifest
	if err == nil {
		index, err = oci.ParseManifest(data)
	}
	if err == nil {
		next, err = nextPage(page, resp.Header)
	}
	if err != nil {
		return nil, nil, fmt.Errorf("its listing of referrers cannot be read: %w", err)
	}
	return index.Manifests, next, nil
}

var link = regexp.MustCompile(`<([^>]*)>([^<]*)`)

// nextPage is nil after the last.
func nextPage(page *url.URL, header http.Header) (*url.URL, error) {
	written := strings.Join(header.Values("Link"), ",")
	links := link.FindAllStringSubmatch(written, -1)
	if links == nil && written != "" {
		return nil, fmt.Errorf("its Link header is malformed: %.100q", written)
	}
	for _, match := range links {
		parameters := strings.ToLower(match[2])
		if strings.Contains(parameters, "rel") && !strings.Contains(parameters, "next") {
			continue
		}
		next, err := page.Parse(match[1])
		if err == nil && (next.Scheme != page.Scheme || next.Host != page.Host) {
			err = fmt.Errorf("its next page is at another origin, %.100s", next.Host)
		}
		return next, err
	}
	return nil, nil
}

// openReferrer returns nothing for one that has been removed since it was listed, as another gate's verdict may be.
func (im *Image) openReferrer(ctx context.Context, subject digest.Digest, entry v1.Descriptor) (tagged, error) {
	opened, err := im.readTag(ctx, entry.Digest.String())
	if err != nil || opened.exists() {
		return opened, err
	}
	again, err := im.referrersOf(ctx, subject)
	if err == nil && has(again.all(), entry.Digest) {
		err = fmt.Errorf("the referrer %s is listed, and the registry does not have it: %w", entry.Digest, errdef.ErrNotFound)
	}
	return tagged{}, err
}
