package formats

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"

	"github.com/provgate/provgate/internal/jsonx"
)

var platformName = regexp.MustCompile(`^[a-z0-9]+/[\w.-]+(/[\w.-]+)?$|^[a-z0-9]+\([\w.+-]+\)/[\w./-]+$`)

// unwrapSPDX opens the reply of GitHub's dependency graph, and what `docker buildx imagetools inspect` prints as .SBOM.
func unwrapSPDX(o jsonx.Object) ([]Predicate, error) {
	switch {
	case isSPDX(o["sbom"]):
		return []Predicate{{Type: TypeSPDX, JSON: o["sbom"]}}, nil
	case o.Has("SPDX"):
		return buildxDocuments(o, "")
	}
	names := slices.Sorted(maps.Keys(o))
	if len(names) == 0 || slices.ContainsFunc(names, func(name string) bool { return !platformName.MatchString(name) }) {
		return nil, nil
	}
	var all []Predicate
	var lacking error
	for _, platform := range names {
		entry, _ := jsonx.Members(o[platform]) // Anything else has no SBOM either.
		documents, err := buildxDocuments(entry, platform)
		if err != nil && lacking == nil {
			lacking = fmt.Errorf("for the platform %.100s, %w", platform, err)
		}
		all = append(all, documents...)
	}
	if len(all) == 0 {
		return nil, nil
	}
	return all, lacking
}

// buildxDocuments returns the image's SBOM, and those of its build stages and context.
func buildxDocuments(entry jsonx.Object, platform string) (documents []Predicate, _ error) {
	var additional []jsonx.Value
	if entry.Has("AdditionalSPDXs") {
		if err := jsonx.Unmarshal(entry["AdditionalSPDXs"], &additional); err != nil {
			return nil, fmt.Errorf("buildx's AdditionalSPDXs is no list: %w", err)
		}
	}
	for _, document := range append([]jsonx.Value{entry["SPDX"]}, additional...) {
		if !isSPDX(document) {
			return nil, errors.New("buildx's output holds no SPDX document; build the image with --sbom=true")
		}
		documents = append(documents, Predicate{Type: TypeSPDX, JSON: document, Platform: platform})
	}
	return documents, nil
}

func isSPDX(value jsonx.Value) bool {
	object, _ := jsonx.Members(value) // Anything else is not.
	return isSPDXObject(object)
}
