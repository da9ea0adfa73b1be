// Package intake unpacks attachments and other tools' containers, and has formats recognise the documents.
package intake

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/provgate/provgate/engine/internal/formats"
	"github.com/provgate/provgate/internal/jsonx"
	"github.com/provgate/provgate/internal/text"
)

func accepted() string {
	return "accepted are " + strings.Join(formats.DocumentNames(), ", ") +
		", DSSE envelopes, Sigstore bundles, in-toto statements, and what npm, PyPI, gh and gcloud return"
}

// ErrTooLarge marks an attachment that is over the size limit, also once it is unpacked.
var ErrTooLarge = errors.New("it is over the limit for one attachment")

// Limits bound one attachment.
type Limits struct {
	Bytes             int64
	Depth, Signatures int
}

// Content is what an attachment holds: one document to wrap and sign, or attestations to keep.
type Content struct {
	PredicateType string
	Predicate     []byte

	Attestations []Attestation
}

// Read recognises an attachment.
func Read(data []byte, limits Limits) (Content, error) {
	data, err := unpack(data, limits.Bytes)
	if err != nil {
		return Content{}, err
	}
	if bytes.HasPrefix(data, []byte("<")) {
		return readXML(data, limits)
	}
	if !bytes.HasPrefix(data, []byte("{")) && !bytes.HasPrefix(data, []byte("[")) {
		return readDocument(formats.File{Data: data}, describeText(data))
	}
	values, err := jsonx.Split(data, limits.Depth)
	if err != nil {
		return Content{}, err
	}
	if len(values) == 1 && values[0].Kind() == '{' {
		object, err := jsonx.Members(values[0])
		if err != nil {
			return Content{}, err
		}
		predicateType, predicate, err := formats.Recognise(formats.File{Data: values[0], Object: object})
		if predicateType != "" {
			return Content{PredicateType: predicateType, Predicate: predicate}, err
		}
	}
	var content Content
	for _, value := range values {
		if err := content.collect(value, limits); err != nil {
			return Content{}, err
		}
	}
	if len(content.Attestations) == 0 {
		return Content{}, unrecognised("a list with no attestations in it")
	}
	return content, nil
}

// readDocument takes a file that can only be a document to wrap.
func readDocument(file formats.File, looksLike string) (Content, error) {
	predicateType, predicate, err := formats.Recognise(file)
	if predicateType == "" {
		return Content{}, unrecognised(looksLike)
	}
	return Content{PredicateType: predicateType, Predicate: predicate}, err
}

func unrecognised(looksLike string) error {
	return fmt.Errorf("it looks like %s; %s", looksLike, accepted())
}

func unpack(data []byte, limit int64) ([]byte, error) {
	if int64(len(data)) > limit {
		return nil, fmt.Errorf("%w, %d bytes", ErrTooLarge, limit)
	}
	if bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		// Measured first, so that a file that expands without end costs no memory.
		size, err := gunzip(io.Discard, data, limit)
		if err != nil {
			return nil, err
		}
		plain := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
		if _, err := gunzip(plain, data, limit); err != nil {
			return nil, err
		}
		data = plain.Bytes()
	}
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) {
		return nil, unrecognised("a zip archive")
	}
	data, err := text.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%w; %s", err, accepted())
	}
	return bytes.Trim(data, " \t\r\n\x1a"), nil
}

func gunzip(to io.Writer, data []byte, limit int64) (int64, error) {
	reader, err := gzip.NewReader(bytes.NewReader(data))
	var size int64
	if err == nil {
		size, err = io.Copy(to, io.LimitReader(reader, limit+1))
	}
	if err != nil {
		return 0, fmt.Errorf("the gzip data is damaged or truncated: %w", err)
	}
	if size > limit {
		return size, fmt.Errorf("unpacked, %w, %d bytes", ErrTooLarge, limit)
	}
	return size, nil
}

// Size is how much memory reading an attachment starts with: its length, once unpacked.
func Size(data []byte, limit int64) int64 {
	if bytes.HasPrefix(data, []byte("\x1f\x8b")) {
		size, _ := gunzip(io.Discard, data, limit) // Read reports the error.
		return size
	}
	return int64(len(data))
}

func describeText(data []byte) string {
	switch {
	case len(data) == 0:
		return "an empty file"
	case bytes.Contains(data[:min(len(data), 1024)], []byte("SPDXVersion:")):
		return "SPDX in tag-value form"
	case bytes.HasPrefix(data, []byte("-----BEGIN")):
		return "a PEM key or certificate"
	}
	return "text that is neither JSON nor XML"
}

func membersOf(value jsonx.Value) (jsonx.Object, error) {
	if value.Kind() != '{' {
		return nil, unrecognised("JSON with a plain value where an object belongs")
	}
	return jsonx.Members(value)
}

func describeObject(o jsonx.Object) string {
	if o.Has("runs", "version") {
		return "a SARIF log"
	}
	const shown = 6
	names := make([]string, 0, len(o))
	for name := range o {
		names = append(names, fmt.Sprintf("%.40q", name))
	}
	slices.Sort(names)
	return "a JSON object with the keys [" + strings.Join(names[:min(len(names), shown)], ", ") + "]"
}
