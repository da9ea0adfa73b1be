package ledger

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/klauspost/compress/zstd"

	"github.com/provgate/provgate/internal/jsonx"
)

// Format says how an object holds its body.
type Format int

// The formats. Any store may have objects of both.
const (
	Plain      Format = 1
	Compressed Format = 2
)

// largestCompressed bounds what one object unpacks to. A larger body is stored plain.
const largestCompressed = 256 << 20

// header is the first line of every object. It binds the body to its key.
type header struct {
	Format Format `json:"format"`
	Key    Key    `json:"key"`
	// SHA256 and Size are the body's, before it is compressed.
	SHA256 string `json:"sha256"`
	Size   int    `json:"size,omitzero"`
}

// Made on first use, so that commands which store nothing do not pay for them.
var (
	compressor = sync.OnceValues(func() (*zstd.Encoder, error) {
		const window = 1 << 20 // Each processor keeps twice that, and a larger one gains little on an SBOM.
		return zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithWindowSize(window), zstd.WithEncoderCRC(false))
	})
	decompressor = sync.OnceValues(func() (*zstd.Decoder, error) {
		return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderMaxMemory(largestCompressed))
	})
)

// wrap makes an object. It is plain if compressing would gain nothing.
func (f Format) wrap(key Key, body []byte) ([]byte, error) {
	const worthwhile = 256
	h := header{Format: Plain, Key: key, SHA256: SHA256(body)}
	if f == Compressed && worthwhile <= len(body) && len(body) <= largestCompressed {
		encoder, err := compressor()
		if err != nil {
			return nil, err
		}
		if packed := encoder.EncodeAll(body, make([]byte, 0, len(body)/4)); len(packed) < len(body) {
			h.Format = Compressed
			h.Size = len(body)
			body = packed
		}
	}
	line, err := jsonx.Marshal(h)
	return slices.Concat(line, []byte("\n"), body), err
}

var errCorrupt = errors.New("is corrupt: it does not match its id; restore it from a backup")

// unwrap returns an object's body, once it has checked it. An error follows the object's name.
func unwrap(key Key, object []byte) ([]byte, error) {
	line, body, _ := bytes.Cut(object, []byte("\n"))
	var h header
	err := jsonx.Unmarshal(line, &h)
	switch {
	case err != nil || h.Format < Plain:
		return nil, errCorrupt
	case h.Format > Compressed:
		return nil, fmt.Errorf("has format %d, which needs a newer provgate", h.Format)
	case h.Format == Compressed:
		body, err = decompress(body, h.Size)
	}
	if err != nil || h.Key != key || h.SHA256 != SHA256(body) {
		return nil, errCorrupt
	}
	return body, nil
}

// decompress stops at the size that the header gives.
func decompress(packed []byte, size int) ([]byte, error) {
	if size < 0 || size > largestCompressed {
		return nil, errCorrupt
	}
	decoder, err := decompressor()
	if err != nil {
		return nil, err
	}
	body, err := decoder.DecodeAll(packed, make([]byte, 0, size))
	if len(body) != size {
		return nil, errCorrupt
	}
	return body, err
}
