// Package instance names the stores and services that a caller can be granted, as in "s3:audit".
package instance

import (
	"slices"
	"strings"
)

// Kind is what comes before the colon.
type Kind string

// The kinds. A new one also needs its line in kinds.
const (
	Develocity  Kind = "dv"
	Folder      Kind = "fs"
	S3          Kind = "s3"
	Artifactory Kind = "af"
)

// Local is the data folder's name.
const Local = string(Folder) + ":local"

type traits struct {
	kind Kind
	// stores is set if attestation URIs may name it.
	stores     bool
	needsGrant bool
}

var kinds = []traits{
	{kind: Develocity, needsGrant: true},
	{kind: Folder, stores: true},
	{kind: S3, stores: true, needsGrant: true},
	{kind: Artifactory, stores: true, needsGrant: true},
}

// Named returns the full name of an instance of the kind.
func (k Kind) Named(name string) string { return string(k) + ":" + name }

// IsStore reports whether text is the full name of a store or a registry.
func IsStore(text string) bool {
	kind, name, _ := strings.Cut(text, ":")
	return name != "" && slices.ContainsFunc(kinds, func(t traits) bool { return t.kind == Kind(kind) && t.stores })
}

// Grantable returns the kinds that a grant may name.
func Grantable() (grantable []string) {
	for _, t := range kinds {
		if t.needsGrant {
			grantable = append(grantable, string(t.kind))
		}
	}
	return grantable
}
