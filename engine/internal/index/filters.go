package index

import (
	"fmt"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/fault"
	"github.com/provgate/provgate/engine/report"
	"github.com/provgate/provgate/internal/fleet"
	"github.com/provgate/provgate/internal/text"
)

// What search and verdicts have in common.

const (
	kindGate   = "PolicyScanDefinition/"
	kindWaiver = "Waiver/"
)

// widest is the most rows that are read at once.
const widest = 10_000

// wider gives how many rows to read next while a page is filled, from how many were read last.
func wider(width, limit int) int { return min(max(2*width, 4*limit), widest) }

func invalid(err error) error {
	if err == nil {
		return nil
	}
	return fault.Errorf(fault.ErrInvalid, "%w", err)
}

func invalidf(format string, args ...any) error { return invalid(fmt.Errorf(format, args...)) }

// trim also refuses a value that is only white space, which would otherwise fit everything.
func trim(parameters []fleet.Parameter) error {
	const longest = 2000
	for _, p := range parameters {
		if p.Text == nil || *p.Text == "" {
			continue
		}
		if *p.Text = strings.TrimSpace(*p.Text); *p.Text == "" || len(*p.Text) > longest {
			return invalidf("%s is blank, or over the limit of %d bytes", p.Name, longest)
		}
	}
	return nil
}

func parseResult(written string) (string, error) {
	result := strings.ToUpper(written)
	if !slices.Contains([]string{"", report.Passed, report.Failed}, result) {
		return "", invalidf("the result must be PASSED or FAILED, not %.100q", written)
	}
	return result, nil
}

// countSeen counts the artifacts that fit a condition, within the grant.
func countSeen(s session, condition string, sees func(attest.Package) bool) (total int, _ error) {
	var fullName string
	var count int
	query := "SELECT package, count(*) FROM @artifacts WHERE " + condition + " GROUP BY package"
	err := s.each(query, nil, []any{&fullName, &count}, func() error {
		if fullName == "" || sees(packageNamed(fullName)) {
			total += count
		}
		return nil
	})
	return total, err
}

// withEmptiness adds a note if the caller sees no artifact at all, which suggests the wrong store.
func withEmptiness(s session, asker fleet.Asker, notes []string) ([]string, error) {
	count, err := countSeen(s, "true", asker.Sees)
	if count == 0 {
		notes = append(notes, "there is no artifact at all in this store, or within the caller's grant")
	}
	return notes, err
}

func artifactsHave(count int) string {
	if count == 1 {
		return "1 artifact has"
	}
	return fmt.Sprintf("%d artifacts have", count)
}

// checkName refuses a name that neither a policy in force nor a verdict that the caller sees has, since an empty
// answer would pass for "none". The kind is empty if the name has its own.
func checkName(s session, asker fleet.Asker, kind, name string, used fleet.History) error {
	var known []string
	for _, document := range asker.Policies.Documents() {
		if other, isOfKind := strings.CutPrefix(document.URI(), "/policies/"+kind); isOfKind {
			known = append(known, other)
		}
	}
	if name == "" || slices.ContainsFunc(known, func(other string) bool { return strings.EqualFold(other, name) }) {
		return nil
	}
	found, err := (&history{History: used, Asker: fleet.Asker{Sees: asker.Sees, Limit: 1}}).page(s)
	if err != nil || len(found.Items) > 0 {
		return err
	}
	noun := "policy"
	switch kind {
	case kindGate:
		noun = "gate"
	case kindWaiver:
		noun = "waiver"
	}
	return unknownName{invalidf("there is no %s %.200q, in the policies or in any verdict%s", noun, name, text.Suggest(name, known))}
}

// unknownName is no error while the index is behind, as the name may be in what it lacks.
type unknownName struct{ error }

func (u unknownName) Unwrap() error { return u.error }
