package policy

import (
	"regexp"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/match/license"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/internal/text"
)

// usualTexts are what packages commonly state in place of an id, and so are fair to list.
var usualTexts = []string{
	"unlicensed",
	"proprietary",
	"commercial",
	"public domain",
	"public-domain",
	"none",
	"unknown",
}

// warnOfUnlisted points out an entry that misses the SPDX ids which it seems to be for.
func (s *licensesSpec) warnOfUnlisted(d *document, written *string, id string) {
	if id == "" || license.IsID(id) || isLicenseRef(id) || slices.Contains(usualTexts, strings.ToLower(id)) {
		return
	}
	if !strings.Contains(id, "*") {
		// An allow list names such text on purpose, and admits nothing by mistake.
		if hint := s.suggest(id); hint != "" || s.Strategy == noneMatch {
			d.Warnf(written, "%q is not an SPDX id, such as Apache-2.0, so it matches only that very text%s", id, hint)
		}
		return
	}
	wider := strings.ReplaceAll(strings.ReplaceAll(id, "**", "*"), "*", "**")
	listed := pattern.Compile(s.Licenses...).Func()
	fitting := slices.DeleteFunc(slices.Clone(license.IDs()), not(pattern.Compile(wider).Func()))
	missed := slices.DeleteFunc(slices.Clone(fitting), listed)
	switch {
	case len(fitting) == 0:
		d.Warnf(written, "%q fits no SPDX id, such as GPL-3.0-only or Apache-2.0", id)
	case len(missed) > 0 && s.Strategy == noneMatch && id == *written:
		d.Warnf(written, "a * stands for at least one character, so %q does not deny %s; did you mean %q?",
			id, plainest(missed, id), wider)
	}
}

// versionedID splits an id such as GPL-2.0-only into "GPL-" and "2.0".
var versionedID = regexp.MustCompile(`^(.*-)(\d\.\d)(?:-only|-or-later)?$`)

// warnOfLaterVersions points out a denial such as GPL-2.0+, which names one id and reads like a range.
func (s *licensesSpec) warnOfLaterVersions(d *document, isDenied func(string) bool) {
	for i, written := range s.Licenses {
		stem, hasPlus := strings.CutSuffix(written, "+")
		named := versionedID.FindStringSubmatch(stem)
		if !hasPlus || named == nil {
			continue
		}
		for _, id := range license.IDs() {
			other := versionedID.FindStringSubmatch(id)
			if other != nil && strings.EqualFold(other[1], named[1]) && other[2] >= named[2] && !isDenied(id) {
				d.Warnf(&s.Licenses[i], "%q is one licence and no range, so it does not deny %s; did you mean %q?",
					written, id, other[1]+"*")
				break
			}
		}
	}
}

// plainest prefers an id that starts with the pattern's text, as GPL-2.0-only does for *GPL*.
func plainest(ids []string, written string) string {
	start := strings.ToLower(strings.Trim(written, "*"))
	i := slices.IndexFunc(ids, func(id string) bool { return strings.HasPrefix(strings.ToLower(id), start) })
	return ids[max(i, 0)]
}

func not(fits func(string) bool) func(string) bool { return func(id string) bool { return !fits(id) } }

// suggest offers what the text would mean in an SBOM, or else the id that is spelt most like it.
func (s *licensesSpec) suggest(written string) string {
	term := license.Parse(written, nil)[0][0]
	first, _, hasComma := strings.Cut(written, ",")
	switch {
	case hasComma && license.IsID(first):
		return "; list each licence by itself"
	case term.Known && s.Strategy == noneMatch:
		// The deprecated id denies -only and -or-later alike.
		meant := strings.TrimSuffix(term.ID, "-only")
		return text.Suggest(meant, []string{meant})
	case term.Known:
		return text.Suggest(term.ID, []string{term.ID})
	case len(term.Family) > 0:
		const mostShown = 4
		return "; it could mean " + strings.Join(term.Family[:min(len(term.Family), mostShown)], ", ")
	}
	return text.Suggest(written, license.IDs())
}
