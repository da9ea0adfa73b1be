package signing_test

import (
	"bytes"
	"encoding/json"
	"testing"

	"pgregory.net/rapid"

	"github.com/secure-systems-lab/go-securesystemslib/dsse"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/ledger"
	"github.com/provgate/provgate/engine/internal/signing"
	"github.com/provgate/provgate/engine/signer"
	h "github.com/provgate/provgate/internal/harness"
)

// Ids follow from a statement's bytes, so another spelling would store again what a caller has sent before.
func TestStatementsKeepTheBytesThatWereReleased(t *testing.T) {
	const predicate = `{ "n": 9007199254740993 }`
	text := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{"", "<a&b>", "\u2028\x7f\x1b\"\\", "a\xff\xfeb"}))
	h.Property(t, func(t *rapid.T) {
		subject := signing.Subject{
			Artifact:     h.Artifact(rapid.SampledFrom([]string{"pkg:oci/app@1.0", "pkg:npm/%40a/b@1"}).Draw(t, "purl")),
			Repositories: rapid.SliceOfN(text, 0, 2).Draw(t, "repositories"),
			Annotations:  rapid.MapOf(rapid.String(), text).Draw(t, "annotations"),
		}
		released := h.Must(attest.NewSubject(subject.Artifact, subject.Repository(), subject.Annotations))
		want := h.Must(attest.NewPayload(released, "urn:t", []byte(predicate)))
		if got := h.Must(subject.Statement("urn:t", []byte(predicate))); !bytes.Equal(got, want) {
			t.Fatalf("\n got: %s\nwant: %s", got, want)
		}
	})
}

func TestNothingIsWrittenAboutADigestThatIsNone(t *testing.T) {
	artifact := h.Shop
	artifact.Digest.Hex = "abcd"
	_, err := signing.Subject{Artifact: artifact}.Statement("urn:t", []byte("{}"))
	h.Contains(t, err, "incorrect length")
}

func TestEveryKeySigns(t *testing.T) {
	signers := []signer.Signer{h.Key(), h.Key()}
	for _, size := range []int{0, 1 << 20} {
		signed := h.Must(h.Must(signing.New(signers)).Sign(t.Context(), append([]byte(`{"a":"?>"}`), bytes.Repeat([]byte(" "), size)...)))
		// A source that looks like the start of the document must not be taken for it.
		body := h.Must(ledger.Record{Source: `,"document":{"payload":"`}.EncodeAround(signed))
		var record struct{ Document dsse.Envelope }
		h.OK(t, json.Unmarshal(body, &record))
		h.Equal(t, h.Must(record.Document.DecodeB64Payload()), signed.Payload)
		envelope := h.Must(attest.ParseEnvelope(h.Must(ledger.DecodeRecord(body)).Document))
		h.Equal(t, envelope.Signatures, signed.Signatures)
		for i, s := range signers {
			h.Equal(t, envelope.Signatures[i].KeyID, s.Public().ID())
			h.Equal(t, s.Public().Verifies(envelope), true)
		}
	}
}
