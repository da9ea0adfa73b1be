package intake

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
)

// About keeps the attestations that name the digest. If none does, the error shows what they name.
func About(attestations []Attestation, digest attest.Digest) ([]Attestation, error) {
	about := slices.DeleteFunc(slices.Clone(attestations), func(a Attestation) bool { return !a.Statement.Names(digest) })
	if len(about) > 0 {
		return about, nil
	}
	named := map[string]bool{}
	for _, a := range attestations {
		for _, subject := range a.Statement.Subject {
			for algorithm, value := range subject.Digest {
				named[fmt.Sprintf("%.20s:%.128s", algorithm, value)] = true
			}
		}
	}
	const shown = 5
	digests := slices.Sorted(maps.Keys(named))
	if len(digests) > shown {
		digests = append(digests[:shown], fmt.Sprintf("and %d more", len(digests)-shown))
	} else if len(digests) == 0 {
		digests = []string{"no digest"}
	}
	return nil, fmt.Errorf("it is about another artifact: it names %s, not %s", strings.Join(digests, ", "), digest)
}
