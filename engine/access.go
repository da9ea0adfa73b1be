package engine

import (
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/internal/instance"
)

// Caller is who makes a request. The zero value is anonymous, and may use everything.
type Caller struct {
	// Name is a user name, or a token's subject.
	Name string
	// Issuer and Claims are those of a verified OIDC token. Claims holds the scalar ones.
	Issuer string
	Claims map[string]string
	// Instances, if set, says which stores and Develocity instances the caller is granted.
	Instances func(name string) bool
}

// URN names the caller in what provgate signs.
func (c Caller) URN() string {
	switch {
	case c.Issuer != "":
		return "urn:oidc:" + c.Name
	case c.Name != "":
		return "urn:basic-identity:" + c.Name
	}
	return "urn:anonymous"
}

// MayUse reports whether the caller may use an instance such as "dv:main". The local store needs no grant.
func (c Caller) MayUse(name string) bool {
	return c.Instances == nil || name == instance.Local || c.Instances(name)
}

// checkArtifact checks an artifact that a program may have put together by hand, and the caller's grants.
func (e *Engine) checkArtifact(a attest.Artifact, caller Caller) error {
	parsed, err := attest.ParseArtifact(a.String(), a.Digest)
	if err != nil {
		return Errorf(ErrInvalid, "%w", err)
	}
	if parsed != a {
		return Errorf(ErrInvalid, "the artifact %s is not normalised; make it with attest.ParseArtifact", a)
	}
	return e.needEveryStore(caller)
}

func (e *Engine) storeNames() (names []string) {
	for _, s := range e.config.Stores {
		names = append(names, s.Name())
	}
	for _, r := range e.config.Registries {
		names = append(names, r.Name())
	}
	return names
}

// needEveryStore keeps what a request sees from depending on who asked.
func (e *Engine) needEveryStore(caller Caller) error {
	for _, name := range e.storeNames() {
		if !caller.MayUse(name) {
			return Errorf(
				ErrForbidden,
				"this request uses every store, and %s is not granted; add %[1]s/* to withResources",
				name,
			)
		}
	}
	return nil
}

// needStore accepts fs:local even when that is not configured, so that signed URIs outlive a move to S3.
func (e *Engine) needStore(name string) error {
	if names := e.storeNames(); name != instance.Local && !slices.Contains(names, name) {
		return Errorf(ErrNotFound, "the store %s is not configured; the stores are %s", name, strings.Join(names, ", "))
	}
	return nil
}
