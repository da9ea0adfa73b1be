package policy

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/provgate/provgate/internal/text"
)

// link checks what documents say of each other, and returns the policies that each gate selects.
func (s *Set) link() map[*document][]*document {
	s.checkNames()
	s.warnOfUnreadRules()
	leaves := s.leaves()
	references := slices.Sorted(maps.Keys(leaves))
	for d, waiver := range specsOf[*waiverSpec](s) {
		if waiver.Policy != "" && leaves[waiver.Policy] == nil {
			d.Errorf(&waiver.Policy, "there is no policy %q to waive; write it as Kind/name%s", waiver.Policy, text.Suggest(waiver.Policy, references))
		}
		waiver.warnOfOtherKindsItems(d)
	}
	s.checkSigners()

	selected, used := map[*document][]*document{}, map[*document]bool{}
	var gateURIs, gateNames []string
	for d, gate := range specsOf[*gateSpec](s) {
		for _, reference := range references {
			if leaf := leaves[reference]; gate.Selector.selects(leaf.Metadata.Labels) {
				selected[d] = append(selected[d], leaf)
				used[leaf] = true
			}
		}
		if selected[d] == nil {
			d.Errorf(&gate.Selector, "the gate %q selects no policy; check its policySelector against the policies' metadata.labels", d.Metadata.Name)
		}
		s.checkGateKeys(d, selected[d])
		gate.warnOfBareLevels(d, selected[d])
		gate.Selector.warnOfNearMisses(d, leaves)
		gateURIs = append(gateURIs, d.URI())
		gateNames = append(gateNames, d.Metadata.Name)
	}
	for d, admission := range specsOf[*admissionSpec](s) {
		admission.checkGate(d, gateNames)
	}
	for d, summary := range specsOf[*summarySpec](s) {
		summary.checkGates(d, gateURIs)
	}
	for _, leaf := range leaves {
		if !used[leaf] {
			leaf.Warnf(&leaf.header.Metadata, "no gate selects %s, so it has no effect; check its metadata.labels", leaf.reference())
		}
	}
	return selected
}

func (s *Set) checkNames() {
	first := map[string]*document{}
	for _, d := range s.documents {
		key := d.reference()
		if d.Kind == kindGate {
			key = strings.ToLower(key) // gates are found in any case
		}
		if other := first[key]; other != nil && d.Metadata.Name != "" {
			d.Errorf(&d.header.Metadata.Name, "duplicate name: %s is also at %s", other.reference(), other.Position(&other.header.Metadata.Name))
		} else {
			first[key] = d
		}
	}
}

// anchorOwners returns the document that declares each signer name.
func (s *Set) anchorOwners() map[string]*document {
	owners := map[string]*document{}
	for _, d := range s.documents {
		for _, anchor := range d.needs.Anchors {
			owners[anchor.Name] = d
		}
	}
	return owners
}

func (s *Set) checkSigners() {
	known := slices.Concat(builtInSigners, slices.Sorted(maps.Keys(s.anchorOwners())))
	for _, d := range s.documents {
		for _, name := range d.signers {
			if !slices.Contains(known, *name) {
				d.Errorf(name, "there is no signer %q; a signer is self, publisher, anyone, image:embedded, a Signer's name or <policy>/<key>%s",
					*name, cmp.Or(text.Suggest(*name, known), ". To end trust in a Signer, keep it, with `revoked: true`"))
			}
		}
	}
	s.checkRevokedKeys()
}

// checkRevokedKeys points out the other names of a revoked key, under which it is revoked too.
func (s *Set) checkRevokedKeys() {
	revoked := map[string]string{}
	for d, spec := range specsOf[*signerSpec](s) {
		if spec.Revoked && spec.Key != nil && spec.Key.PEM != "" {
			revoked[spec.Key.PEM] = d.reference()
		}
	}
	for _, d := range s.documents {
		for _, anchor := range d.needs.Anchors {
			if owner := revoked[anchor.PEM]; owner != "" && !anchor.Revoked {
				d.Warnf(d.spec, "%s has the key of the revoked %s, so it is not trusted either", anchor.Name, owner)
			}
		}
	}
}

// checkGateKeys refuses a <policy>/<key> whose policy is not in the gate, where it could never sign.
func (s *Set) checkGateKeys(gate *document, leaves []*document) {
	owners := s.anchorOwners()
	for _, leaf := range leaves {
		for _, name := range leaf.signers {
			if owner := owners[*name]; strings.Contains(*name, "/") && owner != nil && !slices.Contains(leaves, owner) {
				leaf.Errorf(name, "the signer %q is a key of %s, which the gate %q does not select", *name, owner.reference(), gate.Metadata.Name)
			}
		}
	}
}
