package evidence

import (
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/engine/internal/match/purl"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/internal/vers"
)

// comparisons says, by range and package, whether the one holds the other. A package whose version
// cannot be compared is left out.
type comparisons map[string]map[string]bool

// versionRanges makes the comparisons of versions that a gate's Rego needs and cannot make.
type versionRanges []versionRange

type versionRange struct {
	bundle.Range
	matchesKey func(string) bool
	// parsed is set for a range, and matchesVersion for a denied version.
	parsed         vers.Range
	matchesVersion func(string) bool
}

// Producers drop a version's epoch, so a denied one must be found without it too.
var epoch = regexp.MustCompile(`^\d+:`)

func parseRanges(needs []bundle.Range) (versionRanges, error) {
	ranges := make(versionRanges, len(needs))
	for i, need := range needs {
		ranges[i] = versionRange{Range: need, matchesKey: need.Key.Func()}
		if need.Version != "" {
			ranges[i].matchesVersion = pattern.Compile(need.Version, epoch.ReplaceAllString(need.Version, "")).Func()
			continue
		}
		var err error
		if ranges[i].parsed, err = vers.Parse(need.Type, need.Range); err != nil {
			return nil, err
		}
	}
	return ranges, nil
}

func (ranges versionRanges) compare(f formats.Facts) comparisons {
	outcomes := comparisons{}
	index := f.PackageIndex
	if f.SubpathIndex != nil {
		index = f.SubpathIndex
	}
	coordinates := coordinatesOf(f)
	rootKey := ""
	if f.Root != nil && f.Root.Purl != "" {
		rootKey = f.Root.Key()
	}
	for _, r := range ranges {
		for _, id := range r.candidates(index) {
			outcomes.add(r, id, f.Packages[id])
		}
		if rootKey != "" && r.matchesKey(rootKey) {
			outcomes.add(r, f.Root.Purl, f.Root)
		}
		for _, entry := range r.coordinateCandidates(coordinates) {
			named := &formats.Package{Version: entry.Version, Loose: vers.IsLoose(r.Type, entry.Version)}
			outcomes.add(r, entry.Path+"@"+entry.Version, named)
		}
	}
	return outcomes
}

func (c comparisons) add(r versionRange, id string, p *formats.Package) {
	inside, known := r.holds(strings.TrimPrefix(p.Epoch+":"+p.Version, ":"), p.Loose)
	if !known {
		return
	}
	if c[r.Range.Range] == nil {
		c[r.Range.Range] = map[string]bool{}
	}
	c[r.Range.Range][id] = inside
}

func (r versionRange) holds(version string, loose bool) (inside, known bool) {
	if r.Version == "" {
		inside, known = r.parsed.Contains(version)
		return inside, known && (!loose || r.parsed.IsAll())
	}
	if strings.Contains(r.Version, "*") {
		inside = slices.ContainsFunc(vers.Spellings(r.Type, version), r.matchesVersion)
	} else {
		inside = r.matchesVersion(version) || !loose && vers.SameRelease(r.Type, r.Version, version)
	}
	return inside, inside || !loose && !r.cannotOrder(version)
}

// cannotOrder is true of text that is no version, in a registry that admits nothing else.
func (r versionRange) cannotOrder(version string) bool {
	if !slices.Contains([]string{"npm", "nuget", "pypi"}, r.Type) {
		return false
	}
	_, deniedIsOrdered := vers.Compare(r.Type, r.Version, r.Version)
	_, ordered := vers.Compare(r.Type, version, version)
	return deniedIsOrdered && !ordered
}

func (r versionRange) candidates(index formats.Index) (ids []string) {
	for key := range r.Key.Exact {
		group, name := purl.Split(key)
		ids = append(ids, index[group][name]...)
	}
	if r.Key.Regex == "" {
		return ids
	}
	for group, names := range index {
		for name, named := range names {
			if r.matchesKey(group + "/" + name) {
				ids = append(ids, named...)
			}
		}
	}
	return ids
}

// coordinatesOf indexes the components that have a group and a name but no purl. A group may be
// an npm scope without its @.
func coordinatesOf(f formats.Facts) map[string][]formats.Unidentified {
	byPath := map[string][]formats.Unidentified{}
	entries := slices.Concat(f.Unidentified, f.OtherComponents)
	if f.Root != nil {
		entries = append(entries, formats.Unidentified{Path: f.Root.Path, Version: f.Root.Version})
	}
	for _, entry := range entries {
		if entry.Path != "" {
			byPath[entry.Path] = append(byPath[entry.Path], entry)
			byPath["@"+entry.Path] = append(byPath["@"+entry.Path], entry)
		}
	}
	return byPath
}

func (r versionRange) coordinateCandidates(byPath map[string][]formats.Unidentified) (entries []formats.Unidentified) {
	for key := range r.Key.Exact {
		entries = append(entries, byPath[strings.TrimPrefix(key, r.Type+"/")]...)
	}
	if r.Key.Regex == "" {
		return entries
	}
	for path, named := range byPath {
		if r.matchesKey(r.Type + "/" + path) {
			entries = append(entries, named...)
		}
	}
	return entries
}
