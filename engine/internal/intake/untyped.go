package intake

import (
	"fmt"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/jsonx"
)

// typeCosignDefault is what `cosign attest` signs without --type. Its predicate holds the file as one string.
const typeCosignDefault = "https://cosign.sigstore.dev/attestation/v1"

// Untyped returns a warning if a statement holds evidence under a type that hides it from the policies.
func Untyped(s attest.Statement, limits Limits) string {
	if s.PredicateType != typeCosignDefault {
		return ""
	}
	var predicate struct{ Data string }
	if jsonx.Unmarshal(s.Predicate, &predicate) != nil {
		return ""
	}
	content, err := Read([]byte(predicate.Data), limits)
	if err != nil || len(content.Documents) == 0 {
		return ""
	}
	return fmt.Sprintf("an attestation has cosign's default type, so no built-in policy reads the evidence in it; "+
		"attest that again, as JSON, with --type %s", content.Documents[0].Type)
}
