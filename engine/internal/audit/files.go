package audit

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/signer"
	"github.com/provgate/provgate/internal/jsonx"
)

// BrokenLink is the first part of an audit pack that is not what was signed.
type BrokenLink struct{ Part, Reason string }

func (b *BrokenLink) Error() string { return b.Part + ": " + b.Reason }

func broken(part, format string, args ...any) error {
	return &BrokenLink{Part: part, Reason: fmt.Sprintf(format, args...)}
}

func (r *Replayed) read(file string) ([]byte, error) {
	data, err := fs.ReadFile(r.pack, file)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, broken(file, "it is missing")
	}
	return data, err
}

func (r *Replayed) readDigested(file, digest, signedIn string) ([]byte, error) {
	data, err := r.read(file)
	if actual := ledger.SHA256(data); err == nil && actual != digest {
		err = broken(file, "its SHA-256 is %s, but %s has %s", actual, signedIn, digest)
	}
	return data, err
}

// readSigned is stricter than a scan: provgate wrote the envelope, so any other spelling is a change.
func (r *Replayed) readSigned(file string) (attest.Envelope, error) {
	data, err := r.read(file)
	if err != nil {
		return attest.Envelope{}, err
	}
	envelope, err := attest.ParseEnvelope(data)
	if err != nil {
		return envelope, broken(file, "%v", err)
	}
	signed := slices.ContainsFunc(r.keys, func(key signer.PublicKey) bool {
		own := envelope
		own.Signatures = slices.DeleteFunc(
			slices.Clone(envelope.Signatures),
			func(s attest.Signature) bool { return s.KeyID != key.ID() },
		)
		return key.Verifies(own)
	})
	if !signed {
		return envelope, broken(file, "its signature does not verify with the given key")
	}
	if written, err := envelope.JSON(); err != nil || !jsonx.Equal(written, data) {
		return envelope, broken(file, "its envelope has been altered")
	}
	return envelope, nil
}
