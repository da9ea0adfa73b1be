package evidence

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/engine/internal/keyless"
	"github.com/provgate/provgate/engine/internal/opa/bundle"
	"github.com/provgate/provgate/engine/signer"
)

// The signer names of this server's keys: for what it made, and for what a caller handed in.
const (
	signerSelf      = "self"
	signerPublisher = "publisher"
)

// signerEmbedded is the signer name of what an image's own digest covers.
const signerEmbedded = "image:embedded"

// Self is who this server is.
type Self struct {
	// Active keys sign; Retired ones only verify.
	Active, Retired     []signer.PublicKey
	BaseURL, VerifierID string
}

// Signed reports whether one of this server's keys verifies the envelope.
func (s Self) Signed(envelope attest.Envelope) bool {
	return slices.ContainsFunc(
		slices.Concat(s.Active, s.Retired),
		func(key signer.PublicKey) bool { return key.Verifies(envelope) },
	)
}

// isVerifier covers every id that a requirement naming this server would match.
func (s Self) isVerifier(id string) bool {
	return slices.ContainsFunc([]string{s.BaseURL, s.VerifierID}, func(own string) bool {
		return own != "" && strings.HasPrefix(strings.ToLower(id)+"/", strings.ToLower(strings.TrimSuffix(own, "/"))+"/")
	})
}

// SignedForAnother reports whether this server signed an attestation for a package other than p. Two
// packages may share a digest, and a grant on one must not reach the other.
func (s Self) SignedForAnother(a intake.Attestation, p attest.Package) bool {
	return !IsAbout(a.Statement, p) && s.Signed(a.Envelope)
}

// IsAbout reports whether a statement of provgate's is about the package.
func IsAbout(s attest.Statement, p attest.Package) bool {
	named, err := attest.ParsePackage(s.Subject[0].Name)
	return err == nil && named == p
}

// Key is a key, or a certificate's identity, that really verified an attestation.
type Key struct {
	ID          string       `json:"id"`
	SHA256      string       `json:"sha256,omitempty"`
	Signers     []string     `json:"signers"`
	Certificate *Certificate `json:"certificate,omitzero"`
}

// Certificate is what a verified Sigstore certificate says.
type Certificate struct {
	Issuer     string `json:"issuer"`
	Subject    string `json:"subject"`
	Repository string `json:"repository"`
	Ref        string `json:"ref"`
	Commit     string `json:"commit"`
}

// Trust holds the keys and identities in force for one gate.
type Trust struct {
	self    Self
	anchors []anchor
	roots   map[string]*keyless.Root
	// revoked holds the names of revoked signers, and revokedKeys each one's name by its key's id.
	revoked     map[string]bool
	revokedKeys map[string]string
}

type anchor struct {
	name                        string
	attests                     func(string) bool
	key                         signer.PublicKey
	root                        string
	issuer, subject, repository func(string) bool
}

func (a anchor) fits(c *Certificate) bool {
	return a.issuer(c.Issuer) && a.subject(c.Subject) && a.repository(c.Repository)
}

// NewTrust reads the anchors of one or more bundles.
func NewTrust(self Self, needs ...bundle.Needs) (*Trust, error) {
	t := &Trust{
		self:        self,
		roots:       map[string]*keyless.Root{},
		revoked:     map[string]bool{},
		revokedKeys: map[string]string{},
	}
	for _, n := range needs {
		for _, a := range n.Anchors {
			t.revoked[a.Name] = a.Revoked
			if a.Revoked && a.PEM == "" && a.Keyless == nil {
				continue
			}
			parsed := anchor{name: a.Name, attests: a.Types.Func()}
			var err error
			if k := a.Keyless; k == nil {
				parsed.key, err = signer.ParsePublicKey([]byte(a.PEM))
			} else {
				parsed.root, parsed.issuer, parsed.subject, parsed.repository = k.Root, k.Issuer.Func(), k.Subject.Func(), k.Repository.Func()
				if t.roots[k.Root] == nil {
					t.roots[k.Root], err = keyless.NewRoot([]byte(n.Roots[k.Root]))
				}
			}
			if err != nil {
				return nil, fmt.Errorf("signer %s: %w", a.Name, err)
			}
			if a.Revoked && a.Keyless == nil {
				t.revokedKeys[parsed.key.ID()] = a.Name
			}
			t.anchors = append(t.anchors, parsed)
		}
	}
	return t, nil
}

// Verified is an attestation whose signatures have been checked. Only Trust.Verify makes one.
type Verified struct {
	artifact  attest.Artifact
	group     Group
	uri       string
	statement attest.Statement
	// reading may be nil.
	reading *formats.Reading
	keys    []Key
	// pulled is that of its first copy from a registry, if any, and platforms are those of all its copies.
	pulled    *intake.Pulled
	platforms []string
	// doubt says why there are no keys.
	doubt string
}

// Signers returns the signer names that the attestation has, in order, and why if it has none.
func (v Verified) Signers() (names []string, doubt string) {
	for _, key := range v.keys {
		names = append(names, key.Signers...)
	}
	if len(names) == 0 {
		return nil, v.doubt
	}
	slices.Sort(names)
	return slices.Compact(names), ""
}

// Verify checks every copy of a group, given their contents in the same order. The result has
// the URI of the first copy that verifies.
func (t *Trust) Verify(artifact attest.Artifact, group Group, contents []Content) Verified {
	v := Verified{artifact: artifact, group: group, statement: contents[0].Statement, reading: contents[0].Reading}
	for i, content := range contents {
		c := check{Trust: t, Content: content, artifact: artifact, into: &v}
		c.run()
		if content.Pulled != nil {
			v.pulled = cmp.Or(v.pulled, content.Pulled)
			v.platforms = append(v.platforms, content.Pulled.Platforms...)
		}
		if v.uri == "" && len(v.keys) > 0 {
			v.uri = group.Records[i].Location.String()
		}
	}
	v.uri = cmp.Or(v.uri, group.Records[0].Location.String())
	v.doubt = cmp.Or(v.doubt, "it is not signed")
	v.platforms = slices.Compact(slices.Sorted(slices.Values(v.platforms)))
	slices.SortFunc(v.keys, func(a, b Key) int { return cmp.Compare(a.ID, b.ID) })
	return v
}

