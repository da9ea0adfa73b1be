package policy

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/provgate/provgate/engine/internal/keyless"
	"github.com/provgate/provgate/engine/internal/match/pattern"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/signer"
)

type signerSpec struct {
	Description    string       `json:"description,omitempty" spec:"prose"`
	PredicateTypes []string     `json:"predicateTypes" doc:"What this signer may attest, as patterns. Required, unless it is revoked."`
	Key            *publicKey   `json:"key,omitzero"`
	Keyless        *keylessSpec `json:"keyless,omitzero" doc:"A Sigstore identity."`
	Revoked        bool         `json:"revoked,omitzero" doc:"Trust nothing that it signed, at any time, though policies still name it."`
}

type publicKey struct {
	PEM       string `json:"pem,omitempty"`
	PEMBase64 string `json:"pemBase64,omitempty"`
	File      string `json:"file,omitempty" doc:"Relative to this file."`
}

type keylessSpec struct {
	Issuer      string `json:"issuer" spec:"required" doc:"The OIDC issuer. Case matters in all three patterns."`
	Subject     string `json:"subject,omitempty" doc:"The certificate's subject alternative name."`
	Repository  string `json:"repository,omitempty" doc:"The source repository, such as github.com/org/app."`
	TrustedRoot string `json:"trustedRoot,omitempty" doc:"A trusted_root.json, relative to this file. The default is Sigstore's public one."`
}

func (s *signerSpec) compile(d *document) {
	if slices.Contains(builtInSigners, d.Metadata.Name) {
		d.Errorf(&d.header.Metadata.Name, "%q is a built-in signer; choose another name", d.Metadata.Name)
	}
	faults := len(d.Errors)
	anchor := bundle.Anchor{
		Name:    d.Metadata.Name,
		Types:   pattern.Compile(d.predicateTypes(s.PredicateTypes)...),
		Revoked: s.Revoked,
	}
	if len(s.PredicateTypes) == 0 && !s.Revoked {
		d.Errorf(s, `Signer needs the field "predicateTypes", with an entry; to end trust in it, add "revoked: true"`)
	}
	switch {
	case s.Revoked && s.Key == nil && s.Keyless == nil:
	case (s.Key == nil) == (s.Keyless == nil):
		d.Errorf(s, "Signer needs exactly one of key and keyless")
	case s.Key != nil:
		anchor.PEM = s.Key.load(d)
	default:
		anchor.Keyless = s.Keyless.load(d)
	}
	if s.Revoked && len(d.Errors) > faults {
		// A revocation must load even if the key's file is gone, or the old policies would go on trusting it.
		d.Warnings = append(d.Warnings, d.Errors[faults:]...)
		d.Errors = d.Errors[:faults]
		anchor = bundle.Anchor{Name: anchor.Name, Revoked: true}
	}
	d.needs.Anchors = []bundle.Anchor{anchor}
}

// load returns the key as PEM, and leaves that in place of however it was given.
func (k *publicKey) load(d *document) string {
	given := slices.DeleteFunc([]*string{&k.PEM, &k.PEMBase64, &k.File}, func(field *string) bool { return *field == "" })
	if len(given) != 1 {
		d.Errorf(k, "a key needs exactly one of pem, pemBase64 and file")
		return ""
	}
	content := *given[0]
	if k.File != "" {
		var ok bool
		if content, _, ok = d.readText(&k.File); !ok {
			return ""
		}
	}
	key, err := signer.ParsePublicKey([]byte(content))
	if err != nil {
		d.Errorf(given[0], "bad key: %v", err)
		return ""
	}
	*k = publicKey{PEM: string(key.PEM())}
	return k.PEM
}

func (k *keylessSpec) load(d *document) *bundle.Keyless {
	if k.Subject == "" && k.Repository == "" {
		d.Errorf(k, "keyless needs a subject or a repository, since an issuer alone would admit all of its users")
	}
	for _, written := range []*string{&k.Issuer, &k.Subject, &k.Repository} {
		d.optionalPattern(written)
	}
	root, err := keyless.PublicRoot()
	if k.TrustedRoot != "" {
		content, _, ok := d.readText(&k.TrustedRoot)
		if !ok {
			return nil
		}
		root = []byte(content)
	}
	if err == nil {
		_, err = keyless.NewRoot(root)
	}
	compact, compactErr := keyless.Compact(root)
	if err = cmp.Or(err, compactErr); err != nil {
		d.Errorf(&k.TrustedRoot, "%v", err)
	}
	k.TrustedRoot = fmt.Sprintf("sha256:%x", sha256.Sum256(compact))
	d.needs.Roots = map[string]string{k.TrustedRoot: string(compact)}
	return &bundle.Keyless{
		Root: k.TrustedRoot, Issuer: pattern.CompileCase(k.Issuer), Subject: pattern.CompileCase(cmp.Or(k.Subject, "**")),
		Repository: pattern.CompileCase(cmp.Or(d.sourceRepository(&k.Repository), "**")),
	}
}
