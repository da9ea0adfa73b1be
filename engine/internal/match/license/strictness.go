package license

import "strings"

// strictness orders licences to settle a name and a URL that disagree, and so can decide which a policy sees.
type strictness int

const (
	permissive strictness = iota
	weakCopyleft
	strongCopyleft
	limitsUse
)

// Each string lists how the ids of a strictness start.
const (
	limitsUseIDs = "AGPL- SSPL- BUSL- Elastic- FSL- SUL- PolyForm- Parity- Hippocratic- CC-BY-NC- CC-BY-ND- " +
		"RPL- CPAL- CAL- Aladdin NPOSL- NCGL- CPOL- Watcom- MS-LPL JSON BSD-3-Clause-No-"
	strongCopyleftIDs = "GPL- EUPL- OSL- CECILL-1 CECILL-2 Sleepycat CC-BY-SA- GFDL- ODbL- QPL- NGPL " +
		"copyleft-next- SimPL- RPSL- CERN-OHL-S"
	weakCopyleftIDs = "LGPL MPL- EPL- CDDL- CPL- IPL- NPL- SPL- APSL- MS-RL CECILL-C ErlPL- SISSL Artistic- " +
		"LPPL- OFL- Nokia"
)

// classify gives an id's strictness, and the start that it shares with its other versions.
func classify(id string) (strictness, string) {
	for i, starts := range []string{limitsUseIDs, strongCopyleftIDs, weakCopyleftIDs} {
		for start := range strings.FieldsSeq(starts) {
			if strings.HasPrefix(id, start) {
				return limitsUse - strictness(i), start
			}
		}
	}
	return permissive, ""
}

// strictnessOf is that of the strictest licence that the terms may mean.
func strictnessOf(terms ...Term) strictness {
	strictest := permissive
	for _, term := range terms {
		for _, id := range term.candidates() {
			level, _ := classify(id)
			strictest = max(strictest, level)
		}
	}
	return strictest
}

// related reports whether one of the terms may be a version of the same licence as the other.
func related(terms []Term, other Term) bool {
	starts := map[string]bool{}
	for _, id := range other.candidates() {
		_, start := classify(id)
		starts[start] = start != ""
	}
	for _, term := range terms {
		for _, id := range term.candidates() {
			if _, start := classify(id); starts[start] {
				return true
			}
		}
		if len(shared(term, other)) > 0 {
			return true
		}
	}
	return false
}