// check is the verification of one copy.
type check struct {
	*Trust
	Content
	artifact attest.Artifact
	into     *Verified
}

func (c check) run() {
	if c.Declared != nil {
		for _, name := range c.Declared {
			if c.revoked[name] {
				c.doubtf(signedByRevoked, name)
			} else {
				c.credit(Key{ID: "declared:" + name}, name)
			}
		}
		return
	}
	if c.Pulled.IsEmbedded() {
		c.credit(Key{ID: signerEmbedded}, signerEmbedded)
		return
	}
	for _, key := range slices.Concat(c.self.Active, c.self.Retired) {
		if !c.verifies(key) {
			continue
		}
		if c.Pulled != nil {
			c.doubtf("it has this server's own signature, which counts for nothing in a registry; give cosign another key")
			return
		}
		if !IsAbout(c.Statement, c.artifact.Package) {
			c.doubtf("this server signed it for another package")
			return
		}
		c.creditOwn(key)
	}
	for _, a := range c.anchors {
		if a.root == "" && c.verifies(a.key) {
			c.creditAnchor(Key{ID: a.key.ID(), SHA256: a.key.SHA256()}, a)
		}
	}
	if c.HasCertificate {
		c.checkCertificate()
	}
	if signatures := c.Envelope.Signatures; len(signatures) > 0 {
		c.doubtf("it is signed by an unknown key (keyid %.100q)", signatures[0].KeyID)
	}
}

func (c check) verifies(key signer.PublicKey) bool {
	if c.Unsigned {
		return slices.ContainsFunc(c.self.Active, func(own signer.PublicKey) bool { return own.ID() == key.ID() })
	}
	if c.IsBareSignature() {
		return slices.ContainsFunc(c.Envelope.Signatures, func(s attest.Signature) bool {
			return key.VerifiesMessage(c.Envelope.Payload, s.Sig)
		})
	}
	return key.Verifies(c.Envelope)
}

func (c check) creditOwn(key signer.PublicKey) {
	name := signerSelf
	if c.Statement.Subject[0].Annotations[attest.SubmittedBy] != nil {
		name = signerPublisher
	}
	c.credit(Key{ID: key.ID(), SHA256: key.SHA256()}, name)
}

const signedByRevoked = "it is signed by %s, which is revoked"

func (c check) creditAnchor(key Key, a anchor) {
	switch predicateType := c.Statement.PredicateType; {
	case c.revoked[a.name]:
		c.doubtf(signedByRevoked, a.name)
	case c.revokedKeys[key.ID] != "":
		c.doubtf(signedByRevoked, c.revokedKeys[key.ID])
	case a.attests(predicateType) || a.attests(formats.Canonical(predicateType)):
		c.credit(key, a.name)
	default:
		c.doubtf("it is signed by %s, whose predicateTypes do not include this one", a.name)
	}
}

func (c check) credit(key Key, name string) {
	keys := &c.into.keys
	i := slices.IndexFunc(*keys, func(k Key) bool {
		return k.ID == key.ID && (k.Certificate == nil || *k.Certificate == *key.Certificate)
	})
	if i < 0 {
		i, *keys = len(*keys), append(*keys, key)
	}
	if !slices.Contains((*keys)[i].Signers, name) {
		(*keys)[i].Signers = append((*keys)[i].Signers, name)
	}
}

// doubtf keeps the first reason, which is the most specific.
func (c check) doubtf(format string, args ...any) {
	c.into.doubt = cmp.Or(c.into.doubt, fmt.Sprintf(format, args...))
}

func (c check) checkCertificate() {
	if !c.Bundle {
		c.doubtf("%v", keyless.ErrNoTime)
		return
	}
	about := c.artifact.Digest
	if c.Pulled != nil {
		about = c.Pulled.About
	}
	failure := errors.New("it is signed with a certificate, and the policies have no keyless Signer")
	identities := map[string]*keyless.Identity{}
	var stranger *Certificate
	var signers []anchor
	for _, a := range c.anchors {
		if _, tried := identities[a.root]; !tried && a.root != "" {
			identity, err := c.roots[a.root].Verify(c.Document, c.Envelope.Payload, about)
			if identities[a.root] = &identity; err != nil {
				identities[a.root], failure = nil, err
			}
		}
		if id := identities[a.root]; id != nil {
			repository, _ := formats.SplitSource(id.Repository)
			stranger = &Certificate{id.Issuer, id.Subject, repository, id.Ref, id.Commit}
			if a.fits(stranger) {
				signers = append(signers, a)
			}
		}
	}
	// A revoked identity is revoked under every name, also within a wider one.
	if i := slices.IndexFunc(signers, func(a anchor) bool { return c.revoked[a.name] }); i >= 0 {
		signers = signers[i : i+1]
	}
	for _, a := range signers {
		c.creditAnchor(Key{ID: "keyless:" + stranger.Issuer + " " + stranger.Subject, Certificate: stranger}, a)
	}
	if stranger != nil {
		c.doubtf(
			"its certificate is valid, but no Signer has its issuer %s, subject %s and repository %q",
			stranger.Issuer,
			stranger.Subject,
			stranger.Repository,
		)
	}
	c.doubtf("%v", failure)
}
