package formats

import (
	"errors"
	"regexp"
	"strings"
)

// ReservedPrefix starts the predicate types that only provgate gives to what it signs.
const ReservedPrefix = "urn:provgate:"

// DocumentPrefix starts the predicate type of a team's own JSON.
const DocumentPrefix = ReservedPrefix + "document:"

// TypeImageIndex is that of the record of an image's platforms, which is no evidence.
const TypeImageIndex = ReservedPrefix + "image-index"

var documentName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$`)

// DocumentType returns the predicate type of a team's own JSON. No name can make it another type.
func DocumentType(name string) (string, error) {
	if !documentName.MatchString(name) {
		return "", errors.New("its name must be up to 100 letters, digits, '.', '_' and '-', such as unit-tests")
	}
	return DocumentPrefix + name, nil
}

// MeansDocuments reports whether a pattern over predicate types is meant to fit a team's own JSON. One such
// as **sonar** is not, though a publisher could choose a name that fits it.
func MeansDocuments(pattern string) bool {
	return strings.Trim(pattern, "*") == "" || strings.HasPrefix(strings.ToLower(pattern), ReservedPrefix)
}
