package evidence

import "slices"

// HasRevoked reports whether any signer is revoked.
func (t *Trust) HasRevoked() bool {
	for _, isRevoked := range t.revoked {
		if isRevoked {
			return true
		}
	}
	return false
}

// Revoked takes a key that once verified an attestation. For each of its names that would not be
// credited today, it gives the revoked signer that is the cause.
func (t *Trust) Revoked(key Key) map[string]string {
	byKey := t.revokedKeys[key.ID]
	if c := key.Certificate; c != nil {
		isIt := func(a anchor) bool { return t.revoked[a.name] && a.root != "" && a.fits(c) }
		if i := slices.IndexFunc(t.anchors, isIt); i >= 0 {
			byKey = t.anchors[i].name
		}
	}
	causes := map[string]string{}
	for _, name := range key.Signers {
		switch {
		case name == signerSelf || name == signerPublisher || name == signerEmbedded:
		case t.revoked[name]:
			causes[name] = name
		case byKey != "":
			causes[name] = byKey
		}
	}
	return causes
}
