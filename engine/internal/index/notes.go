package index

import (
	"fmt"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/evidence"
)

// notes keeps "none" from being said of artifacts that nobody has looked into.
func (f *search) notes(s session) ([]string, error) {
	notes := slices.Clone(f.doubts)
	for _, gap := range []struct {
		matters          bool
		condition, lacks string
	}{
		{matters: f.Contains != "" || f.Component != "" || f.License != "", condition: "has_sbom = 0", lacks: "SBOM"},
		{matters: f.Finding != "", condition: "has_report = 0", lacks: "vulnerability report"},
	} {
		if !gap.matters {
			continue
		}
		count, err := countSeen(s, gap.condition, f.mayFit)
		if err != nil {
			return nil, err
		}
		if count > 0 {
			notes = append(notes, fmt.Sprintf("%s no %s to search", artifactsHave(count), gap.lacks))
		}
	}
	if f.leftOutImage {
		notes = append(notes, "tags have no order, so an image that fits and is not the latest may still be in use; ask for all versions too")
	}
	namesakes, err := f.namesakes(s)
	return append(notes, namesakes...), err
}

// namesakes points out the artifacts that may have the package, where no deny list would find it.
func (f *search) namesakes(s session) ([]string, error) {
	if f.denial == nil || strings.Contains(f.denial.Path, "*") {
		return nil, nil
	}
	name := evidence.ComponentName(f.denial.Path)
	named, err := wantedNames(evidence.MentionComponent, name).matched(s)
	if err != nil || named.count() == 0 {
		return nil, err
	}
	listed, err := wantedNames(evidence.MentionPackage, f.denial.Key()).matched(s)
	if err != nil {
		return nil, err
	}
	count, err := countSeen(s, "id"+oneOf(slices.DeleteFunc(named.ids(), listed.has)), f.mayFit)
	if count == 0 {
		return nil, err
	}
	return []string{fmt.Sprintf("%s a component %.100q without a purl, or only in a report; search for it by component", artifactsHave(count), name)}, err
}
