package engine

import (
	"errors"

	"github.com/provgate/provgate/engine/attest"
	"github.com/provgate/provgate/engine/internal/intake"
	"github.com/provgate/provgate/internal/oci"
)

// Junk says why something that provgate's own command found in a registry is no evidence about the image. It is empty
// if it is or may be. Its argument's type is internal, so it is no part of the API.
func Junk(found oci.Found, image attest.Digest) string {
	// Its size was checked before it was downloaded.
	limits := Limits{AttachmentSize: max(int64(len(found.Blob)), Limits{}.WithDefaults().AttachmentSize)}
	var junk intake.Junk
	if _, err := intake.ReadFound(found, image, limits.WithDefaults().intake()); errors.As(err, &junk) {
		return junk.Error()
	}
	return ""
}
